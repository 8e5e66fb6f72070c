"""Runs a stage that reads each symbol's days only from the last restart of its models before the cutoff."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import register_rows
from quantail.pipeline.by_symbol import MOST_DAYS, Computed, run_tasks, symbol_task, symbol_tasks
from quantail.pipeline.stage import SAME_DAY, WHOLE_HISTORY, Refresh
from quantail.pipeline.stored_rows import StoredRows
from quantail.pipeline.tasks import cut
from quantail.settings import Settings
from quantail.store.results import Cutoffs, register_cutoffs

RELATION = "model_restarts"
_DAY_US, _EPOCH = 86_400_000_000, date(1970, 1, 1)
# Resuming a symbol takes the memory of building so many of its days.
_DAYS_TO_RESUME, _FEWEST_DAYS = 1_000, 10_000


class Restart(NamedTuple):
    """A row of `model_restarts`."""

    origin: date
    first_date: date
    earlier_days: int
    starts_coarse: bool
    was_measured: bool


Restarts = Mapping[str, Restart]
# A `Compute` that is also handed some of its inputs as files, by relation.
ComputeFromFiles = Callable[[Mapping[str, StoredRows], DuckDBPyConnection, Settings], Computed]


def last_restarts(refresh: Refresh, cutoffs: Cutoffs) -> dict[str, Restart]:
    """A symbol that has none before its cutoff is read whole."""
    later = {symbol: cutoff for symbol, cutoff in cutoffs.items() if cutoff > date.min}
    rows = refresh.rows(RELATION, later)
    if not rows.stored and not rows.new:
        return {}
    register_cutoffs(refresh.con, "resumed", later)
    select = sql.query("forecast/last_restarts", model_restarts=rows.select(refresh.con, refresh.runner.root))
    return {symbol: Restart(*rest) for symbol, *rest in refresh.con.sql(select).fetchall()}


def since_restarts(con: DuckDBPyConnection, restarts: Restarts, relation: str) -> str:
    """In a task: a select of the rows from each symbol's restart on."""
    symbols = [symbol for (symbol,) in con.sql("select symbol from task_symbols").fetchall()]
    firsts = [(symbol, restarts[symbol].first_date if symbol in restarts else date.min) for symbol in symbols]
    if not restarts.keys() & symbols:
        return f"from {relation}"
    register_rows(con, "first_dates", {"symbol": "string", "first_date": "date32"}, firsts)
    return sql.query("forecast/since_restarts", rows=relation, earliest=min(first for _, first in firsts))


def _groups(refresh: Refresh, cutoffs: Cutoffs) -> list[list[str]]:
    """Each task costs as much as resuming ten symbols, so a night has no more of them than there are workers."""
    symbols, runner = sorted(cutoffs), refresh.runner
    states = [refresh.manifest.symbols[symbol] for symbol in symbols]
    firsts, lasts = np.array([(state.first_us, state.last_us) for state in states]).T / _DAY_US
    days = np.maximum(lasts - np.maximum(firsts, [(cutoffs[name] - _EPOCH).days for name in symbols]), 0)
    days += _DAYS_TO_RESUME
    size = runner.share(days.sum(), max(days.sum() / runner.workers, _FEWEST_DAYS), MOST_DAYS)
    return [part["symbol"].to_pylist() for part in cut(pa.table({"symbol": symbols}), days / size)]


@dataclass(frozen=True)
class _WithFiles:
    compute: ComputeFromFiles
    files: Mapping[str, StoredRows]

    def __call__(self, con: DuckDBPyConnection, settings: Settings) -> Computed:
        # A task that failed is tried again for each of its symbols alone.
        symbols = con.sql("select symbol from task_symbols limit 2").fetchall()
        files = {name: rows.only(*symbols[0]) if len(symbols) == 1 else rows for name, rows in self.files.items()}
        return self.compute(files, con, settings)


def run_from_restarts(
    compute: ComputeFromFiles,
    refresh: Refresh,
    cutoffs: Cutoffs,
    restarts: Restarts,
    as_files: Collection[str],
) -> Cutoffs:
    """As `run_by_symbol`. The tasks are not handed the files that end before their symbols' restarts."""
    unbound, reaches, tasks = _WithFiles(compute, {}), refresh.stage.inputs, []
    if all(cutoff == date.min for cutoff in cutoffs.values()):
        planned = symbol_tasks(unbound, refresh, cutoffs)
    else:
        groups = ({symbol: cutoffs[symbol] for symbol in group} for group in _groups(refresh, cutoffs))
        planned = [symbol_task(unbound, refresh, group) for group in groups]
    for task in planned:
        own = {symbol: cutoffs[symbol] for symbol in task.symbols}
        firsts = {symbol: restarts[symbol].first_date if symbol in restarts else date.min for symbol in own}
        # The others have served to plan the tasks.
        since = {name: own if back == SAME_DAY else firsts for name, back in reaches.items() if back != WHOLE_HISTORY}
        rows = {name: refresh.pending.rows(name, dates) for name, dates in since.items()}
        files = {name: StoredRows(task.root, rows.pop(name), since[name]) for name in as_files}
        tasks.append(replace(task, inputs=list(rows.values()), compute=_WithFiles(compute, files)))
    return {**cutoffs, **run_tasks(refresh, tasks)}
