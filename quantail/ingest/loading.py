"""Copies files and frames into a warehouse, or registers a lake. All of one call commits, or none of it."""

import re
from collections.abc import Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from quantail.core.engine import fetch_dicts, open_engine
from quantail.core.errors import FileError, OptionError
from quantail.core.progress import LOADING
from quantail.ingest import lakes, load_checks
from quantail.ingest.restoring import restore_coverage
from quantail.ingest.symbol_setup import SymbolFlags, SymbolSetup
from quantail.loaders import reading, sources
from quantail.loaders.canonical import Interpretation
from quantail.loaders.options import ReadOptions
from quantail.store import coverage, tick_files
from quantail.store.manifest import Load, TickFile
from quantail.store.ticks import scan_coverage
from quantail.store.writer import Writer

# A dot may belong to the symbol, as in BRK.B.csv.
_FILE_TYPES = re.compile(
    r"(?i)(\.(csv|tsv|txt|dat|parquet|parq|pq|xls[xmb]?|ods|gz|gzip|zstd?|bz2|xz|zip|tar|snappy))+$"
)


@dataclass(frozen=True)
class LoadRequest:
    """`lake` says whether folders are registered where they lie; by default hive-partitioned ones are."""

    read: ReadOptions
    symbols: SymbolFlags = field(default_factory=SymbolFlags)
    replace: bool = False
    lake: bool | None = None
    dry_run: bool = False


@dataclass(frozen=True)
class LoadReport:
    """How one file was understood. `load_id` is None after a dry run; `is_new` is False for a repeat."""

    file: str
    load_id: int | None
    is_new: bool
    is_lake: bool
    format: str
    kind: str
    columns: dict[str, str]
    zone: str
    symbols: list[str]
    first: datetime
    last: datetime
    rows: int
    set_aside: int
    notes: list[str]
    preview: list[dict[str, Any]] = field(default_factory=list)


