"""Tail risk from tick data in DuckDB: Value-at-Risk and Expected Shortfall, with their backtests."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from quantail.errors import QuantailError
from quantail.import_hook import import_after

if TYPE_CHECKING:
    from quantail.analysis import analyze
    from quantail.api import load, refresh, unload
    from quantail.connection import connect
    from quantail.health import status
    from quantail.registration import register
    from quantail.reviewing import load_actions, review
    from quantail.scanning import scan
    from quantail.simulation import simulate

__all__ = [
    "QuantailError",
    "analyze",
    "connect",
    "load",
    "load_actions",
    "refresh",
    "register",
    "review",
    "scan",
    "simulate",
    "status",
    "unload",
]

# Each name is imported on first use, which keeps `import quantail` light.
_MODULES = {
    "analyze": "analysis",
    "connect": "connection",
    "load": "api",
    "refresh": "api",
    "register": "registration",
    "load_actions": "reviewing",
    "review": "reviewing",
    "scan": "scanning",
    "simulate": "simulation",
    "status": "health",
    "unload": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'quantail' has no attribute {name!r}")
    return getattr(import_module(f"quantail.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


# The `risk` namespace appears whether Polars is imported before quantail or after it.
import_after("polars", "quantail.expressions")
