"""Which symbols and days each load covers, and the symbols' state in the manifest."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import PARQUET_OPTIONS
from quantail.core.files import unique_name
from quantail.loaders.schema import NO_TICKS, ROW_BITS, Kind
from quantail.store.manifest import Load, Manifest, StoredFile, SymbolState
from quantail.store.results import scan
from quantail.store.ticks import scan_coverage


class Span(NamedTuple):
    symbol: str
    kinds: list[Kind]
    first_us: int
    last_us: int
    rows: int
    load_ids: list[int]


def spans(con: DuckDBPyConnection, coverage: str) -> list[Span]:
    return [Span(*row) for row in con.sql(sql.query("ingest/symbol_spans", coverage=coverage)).fetchall()]


def of_tick_files(root: Path, load: Load) -> str:
    ticks = f"({NO_TICKS}) union all by name select *, file_index from {scan(root, load.ticks)}"
    return sql.query("ingest/coverage", load_id=load.load_id, file="file_index", ticks=ticks)


def of_lake_rows(load: Load, ticks: str) -> str:
    return sql.query("ingest/coverage", load_id=load.load_id, file=f"seq >> {ROW_BITS}", ticks=ticks)


def write_load_file(con: DuckDBPyConnection, root: Path, select: str) -> StoredFile:
    path = root / "loads" / f"{unique_name()}.parquet"
    path.parent.mkdir(exist_ok=True)
    con.sql(f"copy ({select}\n) to {sql.literal(path)} ({PARQUET_OPTIONS})")
    return StoredFile.seal(root, path)


def set_coverage(con: DuckDBPyConnection, root: Path, load: Load, select: str) -> list[Span]:
    load.coverage = write_load_file(con, root, select)
    covered = spans(con, scan_coverage(root, [load]))
    set_extent(load, covered)
    return covered


def set_extent(load: Load, covered: list[Span]) -> None:
    load.rows = sum(span.rows for span in covered)
    if covered:
        load.first_symbol, load.last_symbol = covered[0].symbol, covered[-1].symbol
        load.first_us = min(span.first_us for span in covered)
        load.last_us = max(span.last_us for span in covered)


def may_overlap(one: Load, other: Load) -> bool:
    in_time = one.first_us <= other.last_us and other.first_us <= one.last_us
    return in_time and one.first_symbol <= other.last_symbol and other.first_symbol <= one.last_symbol


def record_change(con: DuckDBPyConnection, root: Path, manifest: Manifest, changed: Iterable[Span]) -> None:
    """Marks symbols stale from their first added or removed tick, and notes what is now loaded of them."""
    symbols = set()
    for span in changed:
        if series := manifest.contracts.get(span.symbol):
            manifest.stale_series[series] = min(span.first_us, manifest.stale_series.get(series, span.first_us))
            if span.symbol not in manifest.symbols:
                continue
        state = manifest.symbols.setdefault(span.symbol, SymbolState(default_event_model="adaptive"))
        state.mark_stale(span.first_us)
        # A symbol that stays without ticks is removed by the next refresh.
        state.kinds = []
        symbols.add(span.symbol)
    if not symbols:
        return
    first, last = min(symbols), max(symbols)
    loads = [load for load in manifest.loads if load.first_symbol <= last and first <= load.last_symbol]
    simulated = {load.load_id for load in loads if load.simulated}
    for span in spans(con, scan_coverage(root, loads)):
        if span.symbol in symbols:
            state = manifest.symbols[span.symbol]
            state.kinds, state.first_us, state.last_us = span.kinds, span.first_us, span.last_us
            state.simulated = not simulated.isdisjoint(span.load_ids)
