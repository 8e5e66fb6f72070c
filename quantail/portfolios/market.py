"""What the warehouse knows of a portfolio's members, laid out on the portfolio's own sessions."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from quantail import sql
from quantail.core.engine import register_rows
from quantail.portfolios.composition import Composition
from quantail.udfs.arrays import Floats, Ints

Flags = NDArray[np.bool_]
Columns = dict[str, NDArray[Any]]

EPOCH = date(1970, 1, 1)
_NEVER = np.iinfo(np.int64).max
_LONGEST_SILENCE_US = 30 * 60_000_000
# Where an adjusted close or a vendor's rebasing restates the last price by more than this, it is no mere dividend.
_SMALLEST_SPLIT = 1.2
# Row 0 of the members' days: cash, and every member before its first price.
_NO_DAY = {"member": -1, "day": -(2**31), "price": 1, "open": 1, "split": 1, "sessions": 1, "bar_minutes": 1}


def day_number(day: date) -> int:
    return (day - EPOCH).days


def as_date(day: int) -> date:
    return EPOCH + timedelta(int(day))


def as_dates(days: Ints) -> pa.Array:
    return pa.array(days.astype(np.int32), pa.date32())


@dataclass(frozen=True)
class Market:
    """Each array is sessions by members, with a last column for cash. A missing price leaves the last one standing.

    `days` has the members' own sessions, and `row` the last that had closed. `level` is the sum of all moves, with
    dividends: log returns, or points for a member that is modelled by differences. `worth` is the price of a share
    as it was before any split. `is_priced` is also true on a holiday.
    """

    con: DuckDBPyConnection
    portfolio: Composition
    sessions: Columns
    days: Columns
    row: Ints
    level: Floats
    worth: Floats
    is_priced: Flags

    @cached_property
    def columns(self) -> dict[str, int]:
        return {symbol: column for column, symbol in enumerate(self.portfolio.members)}

    @cached_property
    def in_points(self) -> Flags:
        return np.array([*(symbol in self.portfolio.in_points for symbol in self.columns), False])

    @cached_property
    def has_started(self) -> Flags:
        started = self.row > 0
        started[:, -1] = True
        return started

    @cached_property
    def has_moved(self) -> Flags:
        """Whether the session brought a new price."""
        return self.is_priced & ((np.diff(self.row, axis=0, prepend=0) > 0) | (self.steps != 0))

    @cached_property
    def steps(self) -> Floats:
        return np.diff(self.level, axis=0, prepend=self.level[:1])

    @cached_property
    def doubtful_steps(self) -> Floats:
        """The part of each step that may be a split or a wrong price."""
        return np.diff(self.days["doubtful"][self.row], axis=0, prepend=0)

    @cached_property
    def first_priced(self) -> Ints:
        """For each member."""
        return np.asarray(self.is_priced.argmax(axis=0))

    @cached_property
    def last_priced(self) -> Ints:
        """The last session so far with a price, or -1."""
        index = np.arange(len(self.row), dtype=np.int32)[:, None]
        return np.maximum.accumulate(np.where(self.is_priced, index, -1), axis=0)

    @cached_property
    def returns(self) -> Floats:
        """One session's moves, or NaN if none or in doubt. One across k sessions is divided by the root of k."""
        index = np.arange(len(self.row), dtype=np.int32)[:, None]
        before = np.vstack((np.full_like(self.last_priced[:1], -1), self.last_priced[:-1]))
        is_known = self.is_priced & (before >= 0) & (self.doubtful_steps == 0)
        return np.where(is_known, self.steps / np.sqrt(index - before), np.nan)

    def session_of(self, day: date) -> int:
        """The last on or before it, or -1."""
        return int(np.searchsorted(self.sessions["day"], day_number(day), "right")) - 1


def _fetch(con: DuckDBPyConnection, name: str, **params: object) -> Columns:
    rows = con.sql(sql.query(f"portfolios/{name}"), params=params or None).fetchnumpy()
    return {name: np.asarray(column) for name, column in rows.items()}


def _unrecorded_splits(days: Columns) -> Floats:
    """New shares for one old, where only the restated previous close shows it. A spin-off keeps its value so, too."""
    with np.errstate(all="ignore"):
        ratios = np.roll(days["price"], 1) / days.pop("previous_close")
        is_split = np.abs(np.log(ratios)) > np.log(_SMALLEST_SPLIT)
    return np.where(is_split & np.isfinite(ratios) & (days["member"] == np.roll(days["member"], 1)), ratios, 1)


