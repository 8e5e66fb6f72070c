"""Tail risk from tick data in DuckDB: Value-at-Risk and Expected Shortfall, with their backtests."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from quantail.core.errors import QuantailError
from quantail.core.import_hook import import_after

if TYPE_CHECKING:
    from quantail.dqf.sampling import sample_dqf, simulate_dqf
    from quantail.export.installing import install
    from quantail.export.postgres.sync import publish
    from quantail.export.report.page import write_report
    from quantail.frames.analysis import analyze
    from quantail.frames.backtesting import backtest, model_league
    from quantail.frames.forecasting import forecast
    from quantail.frames.scanning import scan
    from quantail.ingest.announcing import load_announcements
    from quantail.ingest.reviewing import load_actions, review
    from quantail.live.event_filter import EventFilter
    from quantail.loaders.simulation import simulate
    from quantail.pipeline.api import load, refresh, unload
    from quantail.pipeline.plugin import register
    from quantail.pipeline.proposing import what_if
    from quantail.portfolios.defining import add_portfolio, remove_portfolio
    from quantail.portfolios.stress_command import stress
    from quantail.store.connection import connect
    from quantail.store.health import status
    from quantail.udfs.models.decorator import model

__all__ = [
    "EventFilter",
    "QuantailError",
    "add_portfolio",
    "analyze",
    "backtest",
    "connect",
    "forecast",
    "install",
    "load",
    "load_actions",
    "load_announcements",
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
    "stress",
    "unload",
    "what_if",
    "write_report",
]

# Each name is imported on first use, which keeps `import quantail` light.
_MODULES = {
    "EventFilter": "live.event_filter",
    "add_portfolio": "portfolios.defining",
    "analyze": "frames.analysis",
    "backtest": "frames.backtesting",
    "connect": "store.connection",
    "forecast": "frames.forecasting",
    "install": "export.installing",
    "load": "pipeline.api",
    "load_actions": "ingest.reviewing",
    "load_announcements": "ingest.announcing",
    "model": "udfs.models.decorator",
    "model_league": "frames.backtesting",
    "publish": "export.postgres.sync",
    "refresh": "pipeline.api",
    "register": "pipeline.plugin",
    "remove_portfolio": "portfolios.defining",
    "review": "ingest.reviewing",
    "sample_dqf": "dqf.sampling",
    "scan": "frames.scanning",
    "simulate": "loaders.simulation",
    "simulate_dqf": "dqf.sampling",
    "status": "store.health",
    "stress": "portfolios.stress_command",
    "unload": "pipeline.api",
    "what_if": "pipeline.proposing",
    "write_report": "export.report.page",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'quantail' has no attribute {name!r}")
    return getattr(import_module(f"quantail.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


# The `risk` namespace appears whether Polars is imported before quantail or after it.
import_after("polars", "quantail.frames.expressions")