@dataclass
class _Loader:
    writer: Writer
    con: DuckDBPyConnection
    request: LoadRequest
    setup: SymbolSetup
    pool: Executor
    pending: list[tuple[Load, Interpretation, Future[list[coverage.Span]]]] = field(default_factory=list)
    added: list[Load] = field(default_factory=list)
    added_spans: list[coverage.Span] = field(default_factory=list)
    removed_spans: list[coverage.Span] = field(default_factory=list)

    def load_file(self, source: sources.Source, default_symbol: str | None) -> LoadReport:
        read = reading.read(
            self.con, source, self.request.read, self.writer.scratch, self.setup.remembered, default_symbol
        )
        found = tick_files.survey(self.con, read.sql)
        if found.rows == 0:
            raise FileError(f"{source.name}: no usable rows")
        notes = self._accept(read, read.sql, found.symbols)
        load = self._new_load(source.name, source.hash, read)
        load.content, load.rows, load.first_us, load.last_us = (
            found.content,
            found.rows,
            found.first_us,
            found.last_us,
        )
        may_repeat = any(other.hash == load.hash for other, *_ in self.pending)
        self.finish_files(0 if may_repeat else self.writer.limits.workers)
        if repeat := self._repeat_of(load):
            return self._report(load, read, found.symbols, notes, repeat.load_id, read.sql, is_new=False)
        report = self._report(load, read, found.symbols, notes, load.load_id, read.sql)
        if not self.request.dry_run:
            self.writer.manifest.next_load_id += 1
            files = tick_files.write_ticks(self.con, self.pool, self.writer.root, load.load_id, read.sql, found)
            self.pending.append((load, read, self.pool.submit(self._cover, load, files)))
        return report

    def _cover(self, load: Load, files: list[Future[TickFile]]) -> list[coverage.Span]:
        """The pool runs in order, so the files are being written by the time that this waits for them."""
        load.ticks = [file.result() for file in files]
        with self.con.cursor() as cursor:
            return coverage.set_coverage(cursor, self.writer.root, load, coverage.of_tick_files(self.writer.root, load))

    def finish_files(self, still_writing: int = 0) -> None:
        """Files are written while the next are read, and then added in their order."""
        while len(self.pending) > still_writing:
            load, read, spans = self.pending.pop(0)
            self._add(load, spans.result(), read)

    def register_lake(self, root: Path) -> LoadReport:
        from quantail.loaders import lake

        lakes.refuse_nesting(root, self.writer.root)
        files = lake.list_files(root)
        read = lake.describe(self.con, root, files, self.request.read, self.setup.remembered, None)
        load = self._new_load(str(root), "", read)
        load.lake = lakes.new_lake(self.con, root, files, read)
        ticks = lakes.select_files(load.lake, load.lake.files)
        spans = coverage.set_coverage(self.con, self.writer.root, load, coverage.of_lake_rows(load, ticks))
        if not spans:
            raise FileError(f"{root}: no usable rows")
        covered = f"from {scan_coverage(self.writer.root, [load])}"
        lakes.refuse_repeats(self.con, covered, load.lake.files)
        lakes.refuse_contradictions(self.con, load.lake, covered, load.lake.files)
        symbols = [span.symbol for span in spans]
        notes = self._accept(read, ticks, symbols)
        load.hash = lakes.digest(load.lake)
        for other in list(self.writer.manifest.loads):
            if other.lake and other.lake.root == str(root) and coverage.may_overlap(other, load):
                if lakes.is_read_alike(other, load):
                    return self._report(load, read, symbols, notes, other.load_id, ticks, is_new=False)
                if self.request.replace:
                    self._displace(other, load)
        report = self._report(load, read, symbols, notes, load.load_id, ticks)
        if not self.request.dry_run:
            self.writer.manifest.next_load_id += 1
            self._add(load, spans, read)
        return report

    def _accept(self, read: Interpretation, ticks: str, symbols: list[str]) -> list[str]:
        """Returns the notes for the user."""
        if read.kind == "bars" and len(symbols) > 1 and self.request.read.bar is None:
            load_checks.refuse_mixed_bar_lengths(self.con, ticks)
        return [*read.notes, *self.setup.note(symbols, read)]

    def _new_load(self, name: str, content_hash: str, read: Interpretation) -> Load:
        given = asdict(self.request.read) | {
            "calendar": self.request.symbols.calendar,
            "replace": self.request.replace,
        }
        return Load(
            load_id=self.writer.manifest.next_load_id,
            file=name,
            hash=content_hash,
            options=read.settled | {key: value for key, value in given.items() if value},
            format=read.format,
            kind=read.kind,
            loaded_at=datetime.now(UTC),
            replace=self.request.replace,
            simulated=read.simulated,
            set_aside_rows=read.set_aside,
        )

    def _repeat_of(self, load: Load) -> Load | None:
        """With --replace, a repeat is loaded again if another load has come to overlap it."""
        loads = self.writer.manifest.loads
        same = next(
            (other for other in reversed(loads) if (other.hash, other.content) == (load.hash, load.content)),
            None,
        )
        if same and load.replace:
            overlapping = [other for other in loads if other is not same and coverage.may_overlap(other, same)]
            if any(other.load_id > same.load_id or not same.replace for other in overlapping):
                return None
        return same

    def _add(self, load: Load, spans: list[coverage.Span], read: Interpretation) -> None:
        manifest = self.writer.manifest
        # The same file read in another way, such as in another zone, takes the place of all its old rows.
        for other in list(manifest.loads if load.replace else ()):
            same_symbols = (other.first_symbol, other.last_symbol) == (load.first_symbol, load.last_symbol)
            if other.hash == load.hash and other.content != load.content and same_symbols:
                self._displace(other, load)
        load_checks.refuse_disagreement(self.con, self.writer, load)
        load.settings_before = self.setup.take_earlier_settings(span.symbol for span in spans)
        if read.set_aside_sql and read.set_aside:
            select = f"select {load.load_id}::bigint as load_id, * from ({read.set_aside_sql})"
            load.set_aside = coverage.write_load_file(self.con, self.writer.root, select)
        manifest.loads.append(load)
        self.added.append(load)
        self.added_spans += spans

    def _displace(self, load: Load, by: Load) -> None:
        by.displaced.append(load)
        self.removed_spans += coverage.spans(self.con, scan_coverage(self.writer.root, [load]))
        self.writer.manifest.loads.remove(load)

    def _report(
        self,
        load: Load,
        read: Interpretation,
        symbols: list[str],
        notes: list[str],
        load_id: int,
        ticks: str,
        is_new: bool = True,
    ) -> LoadReport:
        preview = []
        if self.request.dry_run:
            rows = self.con.sql(f"select * exclude (seq, ts_ns) replace (ts::varchar as ts) from ({ticks}) limit 5")
            preview = fetch_dicts(rows)
        first, last = (datetime.fromtimestamp(us // 10**6, UTC) for us in (load.first_us, load.last_us))
        return LoadReport(
            file=load.file,
            load_id=None if self.request.dry_run and is_new else load_id,
            is_new=is_new,
            is_lake=load.lake is not None,
            format=read.format,
            kind=read.kind,
            columns=read.columns,
            zone=read.zone,
            symbols=sorted(symbols),
            first=first,
            last=last,
            rows=load.rows,
            set_aside=read.set_aside,
            notes=notes,
            preview=preview,
        )


def load_files(writer: Writer, inputs: Sequence[Any], request: LoadRequest) -> list[LoadReport]:
    """Commits, unless nothing is new. The caller publishes."""
    if not inputs:
        raise OptionError("no file to load")
    restored = restore_coverage(writer)
    setup = SymbolSetup(writer, request.symbols, needs_calendar=not request.dry_run)
    lake_roots = [root for given in inputs if (root := lakes.lake_root(given, request.lake))]
    files = sources.expand([given for given in inputs if not lakes.lake_root(given, request.lake)], writer.scratch)
    writer.progress.start(LOADING, len(files) + len(lake_roots))
    reports = []
    with open_engine(writer.root, writer.limits.resources) as con, ThreadPoolExecutor(writer.limits.workers) as pool:
        loader = _Loader(writer, con, request, setup, pool)
        # A name can stand for the symbol only where there is one file: twelve months are not twelve symbols.
        alone = len(files) + len(lake_roots) == 1
        for source in files:
            name = _FILE_TYPES.sub("", Path(source.origins[-1]).name) if alone and source.origins else None
            reports.append(loader.load_file(source, name or None))
            writer.progress.advance()
        loader.finish_files()
        for root in lake_roots:
            reports.append(loader.register_lake(root))
            writer.progress.advance()
        if request.dry_run:
            return reports
        setup.apply()
        if added := [load for load in loader.added if load in writer.manifest.loads]:
            load_checks.refuse_if_unusable(con, writer, added, loader.added_spans)
            coverage.record_change(con, writer.root, writer.manifest, loader.added_spans + loader.removed_spans)
    if added or restored or writer.has_new_settings:
        writer.commit()
    return reports
