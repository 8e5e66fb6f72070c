"""The stage that keeps the backtests, traffic lights, league and confidence sets up to date.

A night adds its new days to each series' stored sums. A symbol starts afresh when an earlier forecast has changed, and
when its confidence sets are due, as they need the whole record.
"""

from collections.abc import Callable
from dataclasses import replace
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
from quantail.pipeline.stage import WHOLE_HISTORY, Refresh, Stage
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
STATE = ("backtest_sums", "test_results", "confidence_sets")
MACROS = (
    *("typed_forecasts", "shared_days", "scored_in_order", "sums_of_days", "tests_from_sums"),
    *("lights_from_counts", "pinball_loss", "fz0_loss"),
)
MACROS_CHECKSUM = crc32("".join(map(sql.macro, with_helpers(MACROS))).encode())
# A small incremental refresh runs as one task, since each task reads through the same files.
MOST_AFRESH_IN_ONE_TASK = 24
# The fewest and the most symbols. Each task spends half a second on planning its queries.
RESUMED_IN_ONE_TASK = 100, 500


def renewal_date(symbol: str, last_day: date, every: int) -> date:
    """The symbols take turns, so that each night does an even share."""
    return last_day - timedelta((last_day.toordinal() + crc32(symbol.encode())) % every)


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


def _create_typed_rows(con: DuckDBPyConnection) -> None:
    """Only the models in `forecasts` are each other's rivals."""
    rivals, others = list[str](), list[str]()
    for name, table in SOURCES.items():
        select = f"select '{name}' as stored_in, '{table}' as source, * from typed_forecasts('{name}', null, null)"
        (rivals if table == "forecasts" else others).append(select)
    con.sql(f"create view rival_rows as {' union all '.join(rivals)}")
    parts = ["from shared_days('rival_rows')", *(f"select *, false from ({select})" for select in others)]
    con.sql(f"create view typed_rows as {' union all '.join(parts)}")


def _compute(renewals: Cutoffs, con: DuckDBPyConnection, settings: Settings) -> Computed:
    create_macros(con, only=MACROS)
    compile_tails(con)
    _create_typed_rows(con)
    con.sql(f"create view new_days as {sql.query('backtests/new_days')}")
    con.sql(f"create table continued_days as {sql.query('backtests/continued_days')}")
    con.sql(f"create table sums as {sql.query('backtests/backtest_sums')}")
    register_rows(con, "renewals", {"symbol": "string", "renewal": "date32"}, renewals.items())
    losses = con.sql(sql.query("backtests/renewed_losses")).to_arrow_table()
    con.register("sets", confidence_sets(losses, settings.backtests.resamples))
    selects = {name: sql.query(f"backtests/{name}") for name in ("test_results", "series_results", "counted_breaches")}
    sets = "from confidence_sets union all by name from sets order by symbol"
    return Computed(selects | {"backtest_sums": "from sums", "confidence_sets": sets})


def _resumable(refresh: Refresh, cutoffs: Cutoffs, renewals: Cutoffs) -> Cutoffs:
    con = refresh.con
    due = [(symbol, renewals[symbol]) for symbol, cutoff in cutoffs.items() if cutoff > date.min]
    if not due:
        return {}
    register_rows(con, "due_renewals", {"symbol": "string", "renewal": "date32"}, due)
    changes = [(name, *change) for name in SOURCES for change in refresh.pending.cutoffs.get(name, {}).items()]
    register_rows(con, "input_cutoffs", {"stored_in": "string", "symbol": "string", "cutoff": "date32"}, changes)
    stored = {name: refresh.rows(name, cutoffs).select(con, refresh.runner.root) for name in STATE}
    return dict(con.sql(sql.query("backtests/resumable", **stored)).fetchall())


def _without(refresh: Refresh, names: tuple[str, ...]) -> Refresh:
    """Hides the stored rows of these relations from the tasks."""
    stored = {name: files for name, files in refresh.pending.stored.items() if name not in names}
    return replace(refresh, pending=replace(refresh.pending, stored=stored))


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    if not any(refresh.pending.stored.get(name) or refresh.pending.new.get(name) for name in SOURCES):
        return cutoffs
    every, states = refresh.settings.backtests.confidence_set_days, refresh.manifest.symbols
    renewals = {symbol: renewal_date(symbol, utc_date(states[symbol].last_us), every) for symbol in cutoffs}
    resumed = _resumable(refresh, cutoffs, renewals)
    afresh = {symbol: date.min for symbol in cutoffs if symbol not in resumed}
    tasks = []
    if afresh:
        tasks += symbol_tasks(partial(_compute, renewals), _without(refresh, STATE), afresh, MOST_AFRESH_IN_ONE_TASK)
    # Continuing costs the same for every symbol, however long its history.
    symbols, size = sorted(resumed), ceil(refresh.runner.share(len(resumed), *RESUMED_IN_ONE_TASK))
    for start in range(0, len(symbols), size):
        group = {symbol: resumed[symbol] for symbol in symbols[start : start + size]}
        tasks += symbol_tasks(partial(_compute, {}), _without(refresh, tuple(SOURCES)), group, size)
    run_tasks(refresh, tasks)
    return {**resumed, **afresh}


STAGE = Stage(
    name="backtests",
    label="backtesting",
    inputs=dict.fromkeys((*SOURCES, *STATE), WHOLE_HISTORY),
    outputs=("counted_breaches",),
    latest_outputs=(*STATE, "series_results"),
    # Stored sums and results are of no use once the SQL that made them has changed.
    settings=lambda subject: (subject.settings.backtests, MACROS_CHECKSUM),
    run=_run,
)
