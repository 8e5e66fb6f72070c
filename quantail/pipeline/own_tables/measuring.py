"""The functions behind `clock_returns` and `daily_returns`. They run the stages' own SQL on some symbols' bars."""

import re
from collections.abc import Callable, Iterable
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import register_rows
from quantail.core.errors import OptionError
from quantail.core.macros import create_macros
from quantail.pipeline import tick_clock
from quantail.pipeline.cleaning_sql import session_prices
from quantail.pipeline.own_tables.declarations import BY_SYMBOL, check_columns
from quantail.pipeline.own_tables.lists import (
    as_lists,
    check_symbols,
    columns_of,
    lengths_of,
    private_engine,
    runs,
)
from quantail.pipeline.own_tables.surveying import Options, calendar_days, calendar_named
from quantail.pipeline.stages import daily, measure
from quantail.pipeline.tasks import create_days
from quantail.udfs.cleaning import bar_kernels, tick_kernels
from quantail.udfs.cleaning.bars import as_table, summary_of

CLOCKS = {"calendar": "has_calendar", "tick": "has_ticks", "volume": "has_volume", "tripower": "has_tripower"}
_OF_SESSIONS = ("date", "source", "calendar", "counts_ticks", "bar_minutes", "session_minutes")


def _in_order(lists: pa.Array) -> pa.Table:
    """A portfolio's bars, which have no `session_minutes`, are left out."""
    symbol = np.repeat(np.arange(len(lists), dtype=np.int32), lengths_of(lists))
    bars = pa.table(columns_of(lists) | {"symbol": symbol})
    if bars["session_minutes"].null_count:
        bars = bars.filter(pc.field("session_minutes").is_valid())
    if len(bars):
        moment = bars["date"].cast(pa.int32()).to_numpy() * np.int64(10_000) + bars["minute"].to_numpy()
        symbol, no_ties = np.array(bars["symbol"]), np.zeros(len(bars), np.int64)
        if len(order := tick_kernels.time_order(symbol, moment, no_ties.astype(np.int32), no_ties)):
            bars = bars.take(order)
    return bars


