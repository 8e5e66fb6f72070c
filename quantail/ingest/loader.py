"""Adds the files and lakes of one command to the manifest, each as a load of its own."""

from bisect import insort
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from quantail.core.engine import fetch_dicts, is_disk_full
from quantail.core.errors import FileError, QuantailError
from quantail.ingest import batch_files, lake_files, lakes, load_checks, merging, price_checks, series
from quantail.ingest.reports import LoadReport, LoadRequest
from quantail.ingest.symbol_setup import SymbolSetup
from quantail.loaders import batches, reading
from quantail.loaders.canonical import Interpretation
from quantail.loaders.messages import EmptyFileError, blaming
from quantail.loaders.object_stores import Address, Location
from quantail.loaders.sources import Source
from quantail.store import coverage, garbage, tick_files
from quantail.store.manifest import Load, TickFile
from quantail.store.ticks import scan_coverage
from quantail.store.writer import Writer


@dataclass
class Loader:
    writer: Writer
    con: DuckDBPyConnection
    request: LoadRequest
    setup: SymbolSetup
    pool: Executor
    reports: list[LoadReport] = field(default_factory=list)
    added: list[tuple[Load, list[coverage.Span]]] = field(default_factory=list)
    removed_spans: list[coverage.Span] = field(default_factory=list)
    named_by_file: list[Load] = field(default_factory=list)
    empty_files: list[str] = field(default_factory=list)
    _pending: list[tuple[Load, Interpretation, LoadReport, Future[list[coverage.Span]]]] = field(default_factory=list)

    def __post_init__(self) -> None:
        manifest = self.writer.manifest
        self._loaded_symbols = {*manifest.symbols, *manifest.contracts}
        self._merged: list[Load] = []
        self._file_count = 0
        self._by_hash: dict[str, list[Load]] = defaultdict(list)
        for load in manifest.loads:
            self._by_hash[load.hash].append(load)

    def expect(self, sources: Sequence[Source]) -> None:
        """Looks up the merged loads that these files may repeat, as the manifest does not list them."""
        self._file_count = len(sources)
        self._merged = merging.members(self.con, self.writer, "hash", {source.hash for source in sources})
        for load in self._merged:
            insort(self._by_hash[load.hash], load, key=lambda other: other.load_id)

    def load_files(self, sources: Sequence[Source], names: Sequence[str | None]) -> None:
        """Files of one layout. A batch that cannot be read is halved, until the odd file is read by itself."""
        if len(sources) < batches.FEWEST_FILES or self.request.dry_run:
            for source, name in zip(sources, names, strict=True):
                try:
                    self._load_file(source, name)
                except EmptyFileError as error:
                    self._pass_over(source, error)
                self.writer.progress.advance()
        elif not self._load_batch(sources, names):
            half = len(sources) // 2
            self.load_files(sources[:half], names[:half])
            self.load_files(sources[half:], names[half:])

    def _pass_over(self, source: Source, error: EmptyFileError) -> None:
        """A download for a delisted ticker often leaves an empty file in the folder."""
        if self._file_count == 1:
            raise error
        if not self.request.read.skip_bad_rows:
            raise EmptyFileError(f"{error}; --skip-bad-rows passes over empty files")
        self.empty_files.append(source.name)

    def _load_file(self, source: Source, name: str | None) -> None:
        setup = self.setup
        read = reading.read(
            self.con, source, self.request.read, self.writer.scratch, setup.remembered, name, setup.zones
        )
        found = tick_files.survey(self.con, read.sql)
        if found.rows == 0:
            raise FileError(f"{source.name}: no usable rows")
        with blaming(source.name):
            self._check(read, read.sql, found.symbols)
        load = self._new_load(source.name, source.hash, read)
        load.content, load.rows, load.first_us, load.last_us = found.content, found.rows, found.first_us, found.last_us
        may_repeat = any(other.hash == load.hash for other, *_ in self._pending)
        self.finish_files(0 if may_repeat else self.writer.limits.workers)
        report = self._report(load, read, found.symbols, read.sql, self._repeat_of(load), found.first_us)
        if report.is_new and not self.request.dry_run:
            self.writer.manifest.next_load_id += 1
            files = tick_files.write_ticks(self.con, self.pool, self.writer.root, load.load_id, read.sql, found)
            self._pending.append((load, read, report, self.pool.submit(self._cover, load, files)))

    def _load_batch(self, sources: Sequence[Source], names: Sequence[str | None]) -> bool:
        self.finish_files()
        con, setup, options = self.con, self.setup, self.request.read
        try:
            read = batches.read_batch(con, sources, names, options, self.writer.scratch, setup.remembered, setup.zones)
            surveys = batch_files.survey(con, read.sql)
            self._check(read, read.sql, [] if read.is_named_by_file else [s for one in surveys for s in one.symbols])
        except (QuantailError, duckdb.Error, OSError, ValueError) as error:
            if is_disk_full(error) or isinstance(error, duckdb.InterruptException):
                raise
            return False
        if len(surveys) < len(sources):
            return False
        loads = [self._new_load(source.name, source.hash, read) for source in sources]
        for load, found in zip(loads, surveys, strict=True):
            load.content = found.content
            coverage.set_extent(load, found.spans)
        repeats = list(map(self._repeat_of, loads))
        new = {file: load for file, load in enumerate(loads) if not repeats[file]}
        if batch_files.overlap_each_other([surveys[file] for file in new]) or any(
            self._displaced_by(load) or price_checks.lies_ahead(load) for load in new.values()
        ):
            return False
        merged, disputed = self._store_batch(read, new, surveys)
        for file, (load, found) in enumerate(zip(loads, surveys, strict=True)):
            if file not in disputed:
                report = self._report(load, read, found.symbols, read.sql, repeats[file], found.first_us)
                if report.is_new:
                    self._note_new(load, found.spans, report)
                self.writer.progress.advance()
        if merged:
            stored = [file for file in new if file not in disputed]
            spans = [span for file in stored for span in surveys[file].spans]
            merged.members = merging.list_members(con, self.writer.root, [new[file] for file in stored])
            self.writer.manifest.loads.append(merged)
            self.writer.manifest.next_load_id = merged.load_id + 1
            self.added.append((merged, spans))
        for file in sorted(disputed):
            self.load_files([sources[file]], [names[file]])
        return True

    def _store_batch(
        self, read: reading.Reading, new: dict[int, Load], surveys: Sequence[batch_files.FileSurvey]
    ) -> tuple[Load | None, set[int]]:
        """Also returns the files that disagree with stored rows, and are left to be judged singly."""
        if not new:
            return None, set()
        writer, first_id = self.writer, self.writer.manifest.next_load_id
        for load_id, load in enumerate(new.values(), first_id):
            load.load_id = load_id
        merged = batch_files.write(self.con, writer.root, read.sql, new)
        coverage.set_extent(merged, [span for file in new for span in surveys[file].spans])
        symbols = load_checks.disputed_symbols(self.con, writer, merged, first_id)
        if not symbols:
            return merged, set()
        garbage.delete(writer.root, {file.path for file in merged.stored_files()})
        disputed = {file for file in new if not symbols.isdisjoint(surveys[file].symbols)}
        rest, _ = self._store_batch(read, {file: new[file] for file in new if file not in disputed}, surveys)
        return rest, disputed

    def _cover(self, load: Load, files: list[Future[TickFile]]) -> list[coverage.Span]:
        """The pool runs in order, so the files are being written by the time that this waits for them."""
        load.ticks = [file.result() for file in files]
        with self.con.cursor() as cursor:
            return coverage.set_coverage(cursor, self.writer.root, load, coverage.of_tick_files(self.writer.root, load))

    def finish_files(self, still_writing: int = 0) -> None:
        """Files are written while the next are read, and then added in their order."""
        while len(self._pending) > still_writing:
            load, read, report, spans = self._pending.pop(0)
            self._add(load, spans.result(), read, report)

    def register_lake(self, root: Location) -> None:
        from quantail.loaders import lake

        lakes.refuse_nesting(root, self.writer.root)
        found = lake_files.list_files(root)
        if isinstance(root, Address):
            root.register(self.con)
        files = [Path(file.path) for file in found]
        read = lake.describe(self.con, root, files, self.request.read, self.setup.remembered, None, self.setup.zones)
        load = self._new_load(str(root), "", read)
        load.lake = lakes.new_lake(self.con, root, found, read)
        ticks = lakes.select_files(load.lake, load.lake.files)
        rows = (read.ends_sql, "weight") if read.ends_sql else (ticks, "1")
        spans = coverage.set_coverage(self.con, self.writer.root, load, coverage.of_lake_rows(load, *rows))
        if not spans:
            raise FileError(f"{root}: no usable rows")
        covered = f"from {scan_coverage(self.writer.root, [load])}"
        lakes.refuse_repeats(self.con, covered, load.lake.files)
        lakes.refuse_contradictions(self.con, load.lake, covered, load.lake.files)
        symbols = [span.symbol for span in spans]
        with blaming(str(root)):
            self._check(read, ticks, symbols)
        load.hash = lakes.digest(load.lake)
        repeat = None
        for other in list(self.writer.manifest.loads):
            if other.lake and other.lake.root == str(root) and coverage.may_overlap(other, load):
                if lakes.is_read_alike(other, load):
                    repeat = other
                    break
                if self.request.replace:
                    self._displace(other, load)
        report = self._report(load, read, symbols, ticks, repeat, load.first_us)
        if report.is_new and not self.request.dry_run:
            self.writer.manifest.next_load_id += 1
            self._add(load, spans, read, report)
        self.writer.progress.advance()

    def _check(self, read: Interpretation, ticks: str, symbols: list[str]) -> None:
        is_intraday = read.kind == "bars" and read.settled.get("bar") != "1d"
        if is_intraday and len(set(symbols)) > 1 and self.request.read.bar is None and not read.has_contracts:
            load_checks.refuse_mixed_bar_lengths(self.con, ticks)
        price_checks.refuse_returns(self.con, read, ticks, self.setup.by_differences)

    def _new_load(self, name: str, content_hash: str, read: Interpretation) -> Load:
        given = asdict(self.request.read) | {
            "calendar": self.request.symbols.calendar,
            "prices": self.request.symbols.prices or read.prices,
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
            has_contracts=read.has_contracts,
            set_aside_rows=read.set_aside,
        )

    def _repeat_of(self, load: Load) -> Load | None:
        """With --replace, a repeat is loaded again if another load has come to overlap it."""
        same = next((other for other in reversed(self._by_hash[load.hash]) if other.content == load.content), None)
        if same and load.replace:
            loads = [other for other in self.writer.manifest.loads if not other.members] + self._all_merged
            overlapping = [
                other for other in loads if other.load_id != same.load_id and coverage.may_overlap(other, same)
            ]
            if any(other.load_id > same.load_id or not same.replace for other in overlapping):
                return None
        return same

    @cached_property
    def _all_merged(self) -> list[Load]:
        return merging.members(self.con, self.writer)

    def _displaced_by(self, load: Load) -> list[Load]:
        """The same file read in another way, such as in another zone, takes the place of all its old rows."""
        return [
            other
            for other in (self._by_hash[load.hash] if load.replace else ())
            if other.content != load.content
            and (other.first_symbol, other.last_symbol) == (load.first_symbol, load.last_symbol)
        ]

    def _take_out_merged(self) -> None:
        """All at once, as each would otherwise rewrite the file that they share."""
        ids = {load.load_id for load in self._merged}
        merging.take_out(self.con, self.writer, ids)
        for load in (load for load in self.writer.manifest.loads if load.load_id in ids and not load.members):
            same_file = self._by_hash[load.hash]
            same_file[:] = [load if other.load_id == load.load_id else other for other in same_file]
        self._merged = []

    def _add(self, load: Load, spans: list[coverage.Span], read: Interpretation, report: LoadReport) -> None:
        if self._merged and self._displaced_by(load):
            self._take_out_merged()
        for other in self._displaced_by(load):
            self._displace(other, load)
        if not self._loaded_symbols.isdisjoint(span.symbol for span in spans):
            report.notes.extend(load_checks.refuse_disagreement(self.con, self.writer, load))
        self._note_new(load, spans, report)
        if read.set_aside_sql and read.set_aside:
            select = f"select {load.load_id}::bigint as load_id, * from ({read.set_aside_sql})"
            load.set_aside = coverage.write_load_file(self.con, self.writer.root, select)
        self.writer.manifest.loads.append(load)
        self.added.append((load, spans))

    def _note_new(self, load: Load, spans: list[coverage.Span], report: LoadReport) -> None:
        self._loaded_symbols.update(span.symbol for span in spans)
        report.notes.extend(price_checks.note_sparse_days(load, spans))
        load.settings_before = self.setup.take_earlier_settings(report.symbols)
        self._by_hash[load.hash].append(load)

    def _displace(self, load: Load, by: Load) -> None:
        by.displaced.append(load)
        self.removed_spans += coverage.spans(self.con, scan_coverage(self.writer.root, [load]))
        self.writer.manifest.loads.remove(load)
        self._by_hash[load.hash].remove(load)

    def _report(
        self, load: Load, read: Interpretation, symbols: list[str], ticks: str, repeat: Load | None, first_us: int
    ) -> LoadReport:
        """Also gives the symbols their settings. Contracts are reported as their root."""
        roots = series.note_contracts(self.con, self.writer.manifest, ticks) if read.has_contracts else {}
        symbols = sorted({roots.get(symbol, symbol) for symbol in symbols})
        if read.is_named_by_file and not self.setup.knows(symbols[0]):
            self.named_by_file.append(load)
        notes = [*read.notes, *self.setup.note(symbols, read, set(roots.values()))]
        if roots:
            notes.append(f"its {len(roots):,} contract(s) make a continuous series: the table `rolls` lists each roll")
        preview = []
        if self.request.dry_run:
            rows = self.con.sql(f"select * exclude (seq, ts_ns) replace (ts::varchar as ts) from ({ticks}) limit 5")
            preview = fetch_dicts(rows)
        first, last = (datetime.fromtimestamp(us // 10**6, UTC) for us in (first_us, load.last_us))
        report = LoadReport(
            file=load.file,
            load_id=repeat.load_id if repeat else None if self.request.dry_run else load.load_id,
            is_new=repeat is None,
            is_lake=load.lake is not None,
            format=read.format,
            kind=read.kind,
            columns=read.columns,
            zone=read.zone,
            symbols=symbols,
            first=first,
            last=last,
            rows=load.rows,
            set_aside=read.set_aside,
            notes=notes,
            preview=preview,
            is_daily=read.settled.get("bar") == "1d",
        )
        self.reports.append(report)
        return report
