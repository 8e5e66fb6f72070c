"""The cleaning rules that judge a tick by its neighbours, for whole sessions and for a live feed."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.cleaning import best_quotes, hours, l1_spline, outliers, tick_kernels
from quantail.udfs.cleaning.rules import KEPT, RULES, STATUSES, WITHDRAWING

WIDEST_SPREAD = 50
OLDEST_QUOTE_NS = 60 * 10**9
STALE_PRICES, STALE_NS = 30, 30 * 60 * 10**9
HIGHEST_SCORE = 20
FEWEST_PRICES = 60

Columns = dict[str, np.ndarray]
# The [cleaning] table, whose class lies in a higher layer.
Settings = Any


class Stamps(NamedTuple):
    """One price for each stamp, in order. Only quotes have a spread: for others it is empty."""

    ts_ns: Ints
    price: Floats
    spread: Floats

    def at(self, rows: slice | np.ndarray) -> Self:
        spread = self.spread[rows] if len(self.spread) else self.spread
        return type(self)(self.ts_ns[rows], self.price[rows], spread)


NO_STAMPS = Stamps(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


class Rule(NamedTuple):
    """`finds` takes the stamps that are left, the settings and the session's clean quotes."""

    finds: Callable[[Stamps, Settings, Stamps], np.ndarray]
    needs: str | None = None
    looks_ahead: bool = False
    fewest_stamps: int = 1


def _wide_spread(stamps: Stamps, settings: Settings, _: Stamps) -> np.ndarray:
    if settings.look_back_only:
        return tick_kernels.above_trailing_median(stamps.spread, WIDEST_SPREAD)
    usual = np.median(stamps.spread)
    return (stamps.spread > WIDEST_SPREAD * usual) & (usual > 0)


def _stale(chooses: Callable[[Ints, Ints, Ints], np.ndarray]) -> Rule:
    """Rules III to V: all but the last price of each static run that is chosen by its first and last row."""

    def finds(stamps: Stamps, *_: object) -> np.ndarray:
        repeated = np.append(stamps.price[:-1] == stamps.price[1:], False)
        last = np.flatnonzero(~repeated)
        first = np.append(0, last[:-1] + 1)
        return repeated & np.repeat(chooses(first, last, stamps.ts_ns), last - first + 1)

    return Rule(finds, looks_ahead=True)


def _outlier(stamps: Stamps, settings: Settings, _: Stamps) -> np.ndarray:
    found = np.empty(len(stamps.price), np.bool_)
    outliers.find_outliers(np.log(stamps.price), float(settings.outlier_deviations), settings.look_back_only, found)
    return found


def _outside_quotes(stamps: Stamps, _: Settings, quotes: Stamps) -> np.ndarray:
    """More than a spread beyond the bid or the ask. A locked or old quote judges nothing."""
    last = np.searchsorted(quotes.ts_ns, stamps.ts_ns, side="right") - 1
    spread = quotes.spread[last]
    usable = (last >= 0) & (stamps.ts_ns - quotes.ts_ns[last] <= OLDEST_QUOTE_NS) & (spread > 0)
    return usable & (np.abs(stamps.price - quotes.price[last]) > 1.5 * spread + 1e-9 * stamps.price)


SESSION_RULES = {
    "wide_spread": Rule(_wide_spread, needs="spread"),
    "stale_open": _stale(lambda first, last, ts: first == 0),
    "stale_close": _stale(lambda first, last, ts: last == len(ts) - 1),
    "stale_run": _stale(lambda first, last, ts: (last - first >= STALE_PRICES) & (ts[last] - ts[first] >= STALE_NS)),
    "outlier": Rule(_outlier, fewest_stamps=outliers.FEWEST_NEIGHBOURS + 1),
    "outside_quotes": Rule(_outside_quotes, needs="quotes"),
    "spline_outlier": Rule(lambda stamps, *_: l1_spline.outlier_scores(stamps.price) > HIGHEST_SCORE, looks_ahead=True),
    "short_day": Rule(
        lambda stamps, *_: np.full(len(stamps.price), len(stamps.price) < FEWEST_PRICES), looks_ahead=True
    ),
}
_IN_ORDER = sorted(SESSION_RULES.items(), key=lambda named: RULES.index(named[0]))


def _in_force(settings: Settings, has_spread: bool, has_quotes: bool) -> dict[int, Rule]:
    has = {None: True, "spread": has_spread, "quotes": has_quotes}
    return {
        STATUSES.index(name): rule
        for name, rule in _IN_ORDER
        if has[rule.needs] and getattr(settings, name) and not (rule.looks_ahead and settings.look_back_only)
    }


def _sort(ticks: Columns, newest_first: bool) -> None:
    """Ties go by load and line, so the order never depends on how the rows were scanned."""
    ties = [-ticks[key] if newest_first else ticks[key] for key in ("load_id", "seq")]
    order = tick_kernels.time_order(ticks["day"], ticks["ts_ns"], *ties)
    if len(order):
        for name in ticks:
            ticks[name] = ticks[name][order]


def _stamps(ticks: Columns, kept: Ints) -> Stamps:
    ts_ns = ticks["ts_ns"][kept]
    if "bid" in ticks:
        bid, ask = (tick_kernels.stamp_medians(ticks[side], ticks["status"], kept) for side in ("bid", "ask"))
        return Stamps(ts_ns, (bid + ask) / 2, ask - bid)
    if "open" in ticks:
        return Stamps(ts_ns, ticks["price"][kept], NO_STAMPS.spread)
    return Stamps(ts_ns, tick_kernels.stamp_medians(ticks["price"], ticks["status"], kept), NO_STAMPS.spread)


