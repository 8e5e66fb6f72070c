"""Adds the files and lakes of one command to the manifest, each as a load of its own."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from quantail.core.engine import fetch_dicts, is_disk_full
from quantail.core.errors import FileError, QuantailError
from quantail.ingest import lake_files, lakes, load_checks, price_checks, series
from quantail.ingest.reports import LoadReport, LoadRequest
from quantail.ingest.symbol_setup import SymbolSetup
from quantail.loaders import batches, reading
from quantail.loaders.canonical import Interpretation
from quantail.loaders.messages import blaming
from quantail.loaders.object_stores import Address, Location
from quantail.loaders.sources import Source
from quantail.store import coverage, tick_files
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
    added: list[Load] = field(default_factory=list)
    added_spans: list[coverage.Span] = field(default_factory=list)
    removed_spans: list[coverage.Span] = field(default_factory=list)
    named_by_file: list[Load] = field(default_factory=list)
    _pending: list[tuple[Load, Interpretation, LoadReport, Future[list[coverage.Span]]]] = field(default_factory=list)

    def __post_init__(self) -> None:
        manifest = self.writer.manifest
        self._loaded_symbols = {*manifest.symbols, *manifest.contracts}
        self._by_hash: dict[str, list[Load]] = defaultdict(list)
        for load in manifest.loads:
            self._by_hash[load.hash].append(load)

    def load_files(self, sources: Sequence[Source], names: Sequence[str | None]) -> None:
        """Files of one layout. A batch that cannot be read is halved, until the odd file is read by itself."""
        if len(sources) < batches.FEWEST_FILES or self.request.dry_run:
            for source, name in zip(sources, names, strict=True):
                self._load_file(source, name)
                self.writer.progress.advance()
        elif not self._load_batch(sources, names):
            half = len(sources) // 2
            self.load_files(sources[:half], names[:half])
            self.load_files(sources[half:], names[half:])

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
        report = self._report(load, read, found.symbols, read.sql, self._repeat_of(load))
        if report.is_new and not self.request.dry_run:
            self.writer.manifest.next_load_id += 1
            files = tick_files.write_ticks(self.con, self.pool, self.writer.root, load.load_id, read.sql, found)
            self._pending.append((load, read, report, self.pool.submit(self._cover, load, files)))

    def _load_batch(self, sources: Sequence[Source], names: Sequence[str | None]) -> bool:
        from quantail.ingest import batch_files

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
        if len({(one.hash, found.content) for one, found in zip(sources, surveys, strict=False)}) < len(sources):
            return False
        new: dict[int, Load] = {}
        reports = {}
        for file, (source, found) in enumerate(zip(sources, surveys, strict=True)):
            load = self._new_load(source.name, source.hash, read)
            load.rows, load.first_us, load.last_us, load.content, symbols = found
            reports[file] = self._report(load, read, symbols, read.sql, self._repeat_of(load))
            if reports[file].is_new:
                self.writer.manifest.next_load_id += 1
                new[file] = load
        spans = batch_files.write(con, self.pool, self.writer.root, read.sql, new) if new else {}
        for file, load in new.items():
            self._add(load, spans[load.load_id], read, reports[file])
        for _ in sources:
            self.writer.progress.advance()
        return True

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
        spans = coverage.set_coverage(self.con, self.writer.root, load, coverage.of_lake_rows(load, ticks))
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
        report = self._report(load, read, symbols, ticks, repeat)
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
        loads = self.writer.manifest.loads
        same = next((other for other in reversed(self._by_hash[load.hash]) if other.content == load.content), None)
        if same and load.replace:
            overlapping = [other for other in loads if other is not same and coverage.may_overlap(other, same)]
            if any(other.load_id > same.load_id or not same.replace for other in overlapping):
                return None
        return same

    def _add(self, load: Load, spans: list[coverage.Span], read: Interpretation, report: LoadReport) -> None:
        manifest = self.writer.manifest
        # The same file read in another way, such as in another zone, takes the place of all its old rows.
        for other in list(self._by_hash[load.hash] if load.replace else ()):
            same_symbols = (other.first_symbol, other.last_symbol) == (load.first_symbol, load.last_symbol)
            if other.content != load.content and same_symbols:
                self._displace(other, load)
        symbols = {span.symbol for span in spans}
        if not symbols.isdisjoint(self._loaded_symbols):
            report.notes.extend(load_checks.refuse_disagreement(self.con, self.writer, load))
        self._loaded_symbols |= symbols
        report.notes.extend(price_checks.note_sparse_days(load, spans))
        load.settings_before = self.setup.take_earlier_settings(report.symbols)
        if read.set_aside_sql and read.set_aside:
            select = f"select {load.load_id}::bigint as load_id, * from ({read.set_aside_sql})"
            load.set_aside = coverage.write_load_file(self.con, self.writer.root, select)
        manifest.loads.append(load)
        self._by_hash[load.hash].append(load)
        self.added.append(load)
        self.added_spans += spans

    def _displace(self, load: Load, by: Load) -> None:
        by.displaced.append(load)
        self.removed_spans += coverage.spans(self.con, scan_coverage(self.writer.root, [load]))
        self.writer.manifest.loads.remove(load)
        self._by_hash[load.hash].remove(load)

    def _report(
        self, load: Load, read: Interpretation, symbols: list[str], ticks: str, repeat: Load | None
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
        first, last = (datetime.fromtimestamp(us // 10**6, UTC) for us in (load.first_us, load.last_us))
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
        )
        self.reports.append(report)
        return report
