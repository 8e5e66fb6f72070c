"""Runs the stages for the symbols that need them, and records the outcome in the manifest."""

import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.actions import Action
from quantail.engine import register_rows
from quantail.errors import CalendarError
from quantail.loaders.calendars import canonical_name
from quantail.pipeline import (
    backtesting,
    cleaning,
    events,
    forecasting,
    horizons,
    issuing,
    measuring,
    portfolios,
    quantile_functions,
)
from quantail.pipeline.by_symbol import Refresh
from quantail.pipeline.draft import Draft
from quantail.pipeline.recipes import Recipe, calendars_recipe, is_removed, price_source
from quantail.pipeline.sessions import update_calendars
from quantail.pipeline.tasks import Runner
from quantail.portfolios.book import Book
from quantail.settings import Settings
from quantail.store.files import unique_name
from quantail.store.manifest import Manifest
from quantail.store.results import Cutoffs


@dataclass
class Work:
    """What a refresh did. `changes` has, for each relation, the rows that a publication must replace."""

    changes: dict[str, dict[str, date]] = field(default_factory=dict)
    symbols: int = 0
    symbol_days: int = 0
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[stage] = round(self.seconds.get(stage, 0) + time.perf_counter() - start, 3)


def _data_cutoffs(con: DuckDBPyConnection, manifest: Manifest, symbols: Collection[str]) -> Cutoffs:
    states = ((symbol, manifest.symbols[symbol]) for symbol in symbols)
    stale = [
        (symbol, state.calendar, state.stale_from_us) for symbol, state in states if state.stale_from_us is not None
    ]
    register_rows(con, "stale_symbols", {"symbol": "string", "calendar": "string", "from_us": "int64"}, stale)
    return dict(con.sql(sql.query("plan/cleaning_cutoffs")).fetchall())


@dataclass
class _Plan:
    """A stage redoes what the one before it redid, and whatever its own settings changed."""

    refresh: Refresh
    recipes: Mapping[str, Recipe]
    touched: set[str] = field(default_factory=set)

    def widened(self, stage: str, cutoffs: Cutoffs, among: Collection[str] | None = None) -> dict[str, date]:
        states, widened = self.refresh.manifest.symbols, {}
        for symbol in self.recipes if among is None else among:
            changes = (cutoffs.get(symbol), self.recipes[symbol].first_change(stage, states[symbol]))
            if any(changes) and symbol not in self.refresh.runner.failed:
                widened[symbol] = min(filter(None, changes))
        self.touched.update(widened)
        return widened


def _forget_removed(refresh: Refresh) -> list[str]:
    states, draft = refresh.manifest.symbols, refresh.draft
    gone = [symbol for symbol, state in states.items() if is_removed(symbol, state, refresh.settings)]
    draft.supersede((name for name in draft.stored if name != issuing.RELATION), dict.fromkeys(gone, date.min))
    for symbol in gone:
        portfolios.mark_stale(refresh.manifest, {symbol: date.min})
        states[symbol].members, states[symbol].recipes = [], {}
        if not states[symbol].kinds:
            del states[symbol]
    return gone


def _name_calendars(refresh: Refresh, symbols: Collection[str]) -> None:
    manifest, settings = refresh.manifest, refresh.settings
    # Looking a name up imports every exchange's calendar.
    are_as_before = manifest.calendars_recipe == calendars_recipe(settings)
    for symbol in symbols:
        state, name = manifest.symbols[symbol], settings.symbols[symbol].calendar
        try:
            if not (are_as_before and name == state.calendar and state.error is None):
                state.calendar = canonical_name(name, settings.calendars)
        except CalendarError as error:
            refresh.runner.failed[symbol] = str(error)


def _measure_and_forecast(plan: _Plan, work: Work, cutoffs: Cutoffs, among: Collection[str]) -> None:
    now = plan.refresh
    with work.timing("measure"):
        cutoffs = measuring.measure(
            now.con, now.runner, now.draft, now.settings, plan.widened("measure", cutoffs, among)
        )
    with work.timing("forecast"):
        forecasting.run(now, plan.widened("forecast", cutoffs, among))


def _record(plan: _Plan) -> int:
    refresh = plan.refresh
    done = plan.touched - refresh.runner.failed.keys()
    for symbol in done:
        state, recipe = refresh.manifest.symbols[symbol], plan.recipes[symbol]
        state.recipes, state.dated_recipes, state.stale_from_us = recipe.whole, recipe.dated, None
        state.model, state.models = refresh.default_model(symbol), refresh.models.get(symbol, state.models)
        if state.kinds:
            state.source = price_source(state, refresh.settings.symbols[symbol])
    return len(done)


def run_stages(
    con: DuckDBPyConnection,
    runner: Runner,
    manifest: Manifest,
    settings: Settings,
    actions: list[Action],
    recipes: Mapping[str, Recipe],
    books: Mapping[str, Book],
) -> Work:
    """`recipes` has the symbols' and the portfolios'."""
    work, draft = Work(), Draft(manifest.results)
    refresh = Refresh(con, runner, draft, manifest, settings, actions)
    plan, symbols = _Plan(refresh, recipes), [symbol for symbol in recipes if symbol not in books]
    gone = _forget_removed(refresh)
    with work.timing("calendars"):
        _name_calendars(refresh, symbols)
        update_calendars(con, runner.root, manifest, settings)
    with work.timing("clean"):
        cleaned = plan.widened("clean", _data_cutoffs(con, manifest, symbols), symbols)
        work.symbol_days = cleaning.clean(con, runner, draft, manifest, settings, cleaned)
    with work.timing("events"):
        events.run(refresh, plan.widened("events", cleaned, symbols))
    _measure_and_forecast(plan, work, cleaned, symbols)
    forecast = draft.cutoffs.setdefault("forecasts", {})
    portfolios.mark_stale(manifest, forecast)
    if books:
        with work.timing("portfolios"):
            portfolios.fail_with_members(books, runner.failed)
            valued = portfolios.value(refresh, books, plan.widened("value", _data_cutoffs(con, manifest, books), books))
        _measure_and_forecast(plan, work, valued, books)
    with work.timing("horizons"):
        extended = plan.widened("horizons", forecast)
        horizons.run(refresh, extended)
    with work.timing("quantile_functions"):
        quantile_functions.run(refresh, plan.widened("quantile_functions", forecast))
    with work.timing("backtests"):
        backtesting.run(refresh, plan.widened("backtests", extended))
    with work.timing("store"):
        portfolios.fail_with_members(books, runner.failed)
        issuing.issue(con, runner.root, draft)
        manifest.results = draft.finish(con, runner.root, runner.failed, [*gone, *manifest.symbols])
    manifest.results_id = unique_name()
    work.symbols = _record(plan)
    work.changes = draft.cutoffs | {issuing.RELATION: forecast}
    return work
