"""`quantail.forecast`. It lives a layer down, where the SQL macro of the same name can reach it."""

from quantail.pipeline.frame_forecasts import SCHEMA, forecast

__all__ = ["SCHEMA", "forecast"]
