"""Stores a batch of small files: one tick file and one coverage file for each."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.files import unique_name
from quantail.loaders.schema import NO_TICKS, ROW_BITS, TICK_COLUMNS
from quantail.store import coverage
from quantail.store.calendar_days import utc_date
from quantail.store.manifest import Load, StoredFile, TickFile


class FileSurvey(NamedTuple):
    rows: int
    first_us: int
    last_us: int
    content: str
    symbols: list[str]


def survey(con: DuckDBPyConnection, ticks: str) -> list[FileSurvey]:
    rows = con.sql(sql.query("ingest/batch_survey", ticks=ticks, row_bits=ROW_BITS)).fetchall()
    return [FileSurvey(*row) for row in rows]


def write(
    con: DuckDBPyConnection, pool: Executor, root: Path, ticks: str, loads: Mapping[int, Load]
) -> dict[int, list[coverage.Span]]:
    """`loads` has the new ones by their file's index in the batch. Returns each load's spans, by its id."""
    ids = [loads[file].load_id if file in loads else 0 for file in range(max(loads) + 1)]
    load_id = f"list_extract({ids}::bigint[], (seq >> {ROW_BITS}) + 1)"
    [counts] = con.sql(f"select count(columns(*)) from ({ticks})").fetchall()
    # Columns that no file fills are left out, and `version` tells readers so.
    filled = [name for name, count in zip(TICK_COLUMNS, counts, strict=True) if count and name != "seq"]
    numbered = f"select {load_id} as load_id, seq % {2**ROW_BITS} as seq, {', '.join(filled)} from ({ticks})"
    rows = con.sql(f"from ({numbered}) where load_id > 0").to_arrow_table()
    by_id = {load.load_id: load for load in loads.values()}

    def write_ticks(load: Load, own: pa.Table) -> None:
        path = _write(own, root / "ticks" / f"period={utc_date(load.first_us).year}-01-01")
        load.ticks = [TickFile.seal(root, path, version=f"ticks with {' '.join(filled)}")]

    def write_coverage(load: Load, own: pa.Table) -> None:
        load.coverage = StoredFile.seal(root, _write(own, root / "loads"))

    writing = [pool.submit(write_ticks, by_id[number], own) for number, own in _by_load(rows)]
    con.register("batch_ticks", rows)
    source = f"({NO_TICKS}) union all by name from batch_ticks"
    covered = con.sql(sql.query("ingest/coverage", load_id="load_id", file="0", ticks=source)).to_arrow_table()
    writing += [pool.submit(write_coverage, by_id[number], own) for number, own in _by_load(covered)]
    con.register("batch_coverage", covered)
    spans = defaultdict(list)
    for number, *span in con.sql(sql.query("ingest/load_spans", coverage="batch_coverage")).fetchall():
        spans[number].append(coverage.Span(*span))
    for name in ("batch_ticks", "batch_coverage"):
        con.unregister(name)
    for written in writing:
        written.result()
    for number, load in by_id.items():
        coverage.set_extent(load, spans[number])
    return spans


def _by_load(rows: pa.Table) -> Iterator[tuple[int, pa.Table]]:
    ids = rows["load_id"].to_numpy()
    if (np.diff(ids) < 0).any():
        order = np.argsort(ids, kind="stable")
        rows, ids = rows.take(order), ids[order]
    starts = np.flatnonzero(np.diff(ids, prepend=-1))
    for start, stop in zip(starts, [*starts[1:], len(ids)], strict=True):
        yield int(ids[start]), rows.slice(start, stop - start)


def _write(rows: pa.Table, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{unique_name()}.parquet"
    texts = [field.name for field in rows.schema if pa.types.is_string(field.type)]
    pq.write_table(rows, path, compression="zstd", compression_level=1, use_dictionary=texts, store_schema=False)
    return path
