"""Rebuilds a load's coverage file from its ticks, if it is lost or damaged."""

from duckdb import DuckDBPyConnection

from quantail.core.engine import open_engine
from quantail.core.errors import WarehouseError
from quantail.store import coverage
from quantail.store.manifest import Load
from quantail.store.ticks import reach_lakes, readable_files, select_ticks
from quantail.store.writer import Writer


def restore_coverage(writer: Writer, verify: bool = False, unloading: int | None = None) -> bool:
    """Returns whether any was rebuilt. `verify` also finds damage that leaves a file's size as it was."""
    loads = [one for load in writer.manifest.loads for one in load.with_displaced()]
    lost = [
        load
        for load in loads
        if load.coverage and not (load.coverage.is_intact if verify else load.coverage.has_its_size)(writer.root)
    ]
    if lost:
        with open_engine(writer.root, writer.limits.resources) as con:
            reach_lakes(con, lost)
            spans = [span for load in lost for span in _rebuild(con, writer, load, load.load_id != unloading)]
            coverage.record_change(con, writer.root, writer.manifest, spans)
    return bool(lost)


def _rebuild(con: DuckDBPyConnection, writer: Writer, load: Load, must_read: bool) -> list[coverage.Span]:
    """Returns every symbol that a file which can no longer be read may have held."""
    root, readable = writer.root, readable_files([load])
    has_ticks = bool(readable) and all(file.has_its_size(root) for file in load.ticks)
    if must_read and not has_ticks:
        raise WarehouseError(
            f"the coverage file of load {load.load_id} ({load.file}) is lost, and so are the ticks to rebuild it "
            f"from: restore them, or unload {load.load_id}"
        )
    if load.ticks and has_ticks:
        rows = coverage.of_tick_files(root, load)
    else:
        rows = coverage.of_lake_rows(load, select_ticks(root, [load], readable if has_ticks else ()))
    load.coverage = coverage.write_load_file(con, root, rows)
    if has_ticks and not (load.lake and len(readable) < len(load.lake.files)):
        return []
    return [
        coverage.Span(symbol, [], load.first_us, load.last_us, 0, [])
        for symbol, state in writer.manifest.symbols.items()
        if state.kinds and load.first_symbol <= symbol <= load.last_symbol
    ]
