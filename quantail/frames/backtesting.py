"""Backtests and comparisons of forecasts in a frame, without a warehouse."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING, Any

import duckdb
from duckdb import DuckDBPyConnection

from quantail.core.errors import OptionError
from quantail.core.macros import create_macros
from quantail.loaders.options import parse_day

if TYPE_CHECKING:
    import polars as pl

NEEDED = ("symbol", "level", "date", "ret", "var")
SERIES = "symbol, model, span, level, horizon"
Day = date | str | None


def parse_period(since: Day, until: Day) -> dict[str, date | None]:
    given = {"since": since, "until": until}
    period = {name: parse_day(name, day) if isinstance(day, str) else day for name, day in given.items()}
    if (first := period["since"]) and (last := period["until"]) and first > last:
        raise OptionError(f"the period ends on {last}, before it starts on {first}")
    return period


@contextmanager
def holding(frame: Any) -> Iterator[DuckDBPyConnection]:
    """A connection with the macros, and the frame as `contenders`."""
    with duckdb.connect(config={"python_enable_replacements": "false"}) as con:
        create_macros(con)
        try:
            con.register("frame", frame)
            columns = [name.lower() for name in con.table("frame").columns]
            if missing := [name for name in NEEDED if name not in columns]:
                raise OptionError(f"the frame needs the columns {', '.join(NEEDED)}, but lacks {', '.join(missing)}")
            con.sql("create table contenders as from frame")
            yield con
        except (duckdb.InvalidInputException, duckdb.ConversionException) as error:
            raise OptionError(str(error).splitlines()[0].split("Error: ", 1)[-1]) from None


def backtest(frame: Any, since: Day = None, until: Day = None) -> "pl.DataFrame":
    """The `backtests` rows for a frame with symbol, level, date, ret and var, and perhaps the rest of `forecasts`."""
    with holding(frame) as con:
        tests = f"from backtest('contenders', since := $since, until := $until) order by {SERIES}, test"
        return con.sql(tests, params=parse_period(since, until)).pl()


def model_league(frame: Any, since: Day = None, until: Day = None, resamples: int = 1000) -> "pl.DataFrame":
    """The `model_league` rows for such a frame, with the model confidence set on all of the period."""
    from quantail import sql
    from quantail.udfs.backtests.rival_sets import confidence_sets

    if resamples < 100:
        raise OptionError(f"resamples must be at least 100, not {resamples}")
    period = parse_period(since, until)
    with holding(frame) as con:
        losses = con.sql(sql.query("backtests/rival_losses"), params=period).to_arrow_table()
        con.register("sets", confidence_sets(losses, resamples))
        return con.sql(sql.query("backtests/frame_league"), params=period).pl()
