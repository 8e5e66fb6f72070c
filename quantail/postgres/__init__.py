"""Publishes a warehouse to PostgreSQL."""
