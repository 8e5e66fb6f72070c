"""The stage that keeps the backtests, traffic lights, league and confidence sets up to date.

Each symbol has a checkpoint: the day on which its confidence sets were last renewed. The sums up to it are stored, and
a night adds only the days since. The whole record is read when the checkpoint moves, or a forecast before it changes.
"""

from datetime import date, timedelta
from functools import partial
from zlib import crc32

import numpy as np

from quantail import sql
from quantail.core.engine import register_rows
from quantail.core.macros import with_helpers
from quantail.pipeline.backtest_task import MACROS, SOURCES, Checkpoint, compute
from quantail.pipeline.by_symbol import history_days, run_tasks, symbol_groups, symbol_task
from quantail.pipeline.stage import SAME_DAY, WHOLE_HISTORY, Refresh, Stage
from quantail.store.calendar_days import DAYS_AFTER, utc_date
from quantail.store.results import Cutoffs

MACROS_CHECKSUM = crc32("".join(map(sql.macro, with_helpers(MACROS))).encode())
# Testing a symbol's series costs as much as reading so many of its days; and planning a task's queries, so many.
_DAYS_TO_TEST, _FEWEST_DAYS = 400, 20_000
# A night redoes the last few sessions. A checkpoint among them would be renewed on each of several nights.
UNSETTLED_DAYS = 6


def renewal_date(symbol: str, last_day: date, every: int) -> date:
    """The symbols take turns, so that each night does an even share."""
    settled = last_day - timedelta(min(every - 1, UNSETTLED_DAYS))
    return settled - timedelta((settled.toordinal() + crc32(symbol.encode())) % every)


def _resumable(refresh: Refresh, cutoffs: Cutoffs, checkpoints: Cutoffs) -> Cutoffs:
    con, changed = refresh.con, refresh.pending.cutoffs
    # A forecast that was made from the one-day cutoff on has its outcome after it.
    one_day = changed.get("forecasts", {})
    due = {
        symbol: day
        for symbol, day in checkpoints.items()
        if cutoffs[symbol] > date.min and one_day.get(symbol, date.max) >= day
    }
    if not due:
        return {}
    register_rows(con, "due_checkpoints", {"symbol": "string", "checkpoint_date": "date32"}, due.items())
    changes = [(name, *change) for name in SOURCES for change in changed.get(name, {}).items()]
    register_rows(con, "input_cutoffs", {"stored_in": "string", "symbol": "string", "cutoff": "date32"}, changes)
    sums = refresh.rows("backtest_sums", due).select(con, refresh.runner.root)
    resumable = sql.query("backtests/resumable", backtest_sums=sums, longest_ten_sessions=DAYS_AFTER)
    return dict(con.sql(resumable).fetchall())


def _groups(refresh: Refresh, first_origins: Cutoffs) -> list[list[str]]:
    symbols = sorted(first_origins)
    is_whole = np.array([first_origins[symbol] == date.min for symbol in symbols])
    days = history_days(refresh, symbols) * is_whole + _DAYS_TO_TEST
    return symbol_groups(refresh, symbols, days, _FEWEST_DAYS, turns=1)


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    if not any(refresh.pending.stored.get(name) or refresh.pending.new.get(name) for name in SOURCES):
        return cutoffs
    every, states = refresh.settings.backtests.confidence_set_days, refresh.manifest.symbols
    days = {symbol: renewal_date(symbol, utc_date(states[symbol].last_us), every) for symbol in cutoffs}
    resumed = _resumable(refresh, cutoffs, days)
    changed = {**cutoffs, **{symbol: max(cutoffs[symbol], days[symbol] + timedelta(1)) for symbol in resumed}}
    work = partial(compute, {symbol: Checkpoint(days[symbol], symbol in resumed, changed[symbol]) for symbol in days})
    first_origins = {symbol: resumed.get(symbol, date.min) for symbol in cutoffs}
    groups = _groups(refresh, first_origins)
    run_tasks(refresh, [symbol_task(work, refresh, {name: first_origins[name] for name in group}) for group in groups])
    refresh.pending.supersede(("backtest_sums", "confidence_sets"), dict.fromkeys(days.keys() - resumed, date.min))
    return changed


STAGE = Stage(
    name="backtests",
    label="backtesting",
    inputs=dict.fromkeys(SOURCES, SAME_DAY)
    | dict.fromkeys(("backtest_sums", "tested_sums", "test_results"), WHOLE_HISTORY),
    outputs=("backtest_sums", "confidence_sets", "counted_breaches"),
    latest_outputs=("test_results", "series_results", "tested_sums"),
    # Stored sums and results are of no use once the SQL that made them has changed.
    settings=lambda subject: (subject.settings.backtests, MACROS_CHECKSUM),
    run=_run,
)
