"""The stage that gives each portfolio bars and days of its own, from those of its members."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.core.fingerprint import fingerprint
from quantail.pipeline import cleaning_task
from quantail.pipeline.stage import WHOLE_HISTORY, Refresh, Stage, Subject
from quantail.pipeline.tasks import Outcome, Task
from quantail.portfolios import valuing
from quantail.portfolios.attributing import attribute
from quantail.portfolios.composition import Composition
from quantail.portfolios.market import Market, read_market
from quantail.store import results
from quantail.store.actions import Action, register_actions
from quantail.store.manifest import StoredFile
from quantail.store.pending import Rows
from quantail.store.results import Cutoffs, Results
from quantail.udfs.cleaning.rules import STATUSES

SHARES, RETURNS = "position_shares", "new_book_returns"
_MOST_MEMBER_BARS = 3_000_000
# A member's session can be dated a day after the portfolio's session in which it opens.
_OVERLAP = timedelta(2)


@dataclass(frozen=True)
class ValuingTask(Task):
    portfolio: Composition
    cutoff: date
    session_stats: Rows
    daily: Rows
    bars: Rows
    calendars: StoredFile
    actions: list[Action]

    @property
    def symbols(self) -> list[str]:
        return [self.portfolio.name]

    def only(self, symbol: str) -> Self:
        return self

    def work(self, con: DuckDBPyConnection) -> Outcome:
        register_actions(con, self.actions)
        con.sql(f"create table calendar_days as from {results.scan(self.root, [self.calendars])}")
        for rows in (self.session_stats, self.daily):
            con.sql(f"create view {rows.relation} as {rows.select(con, self.root)}")
        market = read_market(con, self.root, self.portfolio, self.bars)
        priced = valuing.priced_sessions(market)
        cutoff, price = self._resume(con)
        files: Results = {}

        def write(relation: str, rows: pa.Table, select: str = "from valued_days") -> None:
            con.register("valued_days", rows.add_column(0, "symbol", pa.repeat(self.portfolio.name, len(rows))))
            files.setdefault(relation, []).extend(results.write(con, self.root, relation, select))

        counts = ", ".join(f"0::bigint as {name}" for name in ("loaded", *STATUSES))
        first = int(np.searchsorted(market.dates[priced], np.datetime64(cutoff)))
        for start, stop in self._parts(market, first, len(priced)):
            valued = valuing.value(market, priced[start:stop], priced[start - 1] if start else None, price)
            price = valued.days["close"][-1].as_py()
            write("session_stats", valued.days, sql.query("portfolios/session_stats", zero_counts=counts))
            # A relation's files all have the same columns.
            all_columns = (
                f"({relations.get('bars').empty}) union all by name select * from (select * from valued_days)"
            )
            write("bars", valued.bars, all_columns)
            write("holdings", valued.holdings)
        missing = valuing.missing_prices(market)
        write("missing_prices", missing.filter(missing["date"].to_numpy() >= np.datetime64(cutoff)))
        if len(priced):
            attribution = attribute(market, priced[-1])
            write(SHARES, attribution.shares)
            if len(attribution.returns):
                write(RETURNS, attribution.returns)
        return Outcome(files, {self.portfolio.name: cutoff})

    def _resume(self, con: DuckDBPyConnection) -> tuple[date, float]:
        """The last stored day is redone too, since the positions at its close may be dated after it."""
        stored = con.sql(
            sql.query("portfolios/last_closes"), params={"name": self.portfolio.name, "cutoff": self.cutoff}
        )
        match stored.fetchall():
            case [_, (day, close)]:
                return day + timedelta(1), close
        return date.min, valuing.FIRST_PRICE

    def _parts(self, market: Market, first: int, count: int) -> list[tuple[int, int]]:
        step = max(_MOST_MEMBER_BARS // len(self.portfolio.members) // int(market.times("minutes").max()), 1)
        return [(start, min(start + step, count)) for start in range(first, count, step)]


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    """Returns the cutoffs that were used, which are earlier than those asked for."""
    runner, pending, calendars = refresh.runner, refresh.pending, refresh.manifest.calendars
    assert calendars is not None
    tasks = []
    for name, cutoff in cutoffs.items():
        portfolio, since = refresh.subjects[name].book, max(cutoff, date.min + _OVERLAP) - _OVERLAP
        assert portfolio is not None
        history = dict.fromkeys(portfolio.members, date.min)
        tasks.append(
            ValuingTask(
                runner.root,
                runner.task_memory_bytes,
                portfolio,
                since,
                refresh.rows("session_stats", history | ({name: date.min} if since > date.min else {})),
                refresh.rows("daily", history),
                refresh.rows("bars", history),
                calendars,
                [action for action in refresh.subjects[name].actions if action.symbol in history],
            )
        )
    used: dict[str, date] = {}
    for outcome in runner.run(STAGE.label, tasks):
        pending.add(outcome.files)
        used |= outcome.cutoffs
    return used


def _lists(subject: Subject) -> dict[date, str]:
    assert subject.book is not None
    return {day: fingerprint(lines) for day, lines in subject.book.lists().items()}


def _settings(subject: Subject) -> tuple[object, ...]:
    portfolio = subject.book
    assert portfolio is not None
    # The first list also decides where the history starts, or is held through all of it.
    return (
        portfolio.calendar,
        portfolio.members,
        portfolio.currency,
        portfolio.by_weight,
        portfolio.backfill,
        min(_lists(subject).items()),
    )


STAGE = Stage(
    name="portfolios",
    label="valuing portfolios",
    member_inputs=dict.fromkeys(("bars", "session_stats", "daily"), WHOLE_HISTORY),
    outputs=(*cleaning_task.RELATIONS, "holdings", "missing_prices"),
    latest_outputs=(SHARES, RETURNS),
    settings=_settings,
    dated_settings=_lists,
    groups=("portfolios",),
    run=_run,
)
