"""What a task of the forecast stage does: every model of each of its symbols, from the symbol's cutoff on."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from quantail import sql
from quantail.pipeline.days_task import DaysTask
from quantail.pipeline.restarts import Restarts
from quantail.pipeline.symbol_days import has_scenarios, task_days
from quantail.pipeline.tasks import Outcome
from quantail.store.results import register_cutoffs
from quantail.udfs.arrays import Floats
from quantail.udfs.models import DAY_FIGURES, Model, default_of, models_for
from quantail.udfs.models.days import Days
from quantail.udfs.models.default import Default
from quantail.udfs.models.forecasting import add_fits, add_forecasts, add_restarts, run_model
from quantail.udfs.models.rolling import Plan
from quantail.udfs.tables import Rows, by_symbol

FIGURES = (*DAY_FIGURES, "status", "doubtful_ret", "doubt")
_OUTPUTS = (
    *("forecasts", "model_fits", "short_forecasts", "early_forecasts"),
    *("announcement_sizes", "last_forecasts", "model_restarts"),
)
_INTRADAY = ("day_measures", "variant_measures", "realized_risk")
_FIT_COLUMNS = ("model", "parameter", "value", "converged")
_EPOCH = date(1970, 1, 1)


def _intraday_inputs(task: DaysTask, models: Mapping[str, list[Model]]) -> dict[str, dict[str, Any]]:
    """By source and symbol: the days that have its figures, and those."""
    wanted = {(symbol, model.source_of_figures) for symbol, own in models.items() for model in own}
    sources, since, found = {source for _, source in wanted if source}, task.since["daily"], {}
    if not sources:
        return {}
    with task.connection(*_INTRADAY) as con:
        for source in sources:
            firsts = {symbol: since[symbol] for symbol, its in wanted if its == source}
            register_cutoffs(con, "wanted", firsts)
            method, _, clock = source.partition(":")
            name = "on_a_clock" if clock else method if method in ("gh", "realized_t", "scaled_quantile") else "variant"
            select = sql.query(f"forecast/inputs/{name}", method=sql.literal(method), clock=sql.literal(clock))
            select = sql.query("forecast/since_restarts", rows=f"({select})", earliest=min(firsts.values()))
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


def _date(days: Days, row: int) -> date:
    return _EPOCH + timedelta(int(days.dates[row]))


def _first_day(days: Days, cutoff: date) -> int:
    """The last row on or before the cutoff; and always the last two, as `last_forecasts` has both."""
    return max(min(int(days.dates.searchsorted((cutoff - _EPOCH).days, "right")) - 1, len(days) - 2), 0)


def _stored_fits(rows: Mapping[str, Any] | None, days: Days) -> dict[str, dict[int, dict[str, float]]]:
    """By model, as `Plan.stored`, from a symbol's rows of `model_fits`."""
    stored: dict[str, dict[int, dict[str, float]]] = defaultdict(dict)
    if rows:
        models, parameters = ([rows[key].names[code] for code in rows[key].codes.tolist()] for key in _FIT_COLUMNS[:2])
        figures = days.dates.searchsorted(rows["origin"].astype(np.int64)), rows["value"], rows["converged"]
        for model, parameter, origin, value, converged in zip(
            models, parameters, *map(np.ndarray.tolist, figures), strict=True
        ):
            stored[model].setdefault(origin, {"converged": converged})[parameter] = value
    return stored


def _last_fits(task: DaysTask, all_days: Mapping[str, Days], first_days: Mapping[str, int]) -> dict[str, Any]:
    """The rows of the fits that serve each symbol's first day, unless the days that they were made on have changed."""
    since, until, every = {}, {}, task.given.settings.refit_every
    for symbol, _, _, cutoff, _ in task.given.wanted:
        if first_day := first_days.get(symbol):
            since[symbol] = _date(all_days[symbol], max(first_day + 1 - every, 0))
            until[symbol] = min(_date(all_days[symbol], first_day) + timedelta(1), cutoff)
    return dict(by_symbol(task.rows("model_fits").between(since, until).read(_FIT_COLUMNS), "origin"))


def compute(proxies: Mapping[str, Days], restarts: Restarts, task: DaysTask) -> Outcome:
    """`proxies` has the days of each symbol's proxy.

    A symbol that turns out to need the days before its restart gets no rows, and the cutoff `date.min`.
    """
    settings, all_days = task.given.settings, task_days(task, FIGURES, restarts)
    coarseness, levels = {symbol: days.coarseness for symbol, days in all_days.items()}, list(settings.levels)
    models = {symbol: models_for(settings.models, *coarseness.get(symbol, (False, False))) for symbol in task.symbols}
    names = {symbol: [model.name for model in own] for symbol, own in models.items()}
    first_days = {
        symbol: _first_day(all_days[symbol], cutoff) if names[symbol] == before else 0
        for symbol, _, _, cutoff, before in task.given.wanted
        if symbol in all_days
    }
    inputs, last_fits = _intraday_inputs(task, models), _last_fits(task, all_days, first_days)
    cutoffs = dict.fromkeys(models, date.min)
    forecasts, fits, shorts, earlies, sizes, lasts, new_restarts = written = [Rows(name) for name in _OUTPUTS]
    for symbol, first_day in first_days.items():
        days = all_days.pop(symbol)
        since = _date(days, first_day) if first_day else date.min
        if symbol in restarts and since < restarts[symbol].origin:
            del names[symbol]
            continue
        cutoffs[symbol], stored = since, _stored_fits(last_fits.get(symbol), days)
        plan, runs = Plan(levels, settings.min_history, settings.window, settings.refit_every, first_day), []
        for model in models[symbol]:
            is_default = model is default_of(models[symbol]) and not has_scenarios(settings, symbol)
            given = _given(days, model, inputs)
            own = replace(plan, sides=1 + is_default, stored=stored[model.name] if model.resumes else {})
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
    files = task.write({name: rows.table() for name, rows in zip(_OUTPUTS, written, strict=True)})
    return Outcome(files, cutoffs, names)
