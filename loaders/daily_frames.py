"""Checks a user's frame of daily figures, and one of announcements."""

from typing import Any

import polars as pl

from quantail.core.errors import OptionError
from quantail.loaders.announcements import Announcement, announcement
from quantail.udfs.models import DAY_FIGURES, GH

__all__ = ["COLUMNS", "FIGURES", "GH", "checked_announcements", "checked_days"]

# The columns behind each field of a history.
COLUMNS = {"rv": ("rv",), "measure": ("measure",), "session_ret": ("session_ret",), "gh": GH}
# A fitted h is under 1, but a simulated one need not be.
_LARGEST_H = 5
_REQUIRED = ("symbol", "date", "ret")
FIGURES = (*DAY_FIGURES, *GH)


def _as_polars(frame: Any, what: str = "the daily figures") -> pl.LazyFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy()
    if not hasattr(frame, "__arrow_c_stream__"):
        raise OptionError(f"{what} must be a Polars frame or another table, not {type(frame).__name__}")
    return pl.DataFrame(frame).lazy()


def _dates(kind: pl.DataType, name: str = "date") -> pl.Expr:
    if kind == pl.String:
        return pl.col(name).str.to_date("%Y-%m-%d", strict=False)
    if kind in (pl.Date, pl.Datetime, pl.Null):
        return pl.col(name).dt.date() if kind == pl.Datetime else pl.col(name).cast(pl.Date)
    raise OptionError(f"column {name!r} must hold dates, not {kind}")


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
    figures = [name for name in FIGURES if name in schema]
    for name in figures:
        if not schema[name].is_numeric() and schema[name] != pl.Null:
            raise OptionError(f"column {name!r} must hold numbers, not {schema[name]}")
    days = rows.select(
        pl.col(name for name in ("symbol", "status", "calendar") if name in schema).cast(pl.String),
        *(_dates(schema[name], name) for name in ("date", "next_session") if name in schema),
        pl.col(figures).cast(pl.Float64).fill_nan(None),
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


def checked_announcements(frame: Any) -> list[Announcement]:
    rows = _as_polars(frame, "the announcements")
    schema = rows.collect_schema()
    if "date" not in schema:
        raise OptionError("the announcements need a column date, and may have symbol, time, zone and kind")
    symbol, *others = (
        (pl.col(name) if name in schema else pl.lit(None)).cast(pl.String).alias(name)
        for name in ("symbol", "time", "zone", "kind")
    )
    found = {}
    for number, row in enumerate(rows.select(symbol, _dates(schema["date"]), *others).collect().rows(), 1):
        try:
            if row[1] is None:
                raise ValueError("the date is missing, or is not written YYYY-MM-DD")
            one = announcement(*row)
        except ValueError as error:
            raise OptionError(f"announcements, row {number}: {error}") from None
        found[one.symbol, one.kind, one.date] = one
    return list(found.values())
