"""Applies the cleaning rules to one stamp at a time."""

import math
from functools import lru_cache
from statistics import median
from typing import NamedTuple

import numpy as np

from quantail.loaders import conditions
from quantail.loaders.calendars import Day
from quantail.settings.cleaning import Cleaning
from quantail.udfs.cleaning.session_rules import NO_STAMPS, Stamps, judge_newest
from quantail.udfs.cleaning.tick_rules import TICK_RULES, Values, outside_hours


class Tick(NamedTuple):
    """A quote has a bid and an ask, and a trade has neither. An integer condition is Lean's mask."""

    ts_ns: int
    price: float
    size: float | None = None
    bid: float | None = None
    ask: float | None = None
    venue: str | None = None
    condition: str | int | None = None
    correction: int | None = None


class Quote(NamedTuple):
    ts_ns: int
    mid: float
    spread: float


class Memory(NamedTuple):
    """All that the rules keep of the session's earlier stamps."""

    quotes: dict[int, Stamps] = {}  # noqa: RUF012
    trades: dict[int, Stamps] = {}  # noqa: RUF012
    quote: Quote | None = None


@lru_cache
def _values(day: Day, rules: Cleaning) -> tuple[Values, Values]:
    return Values(**day._asdict()), Values(**rules.model_dump())


def passes_alone(tick: Tick, day: Day, rules: Cleaning) -> bool:
    """The rules that need no neighbours."""
    hours, settings = _values(day, rules)
    if day.open is None or outside_hours(tick.ts_ns // 1000, hours, 0) or not math.isfinite(tick.price):
        return False
    is_bad = tick.bid is None and conditions.means_any(tick.condition or "", rules.bad_conditions)
    values = Values(**tick._asdict(), has_bad_condition=is_bad)
    return not any(rejects(values, settings) for rejects in TICK_RULES.values())


def _stamp(ts_ns: int, price: float, *spread: float) -> Stamps:
    return Stamps(np.array([ts_ns]), np.array([price], np.float64), np.array(spread, np.float64))


def after_quotes(memory: Memory, quotes: list[Tick], rules: Cleaning) -> Memory:
    """The quotes of one stamp. If they are clean, they become the memory's `quote`."""
    bid, ask = median(tick.bid or 0.0 for tick in quotes), median(tick.ask or 0.0 for tick in quotes)
    quote = Quote(quotes[0].ts_ns, (bid + ask) / 2, ask - bid)
    seen, is_clean = judge_newest(memory.quotes, _stamp(*quote), rules)
    return memory._replace(quotes=seen, quote=quote if is_clean else memory.quote)


def after_trades(memory: Memory, trades: list[Tick], rules: Cleaning) -> tuple[Memory, float | None]:
    """The trades of one stamp, and their price if they are clean."""
    price, quote = float(median(tick.price for tick in trades)), _stamp(*memory.quote) if memory.quote else NO_STAMPS
    seen, is_clean = judge_newest(memory.trades, _stamp(trades[0].ts_ns, price), rules, quote)
    return memory._replace(trades=seen), price if is_clean else None
