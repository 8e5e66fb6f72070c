"""The third stage: from each symbol's days to its daily returns, forecasts and fits."""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.actions import Action, register_actions
from quantail.engine import register_rows
from quantail.pipeline.draft import Draft, Rows
from quantail.pipeline.tasks import Outcome, Runner, Task, cut
from quantail.registration import register_udfs
from quantail.settings import Settings
from quantail.store import results
from quantail.store.manifest import Manifest, StoredFile
from quantail.store.results import Cutoffs
from quantail.udfs import catalog, rules
from quantail.udfs.models import MODELS, RETURNS_ONLY_MODEL, Model, own_models

RELATIONS = ("daily", "data_quality", "forecasts", "model_fits")
FEWEST_DAYS, MOST_DAYS = 2_000, 150_000
_DAY_US = 86_400_000_000


class Symbol(NamedTuple):
    symbol: str
    calendar: str | None
    cutoff: date


def _models(settings: Settings, has_measure: bool) -> list[Model]:
    """The first that forecasts from close to close is the symbol's default."""
    if has_measure:
        return [MODELS[name] for name in settings.models]
    names = (RETURNS_ONLY_MODEL if name == "blend" else name for name in settings.models)
    return [MODELS[name] for name in dict.fromkeys(names) if not MODELS[name].needs] or [MODELS[RETURNS_ONLY_MODEL]]


def _takes_extras(model: Model) -> bool:
    return model.resumes or "gh" in model.needs or model.method not in (None, "realized_t", "scaled_quantile")


@dataclass(frozen=True)
class ForecastingTask(Task):
    wanted: list[Symbol]
    previous_models: dict[str, list[str]]
    session_stats: Rows
    day_measures: Rows
    calendars: StoredFile
    actions: list[Action]
    settings: Settings
    # What model_extras.sql reads, if a model needs it.
    extras: list[Rows]
    # A worker on another machine has not seen them registered.
    own_models: list[Model]

    @property
    def symbols(self) -> list[str]:
        return [wanted.symbol for wanted in self.wanted]

    def only(self, symbol: str) -> Self:
        return replace(
            self,
            wanted=[wanted for wanted in self.wanted if wanted.symbol == symbol],
            session_stats=self.session_stats.only(symbol),
            day_measures=self.day_measures.only(symbol),
            extras=[rows.only(symbol) for rows in self.extras],
        )

    def work(self, con: DuckDBPyConnection) -> Outcome:
        MODELS.update({model.name: model for model in self.own_models})
        self._create_daily(con)
        cutoffs, chosen = self._choose_models(con)
        register_udfs(con, catalog.INTERNAL)
        plan = self.settings.model_dump(include={"min_history", "window", "refit_every"})
        levels = {"levels": list(self.settings.levels)}
        if self.extras:
            con.sql(f"create table model_extras as {sql.query('staging/model_extras')}", params=levels)
        else:
            con.sql(f"create view model_extras as {sql.query('staging/no_model_extras')}")
        runs = sql.query("staging/model_runs")
        con.sql(f"create table model_runs as {runs}", params=plan | levels)
        results.register_cutoffs(con, "cutoffs", cutoffs)
        recent = (
            "select rows.* from ({}) as rows join cutoffs using (symbol) where date >= cutoff order by symbol, date"
        )
        selects = {
            "daily": recent.format("from daily"),
            "data_quality": recent.format(sql.query("marts/data_quality", rules=", ".join(rules.RULES))),
            "forecasts": sql.query("marts/forecasts"),
            "model_fits": sql.query("marts/model_fits"),
        }
        return Outcome(
            {name: results.write(con, self.root, name, selects[name]) for name in RELATIONS},
            cutoffs,
            chosen,
        )

    def _create_daily(self, con: DuckDBPyConnection) -> None:
        types = {"symbol": "string", "calendar": "string", "cutoff": "date32"}
        register_rows(con, "task_symbols", types, self.wanted)
        register_actions(con, self.actions)
        con.sql(f"create view calendar_days as from {results.scan(self.root, [self.calendars])}")
        for rows in (self.session_stats, self.day_measures, *self.extras):
            select = rows.select(con, self.root)
            con.sql(f"create table {rows.relation} as from ({select}) semi join task_symbols using (symbol)")
        con.sql(sql.query("staging/looks_like_split"))
        priced = sql.query("staging/priced_sessions", session_stats="from session_stats")
        con.sql(f"create table daily as {sql.query('marts/daily', priced_sessions=priced)}")

    def _choose_models(self, con: DuckDBPyConnection) -> tuple[dict[str, date], dict[str, list[str]]]:
        cutoffs, chosen, rows = {}, {}, []
        for symbol, cutoff, has_measure in con.sql(sql.query("plan/forecast_cutoffs")).fetchall():
            models = _models(self.settings, has_measure)
            chosen[symbol] = [model.name for model in models]
            cutoffs[symbol] = cutoff if chosen[symbol] == self.previous_models[symbol] else date.min
            rows += [(symbol, model.name, model.span, model.method, model.resumes, cutoffs[symbol]) for model in models]
        types = dict.fromkeys(("symbol", "model", "span", "method"), "string")
        register_rows(con, "symbol_models", types | {"resumes": "bool", "cutoff": "date32"}, rows)
        return cutoffs, chosen


def forecast(
    runner: Runner,
    draft: Draft,
    manifest: Manifest,
    settings: Settings,
    actions: list[Action],
    cutoffs: Cutoffs,
) -> dict[str, list[str]]:
    """Returns each symbol's models."""
    assert manifest.calendars is not None
    states = {symbol: manifest.symbols[symbol] for symbol in sorted(cutoffs)}
    days = np.array([(state.last_us - state.first_us) / _DAY_US + 100 for state in states.values()])
    shared_settings = settings.model_copy(update={"symbols": {}})
    takes_extras = any(_takes_extras(MODELS[name]) for name in settings.models)
    tasks = []
    for part in cut(pa.table({"symbol": list(states)}), days / runner.share(days.sum(), FEWEST_DAYS, MOST_DAYS)):
        history = dict.fromkeys(part["symbol"].to_pylist(), date.min)
        tasks.append(
            ForecastingTask(
                runner.root,
                runner.task_memory_bytes,
                [Symbol(name, states[name].calendar, cutoffs[name]) for name in history],
                {name: states[name].models for name in history},
                draft.rows("session_stats", history),
                draft.rows("day_measures", history),
                manifest.calendars,
                [action for action in actions if action.symbol in history],
                shared_settings,
                [draft.rows(name, history) for name in ("variant_measures", "model_fits") if takes_extras],
                own_models(settings.models),
            )
        )
    chosen: dict[str, list[str]] = {}
    for outcome in runner.run("forecasting", tasks):
        draft.add(outcome.files)
        draft.supersede(RELATIONS, outcome.cutoffs)
        chosen |= outcome.models
    return chosen
