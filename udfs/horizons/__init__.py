"""Risk over many sessions."""
