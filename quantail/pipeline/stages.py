"""Runs the stages for the symbols that need them, and records the outcome in the manifest."""

import time
from collections.abc import Iterator, Mapping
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
    quantile_functions,
)
from quantail.pipeline.by_symbol import Refresh
from quantail.pipeline.draft import Draft
from quantail.pipeline.recipes import Recipe, price_source
from quantail.pipeline.sessions import update_calendars
from quantail.pipeline.tasks import Runner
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
        self.seconds[stage] = round(time.perf_counter() - start, 3)


def _data_cutoffs(con: DuckDBPyConnection, manifest: Manifest, recipes: Mapping[str, Recipe]) -> Cutoffs:
    states = ((symbol, manifest.symbols[symbol]) for symbol in recipes)
    stale = [
        (symbol, state.calendar, state.stale_from_us) for symbol, state in states if state.stale_from_us is not None
    ]
    register_rows(con, "stale_symbols", {"symbol": "string", "calendar": "string", "from_us": "int64"}, stale)
    return dict(con.sql(sql.query("plan/cleaning_cutoffs")).fetchall())


def run_stages(
    con: DuckDBPyConnection,
    runner: Runner,
    manifest: Manifest,
    settings: Settings,
    actions: list[Action],
    recipes: Mapping[str, Recipe],
) -> Work:
    work, draft = Work(), Draft(manifest.results)
    gone = [symbol for symbol, state in manifest.symbols.items() if not state.kinds]
    refresh, touched = Refresh(con, runner, draft, manifest, settings, actions), set[str]()
    draft.supersede((name for name in draft.stored if name != issuing.RELATION), dict.fromkeys(gone, date.min))
    for symbol in gone:
        del manifest.symbols[symbol]
    for symbol in recipes:
        try:
            manifest.symbols[symbol].calendar = canonical_name(settings.symbols[symbol].calendar, settings.calendars)
        except CalendarError as error:
            runner.failed[symbol] = str(error)

    def widened(stage: str, cutoffs: Cutoffs) -> dict[str, date]:
        """A stage redoes what the one before it redid, and whatever its own settings changed."""
        firsts = {
            symbol: [day for day in (cutoffs.get(symbol), recipe.first_change(stage, manifest.symbols[symbol])) if day]
            for symbol, recipe in recipes.items()
            if symbol not in runner.failed
        }
        touched.update(symbol for symbol, days in firsts.items() if days)
        return {symbol: min(days) for symbol, days in firsts.items() if days}

    with work.timing("calendars"):
        update_calendars(con, runner.root, manifest, settings)
    with work.timing("clean"):
        cleaned = widened("clean", _data_cutoffs(con, manifest, recipes))
        work.symbol_days = cleaning.clean(con, runner, draft, manifest, settings, cleaned)
    with work.timing("events"):
        events.run(refresh, widened("events", cleaned))
    with work.timing("measure"):
        measured = measuring.measure(con, runner, draft, settings, widened("measure", cleaned))
    with work.timing("forecast"):
        refresh.models.update(
            forecasting.forecast(runner, draft, manifest, settings, actions, widened("forecast", measured))
        )
    forecast = draft.cutoffs.setdefault("forecasts", {})
    with work.timing("horizons"):
        extended = widened("horizons", forecast)
        horizons.run(refresh, extended)
    with work.timing("quantile_functions"):
        quantile_functions.run(refresh, widened("quantile_functions", forecast))
    with work.timing("backtests"):
        backtesting.run(refresh, widened("backtests", extended))
    with work.timing("store"):
        issuing.issue(con, runner.root, draft)
        manifest.results = draft.finish(con, runner.root, runner.failed, [*gone, *manifest.symbols])
    manifest.results_id = unique_name()

    for symbol in touched - runner.failed.keys():
        state, recipe = manifest.symbols[symbol], recipes[symbol]
        state.recipes, state.dated_recipes, state.stale_from_us = recipe.whole, recipe.dated, None
        state.model, state.models = refresh.default_model(symbol), refresh.models.get(symbol, state.models)
        state.source = price_source(state, settings.symbols[symbol])
        work.symbols += 1
    work.changes = draft.cutoffs | {issuing.RELATION: forecast}
    return work
