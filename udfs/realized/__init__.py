"""A day's realized risk and variation, from its intraday returns."""
