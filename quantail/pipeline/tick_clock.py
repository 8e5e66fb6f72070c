"""The tick clock is a running sum over days, so each task is told where it stands, and its end is stored."""

from datetime import date, timedelta
from pathlib import Path

import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import register_rows
from quantail.pipeline.tasks import first_dates, last_dates
from quantail.store import results
from quantail.store.pending import PendingResults

RELATION = "tick_sums"
NO_TICKS = pa.schema({"symbol": pa.string(), "minute": pa.int16(), "ticks": pa.int64()}).empty_table()
_AFTER_ALL_TASKS = -1


def earlier_ticks(
    con: DuckDBPyConnection, root: Path, pending: PendingResults, parts: list[pa.Table]
) -> list[pa.Table]:
    """For each task's days, the ticks by symbol and minute on all days before them."""
    counted = [part.filter(part["counts_ticks"]) for part in parts]
    starts = [(task, *start) for task, part in enumerate(counted) for start in first_dates(part).items()]
    if not starts:
        return [NO_TICKS] * len(parts)
    ends = last_dates(pa.concat_tables(counted))
    starts += [(_AFTER_ALL_TASKS, symbol, last + timedelta(1)) for symbol, last in ends.items()]
    register_rows(con, "task_starts", {"task": "int64", "symbol": "string", "first_date": "date32"}, starts)

    history = dict.fromkeys(ends, date.min)
    stored = pending.rows(RELATION, history).select(con, root)
    con.sql(f"create or replace temp table stored_sums as from ({stored}) semi join task_starts using (symbol)")
    unsummed = history | dict(con.sql("select distinct symbol, date + 1 from stored_sums").fetchall())
    inputs = {name: pending.rows(name, unsummed).select(con, root) for name in ("bars", "session_stats")}
    con.sql(f"create or replace temp table tick_sums as {sql.query('measure/earlier_ticks', **inputs)}")

    latest = f"select * exclude (task) from tick_sums where task = {_AFTER_ALL_TASKS} order by symbol, minute"
    pending.supersede([RELATION], history)
    pending.add({RELATION: results.write(con, root, RELATION, latest)})
    sums = con.sql("select task, symbol, minute, ticks from tick_sums").to_arrow_table()
    tasks = sums["task"].to_numpy()
    return [sums.filter(tasks == task) for task in range(len(parts))]
