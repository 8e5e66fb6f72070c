"""What the warehouse knows of a portfolio's members, laid out on the portfolio's own sessions."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from quantail import sql
from quantail.core.engine import register_rows
from quantail.portfolios.composition import Composition
from quantail.store.pending import Rows
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.portfolios.arithmetic import Marks, converted

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Market:
    """`sessions` has the calendar's columns. Each array in `coverage` is sessions by members."""

    con: DuckDBPyConnection
    root: Path
    portfolio: Composition
    bars: Rows
    sessions: dict[str, NDArray[np.generic]]
    coverage: dict[str, NDArray[np.generic]]

    @property
    def dates(self) -> NDArray[np.datetime64]:
        return self.sessions["date"].astype("datetime64[D]")

    @property
    def closes(self) -> Ints:
        return 2 * self.times("close_us")

    @property
    def is_priced(self) -> Flags:
        return self.flags("has_data") & ~self.flags("stops_early")

    def times(self, name: str) -> Ints:
        return self.sessions[name].astype(np.int64)

    def flags(self, name: str) -> Flags:
        return self.coverage[name].astype(bool)

    def list_during(self) -> Ints:
        """For each session, the last list dated before it, or else the first."""
        return np.maximum(np.searchsorted(np.array(self.portfolio.dates, "datetime64[D]"), self.dates) - 1, 0)

    def list_after(self) -> Ints:
        during = self.list_during()
        return np.append(during[1:], during[-1:])

    def members_of(self, lists: Ints) -> Flags:
        return ((self.portfolio.gross > 0) @ (self.portfolio.fx_exponents != 0))[lists]

    def marks(self, sessions: Ints, with_bars: Flags) -> list[Marks]:
        """Enough to price the members `with_bars` at any moment of these sessions, and the others at their closes."""
        days = np.unique(self.dates[sessions][:, None] + np.arange(-1, 2))
        members = np.flatnonzero(with_bars)
        wanted = {
            "member": np.repeat(members, len(days)),
            "symbol": pa.array(list(self.portfolio.members)).take(np.repeat(members, len(days))),
            "date": np.tile(days, len(members)),
        }
        self.con.register("wanted_bars", pa.table(wanted))
        span = f"date between '{days[0]}' and '{days[-1]}'" if len(days) and len(members) else "false"
        bars = f"from ({self.bars.select(self.con, self.root)}) where {span}"
        member, *columns = self.con.sql(sql.query("portfolios/marks", bars=bars)).fetchnumpy().values()
        bounds = np.searchsorted(member, np.arange(len(self.portfolio.members) + 1))
        return [Marks(*(column[a:b] for column in columns)) for a, b in pairwise(bounds)]

    def prices(self, marks: list[Marks], field: str, moments: Ints) -> Floats:
        """Moments by positions."""
        return np.column_stack([converted(marks, row, field, moments) for row in self.portfolio.fx_exponents])

    def exposures(self, marks: list[Marks], lists: Ints, moments: Ints) -> tuple[Floats, Floats]:
        """Net and gross money, as moments by positions."""
        prices = 1.0 if self.portfolio.by_weight else self.prices(marks, "worth", moments)
        return self.portfolio.net[lists] * prices, self.portfolio.gross[lists] * prices


def read_market(con: DuckDBPyConnection, root: Path, portfolio: Composition, bars: Rows) -> Market:
    """`con` has the members' session_stats, daily and actions, and calendar_days."""
    types = {"member": "int64", "symbol": "string", "calendar": "string"}
    register_rows(con, "members", types, [(index, *member) for index, member in enumerate(portfolio.members.items())])
    con.sql(f"create table member_sessions as {sql.query('portfolios/member_sessions')}")
    own = {"calendar": portfolio.calendar}
    sessions = con.sql(sql.query("portfolios/sessions"), params=own).fetchnumpy()
    coverage = con.sql(sql.query("portfolios/coverage"), params=own).fetchnumpy()
    by_member = {name: np.reshape(column, (-1, len(portfolio.members))) for name, column in coverage.items()}
    return Market(
        con, root, portfolio, bars, {name: np.asarray(column) for name, column in sessions.items()}, by_member
    )
