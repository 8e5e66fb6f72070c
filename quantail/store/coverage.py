"""Which symbols and days each load covers, and the symbols' state in the manifest."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import PARQUET_OPTIONS
from quantail.core.files import unique_name
from quantail.loaders.schema import NO_TICKS, ROW_BITS, Kind
from quantail.store.manifest import Load, Manifest, StoredFile, SymbolState
from quantail.store.results import scan
from quantail.store.ticks import file_key, scan_coverage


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
    parts = [f"({NO_TICKS})"]
    # One scan reads files of the same columns, and those of a futures series may differ.
    for _, run in groupby(enumerate(load.ticks), lambda numbered: numbered[1].version):
        numbers, files = zip(*run, strict=True)
        parts.append(f"select *, {numbers[0]} + file_index::bigint as file_number from {scan(root, files)}")
    # Merged loads keep their ids, but `file_key` must lead to the file of the entry that stands for them.
    file = f"file_number + ({load.load_id} - load_id) * {file_key(1, 0)}"
    return sql.query("ingest/coverage", load_id="load_id", file=file, weight=1, ticks=" union all by name ".join(parts))


def of_lake_rows(load: Load, ticks: str, weight: str = "1") -> str:
    return sql.query("ingest/coverage", load_id=load.load_id, file=f"seq >> {ROW_BITS}", weight=weight, ticks=ticks)


def write_load_file(con: DuckDBPyConnection, root: Path, select: str, folder: str = "loads") -> StoredFile:
    path = root / folder / f"{unique_name()}.parquet"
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
        load.first_symbol = min(span.symbol for span in covered)
        load.last_symbol = max(span.symbol for span in covered)
        load.first_us = min(span.first_us for span in covered)
        load.last_us = max(span.last_us for span in covered)


def may_overlap(one: Load, other: Load) -> bool:
    in_time = one.first_us <= other.last_us and other.first_us <= one.last_us
    return in_time and one.first_symbol <= other.last_symbol and other.first_symbol <= one.last_symbol


def _mark_stale(manifest: Manifest, span: Span) -> SymbolState | None:
    """Returns None for a contract that is no symbol."""
    if series := manifest.contracts.get(span.symbol):
        manifest.stale_series[series] = min(span.first_us, manifest.stale_series.get(series, span.first_us))
        if span.symbol not in manifest.symbols:
            return None
    state = manifest.symbols.setdefault(span.symbol, SymbolState(default_event_model="adaptive"))
    state.mark_stale(span.first_us)
    return state


def record_change(con: DuckDBPyConnection, root: Path, manifest: Manifest, changed: Iterable[Span]) -> None:
    """Marks symbols stale from their first added or removed tick, and notes what is now loaded of them."""
    states = {span.symbol: state for span in changed if (state := _mark_stale(manifest, span))}
    if not states:
        return
    # A symbol that stays without ticks is removed by the next refresh.
    for state in states.values():
        state.kinds, state.simulated = [], False
    first, last = min(states), max(states)
    loads = [load for load in manifest.loads if load.first_symbol <= last and first <= load.last_symbol]
    for simulated in {load.simulated for load in loads}:
        for span in spans(con, scan_coverage(root, (load for load in loads if load.simulated == simulated))):
            if span.symbol in states:
                _extend(states[span.symbol], span, simulated)


def record_addition(con: DuckDBPyConnection, root: Path, manifest: Manifest, load: Load, added: Sequence[Span]) -> None:
    """As `record_change` where nothing was removed, so that the earlier loads need not be read."""
    emptied = {name for name, state in manifest.symbols.items() if not state.kinds}
    record_change(con, root, manifest, [span for span in added if span.symbol in emptied])
    for span in added:
        if state := _mark_stale(manifest, span):
            _extend(state, span, load.simulated)


def _extend(state: SymbolState, span: Span, simulated: bool) -> None:
    state.first_us = min(state.first_us, span.first_us) if state.kinds else span.first_us
    state.last_us = max(state.last_us, span.last_us) if state.kinds else span.last_us
    state.kinds = sorted({*state.kinds, *span.kinds})
    state.simulated |= simulated
