"""What every layer uses: errors, progress, limits, DuckDB instances and the declared relations."""
