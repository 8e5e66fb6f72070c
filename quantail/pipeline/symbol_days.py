"""Reads each symbol's days in a task, for the stages that forecast from them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from quantail.loaders.announcements import Announcement, Sessions
from quantail.pipeline.by_symbol import SymbolTask
from quantail.pipeline.days_task import DaysTask
from quantail.pipeline.restarts import Restarts
from quantail.pipeline.stored_rows import StoredRows
from quantail.settings import Settings
from quantail.udfs.models.announcements import Due
from quantail.udfs.models.days import Days, Earlier
from quantail.udfs.tables import by_symbol


def _due(task: SymbolTask) -> dict[str, list[Due]]:
    by_calendar: dict[str | None, dict[str, list[Announcement]]] = defaultdict(dict)
    for wanted in task.wanted:
        if announcements := task.announcements[wanted.symbol]:
            by_calendar[wanted.calendar][wanted.symbol] = announcements
    due: dict[str, list[Due]] = {}
    for calendar, of_symbols in by_calendar.items():
        sessions = Sessions(calendar, task.settings.calendars, (one for own in of_symbols.values() for one in own))
        due |= {symbol: sessions.due(own) for symbol, own in of_symbols.items()}
    return due


def days_in(
    daily: StoredRows, figures: Sequence[str], due: Mapping[str, list[Due]], restarts: Restarts
) -> Iterator[Days]:
    table = daily.read(("next_session", "status", *figures))
    if len(table) and any("incomplete" in chunk.dictionary.to_pylist() for chunk in table["status"].chunks):
        table = table.filter(pc.not_equal(table["status"].cast(pa.string()), "incomplete"))
    table = table.select([name for name in table.column_names if name != "status" or name in figures])
    earlier = {symbol: Earlier(*restart[2:]) for symbol, restart in restarts.items()}
    return (Days(symbol, arrays, due.get(symbol, ()), earlier.get(symbol)) for symbol, arrays in by_symbol(table))


def task_days(task: DaysTask, figures: Sequence[str], restarts: Restarts) -> dict[str, Days]:
    return {days.symbol: days for days in days_in(task.rows("daily"), figures, _due(task.given), restarts)}


def has_scenarios(settings: Settings, name: str) -> bool:
    """Whether it is a portfolio whose default figures come from its positions, not from its own price history."""
    return getattr(settings.portfolios.get(name), "model", None) == "scenarios"
