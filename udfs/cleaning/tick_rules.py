"""The cleaning rules that judge a tick by itself.

Each is a formula of comparisons, `&` and `|`. On DuckDB expressions it gives the SQL of batch cleaning, and on
Python values the answer for a live tick. A comparison with a missing value never rejects.
"""

from collections.abc import Callable
from typing import Any

TICK_RULES: dict[str, Callable[[Any, Any], Any]] = {
    "non_positive": lambda tick, settings: (tick.price <= 0) | (tick.bid <= 0) | (tick.ask <= 0),
    "negative_size": lambda tick, settings: settings.negative_size & (tick.size < 0),
    "venue": lambda tick, settings: tick.venue != settings.venue,
    "correction": lambda tick, settings: settings.correction & (tick.correction != 0),
    "condition": lambda tick, settings: settings.condition & tick.has_bad_condition,
    "crossed": lambda tick, settings: settings.crossed & (tick.bid > tick.ask),
}


def outside_hours(us: Any, day: Any, grace_us: Any) -> Any:
    """A trade or quote may come `grace_us` after the bell, at the close and at a break."""
    return (us < day.open) | (us > day.close + grace_us) | (us > day.break_start + grace_us) & (us < day.break_end)


class _Missing:
    """Behaves in a formula as SQL's NULL does."""

    def _never(self, _: object) -> bool:
        return False

    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __and__ = __rand__ = _never

    def _missing(self, _: object) -> "_Missing":
        return self

    __add__ = __sub__ = __mul__ = __truediv__ = __radd__ = __rsub__ = __rmul__ = __rtruediv__ = _missing


class Values:
    """Python values by name, for a formula."""

    def __init__(self, **values: Any) -> None:
        self.__dict__ = {name: value for name, value in values.items() if value is not None}

    def __getattr__(self, name: str) -> _Missing:
        return _Missing()
