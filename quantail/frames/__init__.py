"""The pipeline's steps as functions from LazyFrame to LazyFrame. They chain with `pipe`, and write no warehouse."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from quantail.frames.steps import backtest, clean_ticks, clock_returns, daily_returns, forecast, session_bars

__all__ = ["backtest", "clean_ticks", "clock_returns", "daily_returns", "forecast", "session_bars"]


def __getattr__(name: str) -> Any:
    # Importing Polars imports this package, which must stay light.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("quantail.frames.steps"), name)
