"""What a task of the forecast stage does: every model of each of its symbols, from the symbol's cutoff on."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import register_rows
from quantail.pipeline.by_symbol import Computed
from quantail.pipeline.symbol_days import has_scenarios, task_days
from quantail.settings import Settings
from quantail.udfs.models import DAY_FIGURES, Model, default_of, models_for
from quantail.udfs.models.days import Days
from quantail.udfs.models.default import Default
from quantail.udfs.models.forecasting import add_fits, add_forecasts, run_model
from quantail.udfs.models.rolling import History, Plan
from quantail.udfs.tables import Rows, by_symbol

FIGURES = (*DAY_FIGURES, "status", "doubtful_ret", "doubt")
_EPOCH = date(1970, 1, 1)


def _intraday_inputs(con: DuckDBPyConnection, models: Mapping[str, list[Model]]) -> dict[str, dict[str, Any]]:
    """By source and symbol: the days that have its figures, and those."""
    wanted = {(symbol, model.source_of_figures) for symbol, own in models.items() for model in own}
    found = {}
    for source in {source for _, source in wanted if source}:
        register_rows(con, "wanted", {"symbol": "string"}, [(symbol,) for symbol, its in wanted if its == source])
        method, _, clock = source.partition(":")
        name = "on_a_clock" if clock else method if method in ("gh", "realized_t", "scaled_quantile") else "variant"
        select = sql.query(f"forecast/inputs/{name}", method=sql.literal(method), clock=sql.literal(clock))
        found[source] = dict(by_symbol(con.sql(f"from ({select}) semi join wanted using (symbol)").to_arrow_table()))
    return found


def _with_inputs(history: History, days: Days, model: Model, inputs: Mapping[str, Any]) -> History:
    given = inputs.get(model.source_of_figures or "", {}).get(days.symbol)
    if given is None:
        return history
    figures = np.full((len(days), given["figures"].shape[1]), np.nan)
    _, rows, theirs = np.intersect1d(days.dates, given["date"], assume_unique=True, return_indices=True)
    figures[rows] = given["figures"][theirs]
    if model.method is None:
        return history._replace(gh=figures)
    var, es = np.split(figures, 2, axis=1)
    return history._replace(var=var, es=es)


def _stored_fits(con: DuckDBPyConnection, days: Days, model: Model, first_day: int) -> dict[int, dict[str, float]]:
    if not model.resumes or not first_day:
        return {}
    given = {"symbol": days.symbol, "model": model.name, "before": _EPOCH + timedelta(int(days.dates[first_day]))}
    stored: dict[int, dict[str, float]] = defaultdict(dict)
    for origin, parameter, value, converged in con.sql(sql.query("forecast/last_fit"), params=given).fetchall():
        stored[int(np.searchsorted(days.dates, (origin - _EPOCH).days))] |= {parameter: value, "converged": converged}
    return stored


def compute(proxies: Mapping[str, Days], con: DuckDBPyConnection, settings: Settings) -> Computed:
    """`proxies` has the days of each symbol's proxy."""
    all_days, levels = task_days(con, settings, FIGURES), list(settings.levels)
    wanted = con.sql("select symbol, cutoff, models from task_symbols order by symbol").fetchall()
    coarseness = {symbol: days.coarseness for symbol, days in all_days.items()}
    models = {symbol: models_for(settings.models, *coarseness.get(symbol, (False, False))) for symbol, _, _ in wanted}
    names = {symbol: [model.name for model in own] for symbol, own in models.items()}
    inputs, cutoffs = _intraday_inputs(con, models), dict.fromkeys(models, date.min)
    outputs = ("forecasts", "model_fits", "short_forecasts", "early_forecasts", "announcement_sizes", "last_forecasts")
    forecasts, fits, shorts, earlies, sizes, lasts = written = [Rows(name) for name in outputs]
    for symbol, cutoff, before in wanted:
        if (days := all_days.get(symbol)) is None:
            continue
        # The last row on or before the cutoff; and always the last two, as `last_forecasts` has both.
        first_day = min(int(np.searchsorted(days.dates, (cutoff - _EPOCH).days, "right")) - 1, len(days) - 2)
        if first_day > 0 and names[symbol] == before:
            cutoffs[symbol] = _EPOCH + timedelta(int(days.dates[first_day]))
        else:
            first_day = 0
        plan, runs = Plan(levels, settings.min_history, settings.window, settings.refit_every, first_day), []
        shared = days.history(len(levels))
        for model in models[symbol]:
            is_default = model is default_of(models[symbol]) and not has_scenarios(settings, symbol)
            history = _with_inputs(shared, days, model, inputs)
            own = replace(plan, sides=1 + is_default, stored=_stored_fits(con, days, model, first_day))
            runs.append((model, made := run_model(days, history, model, own)))
            if is_default:
                default = Default(days, history, model, own, proxies.get(symbol))
                early = default.early_run()
                add_forecasts(shorts, days, [(model, made)], levels, side=1)
                add_forecasts(earlies, days, [(model, early)], levels)
                default.add_announcement_sizes(sizes)
                default.add_last(lasts, early, made)
        add_forecasts(forecasts, days, runs, levels)
        add_fits(fits, days, runs, first_day)
    for name, rows in zip(outputs, written, strict=True):
        con.register(f"new_{name}", rows.table())
    return Computed({name: f"from new_{name}" for name in outputs}, cutoffs, names)
