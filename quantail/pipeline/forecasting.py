"""The third stage: from each symbol's days to its daily returns, forecasts and fits."""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple, Self

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.actions import Action, register_actions
from quantail.engine import register_rows
from quantail.pipeline.by_symbol import Refresh
from quantail.pipeline.draft import Rows
from quantail.pipeline.tasks import Outcome, Task
from quantail.registration import register_udfs
from quantail.settings import Settings
from quantail.store import results
from quantail.store.manifest import StoredFile
from quantail.store.results import Cutoffs
from quantail.udfs import catalog, rules
from quantail.udfs.models import MODELS, RETURNS_ONLY_MODEL, Model, own_models

RELATIONS = ("daily", "data_quality", "forecasts", "model_fits")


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


def run(refresh: Refresh, cutoffs: Cutoffs) -> None:
    """Notes each symbol's models in `refresh.models`."""
    runner, draft, settings, states = refresh.runner, refresh.draft, refresh.settings, refresh.manifest.symbols
    assert refresh.manifest.calendars is not None
    shared_settings = settings.model_copy(update={"symbols": {}})
    takes_extras = any(_takes_extras(MODELS[name]) for name in settings.models)
    tasks = []
    for group in refresh.groups(sorted(cutoffs)):
        history = dict.fromkeys(group, date.min)
        tasks.append(
            ForecastingTask(
                runner.root,
                runner.task_memory_bytes,
                [Symbol(name, states[name].calendar, cutoffs[name]) for name in group],
                {name: states[name].models for name in group},
                draft.rows("session_stats", history),
                draft.rows("day_measures", history),
                refresh.manifest.calendars,
                [action for action in refresh.actions if action.symbol in history],
                shared_settings,
                [draft.rows(name, history) for name in ("variant_measures", "model_fits") if takes_extras],
                own_models(settings.models),
            )
        )
    for outcome in runner.run("forecasting", tasks):
        draft.add(outcome.files)
        draft.supersede(RELATIONS, outcome.cutoffs)
        refresh.models.update(outcome.models)
