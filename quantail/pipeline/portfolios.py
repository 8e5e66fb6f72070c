"""The stage that gives each portfolio bars and days of its own, from those of its members."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.actions import Action, register_actions
from quantail.pipeline import cleaning_task
from quantail.pipeline.by_symbol import Refresh, run_by_symbol
from quantail.pipeline.draft import Rows
from quantail.pipeline.tasks import Outcome, Task
from quantail.portfolios import valuing
from quantail.portfolios.attributing import attribute
from quantail.portfolios.book import Book
from quantail.portfolios.market import Market, read_market
from quantail.registration import register_udfs
from quantail.settings import Settings
from quantail.store import results
from quantail.store.manifest import Manifest, StoredFile
from quantail.store.results import Cutoffs, Results
from quantail.udfs.catalog import horizons as catalog
from quantail.udfs.rules import FATES

SHARES, RETURNS, FORECASTS = "position_shares", "new_book_returns", "new_book_forecasts"
DATED_RELATIONS = (*cleaning_task.RELATIONS, "holdings", "missing_prices")
_MOST_MEMBER_BARS = 3_000_000
# A member's session can be dated a day after the portfolio's session in which it opens.
_OVERLAP = timedelta(2)


@dataclass(frozen=True)
class ValuingTask(Task):
    book: Book
    cutoff: date
    session_stats: Rows
    daily: Rows
    bars: Rows
    calendars: StoredFile
    actions: list[Action]

    @property
    def symbols(self) -> list[str]:
        return [self.book.name]

    def only(self, symbol: str) -> Self:
        return self

    def work(self, con: DuckDBPyConnection) -> Outcome:
        register_actions(con, self.actions)
        con.sql(f"create table calendar_days as from {results.scan(self.root, [self.calendars])}")
        for rows in (self.session_stats, self.daily):
            con.sql(f"create view {rows.relation} as {rows.select(con, self.root)}")
        market = read_market(con, self.root, self.book, self.bars)
        priced = valuing.priced_sessions(market)
        cutoff, price = self._resume(con)
        files: Results = {}

        def write(relation: str, rows: pa.Table, select: str = "select $name as symbol, * from valued_days") -> None:
            con.register("valued_days", rows)
            select = select.replace("$name", sql.literal(self.book.name))
            files.setdefault(relation, []).extend(results.write(con, self.root, relation, select))

        counts = ", ".join(f"0::bigint as {name}" for name in ("loaded", *FATES))
        first = int(np.searchsorted(market.dates[priced], np.datetime64(cutoff)))
        for start, stop in self._parts(market, first, len(priced)):
            valued = valuing.value(market, priced[start:stop], priced[start - 1] if start else None, price)
            price = valued.days["close"][-1].as_py()
            write("session_stats", valued.days, sql.query("portfolios/session_stats", zero_counts=counts))
            write("bars", valued.bars)
            write("holdings", valued.holdings)
        missing = valuing.missing_prices(market)
        write("missing_prices", missing.filter(missing["date"].to_numpy() >= np.datetime64(cutoff)))
        if len(priced):
            attribution = attribute(market, priced[-1])
            write(SHARES, attribution.shares)
            if len(attribution.returns):
                write(RETURNS, attribution.returns)
        return Outcome(files, {self.book.name: cutoff})

    def _resume(self, con: DuckDBPyConnection) -> tuple[date, float]:
        """The last stored day is redone too, since the positions at its close may be dated after it."""
        stored = con.sql(sql.query("portfolios/last_closes"), params={"name": self.book.name, "cutoff": self.cutoff})
        match stored.fetchall():
            case [_, (day, close)]:
                return day + timedelta(1), close
        return date.min, valuing.FIRST_PRICE

    def _parts(self, market: Market, first: int, count: int) -> list[tuple[int, int]]:
        step = max(_MOST_MEMBER_BARS // len(self.book.members) // int(market.times("minutes").max()), 1)
        return [(start, min(start + step, count)) for start in range(first, count, step)]


def mark_stale(manifest: Manifest, changed: Cutoffs) -> None:
    """The mark outlasts this refresh, for a portfolio that fails in it."""
    for state in manifest.symbols.values():
        if days := [changed[member] for member in state.members if member in changed]:
            state.mark_stale((min(days) - date(1970, 1, 1)) // timedelta(microseconds=1))


def fail_with_members(books: Mapping[str, Book], failed: dict[str, str]) -> None:
    for name, book in books.items():
        if members := [member for member in book.members if member in failed]:
            failed.setdefault(name, f"it holds {', '.join(members)}, which failed")


def value(refresh: Refresh, books: Mapping[str, Book], cutoffs: Cutoffs) -> Cutoffs:
    """Returns the cutoffs that were used, which are earlier than those asked for."""
    runner, draft, calendars = refresh.runner, refresh.draft, refresh.manifest.calendars
    assert calendars is not None
    tasks = []
    for name, cutoff in cutoffs.items():
        book, since = books[name], max(cutoff, date.min + _OVERLAP) - _OVERLAP
        history = dict.fromkeys(book.members, date.min)
        tasks.append(
            ValuingTask(
                runner.root,
                runner.task_memory_bytes,
                book,
                since,
                draft.rows("session_stats", history | ({name: date.min} if since > date.min else {})),
                draft.rows("daily", history),
                draft.rows("bars", history),
                calendars,
                [action for action in refresh.actions if action.symbol in history],
            )
        )
    used: dict[str, date] = {}
    for outcome in runner.run("valuing portfolios", tasks):
        draft.add(outcome.files)
        used |= outcome.cutoffs
    draft.supersede(DATED_RELATIONS, used)
    draft.supersede([SHARES, RETURNS], dict.fromkeys(used, date.min))
    return used


def compute_new_books(con: DuckDBPyConnection, settings: Settings) -> dict[str, str]:
    register_udfs(con, catalog.PUBLIC)
    horizons = sorted({1, *settings.horizons.sessions}) if settings.horizons.enabled else [1]
    plan = {"levels": list(settings.levels), "horizons": horizons}
    con.sql(f"create table made as {sql.query(f'portfolios/{FORECASTS}')}", params=plan)
    return {FORECASTS: "from made"}


def forecast_new_books(refresh: Refresh, symbols: Iterable[str]) -> None:
    """For the portfolios among `symbols` whose own history no longer describes their positions."""
    books = {name: date.min for name in symbols if refresh.manifest.symbols[name].members}
    if not books:
        return
    returns = refresh.draft.rows(RETURNS, books)
    if returns.stored or returns.new:
        run_by_symbol(refresh, "changed portfolios", compute_new_books, [RETURNS], books)
    refresh.draft.supersede([FORECASTS], books)
