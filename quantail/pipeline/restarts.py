"""Runs a stage that reads each symbol's days only from the last restart of its models before the cutoff."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from quantail import sql
from quantail.pipeline.by_symbol import Computed, run_tasks, symbol_groups, symbol_task, symbol_tasks
from quantail.pipeline.days_task import DaysTask
from quantail.pipeline.stage import SAME_DAY, WHOLE_HISTORY, Refresh
from quantail.pipeline.tasks import Outcome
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


def last_restarts(refresh: Refresh, cutoffs: Cutoffs) -> dict[str, Restart]:
    """A symbol that has none before its cutoff is read whole."""
    later = {symbol: cutoff for symbol, cutoff in cutoffs.items() if cutoff > date.min}
    rows = refresh.rows(RELATION, later)
    if not rows.stored and not rows.new:
        return {}
    register_cutoffs(refresh.con, "resumed", later)
    select = sql.query("forecast/last_restarts", model_restarts=rows.select(refresh.con, refresh.runner.root))
    return {symbol: Restart(*rest) for symbol, *rest in refresh.con.sql(select).fetchall()}


def _groups(refresh: Refresh, cutoffs: Cutoffs) -> list[list[str]]:
    """Each task costs as much as resuming ten symbols, so a night has no more of them than there are workers."""
    symbols = sorted(cutoffs)
    states = [refresh.manifest.symbols[symbol] for symbol in symbols]
    firsts, lasts = np.array([(state.first_us, state.last_us) for state in states]).T / _DAY_US
    days = np.maximum(lasts - np.maximum(firsts, [(cutoffs[name] - _EPOCH).days for name in symbols]), 0)
    days += _DAYS_TO_RESUME
    return symbol_groups(refresh, symbols, days, _FEWEST_DAYS, turns=1)


def _no_query(*_: object) -> Computed:
    return Computed({})


def run_from_restarts(
    compute: Callable[[DaysTask], Outcome], refresh: Refresh, cutoffs: Cutoffs, restarts: Restarts
) -> Cutoffs:
    """As `run_by_symbol`. The tasks are not handed the files that end before their symbols' restarts."""
    if all(cutoff == date.min for cutoff in cutoffs.values()):
        planned = symbol_tasks(_no_query, refresh, cutoffs)
    else:
        groups = ({symbol: cutoffs[symbol] for symbol in group} for group in _groups(refresh, cutoffs))
        planned = [symbol_task(_no_query, refresh, group) for group in groups]
    # The others have served to plan the tasks.
    reaches, tasks = {name: back for name, back in refresh.stage.inputs.items() if back != WHOLE_HISTORY}, []
    for task in planned:
        own = {symbol: cutoffs[symbol] for symbol in task.symbols}
        firsts = {symbol: restarts[symbol].first_date if symbol in restarts else date.min for symbol in own}
        since = {name: own if back == SAME_DAY else firsts for name, back in reaches.items()}
        given = replace(task, inputs=[refresh.pending.rows(name, dates) for name, dates in since.items()])
        tasks.append(DaysTask(task.root, task.memory_bytes, given, since, compute))
    return {**cutoffs, **run_tasks(refresh, tasks)}
