"""The stage that rolls each model through a symbol's days, for its one-day forecasts and fits."""

from datetime import date
from functools import partial

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import register_rows
from quantail.pipeline.by_symbol import Computed, materialize, run_by_symbol
from quantail.pipeline.stage import WHOLE_HISTORY, Stage, Subject
from quantail.settings import Settings
from quantail.udfs import catalog
from quantail.udfs.models import MODELS, RETURNS_ONLY_MODEL, Model, own_models
from quantail.udfs.registration import register_udfs


def _models(settings: Settings, has_measure: bool) -> list[Model]:
    """The first that forecasts from close to close is the symbol's default."""
    if has_measure:
        return [MODELS[name] for name in settings.models]
    names = (RETURNS_ONLY_MODEL if name == "blend" else name for name in settings.models)
    return [MODELS[name] for name in dict.fromkeys(names) if not MODELS[name].needs] or [MODELS[RETURNS_ONLY_MODEL]]


def _takes_extras(model: Model) -> bool:
    return model.resumes or "gh" in model.needs or model.method not in (None, "realized_t", "scaled_quantile")


def _choose_models(con: DuckDBPyConnection, settings: Settings) -> tuple[dict[str, date], dict[str, list[str]]]:
    cutoffs, chosen, rows = {}, {}, []
    for symbol, cutoff, before, has_measure in con.sql(sql.query("forecast/measured_symbols")).fetchall():
        models = _models(settings, has_measure)
        chosen[symbol] = [model.name for model in models]
        cutoffs[symbol] = cutoff if chosen[symbol] == before else date.min
        rows += [(symbol, model.name, model.span, model.method, model.resumes, cutoffs[symbol]) for model in models]
    types = dict.fromkeys(("symbol", "model", "span", "method"), "string")
    register_rows(con, "symbol_models", types | {"resumes": "bool", "cutoff": "date32"}, rows)
    return cutoffs, chosen


def compute(con: DuckDBPyConnection, settings: Settings) -> Computed:
    materialize(con, "daily")
    cutoffs, chosen = _choose_models(con, settings)
    register_udfs(con, catalog.INTERNAL)
    plan = settings.model_dump(include={"min_history", "window", "refit_every"})
    levels = {"levels": list(settings.levels)}
    if any(_takes_extras(MODELS[name]) for name in settings.models):
        con.sql(f"create table model_extras as {sql.query('forecast/model_extras')}", params=levels)
    else:
        con.sql(f"create view model_extras as {sql.query('forecast/no_model_extras')}")
    con.sql(f"create table model_runs as {sql.query('forecast/model_runs')}", params=plan | levels)
    return Computed({name: sql.query(f"forecast/{name}") for name in STAGE.outputs}, cutoffs, chosen)


def _settings(subject: Subject) -> tuple[object, ...]:
    settings = subject.settings
    own_code = [model.source for model in own_models(settings.models)]
    return settings.models, settings.min_history, settings.window, settings.refit_every, own_code


STAGE = Stage(
    name="forecast",
    label="forecasting",
    inputs=dict.fromkeys(("daily", "day_measures", "variant_measures", "model_fits"), WHOLE_HISTORY),
    outputs=("forecasts", "model_fits"),
    settings=_settings,
    run=partial(run_by_symbol, compute),
)
