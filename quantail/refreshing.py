"""Brings a warehouse's results up to date with its ticks and settings."""

import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from quantail import actions as corporate_actions
from quantail import lakes, settings_file
from quantail.actions import Action
from quantail.engine import open_engine
from quantail.errors import QuantailError
from quantail.pipeline import recipes
from quantail.store.manifest import RefreshRecord, SymbolState
from quantail.store.publishing import Changes
from quantail.store.repair import drop_damaged_results
from quantail.udfs.notices import on_first_compile
from quantail.writer import Writer

if TYPE_CHECKING:
    from quantail.portfolios.book import Book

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
        from quantail.cluster import dask_executor

        with dask_executor(scheduler, writer.scratch) as cluster:
            yield cluster
    else:
        with ThreadPoolExecutor(writer.limits.workers) as pool:
            yield pool, writer.limits.workers


def _forget_results(writer: Writer, other_release: bool) -> None:
    manifest = writer.manifest
    for state in manifest.symbols.values():
        state.recipes = {}
    if other_release:
        manifest.results = {name: files for name, files in manifest.results.items() if name == "issued_log"}
        manifest.results_recipe = recipes.RESULTS_RECIPE
    with open_engine(writer.root, writer.limits.resources) as con:
        drop_damaged_results(con, writer.root, manifest)
    # The stored calendars serve only to find what changed, and may be the damaged file.
    manifest.calendars, manifest.calendars_recipe = None, ""


def _recipes(writer: Writer, actions: list[Action], failed: dict[str, str]) -> dict[str, recipes.Recipe]:
    by_symbol = defaultdict(list)
    for action in actions:
        by_symbol[action.symbol].append(action)
    found = {}
    for symbol, state in writer.manifest.symbols.items():
        own = writer.settings.symbols.get(symbol)
        if not state.kinds or symbol in failed:
            continue
        if own is None:
            failed[symbol] = "quantail.toml has no table for it: add one with its calendar, or unload it"
        elif own.source and own.source not in state.kinds:
            failed[symbol] = f"its source is set to {own.source}, but none are loaded"
        else:
            found[symbol] = recipes.recipe_of(symbol, state, writer.settings, by_symbol[symbol])
    return found


def _books(writer: Writer, actions: list[Action], failed: dict[str, str]) -> "dict[str, Book]":
    if not writer.settings.portfolios:
        return {}
    from quantail.portfolios.reading import note_book, read_book

    books, manifest = {}, writer.manifest
    with open_engine(writer.root, writer.limits.resources) as con:
        for name, own in writer.settings.portfolios.items():
            path = writer.root / own.positions
            try:
                books[name] = read_book(con, writer.scratch, name, path, own, writer.settings, manifest, actions)
                note_book(manifest, books[name])
            except QuantailError as error:
                manifest.symbols.setdefault(name, SymbolState(source="portfolio"))
                failed[name] = str(error)
    return books


def refresh_warehouse(writer: Writer, full: bool = False, scheduler: str | None = None) -> RefreshReport:
    started_at, start = datetime.now(UTC), time.perf_counter()
    manifest = writer.manifest
    as_committed = manifest.model_dump_json()
    if full or manifest.results_recipe != recipes.RESULTS_RECIPE:
        _forget_results(writer, manifest.results_recipe != recipes.RESULTS_RECIPE)
    manifest.settings = writer.settings_text
    manifest.actions = corporate_actions.read_text(writer.root)
    actions = corporate_actions.parse_actions(writer.root, manifest.actions)
    failed = lakes.rescan(writer)
    settings = writer.settings
    wanted = _recipes(writer, actions, failed)
    books = _books(writer, actions, failed)
    wanted |= {name: recipes.book_recipe(book, settings) for name, book in books.items()}
    calendars_recipe = recipes.calendars_recipe(settings)
    has_work = calendars_recipe != manifest.calendars_recipe or any(
        recipes.is_removed(symbol, state, settings)
        or (symbol in wanted and (state.stale_from_us is not None or wanted[symbol].differs_from(state)))
        for symbol, state in manifest.symbols.items()
    )

    symbols = symbol_days = 0
    if has_work:
        from quantail.pipeline.stages import run_stages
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
            work = run_stages(con, runner, manifest, settings, actions, wanted, books)
        symbols, symbol_days = work.symbols, work.symbol_days
        writer.changes = Changes(writer.changes.since, work.changes)
        manifest.calendars_recipe = calendars_recipe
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
        writer.commit()
    return RefreshReport(symbols, symbol_days, failed, writer.publish())
