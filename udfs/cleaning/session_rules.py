"""The cleaning rules that judge a tick by its neighbours, applied to one session after another."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.cleaning import l1_spline, outliers, rules, tick_kernels

WIDEST_SPREAD = 50
OLDEST_QUOTE_NS = 60 * 10**9
STALE_PRICES, STALE_NS = 30, 30 * 60 * 10**9
HIGHEST_SCORE = 20
FEWEST_PRICES = 60

Columns = dict[str, np.ndarray]


class Switches(Protocol):
    @property
    def merge(self) -> bool: ...
    @property
    def wide_spread(self) -> bool: ...
    @property
    def outlier(self) -> bool: ...
    @property
    def outside_quotes(self) -> bool: ...
    @property
    def stale_open(self) -> bool: ...
    @property
    def stale_close(self) -> bool: ...
    @property
    def stale_run(self) -> bool: ...
    @property
    def spline_outlier(self) -> bool: ...
    @property
    def short_day(self) -> bool: ...
    @property
    def look_back_only(self) -> bool: ...
    @property
    def outlier_deviations(self) -> float: ...


class Quotes(NamedTuple):
    ts_ns: Ints
    mid: Floats
    spread: Floats


@dataclass
class _Stamps:
    """A session's prices, one for each stamp, and what has become of them so far."""

    all_ts_ns: Ints
    is_stamp: np.ndarray
    price: Floats
    fate: np.ndarray
    any_rejected: bool = False

    def alive(self, values: np.ndarray) -> np.ndarray:
        return values[self.fate == rules.KEPT] if self.any_rejected else values

    @property
    def ts_ns(self) -> Ints:
        return self.alive(self.all_ts_ns[self.is_stamp])

    @property
    def prices(self) -> Floats:
        return self.alive(self.price)

    def reject(self, rule: int, found: np.ndarray) -> None:
        """`found` has an entry for each price that is still alive."""
        if found.any():
            alive = self.fate == rules.KEPT
            self.fate[alive] = found.astype(np.uint8) * np.uint8(rule)
            self.any_rejected = True


def sort_ticks(ticks: Columns) -> None:
    """Ties go by load and line, so the order never depends on how the rows were scanned."""
    seen = np.zeros(ticks["day"].max() + 1, np.bool_)
    if not tick_kernels.in_order(ticks["day"], ticks["ts_ns"], ticks["load_id"], ticks["seq"], seen):
        order = np.lexsort([ticks[key] for key in ("seq", "load_id", "ts_ns", "day")])
        for name in ticks:
            ticks[name] = ticks[name][order]


def _sessions(ticks: Columns) -> Iterator[tuple[int, Columns]]:
    day = ticks["day"]
    edges = [0, *(np.flatnonzero(day[1:] != day[:-1]) + 1), len(day)] if len(day) else []
    for start, stop in pairwise(edges):
        yield int(day[start]), {name: column[start:stop] for name, column in ticks.items()}


def _too_wide(spread: Floats, look_back: bool) -> np.ndarray:
    usual = tick_kernels.trailing_medians(spread) if look_back else np.median(spread)
    return (spread > WIDEST_SPREAD * usual) & (usual > 0)


def outside(quotes: Quotes, ts_ns: Ints, price: Floats) -> np.ndarray:
    """More than a spread beyond the bid or the ask. A locked or old quote judges nothing."""
    last = np.searchsorted(quotes.ts_ns, ts_ns, side="right") - 1
    spread = quotes.spread[last]
    usable = (last >= 0) & (ts_ns - quotes.ts_ns[last] <= OLDEST_QUOTE_NS) & (spread > 0)
    return usable & (np.abs(price - quotes.mid[last]) > 1.5 * spread + 1e-9 * price)


def _static(rule: int, ts_ns: Ints, price: Floats) -> np.ndarray:
    """Rules III to V: all but the last price of a static run."""
    repeated = np.append(price[:-1] == price[1:], False)
    run_ends = np.flatnonzero(~repeated)
    run_starts = np.append(0, run_ends[:-1] + 1)
    if rule == rules.STALE_RUN:
        chosen = (run_ends - run_starts >= STALE_PRICES) & (ts_ns[run_ends] - ts_ns[run_starts] >= STALE_NS)
    else:
        chosen = run_starts == 0 if rule == rules.STALE_OPEN else run_ends == len(price) - 1
    return repeated & np.repeat(chosen, run_ends - run_starts + 1)


def _stamp_medians(values: Floats, fate: np.ndarray, count: int) -> Floats:
    medians = np.empty(count)
    tick_kernels.stamp_medians(values, fate, medians)
    return medians


def _clean_session(ticks: Columns, switches: Switches, quotes: Quotes | None) -> Quotes | None:
    fate, looks_ahead = ticks["fate"], not switches.look_back_only
    if switches.merge:
        tick_kernels.merge_stamps(ticks["ts_ns"], fate)
    is_stamp = fate == rules.KEPT
    count = int(np.count_nonzero(is_stamp))
    if count == 0:
        return None
    if "bid" in ticks:
        bid, ask = (_stamp_medians(ticks[side], fate, count) for side in ("bid", "ask"))
        price, spread = (bid + ask) / 2, ask - bid
    else:
        price, spread = _stamp_medians(ticks["price"], fate, count), None
    stamps = _Stamps(ticks["ts_ns"], is_stamp, price, np.zeros(count, np.uint8))

    if spread is not None and switches.wide_spread:
        stamps.reject(rules.WIDE_SPREAD, _too_wide(spread, switches.look_back_only))
    for rule, wanted in (
        (rules.STALE_OPEN, switches.stale_open),
        (rules.STALE_CLOSE, switches.stale_close),
        (rules.STALE_RUN, switches.stale_run),
    ):
        if wanted and looks_ahead:
            stamps.reject(rule, _static(rule, stamps.ts_ns, stamps.prices))
    if switches.outlier:
        log_prices = np.log(stamps.prices)
        found = np.empty(len(log_prices), np.bool_)
        outliers.find_outliers(log_prices, float(switches.outlier_deviations), switches.look_back_only, found)
        del log_prices
        stamps.reject(rules.OUTLIER, found)
    if quotes is not None and len(quotes.ts_ns) and switches.outside_quotes:
        stamps.reject(rules.OUTSIDE_QUOTES, outside(quotes, stamps.ts_ns, stamps.prices))
    if switches.spline_outlier and looks_ahead:
        stamps.reject(rules.SPLINE_OUTLIER, l1_spline.outlier_scores(stamps.prices) > HIGHEST_SCORE)
    if switches.short_day and looks_ahead and (left := len(stamps.prices)) < FEWEST_PRICES:
        stamps.reject(rules.SHORT_DAY, np.ones(left, np.bool_))

    tick_kernels.settle(stamps.fate, price, fate, ticks["price"])
    return None if spread is None else Quotes(stamps.ts_ns, stamps.prices, stamps.alive(spread))


def clean_sessions(ticks: Columns, switches: Switches, quotes: dict[int, Quotes]) -> dict[int, Quotes]:
    """Sets `fate` and the merged `price` of sorted ticks in place. Of quotes, returns the clean ones by day."""
    clean = ((day, _clean_session(session, switches, quotes.get(day))) for day, session in _sessions(ticks))
    return {day: session for day, session in clean if session is not None}
