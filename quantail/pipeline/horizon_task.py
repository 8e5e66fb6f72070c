"""What a task of the horizons stage does: each symbol's ten-day forecasts, term structure and worst year."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from quantail.pipeline.days_task import DaysTask
from quantail.pipeline.restarts import Restarts
from quantail.pipeline.stored_rows import StoredRows
from quantail.pipeline.symbol_days import has_scenarios, task_days
from quantail.pipeline.tasks import Outcome
from quantail.settings import Settings
from quantail.udfs.arrays import Floats, Ints, Labels
from quantail.udfs.horizons import TEN_DAYS, carrying
from quantail.udfs.horizons.carrying import OneDay, Plan, Term
from quantail.udfs.horizons.refitting import Schedule
from quantail.udfs.horizons.stress import Stress
from quantail.udfs.models import MODELS, RETURNS_ONLY_MODEL, Model, default_of, rolling
from quantail.udfs.models.days import Days
from quantail.udfs.models.parts import parts_of
from quantail.udfs.tables import Rows, by_symbol

_FIGURES = ("ret", "gap_ret", "gap_sessions", "change", "rv", "bar_minutes")
_OUTPUTS = ("horizon_forecasts", "term_structure", "stressed_risk")


def _carried_models(names: list[str], days: Days | None) -> list[Model]:
    """The default, and the model that runs beside `blend` on coarse bars."""
    default = default_of(MODELS[name] for name in names if name in MODELS)
    is_beside = default.name == "blend" and days is not None and days.coarseness[0] and RETURNS_ONLY_MODEL in names
    return [default, MODELS[RETURNS_ONLY_MODEL]] if is_beside else [default]


def _one_day(days: Days, model: Model, rows: Mapping[str, Any], levels: int, published: Floats | None) -> OneDay:
    """`rows` are the model's forecasts, in order of origin and level, up to the last day."""
    shape = len(rows["level"]) // levels, levels
    risk = np.full((2, shape[0] + 1, levels), np.nan)
    if "var" in rows:
        risk[0, :-1], risk[1, :-1] = rows["var"].reshape(shape), rows["es"].reshape(shape)
        risk[:, :-1] /= days.gap_factors[-shape[0] :, None]
    risk[:, -1] = risk[:, -2] if published is None else published
    return OneDay(model, risk, Labels(rows["status"].codes.reshape(shape), rows["status"].names))


def _anchors(forecasts: StoredRows, models: set[str]) -> dict[str, dict[str, Any]]:
    """By model and symbol: the one-day rows from the cutoff on."""
    table, found = forecasts.read(("model", "level", "var", "es", "status")), {}
    for model in models if len(table) else ():
        own = table.filter(pc.is_in(table["model"], pa.array([model]))).drop_columns("model")
        place = pc.add(own["origin"].cast(pa.int32()), own["level"])
        found[model] = dict(by_symbol(own.drop_columns("origin").append_column("place", place), "place"))
    return found


def _published(last_forecasts: StoredRows) -> dict[str, Floats]:
    rows = by_symbol(last_forecasts.read(("level", "var", "es")), "level")
    return {symbol: np.array([own["var"], own["es"]]) for symbol, own in rows if "var" in own}


def _sessions(task: DaysTask) -> dict[str | None, Ints]:
    with pq.ParquetFile(task.root / task.given.calendars.path) as file:
        days = file.read(["calendar", "date", "open_us"], use_threads=False).drop_null()
    rows = by_symbol(pa.table({"symbol": days["calendar"], "date": days["date"]}))
    return {calendar: columns["date"].astype(np.int64) for calendar, columns in rows}


def _terms(
    forecasts: Rows, days: Days, sessions: Ints, given: list[OneDay], plan: Plan, settings: Settings
) -> list[Term]:
    """The term structure of each of these models, and then of the plan's. Adds the ten-day rows to `forecasts`."""
    origins = np.arange(len(days) - len(given[0].status.codes), len(days))
    refits = rolling.Plan(plan.levels, settings.min_history, settings.window, settings.refit_every, origins[0])
    carried = carrying.carry(days, parts_of(days, refits), sessions, origins, given, plan)
    made = {own.model.name: (one.risk, one.status) for own, one in zip(given, carried, strict=True)}
    made["square_root_rule"] = given[0].risk[:, :-1] * TEN_DAYS**0.5, given[0].status
    carrying.add_ten_days(forecasts, days, sessions, origins, made, plan.levels)
    return [*(one.term for one in carried), *carrying.mixture_terms(days, plan)]


def compute(restarts: Restarts, settled: Mapping[str, Any], task: DaysTask) -> Outcome:
    """`settled` has each symbol's stored worst year, if that ends before its cutoff."""
    settings, wanted, own = task.given.settings, task.given.wanted, task.given.settings.horizons
    schedule = Schedule(settings.min_history, settings.window, own.refit_every)
    plan = Plan(list(settings.levels), list(own.sessions), list(own.models), schedule, own.paths)
    all_days, calendars = task_days(task, _FIGURES, restarts), _sessions(task)
    models = {one.symbol: _carried_models(one.models, all_days.get(one.symbol)) for one in wanted}
    anchors = _anchors(task.rows("forecasts"), {model.name for its in models.values() for model in its})
    published, origins_of = _published(task.rows("last_forecasts")), {}
    if len(all_days) < len(wanted):
        # A symbol with no whole session still gets its rows, dated by its last tick.
        origins_of = {symbol: rows["date"][-1] for symbol, rows in by_symbol(task.rows("data_quality").read(()))}
    origins_of |= {symbol: days.dates[-1] for symbol, days in all_days.items()}

    forecasts, structure, stresses = written = [Rows(name) for name in _OUTPUTS]
    for symbol, calendar, _, cutoff, _ in (one for one in wanted if one.symbol in origins_of):
        days, sessions, (default, *beside) = all_days.pop(symbol, None), calendars[calendar], models[symbol]
        names = [*(model.name for model in models[symbol]), *plan.models]
        terms: list[Term]
        if days is None or days.count < settings.min_history:
            terms = [f"needs {settings.min_history - len(days or ())} more days"] * len(names)
        elif days.in_points:
            terms = ["modelled by differences"] * len(names)
        else:
            given = [_one_day(days, default, anchors[default.name][symbol], len(plan.levels), published.get(symbol))]
            given += [_one_day(days, model, anchors[model.name][symbol], len(plan.levels), None) for model in beside]
            terms = _terms(forecasts, days, sessions, given, plan, settings)
        key, has_default = {"symbol": symbol, "origin": origins_of[symbol]}, not has_scenarios(settings, symbol)
        carrying.add_terms(structure, dict(zip(names, terms, strict=True)), has_default, plan, **key)
        if has_default:
            known = (Stress(*settled[symbol]), (cutoff - date(1970, 1, 1)).days) if symbol in settled else None
            worst = carrying.worst_year_of(days, sessions, known)
            carrying.add_stress(stresses, worst, terms[0], plan, model=default.name, **key)
    return Outcome(task.write({name: rows.table() for name, rows in zip(_OUTPUTS, written, strict=True)}))
