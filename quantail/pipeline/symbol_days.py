"""Reads each symbol's days in a task, for the stages that forecast from them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from duckdb import DuckDBPyConnection

from quantail.loaders.announcements import Announcement, Sessions
from quantail.settings import Settings
from quantail.udfs.models.announcements import Due
from quantail.udfs.models.days import Days
from quantail.udfs.tables import by_symbol


def _due(con: DuckDBPyConnection, settings: Settings) -> dict[str, list[Due]]:
    by_calendar: dict[str, dict[str, list[Announcement]]] = defaultdict(lambda: defaultdict(list))
    rows = "select calendar, symbol, is_own, date, time, zone, kind from announcements join task_symbols using (symbol)"
    for calendar, symbol, is_own, *rest in con.sql(rows).fetchall():
        by_calendar[calendar][symbol].append(Announcement(symbol if is_own else None, *rest))
    due = {}
    for calendar, of_symbols in by_calendar.items():
        sessions = Sessions(calendar, settings.calendars, (one for own in of_symbols.values() for one in own))
        due |= {symbol: sessions.due(own) for symbol, own in of_symbols.items()}
    return due


def days_in(
    con: DuckDBPyConnection, daily: str, figures: Sequence[str], due: Mapping[str, list[Due]]
) -> Iterator[Days]:
    """`daily` is a select. Results from an earlier release may lack some of the `figures`."""
    present = con.sql(daily).columns
    columns = ", ".join(name for name in ("symbol", "date", "next_session", *figures) if name in present)
    table = con.sql(f"select {columns} from ({daily}) where status != 'incomplete'").to_arrow_table()
    return (Days(symbol, arrays, due.get(symbol, ())) for symbol, arrays in by_symbol(table))


def task_days(con: DuckDBPyConnection, settings: Settings, figures: Sequence[str]) -> dict[str, Days]:
    return {days.symbol: days for days in days_in(con, "from daily", figures, _due(con, settings))}


def has_scenarios(settings: Settings, name: str) -> bool:
    """Whether it is a portfolio whose default figures come from its positions, not from its own price history."""
    return getattr(settings.portfolios.get(name), "model", None) == "scenarios"
