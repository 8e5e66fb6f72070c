"""Publishes a warehouse to PostgreSQL."""

DEFAULT_SCHEMA = "quantail"
