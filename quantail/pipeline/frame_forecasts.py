"""`quantail.forecast`: the daily models on a plain frame, with no warehouse."""

import os
import warnings
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date, timedelta
from numbers import Integral, Real
from typing import Any

import polars as pl

from quantail.core.errors import OptionError
from quantail.loaders.announcements import Sessions, for_symbols
from quantail.loaders.calendars import calendar_days, canonical_name
from quantail.loaders.daily_frames import COLUMNS, checked_announcements, checked_days
from quantail.udfs.levels import tail_probability
from quantail.udfs.models import DEFAULT_MODELS, MODELS, Model, model_named, models_for
from quantail.udfs.models.announcements import Due
from quantail.udfs.models.days import Days
from quantail.udfs.models.decorator import model_of
from quantail.udfs.models.forecasting import add_forecasts, run_model
from quantail.udfs.models.rolling import Plan
from quantail.udfs.tables import Rows, by_symbol

SCHEMA = pl.Schema(
    {
        **dict.fromkeys(("symbol", "model", "span"), pl.String),
        "level": pl.Float64,
        "horizon": pl.Int32,
        **dict.fromkeys(("origin", "date"), pl.Date),
        **dict.fromkeys(("var", "es", "ret"), pl.Float64),
        "status": pl.String,
    }
)
POINTS = pl.Schema(dict.fromkeys(("var_points", "es_points", "change"), pl.Float64))
_SATURDAY = 5
_SIDES = ("long", "short")


def _lacks(model: Model, columns: list[str]) -> list[str]:
    fields = (*model.needs, *(["session_ret"] if model.span == "session" else []))
    return [name for field in dict.fromkeys(fields) for name in COLUMNS.get(field, [field]) if name not in columns]


