"""Works out what a change of settings or data calls for, by comparing recipes with the stored ones."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from hashlib import sha256
from importlib.metadata import version
from typing import TYPE_CHECKING

from pydantic import BaseModel

from quantail.actions import Action
from quantail.loaders.schema import KINDS, Kind
from quantail.settings import Settings, SymbolSettings
from quantail.store.manifest import SymbolState
from quantail.udfs.models import own_models

if TYPE_CHECKING:
    from quantail.portfolios.book import Book

# Raise this when a release changes what stored results hold: the next refresh then rebuilds them.
RESULTS_RECIPE = "1"


def _plain(value: object) -> object:
    return value.model_dump() if isinstance(value, BaseModel) else str(value)


def _digest(*parts: object) -> str:
    return sha256(json.dumps(parts, sort_keys=True, default=_plain).encode()).hexdigest()[:16]


def price_source(state: SymbolState, settings: SymbolSettings) -> Kind:
    return settings.source or min(state.kinds, key=KINDS.index)


def is_removed(symbol: str, state: SymbolState, settings: Settings) -> bool:
    """A symbol whose ticks are all unloaded, or a portfolio that has left the settings."""
    return symbol not in settings.portfolios and (not state.kinds or bool(state.members))


def calendars_recipe(settings: Settings) -> str:
    return _digest(settings.model_dump(include={"calendars"}), version("exchange_calendars"))


@dataclass(frozen=True)
class Recipe:
    """For each stage, what applies to all of a symbol's days, and what applies to single days."""

    whole: dict[str, str]
    dated: dict[str, dict[date, str]]

    def first_change(self, stage: str, state: SymbolState) -> date | None:
        if self.whole[stage] != state.recipes.get(stage):
            return date.min
        now, stored = self.dated.get(stage, {}), state.dated_recipes.get(stage, {})
        return min((day for day, _ in now.items() ^ stored.items()), default=None)

    def differs_from(self, state: SymbolState) -> bool:
        return any(self.first_change(stage, state) for stage in self.whole)


def _later_stages(symbol: str, settings: Settings) -> dict[str, str]:
    own_code = [model.source for model in own_models(settings.models)]
    return {
        "measure": _digest(settings.levels, settings.steps_of(symbol), settings.hurst, settings.realized),
        "forecast": _digest(settings.models, settings.min_history, settings.window, settings.refit_every, own_code),
        "horizons": _digest(settings.horizons),
        "quantile_functions": _digest(settings.dqf),
        "backtests": _digest(settings.backtests),
    }


def recipe_of(symbol: str, state: SymbolState, settings: Settings, actions: Iterable[Action]) -> Recipe:
    own = settings.symbols[symbol]
    whole = {
        "clean": _digest(own.calendar, price_source(state, own), settings.cleaning_of(symbol).model_dump()),
        "events": _digest(own.events, own.events and settings.levels),
        **_later_stages(symbol, settings),
    }
    dated = {
        "clean": dict.fromkeys(own.real_moves, "real") | dict.fromkeys(own.bad_days, "bad"),
        "forecast": {action.date: f"{action.split!r} {action.dividend!r}" for action in actions},
    }
    return Recipe(whole, dated)


def book_recipe(book: "Book", settings: Settings) -> Recipe:
    lists = {day: _digest(lines) for day, lines in book.lists().items()}
    # The first list also decides where the history starts, or is held through all of it.
    terms = book.calendar, book.members, book.currency, book.by_weight, book.backfill, min(lists.items())
    return Recipe({"value": _digest(*terms), **_later_stages(book.name, settings)}, {"value": lists})
