"""The stage that keeps the backtests, traffic lights, league and confidence sets up to date.

Each symbol has a checkpoint: the day on which its confidence sets were last renewed. The sums up to it are stored, and
a night adds only the days since. The whole record is read when the checkpoint moves, or a forecast before it changes.
"""

from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from math import ceil
from typing import Any
from zlib import crc32

import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.core.engine import register_rows
from quantail.core.macros import create_macros, with_helpers
from quantail.pipeline.by_symbol import Computed, run_tasks, symbol_tasks
from quantail.pipeline.stage import SAME_DAY, WHOLE_HISTORY, Refresh, Stage
from quantail.settings import Settings
from quantail.store.calendar_days import utc_date
from quantail.store.results import Cutoffs
from quantail.udfs.arrays import Floats
from quantail.udfs.backtests import exact_tails
from quantail.udfs.backtests.rival_sets import confidence_sets

# Each stored relation of forecasts, and the table that it is published in.
SOURCES = {
    part.name: table
    for part in relations.published_results()
    if (table := part.published_in or part.name) in ("forecasts", "short_forecasts", "early_forecasts")
}
MACROS = (
    *("typed_forecasts", "shared_days", "sums_of_days", "tests_from_sums"),
    *("lights_from_counts", "pinball_loss", "fz0_loss"),
)
MACROS_CHECKSUM = crc32("".join(map(sql.macro, with_helpers(MACROS))).encode())
# A small incremental refresh runs as one task, since each task reads through the same files.
MOST_AFRESH_IN_ONE_TASK = 24
# The fewest and the most symbols. Each task spends half a second on planning its queries.
RESUMED_IN_ONE_TASK = 100, 500
# A night redoes the last few sessions. A checkpoint among them would be renewed on each of several nights.
UNSETTLED_DAYS = 6
_CHECKPOINT_TYPES = {"symbol": "string", "checkpoint_date": "date32"}


def renewal_date(symbol: str, last_day: date, every: int) -> date:
    """The symbols take turns, so that each night does an even share."""
    settled = last_day - timedelta(min(every - 1, UNSETTLED_DAYS))
    return settled - timedelta((settled.toordinal() + crc32(symbol.encode())) % every)


def _over_arrow(tails: Callable[[Floats, Floats, Floats], Floats]) -> Callable[..., pa.Array]:
    return lambda n, given, threshold: pa.array(tails(*(one.to_numpy().copy() for one in (n, given, threshold))))


def compile_tails(con: DuckDBPyConnection) -> None:
    """Puts the kernels in the place of the two slowest macros."""
    arrow: Any = "arrow"
    for macro, parameters, tails in (
        ("independence_tail", "n, given, threshold, most_repeats", exact_tails.independence_tails),
        ("conditional_coverage_tail", "n, given, threshold", exact_tails.conditional_coverage_tails),
    ):
        con.create_function(f"compiled_{macro}", _over_arrow(tails), ["DOUBLE"] * 3, "DOUBLE", type=arrow)
        con.sql(f"create or replace macro {macro}({parameters}) as compiled_{macro}(n, given, threshold)")


def _create_rows(con: DuckDBPyConnection, checkpoints: Cutoffs) -> None:
    [(since,)] = con.sql("select min(cutoff) from task_symbols").fetchall()
    typed = (
        f"select '{name}' as stored_in, '{table}' as source, * from typed_forecasts('{name}', null, null)"
        for name, table in SOURCES.items()
    )
    con.sql(f"create view all_rows as from ({' union all '.join(typed)}) where origin >= '{since}'")
    register_rows(con, "checkpoint_dates", _CHECKPOINT_TYPES, checkpoints.items())
    last_origins = "select symbol, max(origin) as symbols_last_origin from all_rows group by symbol"
    con.sql(f"create table checkpoints as from checkpoint_dates left join ({last_origins}) using (symbol)")


def _add_days(con: DuckDBPyConnection, part: str, earlier: str, side: str) -> None:
    """Makes the tables `<part>_days` and `<part>_sums`, from the earlier sums and one side of the checkpoint."""
    con.sql(f"create or replace view typed_rows as {sql.query('backtests/typed_rows', side=side)}")
    con.sql(f"create table {part}_days as {sql.query('backtests/continued_days', earlier=earlier)}")
    con.sql(f"create table {part}_sums as {sql.query('backtests/backtest_sums', earlier=earlier, days=f'{part}_days')}")


def _compute(checkpoints: Cutoffs, is_resumed: bool, con: DuckDBPyConnection, settings: Settings) -> Computed:
    create_macros(con, only=MACROS)
    compile_tails(con)
    _create_rows(con, checkpoints)
    selects, days = {}, "from recent_days"
    if not is_resumed:
        _add_days(con, "settled", f"({relations.get('backtest_sums').empty})", "date <= checkpoint_date")
        losses = con.sql(sql.query("backtests/renewed_losses")).to_arrow_table()
        con.register("sets", confidence_sets(losses, settings.backtests.resamples))
        selects = {"backtest_sums": "from settled_sums", "confidence_sets": "from sets"}
        days += " union all from settled_days"
    _add_days(con, "recent", "backtest_sums" if is_resumed else "settled_sums", "date > checkpoint_date")
    con.sql(f"create view sums as {sql.query('backtests/fingerprinted_sums')}")
    selects["test_results"] = sql.query("backtests/test_results", may_reuse=is_resumed)
    selects["series_results"] = sql.query("backtests/series_results")
    selects["counted_breaches"] = sql.query("backtests/counted_breaches", days=days)
    selects["tested_sums"] = f"select {relations.get('tested_sums').projection} from sums"
    return Computed(selects)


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
    register_rows(con, "due_checkpoints", _CHECKPOINT_TYPES, due.items())
    changes = [(name, *change) for name in SOURCES for change in changed.get(name, {}).items()]
    register_rows(con, "input_cutoffs", {"stored_in": "string", "symbol": "string", "cutoff": "date32"}, changes)
    sums = refresh.rows("backtest_sums", due).select(con, refresh.runner.root)
    return dict(con.sql(sql.query("backtests/resumable", backtest_sums=sums)).fetchall())


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    if not any(refresh.pending.stored.get(name) or refresh.pending.new.get(name) for name in SOURCES):
        return cutoffs
    every, states = refresh.settings.backtests.confidence_set_days, refresh.manifest.symbols
    checkpoints = {symbol: renewal_date(symbol, utc_date(states[symbol].last_us), every) for symbol in cutoffs}
    resumed = _resumable(refresh, cutoffs, checkpoints)
    afresh = {symbol: date.min for symbol in cutoffs if symbol not in resumed}
    tasks = (
        symbol_tasks(partial(_compute, checkpoints, False), refresh, afresh, MOST_AFRESH_IN_ONE_TASK) if afresh else []
    )
    # Resuming costs the same for every symbol, however long its history.
    symbols, size = sorted(resumed), ceil(refresh.runner.share(len(resumed), *RESUMED_IN_ONE_TASK))
    for start in range(0, len(symbols), size):
        group = {symbol: resumed[symbol] for symbol in symbols[start : start + size]}
        tasks += symbol_tasks(partial(_compute, checkpoints, True), refresh, group, size)
    run_tasks(refresh, tasks)
    return afresh | {symbol: checkpoints[symbol] + timedelta(1) for symbol in resumed}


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
