"""The backtests that need simulation or a bootstrap."""
