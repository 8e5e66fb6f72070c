"""The arithmetic of portfolios."""
