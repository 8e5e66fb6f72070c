"""Stores a batch of small files as merged loads: in one tick file, though each keeps its own id."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.ingest import merging
from quantail.loaders.schema import ROW_BITS
from quantail.store import coverage
from quantail.store.manifest import Load


class FileSurvey(NamedTuple):
    rows: int
    first_us: int
    last_us: int
    content: str
    spans: list[coverage.Span]

    @property
    def symbols(self) -> list[str]:
        return [span.symbol for span in self.spans]


def survey(con: DuckDBPyConnection, ticks: str) -> list[FileSurvey]:
    rows = con.sql(sql.query("ingest/batch_survey", ticks=ticks, row_bits=ROW_BITS)).fetchall()
    return [FileSurvey._make([*row, [coverage.Span(**span, load_ids=[]) for span in spans]]) for *row, spans in rows]


def overlap_each_other(surveys: Sequence[FileSurvey]) -> bool:
    times = defaultdict(list)
    for found in surveys:
        for symbol in found.symbols:
            times[symbol].append((found.first_us, found.last_us))
    return any(later[0] <= earlier[1] for own in times.values() for earlier, later in pairwise(sorted(own)))


def write(con: DuckDBPyConnection, root: Path, ticks: str, loads: Mapping[int, Load]) -> Load:
    """`loads` has the new ones by their file's index in the batch. Returns their entry, with no list of them yet."""
    ids = [loads[file].load_id if file in loads else 0 for file in range(max(loads) + 1)]
    load_id = f"list_extract({ids}::bigint[], (seq >> {ROW_BITS}) + 1)"
    numbered = f"from (select {load_id} as load_id, * replace (seq % {2**ROW_BITS} as seq) from ({ticks}))"
    merged = merging.stand_in(list(loads.values()))
    merging.store_ticks(con, root, merged, f"{numbered} where load_id > 0", merging.filled_columns(con, ticks))
    merged.coverage = coverage.write_load_file(con, root, coverage.of_tick_files(root, merged))
    return merged
