"""Brings a warehouse's results up to date with its ticks and settings."""

import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from quantail.core import relations
from quantail.core.engine import open_engine
from quantail.ingest import lakes
from quantail.loaders.announcements import for_symbols
from quantail.pipeline.fingerprints import Fingerprints, is_removed
from quantail.pipeline.stage import Subject
from quantail.pipeline.subjects import portfolio_subjects, symbol_subjects
from quantail.settings import settings_file
from quantail.store import actions as corporate_actions
from quantail.store.announcements import parse_announcements
from quantail.store.calendar_days import calendars_fingerprint
from quantail.store.database import Changes
from quantail.store.manifest import RefreshRecord
from quantail.store.repair import drop_damaged_results
from quantail.store.results import RESULTS_VERSION
from quantail.store.schema import schema_id
from quantail.store.writer import Writer
from quantail.udfs.models import own_models
from quantail.udfs.notices import on_first_compile

KEPT_RECORDS = 200


@dataclass(frozen=True)
class RefreshReport:
    """`failed` has the cause for each symbol that kept its old results."""

    symbols: int = 0
    symbol_days: int = 0
    failed: dict[str, str] = field(default_factory=dict)
    published: bool = False


@contextmanager
def _executor(writer: Writer, scheduler: str | None) -> Iterator[tuple[Executor, int]]:
    if scheduler is not None:
        from quantail.pipeline.cluster import dask_executor

        with dask_executor(scheduler, writer.scratch) as cluster:
            yield cluster
    else:
        with ThreadPoolExecutor(writer.limits.workers) as pool:
            yield pool, writer.limits.workers


def _forget_fingerprints(writer: Writer) -> None:
    """The stored results stay until new ones replace them, so a symbol that fails loses nothing."""
    manifest = writer.manifest
    for state in manifest.symbols.values():
        state.fingerprints = {}
    manifest.results = {name: files for name, files in manifest.results.items() if name in relations.declared()}
    manifest.results_version = RESULTS_VERSION
    with open_engine(writer.root, writer.limits.resources) as con:
        drop_damaged_results(con, writer.root, manifest)
    # The stored calendars serve only to find what changed, and may be the damaged file.
    manifest.calendars, manifest.calendars_fingerprint = None, ""


def _has_work(writer: Writer, subjects: Mapping[str, Subject], is_unchanged: bool) -> bool:
    manifest, settings = writer.manifest, writer.settings
    if calendars_fingerprint(settings) != manifest.calendars_fingerprint or any(
        is_removed(symbol, state, settings) or (symbol in subjects and state.stale_from_us is not None)
        for symbol, state in manifest.symbols.items()
    ):
        return True
    # Importing the stages is a third of a refresh with nothing to do. Only files of positions and users' own
    # models can change without a trace in the manifest.
    is_settled = is_unchanged and manifest.refreshed_commit == (manifest.number, schema_id())
    has_failed = any(state.error for state in manifest.symbols.values())
    if is_settled and not (has_failed or settings.portfolios or own_models(settings.models)):
        return False
    return any(Fingerprints.of(subject).differ_from(subject.state) for subject in subjects.values())


def refresh_warehouse(writer: Writer, full: bool = False, scheduler: str | None = None) -> RefreshReport:
    started_at, start = datetime.now(UTC), time.perf_counter()
    manifest = writer.manifest
    as_committed = manifest.model_dump_json()
    if full or manifest.results_version != RESULTS_VERSION:
        _forget_fingerprints(writer)
    manifest.settings = writer.settings_text
    manifest.actions = corporate_actions.read_text(writer.root)
    actions = corporate_actions.parse_actions(writer.root, manifest.actions)
    failed = lakes.rescan(writer, verify=full)
    settings = writer.settings
    subjects = symbol_subjects(writer, actions, failed)
    scheduled = for_symbols(parse_announcements(manifest.announcements), subjects)
    portfolios = portfolio_subjects(writer, actions, failed)
    intraday = (manifest.symbols[name] for name, own in settings.portfolios.items() if own.intraday)
    held = {member for state in intraday for member in state.members}
    subjects = {
        name: replace(subject, announcements=scheduled[name], is_held_intraday=name in held)
        for name, subject in subjects.items()
    } | portfolios

    symbols = symbol_days = 0
    if _has_work(writer, subjects, is_unchanged=manifest.model_dump_json() == as_committed):
        if not full:
            writer.prepare_to_publish()
        from quantail.pipeline.runner import run_stages
        from quantail.pipeline.tasks import Runner

        def compiling() -> None:
            writer.progress.note("compiling the numerical kernels; this happens once, and takes under a minute")

        with (
            on_first_compile(compiling),
            open_engine(writer.root, writer.limits.resources) as con,
            _executor(writer, scheduler) as (executor, workers),
        ):
            memory = writer.limits.memory_bytes // writer.limits.workers
            runner = Runner(writer.root, executor, workers, memory, writer.progress, failed)
            work = run_stages(con, runner, manifest, settings, subjects)
        symbols, symbol_days = len(work.symbols), runner.cleaned_days
        writer.changes = Changes(writer.changes.since, work.changes)
        manifest.calendars_fingerprint = calendars_fingerprint(settings)
        record = RefreshRecord(
            started_at=started_at,
            seconds=round(time.perf_counter() - start, 3),
            full=full,
            symbols=symbols,
            symbol_days=symbol_days,
            failed=failed,
            stage_seconds=work.seconds,
        )
        manifest.refreshes = [*manifest.refreshes, record][-KEPT_RECORDS:]
        writer.progress.start("publishing")
    manifest.levels, manifest.min_history = list(settings.levels), settings.min_history
    manifest.unread_files = [cause for name, cause in failed.items() if name not in manifest.symbols]
    for symbol, state in manifest.symbols.items():
        state.error = failed.get(symbol)
    if manifest.model_dump_json() != as_committed or not (writer.root / settings_file.NAME).exists():
        manifest.refreshed_commit = manifest.number + 1, schema_id()
        writer.commit()
    return RefreshReport(symbols, symbol_days, failed, writer.publish())
