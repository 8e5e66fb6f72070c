"""Copies files and frames into a warehouse, or registers a lake. All of one call commits, or none of it."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

from duckdb import DuckDBPyConnection

from quantail.core.engine import open_engine
from quantail.core.errors import FileError, OptionError
from quantail.core.progress import LOADING
from quantail.ingest import lakes, load_checks, merging, price_checks, series
from quantail.ingest.loader import Loader
from quantail.ingest.reports import LoadReport, LoadRequest
from quantail.ingest.restoring import restore_coverage
from quantail.ingest.symbol_setup import SymbolSetup
from quantail.loaders import batches, sources
from quantail.loaders.file_names import is_list_of_instruments, symbols_from_names
from quantail.loaders.formats import JSON
from quantail.loaders.messages import listing
from quantail.store import coverage
from quantail.store.ticks import reach_lakes, scan_coverage
from quantail.store.writer import Writer

__all__ = ["LoadReport", "LoadRequest", "load_files"]


def load_files(writer: Writer, inputs: Sequence[Any], request: LoadRequest) -> list[LoadReport]:
    """Commits, unless nothing is new. The caller publishes."""
    if not inputs and request.instruments is None:
        raise OptionError("no file to load")
    restored = restore_coverage(writer)
    setup = SymbolSetup(writer, request.symbols, needs_calendar=not request.dry_run)
    roots = [lakes.lake_root(given, request.lake) for given in inputs]
    to_copy = [given for given, root in zip(inputs, roots, strict=True) if root is None]
    found = sources.expand(to_copy, writer.scratch, with_json=request.read.format in (JSON, "freqtrade"))
    lists = [source for source in found if is_list_of_instruments(source)]
    lists += [] if request.instruments is None else sources.expand([request.instruments], writer.scratch)
    listed = {source.hash for source in lists}
    files = [source for source in found if source.hash not in listed]
    writer.progress.start(LOADING, len(files) + len(inputs) - len(to_copy))
    with open_engine(writer.root, writer.limits.resources) as con, ThreadPoolExecutor(writer.limits.workers) as pool:
        reach_lakes(con, writer.manifest.loads)
        for source in lists:
            setup.read_list(con, source)
        loader = Loader(writer, con, request, setup, pool)
        loader.expect(files)
        names = iter(symbols_from_names(files, setup.knows))
        for batch in batches.in_batches(files):
            loader.load_files(batch, list(islice(names, len(batch))))
        loader.finish_files()
        for root in filter(None, roots):
            loader.register_lake(root)
        if not loader.reports and loader.empty_files:
            raise FileError(f"no file has a row of data: {listing(loader.empty_files, 5)}")
        if loader.empty_files:
            writer.progress.warn(
                f"{len(loader.empty_files):,} empty file(s) passed over: {listing(loader.empty_files, 5)}"
            )
        if request.dry_run:
            return loader.reports
        price_checks.refuse_pieces(loader.named_by_file)
        setup.apply()
        _record(con, writer, loader)
    if loader.added or restored or writer.has_new_settings:
        writer.commit()
    return loader.reports


def _record(con: DuckDBPyConnection, writer: Writer, loader: Loader) -> None:
    manifest = writer.manifest
    standing = {load.load_id for load in manifest.loads}
    added = [load for load, _ in loader.added if load.load_id in standing]
    added_spans = [span for _, spans in loader.added for span in spans]
    price_checks.refuse_future_rows(con, writer, added)
    if loader.removed_spans:
        coverage.record_change(con, writer.root, manifest, added_spans + loader.removed_spans)
    else:
        for load, spans in loader.added:
            coverage.record_addition(con, writer.root, manifest, load, spans)
    rebuilt = series.update(writer)
    if added:
        spans = [span for span in added_spans if span.symbol not in manifest.contracts]
        spans += coverage.spans(con, scan_coverage(writer.root, rebuilt)) if rebuilt else []
        load_checks.refuse_if_unusable(con, writer, added + rebuilt, spans)
        merging.merge_small_loads(con, writer)