def _member_days(con: DuckDBPyConnection, portfolio: Composition, calendars: dict[str, Columns]) -> Columns:
    fetched = _fetch(con, "member_days")
    days = {name: np.insert(column, 0, _NO_DAY.get(name, 0)) for name, column in fetched.items()}
    size, days["split"] = len(days["day"]), days["split"] * _unrecorded_splits(days)
    days |= {name: np.zeros(size) for name in ("level", "doubtful")} | {"shares": np.ones(size)}
    days |= {name: np.zeros(size, np.int64) for name in ("open_us", "close_us")} | {"is_daily": np.ones(size, bool)}
    days["bounds"] = np.searchsorted(days["member"], np.arange(len(portfolio.members) + 1))
    for name, (start, stop) in zip(portfolio.members.values(), pairwise(days["bounds"]), strict=True):
        own, calendar = slice(start, stop), calendars[name]
        days["level"][own], days["doubtful"][own] = np.cumsum(days["step"][own]), np.cumsum(days["doubtful_step"][own])
        days["shares"][own] = np.cumprod(days["split"][own])
        session = np.searchsorted(calendar["day"], days["day"][own])
        days["open_us"][own], days["close_us"][own] = calendar["open_us"][session], calendar["close_us"][session]
        days["is_daily"][own] = days["bar_minutes"][own] >= calendar["minutes"][session]
    return days


def _price_open_markets(market: Market, wanted: list[tuple[int, Ints, Ints]]) -> None:
    """Takes the last bar of each member whose market is still open at the portfolio's close."""
    days, closes = market.days, market.sessions["close_us"]
    member = np.concatenate([np.full(len(rows), column) for column, _, rows in wanted])
    session, row = (np.concatenate([one[part] for one in wanted]) for part in (1, 2))
    names, dates = pa.array(list(market.columns)).take(member), as_dates(days["day"][row])
    open_markets = {"member": member, "symbol": names, "date": dates, "day_row": row, "session": session}
    market.con.register("open_markets", pa.table(open_markets | {"close_us": closes[session]}))
    member, session, row, price, ts_us = _fetch(market.con, "prices_at_close").values()
    with np.errstate(all="ignore"):
        rest = np.where(market.in_points[member], price - days["price"][row], np.log(price / days["price"][row]))
    market.level[session, member] = days["level"][row] + rest
    market.worth[session, member] = price * days["shares"][row]
    market.is_priced[session, member] = ~days["is_incomplete"][row] | (closes[session] - ts_us <= _LONGEST_SILENCE_US)


def read_market(con: DuckDBPyConnection, portfolio: Composition, models: dict[str, str | None]) -> Market:
    """`con` has calendar_days, and the members' daily and bars. `models` has each member's default model.

    A daily bar belongs to the portfolio's session of the same date, whenever it ends; finer bars go by the clock.
    """
    types = {"member": "int32", "symbol": "string", "model": "string", "in_points": "bool"}
    members = [(n, name, models.get(name), name in portfolio.in_points) for n, name in enumerate(portfolio.members)]
    register_rows(con, "members", types, members)
    names = {portfolio.calendar, *portfolio.members.values()}
    calendars = {name: _fetch(con, "sessions", calendar=name) for name in names}
    days, sessions = _member_days(con, portfolio, calendars), calendars[portfolio.calendar]
    dates, closes = sessions["day"], sessions["close_us"]
    by_date = np.append(closes, _NEVER)[np.searchsorted(dates, days["day"])]
    known_us = np.where(days["is_incomplete"], _NEVER, np.where(days["is_daily"], by_date, days["close_us"]))
    # The session of each market whose price is due at each of the portfolio's closes, by date and by the clock.
    due = {
        name: [
            np.append(_NO_DAY["day"] - 1, own["day"])[places]
            for places in (np.searchsorted(own["day"], dates, "right"), np.searchsorted(own["open_us"], closes))
        ]
        for name, own in calendars.items()
    }

    row, is_priced = (np.zeros((len(members) + 1, len(dates)), kind) for kind in (np.int32, bool))
    is_priced[-1], still_open = True, []
    for member, name in enumerate(portfolio.members.values()):
        start, stop = days["bounds"][member : member + 2]
        count = np.searchsorted(np.maximum.accumulate(known_us[start:stop]), closes, "right")
        last = row[member] = np.where(count > 0, start + count - 1, 0)
        is_priced[member] = days["day"][last] == np.where(days["is_daily"][last], *due[name])
        if name != portfolio.calendar:
            following = np.minimum(last + 1, stop - 1)
            is_open = (following > last) & (last > 0) & (days["day"][following] == due[name][1])
            if len(open_at := np.flatnonzero(is_open & ~days["is_daily"][following])):
                still_open.append((member, open_at, following[open_at]))
    rows = np.ascontiguousarray(row.T)
    worth = (days["price"] * days["shares"])[rows]
    market = Market(con, portfolio, sessions, days, rows, days["level"][rows], worth, is_priced.T.copy())
    if still_open:
        _price_open_markets(market, still_open)
    return market