def _create_sessions(con: DuckDBPyConnection, bars: pa.Table) -> None:
    """The tables `session_stats` and `whole_bars`, as cleaning stores them. A symbol is known by its number."""
    symbol, dates = bars["symbol"].to_numpy(), bars["date"].cast(pa.int32()).to_numpy()
    is_first = np.append(True, (symbol[1:] != symbol[:-1]) | (dates[1:] != dates[:-1]))
    sessions, day = bars.select(["symbol", *_OF_SESSIONS]).filter(is_first), np.cumsum(is_first) - 1
    minutes, slot_minutes = (sessions[name].to_numpy().astype(int) for name in ("session_minutes", "bar_minutes"))
    slots, slot = -(-minutes // slot_minutes), -(-bars["minute"].to_numpy() // slot_minutes[day])
    if ((slot < 1) | (slot > slots[day]) | ~is_first & (np.diff(slot, prepend=0) == 0)).any():
        raise OptionError("a bar is repeated, or lies outside its session: take the rows as `session_bars` gives them")
    starts = np.append(0, np.cumsum(slots))
    figures = {name: bars[name].cast(pa.float64()).to_numpy() for name in bar_kernels.FIGURES}
    has_tick = (figures["n_ticks"] > 0) | (figures["volume"] > 0) | ~np.isnan(figures["open"])
    has_tick |= np.append(True, figures["price"][1:] != figures["price"][:-1])
    rows, grid = np.flatnonzero(has_tick), np.full((len(figures), starts[-1]), np.nan)
    places = (starts[day] + slot - 1)[rows]
    for line, values in zip(grid, figures.values(), strict=True):
        line[places] = values[rows]

    summaries = as_table(summary_of(starts, grid) | {"slots": slots, "has_open": ~np.isnan(figures["open"][is_first])})
    con.register(
        "summaries",
        pa.table([*sessions.columns, *summaries.columns], [*sessions.column_names, *summaries.column_names]),
    )
    con.sql(f"create table session_stats as {session_prices(sql.query('own_tables/summaries'))}")
    bar_kernels.carry_forward(starts, grid)
    day = np.repeat(np.arange(len(slots)), slots)
    slot = np.arange(1, len(day) + 1) - starts[day]
    whole = {
        "symbol": symbol[is_first][day],
        "slot": slot,
        "minute": np.minimum(slot * slot_minutes[day], minutes[day]),
    }
    whole |= {"price": grid[bar_kernels.PRICE], "volume": grid[bar_kernels.VOLUME]}
    whole |= {"n_ticks": grid[bar_kernels.N_TICKS].astype(np.int64)}
    con.register("whole_bars", as_table(whole).append_column("date", sessions["date"].take(day)))


def _sample(con: DuckDBPyConnection, steps: float | None, clocks: Iterable[str]) -> None:
    """Creates `intraday_returns`, on these clocks and the calendar's."""
    if steps is not None and steps not in range(12, 1501):
        raise OptionError(f"steps is a whole number from 12 to 1500, not {steps:g}")
    wanted = f"select distinct symbol, date '{date.min}' as cutoff, {steps or 'null'}::integer as fixed_steps"
    con.sql(f"create table symbols_to_measure as {wanted} from session_stats")
    unwanted = [flag for clock, flag in CLOCKS.items() if clock not in ("calendar", *clocks)]
    off = ", ".join(f"false as {flag}" for flag in unwanted + ["counts_ticks"] * ("has_ticks" in unwanted))
    days = f"select * {f'replace ({off})' if off else ''} from ({measure.days_to_measure('from session_stats')})"
    create_days(con, con.sql(days).to_arrow_table())
    con.register("earlier_ticks", tick_clock.NO_TICKS.set_column(0, "symbol", pa.array([], pa.int32())))
    measure.sample_clocks(con, "from whole_bars")


def _clock_returns(con: DuckDBPyConnection, options: Options) -> str:
    if options["clock"] not in (None, *CLOCKS):
        raise OptionError(f"clock is one of {', '.join(CLOCKS)}, not {options['clock']!r}")
    clocks = [options["clock"]] if options["clock"] else list(CLOCKS)
    _sample(con, options["steps"], clocks)
    return f"from intraday_returns where clock in {clocks} order by symbol, date, clock"


def _create_calendars(con: DuckDBPyConnection, given: str | None) -> None:
    spans = con.sql("select symbol, min(calendar), min(date), max(date) from session_stats group by symbol").fetchall()
    names = {symbol: calendar_named(given or own) for symbol, own, *_ in spans}
    register_rows(con, "task_symbols", {"symbol": "int32", "calendar": "string"}, names.items())
    first, last = min(span[2] for span in spans), max(span[3] for span in spans)
    con.register("calendar_days", pa.concat_tables(calendar_days(name, first, last) for name in set(names.values())))
    if strays := con.sql(sql.query("own_tables/days_without_session")).fetchall():
        raise OptionError("there are bars on {}, when the calendar {} has no session".format(*strays[0]))


def _daily_returns(con: DuckDBPyConnection, options: Options) -> str:
    if options["prices"] not in (None, "adjusted", "unadjusted"):
        raise OptionError(f"prices is adjusted or unadjusted, not {options['prices']!r}")
    _create_calendars(con, options["calendar"])
    _sample(con, options["steps"], ["tripower"])
    measure.measure_days(con, fits=None)
    for name, select in daily.DEFAULT_INPUTS.items():
        con.sql(f"create table {name} as {select}")
    con.sql("update symbol_rules set prices = $prices", params={"prices": options["prices"]})
    con.sql("alter table session_stats drop column calendar")
    select = daily.daily_select()
    create_macros(con, only=re.findall(r"(\w+)\(", select))
    return f"from ({select}) join task_symbols using (symbol) order by symbol, date"


def _create_actions(con: DuckDBPyConnection, symbols: pa.Array, actions: pa.Array) -> None:
    con.register("given_actions", pa.table(columns_of(actions[:1])))
    con.register("symbol_names", pa.table({"name": symbols, "number": np.arange(len(symbols), dtype=np.int32)}))
    con.sql(f"create table actions as {sql.query('own_tables/actions')}")


def _by_symbol(name: str, select: Callable[[DuckDBPyConnection, Options], str], *arguments: pa.Array) -> list[pa.Array]:
    symbols, lists, present, actions, options = arguments
    check_columns(name, set(present[0].as_py().split()))
    check_symbols(symbols)
    columns = ", ".join(f'"{column}"::{kind} as "{column}"' for column, kind in BY_SYMBOL[name].gives.items())
    tables, lengths = [], np.zeros(len(lists), np.int64)
    for rows in runs(lengths_of(lists), measure.MOST_BARS):
        if len(bars := _in_order(lists[rows])):
            with private_engine() as con:
                _create_sessions(con, bars)
                _create_actions(con, symbols[rows], actions)
                made = con.sql(f"select symbol, {columns} from ({select(con, options[0].as_py())})").to_arrow_table()
            lengths[rows] = np.bincount(made["symbol"].to_numpy(), minlength=len(lengths[rows]))
            tables.append(made.drop_columns("symbol"))
    return [as_lists(lengths, pa.concat_tables(tables) if tables else pa.nulls(0))]


def quantail_clock_returns(*arguments: pa.Array) -> list[pa.Array]:
    return _by_symbol("clock_returns", _clock_returns, *arguments)


def quantail_daily_returns(*arguments: pa.Array) -> list[pa.Array]:
    return _by_symbol("daily_returns", _daily_returns, *arguments)
