"""Checks a user's frame of daily figures, and turns each symbol's rows into a model's history."""

from typing import Any

import polars as pl

from quantail.core.errors import OptionError
from quantail.udfs.models.rolling import History

GH = ("gh_a", "gh_log_b", "gh_g", "gh_h")
# The columns behind each field of a history.
COLUMNS = {"rv": ("rv",), "measure": ("measure",), "session_ret": ("session_ret",), "gh": GH}
# A fitted h is under 1, but a simulated one need not be.
_LARGEST_H = 5
_REQUIRED = ("symbol", "date", "ret")
_FIGURES = ("ret", *(name for names in COLUMNS.values() for name in names))


def _as_polars(frame: Any) -> pl.LazyFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy()
    if not hasattr(frame, "__arrow_c_stream__"):
        raise OptionError(f"the daily figures must be a Polars frame or another table, not {type(frame).__name__}")
    return pl.DataFrame(frame).lazy()


def _dates(kind: pl.DataType) -> pl.Expr:
    if kind == pl.String:
        return pl.col("date").str.to_date("%Y-%m-%d", strict=False)
    if kind in (pl.Date, pl.Datetime):
        return pl.col("date").dt.date()
    raise OptionError(f"column 'date' must hold dates, not {kind}")


def _refuse(days: pl.DataFrame, is_bad: pl.Expr, cause: str) -> None:
    bad = days.with_row_index("row", 1).filter(is_bad)
    if len(bad):
        row, symbol, date = bad.select("row", "symbol", "date").row(0)
        place = ", ".join(str(part) for part in (symbol, date) if part is not None)
        raise OptionError(f"row {row}{f' ({place})' if place else ''}: {cause}")


def checked_days(frame: Any) -> pl.DataFrame:
    """The known columns, typed and in order of symbol and date. NaN is read as missing."""
    rows = _as_polars(frame)
    schema = rows.collect_schema()
    if missing := [name for name in _REQUIRED if name not in schema]:
        raise OptionError(f"the frame lacks {', '.join(missing)}: it needs the columns {', '.join(_REQUIRED)}")
    figures = [name for name in _FIGURES if name in schema]
    for name in figures:
        if not schema[name].is_numeric() and schema[name] != pl.Null:
            raise OptionError(f"column {name!r} must hold numbers, not {schema[name]}")
    days = rows.select(
        pl.col("symbol").cast(pl.String), _dates(schema["date"]), pl.col(figures).cast(pl.Float64).fill_nan(None)
    ).collect()
    _refuse(days, pl.col("symbol").is_null(), "the symbol is missing")
    _refuse(days, pl.col("date").is_null(), "the date is missing, or is not written YYYY-MM-DD")
    _refuse(days, ~pl.struct("symbol", "date").is_first_distinct(), "an earlier row has the same symbol and date")
    for name in figures:
        _refuse(days, pl.col(name).is_infinite(), f"{name} is infinite")
        if name in ("rv", "measure"):
            _refuse(days, pl.col(name) < 0, f"{name} is negative")
        elif name == "gh_log_b":
            _refuse(days, pl.col(name) >= 0, "gh_log_b is not negative, but is the log of a one-minute scale")
        elif name == "gh_h":
            _refuse(days, ~pl.col(name).is_between(0, _LARGEST_H), f"gh_h is not between 0 and {_LARGEST_H}")
    return days.sort("symbol", "date")


def history_of(days: pl.DataFrame, levels: int) -> History:
    known = {
        field: days.select(names).to_numpy(order="c", writable=True)
        if len(names) > 1
        else days[names[0]].to_numpy(writable=True)
        for field, names in COLUMNS.items()
        if set(names) <= set(days.columns)
    }
    return History.of(days["ret"].to_numpy(writable=True), levels, **known)
