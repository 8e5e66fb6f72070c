"""The cleaning of events, one stamp at a time: what `clean/judged_ticks.sql` and `session_rules` do to a day."""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from quantail.loaders.calendars import Day
from quantail.pipeline.cleaning_task import lean_flags
from quantail.settings.cleaning import Cleaning
from quantail.udfs.cleaning import outliers, session_rules

_LOOK_BACK = 2 * outliers.NEIGHBOURS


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

    spreads: tuple[float, ...] = ()
    mids: tuple[float, ...] = ()
    prices: tuple[float, ...] = ()
    quote: Quote | None = None


def _is_abnormal(condition: str | int | None, bad_conditions: str) -> bool:
    if isinstance(condition, int):
        return bool(condition & lean_flags(bad_conditions))
    return any(code in bad_conditions for code in condition or "")


def passes_alone(tick: Tick, day: Day, rules: Cleaning) -> bool:
    """The rules that need no neighbours."""
    us = tick.ts_ns // 1000
    if day.open is None or day.close is None or not day.open <= us <= day.close:
        return False
    if day.break_start and day.break_end and day.break_start < us < day.break_end:
        return False
    if not 0 < tick.price < math.inf or (rules.negative_size and (tick.size or 0) < 0):
        return False
    if None not in (rules.venue, tick.venue) and tick.venue != rules.venue:
        return False
    if rules.correction and tick.correction:
        return False
    if tick.bid is not None and tick.ask is not None:
        return tick.bid > 0 and tick.ask > 0 and not (rules.crossed and tick.bid > tick.ask)
    return not (rules.condition and _is_abnormal(tick.condition, rules.bad_conditions))


def _last_is_outlier(prices: tuple[float, ...], rules: Cleaning) -> bool:
    if not rules.outlier:
        return False
    found = np.empty(len(prices), np.bool_)
    outliers.find_outliers(np.log(prices), float(rules.outlier_deviations), True, found)
    return bool(found[-1])


def after_quotes(memory: Memory, quotes: list[Tick], rules: Cleaning) -> Memory:
    """The quotes of one stamp. If they are clean, they become the memory's `quote`."""
    bid, ask = median(tick.bid or 0.0 for tick in quotes), median(tick.ask or 0.0 for tick in quotes)
    quote = Quote(quotes[0].ts_ns, (bid + ask) / 2, ask - bid)
    memory = memory._replace(spreads=(*memory.spreads[-_LOOK_BACK:], quote.spread))
    if rules.wide_spread and quote.spread > session_rules.WIDEST_SPREAD * median(memory.spreads) > 0:
        return memory
    memory = memory._replace(mids=(*memory.mids[-_LOOK_BACK:], quote.mid))
    return memory if _last_is_outlier(memory.mids, rules) else memory._replace(quote=quote)


def after_trades(memory: Memory, trades: list[Tick], rules: Cleaning) -> tuple[Memory, float | None]:
    """The trades of one stamp, and their price if they are clean."""
    price, quote = float(median(tick.price for tick in trades)), memory.quote
    memory = memory._replace(prices=(*memory.prices[-_LOOK_BACK:], price))
    if _last_is_outlier(memory.prices, rules):
        return memory, None
    if quote and rules.outside_quotes:
        quotes = session_rules.Quotes(np.array([quote.ts_ns]), np.array([quote.mid]), np.array([quote.spread]))
        if session_rules.outside(quotes, np.array([trades[0].ts_ns]), np.array([price]))[0]:
            return memory, None
    return memory, price
