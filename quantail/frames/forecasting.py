"""`quantail.forecast`: the daily models on a plain frame, with no warehouse."""

import os
import warnings
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from itertools import product
from numbers import Integral, Real
from typing import Any

import polars as pl

from quantail.core.errors import OptionError
from quantail.loaders.daily_frames import COLUMNS, checked_days, history_of
from quantail.udfs.levels import tail_probability
from quantail.udfs.models import DEFAULT_MODELS, MODELS, RETURNS_ONLY_MODEL, Model, model_named
from quantail.udfs.models.decorator import model_of
from quantail.udfs.models.rolling import Plan, run
from quantail.udfs.models.sql_entry import forecast_rows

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
_SATURDAY = 5


def _lacks(model: Model, columns: list[str]) -> list[str]:
    fields = (*model.needs, *(["session_ret"] if model.span == "session" else []))
    return [name for field in dict.fromkeys(fields) for name in COLUMNS.get(field, [field]) if name not in columns]


def _models(wanted: Any, columns: list[str]) -> list[Model]:
    if wanted is None:
        names = [name for name in DEFAULT_MODELS if not MODELS[name].method]
        has_measure = "rv" in columns or "measure" in columns
        wanted = [RETURNS_ONLY_MODEL if name == "blend" and not has_measure else name for name in names]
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
        from quantail.loaders.calendars import calendar_days, canonical_name

        days = calendar_days(canonical_name(calendar, {}), {}, first, first + timedelta(60))
        return next(day.date for day in days if day.open is not None and day.date >= first)
    # A weekend day counts if the symbol usually trades on it.
    recent = [day.weekday() for day in dates.tail(28)]
    following = (first + timedelta(days) for days in range(3))
    return next(day for day in following if day.weekday() < _SATURDAY or recent.count(day.weekday()) >= 3)


def _rows(days: pl.DataFrame, model: Model, plan: Plan) -> pl.DataFrame:
    made = forecast_rows([run(model.load(), history_of(days, len(plan.levels)), plan)], plan.levels)
    rows = pl.Series(made).struct.unnest()
    outcomes = days["ret" if model.span == "close_to_close" else "session_ret"].shift(-1)
    return rows.with_columns(
        symbol=pl.lit(days["symbol"][0]),
        model=pl.lit(model.name),
        span=pl.lit(model.span),
        horizon=pl.lit(1, pl.Int32),
        origin=days["date"].gather(rows["day"]),
        date=days["next_session"].gather(rows["day"]),
        ret=outcomes.gather(rows["day"]),
    ).select(SCHEMA.names())


def forecast(
    frame: Any,
    models: Any = None,
    levels: float | Iterable[float] = (0.95, 0.975, 0.99),
    window: int = 2000,
    refit_every: int = 20,
    *,
    min_history: int = 250,
    calendar: str | None = None,
) -> pl.DataFrame:
    """Rolling forecasts of the next day's VaR and ES, as rows of `forecasts`.

    `frame` has symbol, date and ret (a log return), and may have rv, measure, session_ret and the four gh_ columns.
    Each row is taken for the session after the symbol's row before. `calendar` dates the one after its last.
    """
    days = checked_days(frame)
    chosen, plan = _models(models, days.columns), _plan(levels, min_history, window, refit_every)
    symbols, short = [], []
    for rows in days.partition_by("symbol", maintain_order=True):
        if len(rows) < min_history:
            short.append(f"{rows['symbol'][0]} has {len(rows)}")
            continue
        following = rows["date"].shift(-1, fill_value=_next_session(rows["date"], calendar))
        symbols.append(rows.with_columns(next_session=following))
    if not symbols:
        raise OptionError(
            f"forecasts start after min_history = {min_history} days: {', '.join(short[:5]) or 'no rows'}"
        )
    if short:
        listed = ", ".join(short[:5]) + ", ..." * (len(short) > 5)
        warnings.warn(f"no forecasts for symbols with under {min_history} days: {listed}", stacklevel=2)
    # A user's function need not be safe in threads.
    with ThreadPoolExecutor(1 if any(model.source for model in chosen) else os.cpu_count()) as pool:
        parts = list(pool.map(lambda job: _rows(job[0], job[1], plan), product(symbols, chosen)))
    return pl.concat(parts).sort("symbol", "origin", "model", "level")
