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
from quantail.pipeline.restarts import Restarts, since_restarts
from quantail.pipeline.stored_rows import StoredRows
from quantail.pipeline.symbol_days import has_scenarios, task_days
from quantail.settings import Settings
from quantail.udfs.arrays import Floats
from quantail.udfs.models import DAY_FIGURES, Model, default_of, models_for
from quantail.udfs.models.days import Days
from quantail.udfs.models.default import Default
from quantail.udfs.models.forecasting import add_fits, add_forecasts, add_restarts, run_model
from quantail.udfs.models.rolling import Plan
from quantail.udfs.tables import Rows, by_symbol

FIGURES = (*DAY_FIGURES, "doubtful_ret", "doubt")
_OUTPUTS = (
    *("forecasts", "model_fits", "short_forecasts", "early_forecasts"),
    *("announcement_sizes", "last_forecasts", "model_restarts"),
)
_EPOCH = date(1970, 1, 1)


def _intraday_inputs(
    con: DuckDBPyConnection, models: Mapping[str, list[Model]], restarts: Restarts
) -> dict[str, dict[str, Any]]:
    """By source and symbol: the days that have its figures, and those."""
    wanted = {(symbol, model.source_of_figures) for symbol, own in models.items() for model in own}
    found = {}
    for source in {source for _, source in wanted if source}:
        register_rows(con, "wanted", {"symbol": "string"}, [(symbol,) for symbol, its in wanted if its == source])
        method, _, clock = source.partition(":")
        name = "on_a_clock" if clock else method if method in ("gh", "realized_t", "scaled_quantile") else "variant"
        select = sql.query(f"forecast/inputs/{name}", method=sql.literal(method), clock=sql.literal(clock))
        select = since_restarts(con, restarts, f"(from ({select}) semi join wanted using (symbol))")
        found[source] = dict(by_symbol(con.sql(select).to_arrow_table()))
    return found


def _given(days: Days, model: Model, inputs: Mapping[str, Any]) -> dict[str, Floats]:
    given = inputs.get(model.source_of_figures or "", {}).get(days.symbol)
    if given is None:
        return {}
    figures = np.full((len(days), given["figures"].shape[1]), np.nan)
    _, rows, theirs = np.intersect1d(days.dates, given["date"], assume_unique=True, return_indices=True)
    figures[rows] = given["figures"][theirs]
    return {"gh": figures} if model.method is None else dict(zip(("var", "es"), np.split(figures, 2, 1), strict=True))


def _stored_fits(con: DuckDBPyConnection, days: Days, model: Model, first_day: int) -> dict[int, dict[str, float]]:
    if not model.resumes or not first_day:
        return {}
    given = {"symbol": days.symbol, "model": model.name, "before": _EPOCH + timedelta(int(days.dates[first_day]))}
    stored: dict[int, dict[str, float]] = defaultdict(dict)
    for origin, parameter, value, converged in con.sql(sql.query("forecast/last_fit"), params=given).fetchall():
        stored[int(np.searchsorted(days.dates, (origin - _EPOCH).days))] |= {parameter: value, "converged": converged}
    return stored


def compute(
    proxies: Mapping[str, Days],
    restarts: Restarts,
    files: Mapping[str, StoredRows],
    con: DuckDBPyConnection,
    settings: Settings,
) -> Computed:
    """`proxies` has the days of each symbol's proxy.

    A symbol that turns out to need the days before its restart gets no rows, and the cutoff `date.min`.
    """
    all_days, levels = task_days(con, settings, files["daily"], FIGURES, restarts), list(settings.levels)
    wanted = con.sql("select symbol, cutoff, models from task_symbols order by symbol").fetchall()
    coarseness = {symbol: days.coarseness for symbol, days in all_days.items()}
    models = {symbol: models_for(settings.models, *coarseness.get(symbol, (False, False))) for symbol, _, _ in wanted}
    names = {symbol: [model.name for model in own] for symbol, own in models.items()}
    inputs, cutoffs = _intraday_inputs(con, models, restarts), dict.fromkeys(models, date.min)
    forecasts, fits, shorts, earlies, sizes, lasts, new_restarts = written = [Rows(name) for name in _OUTPUTS]
    for symbol, cutoff, before in wanted:
        if (days := all_days.get(symbol)) is None:
            continue
        # The last row on or before the cutoff; and always the last two, as `last_forecasts` has both.
        first_day = min(int(np.searchsorted(days.dates, (cutoff - _EPOCH).days, "right")) - 1, len(days) - 2)
        first_day = first_day if first_day > 0 and names[symbol] == before else 0
        since = _EPOCH + timedelta(int(days.dates[first_day])) if first_day else date.min
        if symbol in restarts and since < restarts[symbol].origin:
            del names[symbol]
            continue
        cutoffs[symbol] = since
        plan, runs = Plan(levels, settings.min_history, settings.window, settings.refit_every, first_day), []
        for model in models[symbol]:
            is_default = model is default_of(models[symbol]) and not has_scenarios(settings, symbol)
            given = _given(days, model, inputs)
            own = replace(plan, sides=1 + is_default, stored=_stored_fits(con, days, model, first_day))
            runs.append((model, made := run_model(days, model, own, given)))
            if is_default:
                default = Default(days, model, own, given, proxies.get(symbol))
                early = default.early_run()
                add_forecasts(shorts, days, [(model, made)], levels, side=1)
                if len(early.origins):
                    add_forecasts(earlies, days, [(model, early)], levels)
                default.add_announcement_sizes(sizes)
                default.add_last(lasts, early, made)
        add_forecasts(forecasts, days, runs, levels)
        add_fits(fits, days, runs, first_day)
        add_restarts(new_restarts, days, plan)
        del all_days[symbol]
    return Computed({name: rows.table() for name, rows in zip(_OUTPUTS, written, strict=True)}, cutoffs, names)
