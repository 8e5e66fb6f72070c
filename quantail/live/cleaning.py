"""Applies the cleaning rules to one stamp at a time."""

import math
from functools import lru_cache
from statistics import median
from typing import NamedTuple

import numpy as np

from quantail.loaders import conditions
from quantail.loaders.calendars import Day
from quantail.settings.cleaning import Cleaning
from quantail.udfs.arrays import Floats
from quantail.udfs.cleaning import best_quotes
from quantail.udfs.cleaning.rules import RULES, STATUSES, WITHDRAWING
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
    # A rejected quote that takes its venue's last one out of the best bid and offer.
    withdraws: bool = False


class Quote(NamedTuple):
    ts_ns: int
    mid: float
    spread: float


class Memory(NamedTuple):
    """All that the rules keep of the session's earlier stamps."""

    quotes: dict[int, Stamps] = {}  # noqa: RUF012
    trades: dict[int, Stamps] = {}  # noqa: RUF012
    quote: Quote | None = None
    book: Floats = best_quotes.NO_BOOK


@lru_cache
def _values(day: Day, rules: Cleaning) -> tuple[Values, Values]:
    return Values(**day._asdict()), Values(**rules.model_dump())


def admitted(tick: Tick, day: Day, rules: Cleaning) -> Tick | None:
    """By the rules that need no neighbours. None if the tick changes nothing."""
    hours, settings = _values(day, rules)
    if day.open is None or outside_hours(tick.ts_ns // 1000, hours, 0) or not math.isfinite(tick.price):
        return None
    is_bad = tick.bid is None and conditions.means_any(tick.condition or "", rules.bad_conditions)
    values = Values(**tick._asdict(), has_bad_condition=is_bad)
    rule = next((name for name in RULES if name in TICK_RULES and TICK_RULES[name](values, settings)), None)
    if rule is None:
        return tick
    return tick._replace(withdraws=True) if tick.bid is not None and rule in WITHDRAWING else None


def _best(book: Floats, quotes: list[Tick]) -> tuple[Floats, Floats, Floats, bool]:
    """The book after one stamp's quotes, the kept ones' bids and asks, and whether those are the best of many."""
    bid, ask = (np.array([getattr(tick, side) or 0.0 for tick in quotes], np.float64) for side in ("bid", "ask"))
    withdraws, zeros = np.array([tick.withdraws for tick in quotes]), np.zeros(len(quotes), np.int64)
    # Lean's quotes are the national best already.
    venues = [
        math.nan if one.venue is None or isinstance(one.condition, int) else hash(one.venue) >> 16 for one in quotes
    ]
    known = zeros.astype(np.int32), zeros, np.array(venues, np.float64), ~withdraws, withdraws
    book, is_best = best_quotes.consolidate(book, *known, bid, ask)
    return book, bid[~withdraws], ask[~withdraws], bool(is_best.any())


def _stamp(ts_ns: int, price: float, *spread: float) -> Stamps:
    return Stamps(np.array([ts_ns]), np.array([price], np.float64), np.array(spread, np.float64))


def judge_stamp(
    memory: Memory, ticks: list[Tick], of_quotes: bool, rules: Cleaning
) -> tuple[Memory, float | None, list[float]]:
    """For the ticks of one stamp: the price of its trades, or quotes, if it is clean; their own, if it is an outlier.

    Clean quotes become the memory's `quote`, against which trades are checked.
    """
    ts_ns, price = ticks[0].ts_ns, None
    quotes, trades = ([tick for tick in ticks if (tick.bid is None) == wanted] for wanted in (False, True))
    if quotes:
        book, bids, asks, is_best = _best(memory.book, quotes)
        memory, quotes = memory._replace(book=book), [tick for tick in quotes if not tick.withdraws]
    if quotes:
        bid, ask = median(bids.tolist()), median(asks.tolist())
        quote = Quote(ts_ns, (bid + ask) / 2, ask - bid)
        seen, is_clean = judge_newest(memory.quotes, _stamp(*quote), rules)
        if is_best:
            quote = quote._replace(spread=best_quotes.judging_spread(*_stamp(*quote)[1:]).item())
        memory = memory._replace(quotes=seen, quote=quote if is_clean else memory.quote)
        price = quote.mid
    if not (own := quotes if of_quotes else trades):
        return memory, None, []
    if not of_quotes:
        price, known = (
            float(median(tick.price for tick in trades)),
            _stamp(*memory.quote) if memory.quote else NO_STAMPS,
        )
        seen, is_clean = judge_newest(memory.trades, _stamp(ts_ns, price), rules, known)
        memory = memory._replace(trades=seen)
    if is_clean:
        return memory, price, []
    # The last rule to see a stamp is the one that rejected it.
    rule = max(code for code, stamps in seen.items() if stamps.ts_ns[-1] == ts_ns)
    return memory, None, [tick.price for tick in own if STATUSES[rule] == "outlier"]