def _models(wanted: Any, columns: list[str]) -> list[Model]:
    chosen = {}
    for name in [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else wanted:
        model = model_named(name) if isinstance(name, str) else model_of(name)
        if model.method:
            raise OptionError(f"model {model.name!r} forecasts {model.method}, which only a warehouse measures")
        if lacking := _lacks(model, columns):
            raise OptionError(f"model {model.name!r} needs the columns {', '.join(lacking)}")
        chosen[model.name] = model
    if not chosen:
        raise OptionError("models is empty")
    return list(chosen.values())


def _plan(levels: Any, min_history: int, window: int, refit_every: int) -> Plan:
    levels = list(levels) if isinstance(levels, Iterable) else [levels]
    if not levels or not all(isinstance(level, Real) for level in levels):
        raise OptionError("levels must be one or more numbers, such as 0.99")
    for level in levels:
        tail_probability(level)
    counts = (("min_history", min_history, 100), ("window", window, 100), ("refit_every", refit_every, 1))
    for name, value, least in counts:
        if not isinstance(value, Integral) or value < least:
            raise OptionError(f"{name} must be a whole number of days, at least {least}, not {value!r}")
    return Plan(sorted({float(level) for level in levels}), min_history, window, refit_every)


def _next_session(dates: pl.Series, calendar: str | None) -> date:
    first = dates[-1] + timedelta(1)
    if calendar is not None:
        days = calendar_days(canonical_name(calendar, {}), {}, first, first + timedelta(60))
        return next(day.date for day in days if day.open is not None and day.date >= first)
    # A weekend day counts if the symbol usually trades on it.
    recent = [day.weekday() for day in dates.tail(28)]
    following = (first + timedelta(days) for days in range(3))
    return next(day for day in following if day.weekday() < _SATURDAY or recent.count(day.weekday()) >= 3)


def _symbol_days(rows: pl.DataFrame, calendar: str | None, announcements: Any) -> list[Days]:
    if "status" in rows.columns:
        rows = rows.filter(pl.col("status").ne_missing("incomplete"))
    parts = {part["symbol"][0]: part for part in rows.partition_by("symbol", maintain_order=True)}
    all_given = [] if announcements is None else checked_announcements(announcements)
    given, sessions, found = for_symbols(all_given, parts), dict[str | None, Sessions](), []
    for symbol, part in parts.items():
        own = calendar or (part["calendar"][-1] if "calendar" in part.columns else None)
        following = part.get_column("next_session", default=None)
        if following is None or following.has_nulls():
            guessed = part["date"].shift(-1, fill_value=_next_session(part["date"], own))
            following = guessed if following is None else following.fill_null(guessed)
        due: list[Due] = []
        if given[symbol]:
            if own not in sessions:
                sessions[own] = Sessions(own and canonical_name(own, {}), {}, all_given)
            due = sessions[own].due(given[symbol])
        [(_, columns)] = by_symbol(part.with_columns(next_session=following).to_arrow())
        found.append(Days(symbol, columns, due))
    return found


def _rows(days: Days, models: list[Model] | None, plan: Plan) -> pl.DataFrame:
    models = models or models_for((name for name in DEFAULT_MODELS if not MODELS[name].method), *days.coarseness)
    rows, runs = Rows("forecasts"), [(model, run_model(days, model, plan)) for model in models]
    add_forecasts(rows, days, runs, plan.levels, plan.sides - 1)
    return pl.DataFrame(rows.table()).cast(pl.Schema({**SCHEMA, **POINTS}))


def _forecast(
    frame: Any, models: Any, plan: Plan, calendar: str | None, announcements: Any
) -> tuple[pl.DataFrame, list[Days]]:
    rows = checked_days(frame)
    chosen = None if models is None else _models(models, rows.columns)
    symbols = _symbol_days(rows, calendar, announcements)
    # A user's function need not be safe in threads.
    with ThreadPoolExecutor(1 if any(model.source for model in chosen or ()) else os.cpu_count()) as pool:
        parts = list(pool.map(lambda days: _rows(days, chosen, plan), symbols))
    made = pl.concat([pl.DataFrame(schema={**SCHEMA, **POINTS}), *parts])
    return made if "change" in rows.columns else made.drop(POINTS.names()), symbols


def forecast_rows(
    frame: Any,
    models: Any = None,
    levels: float | Iterable[float] = (0.95, 0.975, 0.99),
    window: int = 2000,
    refit_every: int = 20,
    *,
    min_history: int = 250,
    calendar: str | None = None,
    announcements: Any = None,
) -> pl.DataFrame:
    """As `forecast`, for a caller that hands over a few symbols at a time: one that is too short has no rows."""
    made, symbols = _forecast(frame, models, _plan(levels, min_history, window, refit_every), calendar, announcements)
    _warn_of_weeks(symbols)
    return made


def _some(texts: list[str]) -> str:
    return ", ".join(texts[:5]) + ", ..." * (len(texts) > 5)


def _warn_of_weeks(symbols: list[Days]) -> None:
    if weekly := [days.symbol for days in symbols if days.are_far_apart and not (days.gap_factors > 1).any()]:
        message = (
            f"the rows of {_some(weekly)} are mostly a week or more apart: each figure is for such a step, not a day"
        )
        warnings.warn(message, stacklevel=3)


def forecast(
    frame: Any,
    models: Any = None,
    levels: float | Iterable[float] = (0.95, 0.975, 0.99),
    window: int = 2000,
    refit_every: int = 20,
    *,
    min_history: int = 250,
    calendar: str | None = None,
    announcements: Any = None,
    side: str = "long",
) -> pl.DataFrame:
    """Rolling forecasts of the next day's VaR and ES, as rows of `forecasts`; of `short_forecasts` with side="short".

    `frame` has symbol, date and ret (a log return), and may have open, high, low, close and other columns of `daily`.
    Each row is taken for the session after the symbol's row before. `calendar` dates the one after its last.
    `announcements` is a frame with date, and maybe symbol, time, zone and kind.
    """
    if side not in _SIDES:
        raise OptionError(f"side must be long or short, not {side!r}")
    plan = replace(_plan(levels, min_history, window, refit_every), sides=1 + _SIDES.index(side))
    made, symbols = _forecast(frame, models, plan, calendar, announcements)
    short = [f"{days.symbol} has {len(days)}" for days in symbols if len(days) < min_history]
    if len(short) == len(symbols):
        raise OptionError(f"forecasts start after min_history = {min_history} days: {_some(short) or 'no rows'}")
    if short:
        warnings.warn(f"no forecasts for symbols with under {min_history} days: {_some(short)}", stacklevel=2)
    _warn_of_weeks(symbols)
    return made