def _clean_session(
    stamps: Stamps, status: np.ndarray, rules: dict[int, Rule], settings: Settings, quotes: Stamps
) -> Stamps:
    for code, rule in rules.items():
        applies = len(stamps.price) >= rule.fewest_stamps and (rule.needs != "quotes" or len(quotes.price))
        if applies and (found := rule.finds(stamps, settings, quotes)).any():
            status[np.flatnonzero(status == KEPT)[found]] = code
            stamps = stamps.at(~found)
    return stamps


def sessions_of(days: pa.Table) -> Ints:
    """A row of `hours.SESSION` for each day."""
    return np.column_stack([days[name].cast(pa.int64()).fill_null(hours.NEVER).to_numpy() for name in hours.SESSION])


def _place(ticks: Columns, sessions: Ints, settings: Settings) -> np.ndarray:
    # Which print is the auction is known only when its window has passed.
    if "bid" in ticks or settings.look_back_only:
        sessions = sessions.copy()
        sessions[:, hours.SESSION.index("auction_end_us")] = -hours.NEVER
    bad_day, no_session, out_of_hours = map(STATUSES.index, ("bad_day", "no_session", "out_of_hours"))
    ticks["slot"], has_auction = hours.place(
        sessions,
        ticks["day"],
        ticks["ts_ns"],
        ticks["price"],
        ticks["size"],
        ticks.get("bar_seconds", np.zeros(0, np.int32)),
        ticks["status"],
        round(settings.closing_seconds * 1e6),
        (bad_day, no_session, out_of_hours * settings.out_of_hours),
    )
    return has_auction


def _take_the_best(ticks: Columns) -> np.ndarray:
    marks = ticks["status"] == KEPT, np.isin(ticks["status"], [STATUSES.index(name) for name in WITHDRAWING])
    known = ticks["day"], ticks["ts_ns"], ticks["venue_code"]
    return best_quotes.consolidate(best_quotes.NO_BOOK, *known, *marks, ticks["bid"], ticks["ask"])[1]


def _until_the_bell(quotes: Stamps, close_us: int) -> Stamps:
    """No quote judges an auction, so they end with a locked one."""
    last = (close_us * 1000 + 1, np.nan, 0.0)
    return Stamps._make(map(np.append, quotes.at(quotes.ts_ns < last[0]), last))


def clean_sessions(ticks: Columns, sessions: Ints, settings: Settings, quotes: dict[int, Stamps]) -> dict[int, Stamps]:
    """Sorts ticks of one kind, and sets `slot`, `status` and the merged `price`. Returns clean quotes by day."""
    # A repeated bar corrects the one before it, so the newest is the one that is kept.
    _sort(ticks, newest_first="open" in ticks and settings.merge)
    has_auction, closes = _place(ticks, sessions, settings), sessions[:, hours.SESSION.index("close_us")]
    quotes = {day: _until_the_bell(known, closes[day]) if has_auction[day] else known for day, known in quotes.items()}
    is_best = _take_the_best(ticks) if "bid" in ticks else None
    if settings.merge:
        tick_kernels.merge_stamps(ticks["day"], ticks["ts_ns"], ticks["status"])
    day, kept, are_quotes = ticks["day"], np.flatnonzero(ticks["status"] == KEPT), "bid" in ticks
    stamps, is_best = _stamps(ticks, kept), None if is_best is None else is_best[kept]
    status, rules = np.zeros(len(kept), np.uint8), _in_force(settings, are_quotes, bool(quotes))
    firsts = np.append(0, np.flatnonzero(day[1:] != day[:-1]) + 1)
    edges = np.append(np.searchsorted(kept, firsts), len(kept))
    # Sessions that no rule can touch, such as those of daily bars, are passed over.
    fewest = 1 if are_quotes else min((rule.fewest_stamps for rule in rules.values()), default=np.inf)
    clean = {}
    for session in np.flatnonzero(np.diff(edges) >= fewest):
        rows, number = slice(edges[session], edges[session + 1]), int(day[firsts[session]])
        left = _clean_session(stamps.at(rows), status[rows], rules, settings, quotes.get(number, NO_STAMPS))
        if is_best is not None:
            widened = best_quotes.judging_spread(left.price, left.spread)
            clean[number] = left._replace(spread=np.where(is_best[rows][status[rows] == KEPT], widened, left.spread))
    tick_kernels.settle(status, stamps.price, ticks["status"], ticks["price"])
    return clean


def judge_newest(
    seen: dict[int, Stamps], stamp: Stamps, settings: Settings, quote: Stamps = NO_STAMPS
) -> tuple[dict[int, Stamps], bool]:
    """For a live feed: the latest stamps that each rule has seen, now with this one, and whether it is clean."""
    seen = dict(seen)
    for code, rule in _in_force(settings, len(stamp.spread) > 0, len(quote.price) > 0).items():
        earlier = seen.get(code, NO_STAMPS).at(slice(-2 * outliers.NEIGHBOURS, None))
        seen[code] = Stamps._make(map(np.concatenate, zip(earlier, stamp, strict=True)))
        if rule.finds(seen[code], settings, quote)[-1]:
            return seen, False
    return seen, True
