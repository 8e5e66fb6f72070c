"""The table macros as functions from LazyFrame to LazyFrame."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cache
from typing import Any

import duckdb
import polars as pl
from polars.io.plugins import register_io_source

from quantail.core.errors import OptionError
from quantail.frames import backtesting
from quantail.frames.pushdown import parts_about
from quantail.pipeline.cleaning_sql import constant
from quantail.pipeline.own_tables import macros
from quantail.pipeline.own_tables.declarations import BY_SYMBOL, TICK_ARGUMENTS, check_columns
from quantail.pipeline.own_tables.surveying import calendar_named
from quantail.pipeline.plugin import add_table_macros

Frame = pl.LazyFrame | pl.DataFrame


@cache
def _engine() -> duckdb.DuckDBPyConnection:
    con = duckdb.connect(config={"python_enable_replacements": "false", "threads": pl.thread_pool_size()})
    con.sql("set global timezone = 'UTC'")
    add_table_macros(con)
    return con


@contextmanager
def _cursor() -> Iterator[duckdb.DuckDBPyConnection]:
    try:
        with _engine().cursor() as cursor:
            cursor.sql("set enable_progress_bar = false")
            yield cursor
    except (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.BinderException) as error:
        raise OptionError(str(error).splitlines()[0].rsplit("Error: ", 1)[-1].replace(" := ", "=")) from None


def _lazily(name: str, frame: pl.LazyFrame, step: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.LazyFrame:
    """Nothing is read until the result is collected, and then only the symbols that a filter asks for."""
    schema = step(frame.clear().collect()).schema

    def collected(
        columns: list[str] | None, predicate: pl.Expr | None, first: int | None, _: int | None
    ) -> Iterator[pl.DataFrame]:
        of_symbols, exact = ([], []) if predicate is None else parts_about("symbol", predicate, schema)
        # The first rows are those of the whole result, whatever is filtered afterwards.
        can_push = of_symbols and first is None and frame.collect_schema().get("symbol") == schema["symbol"]
        rows = step((frame.filter(of_symbols) if can_push else frame).collect())
        rows = rows if first is None else rows.head(first)
        rows = rows.filter(exact) if exact else rows
        yield rows.select(columns) if columns else rows

    return register_io_source(collected, schema=schema, is_pure=True, explain_name=f"quantail {name}")


def _run(name: str, rows: pl.DataFrame, arguments: dict[str, Any]) -> pl.DataFrame:
    known = BY_SYMBOL[name].arguments if name in BY_SYMBOL else TICK_ARGUMENTS
    for key in arguments.keys() - known.keys():
        near = get_close_matches(key, known, 1)
        raise OptionError(f"{name} has no argument {key!r}" + (f": did you mean {near[0]!r}?" if near else ""))
    beside = {key: value.lazy() for key, value in arguments.items() if isinstance(value, Frame)}
    values = arguments | {key: key for key in beside}
    listed = "".join(f", {key} := {constant(value)}" for key, value in values.items() if value is not None)
    with _cursor() as cursor:
        cursor.register("frame", rows.to_arrow())
        for key, other in beside.items():
            cursor.register(key, (other if len(rows) else other.clear()).collect().to_arrow())
        return cursor.sql(f"from {name}('frame'{listed})" + " where false" * rows.is_empty()).pl()


def _read_by(name: str, frame: Frame) -> list[str]:
    """The columns that a macro reads. What it lacks is refused here, before anything is collected."""
    names = [column for column in frame.collect_schema() if column.lower() in macros.columns_read(name)]
    check_columns(name, {column.lower() for column in names})
    return names


def _step(name: str, frame: Frame, order: Sequence[str], **arguments: Any) -> pl.LazyFrame:
    if arguments.get("calendar") is not None:
        calendar_named(arguments["calendar"])
    return _lazily(
        name, frame.lazy().select(_read_by(name, frame)), lambda rows: _run(name, rows, arguments).sort(order)
    )


def clean_ticks(ticks: Frame, calendar: str, tz: str | None = None, **rules: Any) -> pl.LazyFrame:
    """The ticks in their order, with each one's `date` and the `rule` that rejects it: null where it is kept.

    `rules` are the table macro's other arguments, such as `outlier=False` or `venue="N"`.
    """
    read, arguments = _read_by("clean_ticks", ticks), {"calendar": calendar_named(calendar), "tz": tz} | rules

    def step(rows: pl.DataFrame) -> pl.DataFrame:
        # Only the verdicts come back from DuckDB, so the ticks' own columns keep their types.
        found = _run("clean_ticks", rows.select(read).with_row_index("place"), arguments).sort("place")
        return rows.with_columns(found["date"], found["rule"])

    return _lazily("clean_ticks", ticks.lazy(), step)


def session_bars(
    ticks: Frame, calendar: str, tz: str | None = None, stamp: str | None = None, **rules: Any
) -> pl.LazyFrame:
    """The cleaned `bars` rows of ticks; or of bars with a `close`, whose `stamp` is their start or their end."""
    return _step("session_bars", ticks, ("symbol", "ts"), calendar=calendar, tz=tz, stamp=stamp, **rules)


def clock_returns(bars: Frame, clock: str | None = None, steps: int | None = None) -> pl.LazyFrame:
    """The `intraday_returns` rows of what `session_bars` gives: on the clock that is named, or else on all."""
    return _step("clock_returns", bars, ("symbol", "date", "clock"), clock=clock, steps=steps)


def daily_returns(
    bars: Frame,
    calendar: str | None = None,
    steps: int | None = None,
    prices: str | None = None,
    actions: Frame | None = None,
) -> pl.LazyFrame:
    """The `daily` rows of what `session_bars` gives. `actions` has symbol, date, and split or dividend."""
    arguments = {"calendar": calendar, "steps": steps, "prices": prices, "actions": actions}
    return _step("daily_returns", bars, ("symbol", "date"), **arguments)


def forecast(
    days: Frame,
    model: str | Sequence[str] | None = None,
    levels: float | Sequence[float] | None = None,
    window_days: int | None = None,
    refit_every: int | None = None,
    calendar: str | None = None,
    announcements: Frame | None = None,
    min_history: int | None = None,
) -> pl.LazyFrame:
    """The `forecasts` rows of days with symbol, date and ret. What is not given is as in a new warehouse."""
    counts = {"window_days": window_days, "refit_every": refit_every, "min_history": min_history}
    arguments = {"model": model, "levels": levels, "calendar": calendar, "announcements": announcements} | counts
    return _step("forecast", days, ("symbol", "origin", "model", "level"), **arguments)


def backtest(forecasts: Frame, since: backtesting.Day = None, until: backtesting.Day = None) -> pl.LazyFrame:
    """The `backtests` rows of forecasts, as `quantail.backtest` gives them."""
    return _lazily("backtest", forecasts.lazy(), lambda rows: backtesting.backtest(rows, since, until))
