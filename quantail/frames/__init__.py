"""Work on Polars and pandas frames."""
