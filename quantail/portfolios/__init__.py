"""Portfolios: from a file of positions to a price series of their own, and risk in money."""
