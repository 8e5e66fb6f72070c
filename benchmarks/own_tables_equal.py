"""Each table macro and Polars function beside the warehouse, on real bars, trades and quotes."""

from collections.abc import Iterator
from pathlib import Path

import duckdb
import polars as pl

import quantail
from benchmarks.measuring import DATA, Result, has_real_data
from quantail import frames

FILES = {
    "bars/NIFTY": {"calendar": "XBOM", "stamp": "end"},
    "bars/EURUSD": {"calendar": "fx", "stamp": "start"},
    "ticks/spy_2013_trades": {"calendar": "XNYS", "tz": "America/New_York"},
    "ticks/taq_quotes_raw": {"calendar": "XNYS"},
}
NAMES = {"DT": "ts", "BID": "bid", "OFR": "ask", "EX": "venue"}
# What the warehouse has for each step, and its key.
EXPECTED = {
    "clean_ticks": ("select symbol, date, rule from rejected_ticks", ["date", "rule"]),
    "session_bars": ("from bars", ["ts"]),
    "clock_returns": ("from intraday_returns", ["date", "clock"]),
    "daily_returns": ("from daily", ["date"]),
    "forecast": ("from forecasts where model = 'blend' and horizon = 1", ["origin", "level"]),
}


def largest_difference(expected: pl.DataFrame, found: pl.DataFrame, key: list[str]) -> float:
    """Relative, for figures over 1. Infinite if a row, a NULL or any other value differs."""
    if len(expected) != len(found):
        return float("inf")
    expected, found, largest = expected.sort(key), found.sort(key), 0.0
    for ours, theirs in ((expected[name], found[name]) for name in expected.columns):
        if ours.dtype == pl.List:
            ours, theirs = ours.explode(), theirs.explode()
        if ours.dtype == pl.Float64 and ours.is_null().equals(theirs.is_null()):
            largest = max(largest, ((ours - theirs).abs() / ours.abs().clip(1)).max() or 0)
        elif not ours.to_physical().equals(theirs.to_physical()):
            return float("inf")
    return largest


def with_macros(ticks: pl.DataFrame, options: dict[str, str], threads: int) -> Iterator[pl.DataFrame]:
    named = ", ".join(f"{name} := '{value}'" for name, value in options.items())
    with quantail.register(duckdb.connect(config={"threads": threads})) as con:
        con.register("frame", ticks)
        con.sql("create table ticks as from frame")
        yield con.sql(f"select symbol, date, rule from clean_ticks('ticks', {named}) where rule is not null").pl()
        con.sql(f"create table bars as from session_bars('ticks', {named})")
        yield con.sql("from bars").pl()
        yield con.sql("from clock_returns('bars')").pl()
        con.sql("create table days as from daily_returns('bars')")
        yield con.sql("from days").pl()
        yield con.sql("from forecast('days', model := 'blend')").pl()


def with_polars(ticks: pl.DataFrame, options: dict[str, str]) -> Iterator[pl.DataFrame]:
    yield ticks.lazy().pipe(frames.clean_ticks, **options).drop_nulls("rule").collect()
    yield (bars := ticks.lazy().pipe(frames.session_bars, **options).collect())
    yield bars.lazy().pipe(frames.clock_returns).collect()
    yield (days := bars.lazy().pipe(frames.daily_returns).collect())
    yield days.lazy().pipe(frames.forecast, "blend").collect()


def run(folder: Path) -> Iterator[Result]:
    if not has_real_data():
        return
    for name, options in FILES.items():
        path, warehouse = DATA / f"{name}.parquet", folder / Path(name).name
        quantail.load(warehouse, path, symbol="X", **options)
        quantail.refresh(warehouse)
        ticks = pl.read_parquet(path).rename(NAMES, strict=False).drop("SYMBOL", strict=False)
        ticks = ticks.with_columns(symbol=pl.lit("X"))
        ways = {f"macros on {count} thread(s)": with_macros(ticks, options, count) for count in (1, 2)}
        with quantail.connect(warehouse) as con:
            for way, results in (ways | {"Polars": with_polars(ticks, options)}).items():
                differences = {
                    step: largest_difference(con.sql(query).pl(), found, key)
                    for (step, (query, key)), found in zip(EXPECTED.items(), results, strict=True)
                }
                worst = max(differences, key=differences.__getitem__)
                yield Result(f"{name}, {way}: largest difference", differences[worst], f"in {worst}", at_most=1e-9)
