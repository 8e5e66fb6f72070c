"""Tail risk from tick data in DuckDB: Value-at-Risk and Expected Shortfall, with their backtests."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from quantail.errors import QuantailError
from quantail.import_hook import import_after

if TYPE_CHECKING:
    from quantail.analysis import analyze
    from quantail.api import load, refresh, unload
    from quantail.backtests import backtest, model_league
    from quantail.connection import connect
    from quantail.dqf_sampling import sample_dqf, simulate_dqf
    from quantail.forecasting import forecast
    from quantail.health import status
    from quantail.live import EventFilter
    from quantail.own_models import model
    from quantail.portfolios.defining import add_portfolio, remove_portfolio
    from quantail.portfolios.proposing import what_if
    from quantail.postgres.publishing import publish
    from quantail.registration import register
    from quantail.report.page import write_report
    from quantail.reviewing import load_actions, review
    from quantail.scanning import scan
    from quantail.simulation import simulate

__all__ = [
    "EventFilter",
    "QuantailError",
    "add_portfolio",
    "analyze",
    "backtest",
    "connect",
    "forecast",
    "load",
    "load_actions",
    "model",
    "model_league",
    "publish",
    "refresh",
    "register",
    "remove_portfolio",
    "review",
    "sample_dqf",
    "scan",
    "simulate",
    "simulate_dqf",
    "status",
    "unload",
    "what_if",
    "write_report",
]

# Each name is imported on first use, which keeps `import quantail` light.
_MODULES = {
    "EventFilter": "live",
    "add_portfolio": "portfolios.defining",
    "analyze": "analysis",
    "backtest": "backtests",
    "connect": "connection",
    "forecast": "forecasting",
    "load": "api",
    "load_actions": "reviewing",
    "model": "own_models",
    "model_league": "backtests",
    "publish": "postgres.publishing",
    "refresh": "api",
    "register": "registration",
    "remove_portfolio": "portfolios.defining",
    "review": "reviewing",
    "sample_dqf": "dqf_sampling",
    "scan": "scanning",
    "simulate": "simulation",
    "simulate_dqf": "dqf_sampling",
    "status": "health",
    "unload": "api",
    "what_if": "portfolios.proposing",
    "write_report": "report.page",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'quantail' has no attribute {name!r}")
    return getattr(import_module(f"quantail.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


# The `risk` namespace appears whether Polars is imported before quantail or after it.
import_after("polars", "quantail.expressions")
