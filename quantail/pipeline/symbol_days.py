"""Reads each symbol's days in a task, for the stages that forecast from them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from duckdb import DuckDBPyConnection

from quantail.loaders.announcements import Announcement, Sessions
from quantail.pipeline.restarts import Restarts, since_restarts
from quantail.settings import Settings
from quantail.udfs.models.announcements import Due
from quantail.udfs.models.days import Days, Earlier
from quantail.udfs.tables import Rows, by_symbol


def _due(con: DuckDBPyConnection, settings: Settings) -> dict[str, list[Due]]:
    by_calendar: dict[str, dict[str, list[Announcement]]] = defaultdict(lambda: defaultdict(list))
    rows = "select calendar, symbol, is_own, date, time, zone, kind from announcements join task_symbols using (symbol)"
    for calendar, symbol, is_own, *rest in con.sql(rows).fetchall():
        by_calendar[calendar][symbol].append(Announcement(symbol if is_own else None, *rest))
    due: dict[str, list[Due]] = {}
    for calendar, of_symbols in by_calendar.items():
        sessions = Sessions(calendar, settings.calendars, (one for own in of_symbols.values() for one in own))
        due |= {symbol: sessions.due(own) for symbol, own in of_symbols.items()}
    return due


def days_in(
    con: DuckDBPyConnection, daily: str, figures: Sequence[str], due: Mapping[str, list[Due]], restarts: Restarts
) -> Iterator[Days]:
    """`daily` is a select. Results from an earlier release may lack some of the `figures`."""
    present = con.sql(daily).columns
    columns = ", ".join(name for name in ("symbol", "date", "next_session", *figures) if name in present)
    table = con.sql(f"select {columns} from ({daily}) where status != 'incomplete'").to_arrow_table()
    earlier = {symbol: Earlier(*restart[2:]) for symbol, restart in restarts.items()}
    return (Days(symbol, arrays, due.get(symbol, ()), earlier.get(symbol)) for symbol, arrays in by_symbol(table))


def task_days(
    con: DuckDBPyConnection, settings: Settings, figures: Sequence[str], restarts: Restarts
) -> dict[str, Days]:
    daily = since_restarts(con, restarts, "daily")
    return {days.symbol: days for days in days_in(con, daily, figures, _due(con, settings), restarts)}


def selects_of(con: DuckDBPyConnection, written: Mapping[str, Rows]) -> dict[str, str]:
    tables = {name: table for name, rows in written.items() if len(table := rows.table())}
    for name, table in tables.items():
        con.register(f"new_{name}", table)
    return {name: f"from new_{name}" for name in tables}


def has_scenarios(settings: Settings, name: str) -> bool:
    """Whether it is a portfolio whose default figures come from its positions, not from its own price history."""
    return getattr(settings.portfolios.get(name), "model", None) == "scenarios"
