"""Undoes a load. A lake's own files are never touched."""

from duckdb import DuckDBPyConnection

from quantail.core.engine import open_engine
from quantail.core.errors import OptionError, OverlapError
from quantail.ingest import load_checks, merging, series
from quantail.ingest.restoring import restore_coverage
from quantail.settings import settings_file
from quantail.store import coverage
from quantail.store.manifest import Load
from quantail.store.ticks import reach_lakes, scan_coverage
from quantail.store.writer import Writer


def _refuse_new_disagreement(con: DuckDBPyConnection, writer: Writer, load: Load) -> None:
    """The rows that come back must agree with what was loaded while they were displaced."""

    def is_touched(later: Load) -> bool:
        return later.load_id > load.load_id and any(coverage.may_overlap(later, one) for one in load.with_displaced())

    merging.take_out(con, writer, [later.load_id for later in merging.members(con, writer) if is_touched(later)])
    for later in writer.manifest.loads:
        if is_touched(later) and not (later.series_of or later.members):
            try:
                load_checks.refuse_disagreement(con, writer, later)
            except OverlapError:
                raise OverlapError(
                    f"the rows that load {load.load_id} displaced disagree with load {later.load_id} ({later.file}): "
                    f"unload {later.load_id} first"
                ) from None


def _own_entry(writer: Writer, load_id: int) -> Load | None:
    """Merged loads whose files are damaged can only go together, under the last one's id."""
    entries = {load.load_id: load for load in writer.manifest.loads}
    load = entries.get(load_id)
    if load and (not load.members or merging.is_damaged(writer.root, load)):
        return load
    with open_engine(writer.root, writer.limits.resources) as con:
        merging.take_out(con, writer, [load_id])
    return next((load for load in writer.manifest.loads if load.load_id == load_id), None)


def remove_load(writer: Writer, load_id: int) -> str:
    """Commits the removal, and returns the file's name."""
    manifest = writer.manifest
    load = _own_entry(writer, load_id)
    if load is None:
        raise OptionError(f"{writer.root} has no load {load_id}: the `loads` table lists them")
    if load.series_of:
        raise OptionError(f"load {load_id} is built from the contracts of {load.series_of}: unload their files instead")
    restore_coverage(writer, unloading=load_id)
    manifest.loads.remove(load)
    manifest.loads = sorted(manifest.loads + load.displaced, key=lambda other: other.load_id)
    with open_engine(writer.root, writer.limits.resources) as con:
        if load.replace:
            _refuse_new_disagreement(reach_lakes(con, manifest.loads), writer, load)
        changed = coverage.spans(con, scan_coverage(writer.root, [load, *load.displaced]))
        coverage.record_change(con, writer.root, manifest, changed)
        series.update(writer)
        later = scan_coverage(writer.root, (other for other in manifest.loads if other.load_id > load_id))
        # A later load may have relied on the settings that this one made.
        in_use = {span.symbol for span in coverage.spans(con, f"(from {later} where load_id > {load_id})")}
    undo = {symbol: keys for symbol, keys in load.settings_before.items() if symbol not in in_use}
    writer.change_settings(settings_file.with_restored(writer.settings_text, undo))
    writer.commit()
    return load.file + " and the loads that were merged with it" * bool(load.members)
