"""From a lake of simulated trades to cleaned minute bars, beside plain Polars and a bare DuckDB aggregate."""

import json
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import duckdb

import quantail
from benchmarks.measuring import Result, python, seconds

SYMBOLS, DAYS, TICKS_A_DAY = 24, 42, 20_000


def write_lake(lake: Path, symbols: int, days: int, ticks_a_day: int) -> None:
    """A folder for each day, and in it a file for each 24 symbols, sorted by symbol and time."""
    for first in range(0, symbols, SYMBOLS):
        with duckdb.connect() as con:
            con.sql(
                "set timezone = 'UTC'; create table ticks (symbol varchar, ts timestamptz, price double, size bigint)"
            )
            for seed in range(first, min(first + SYMBOLS, symbols)):
                con.register(
                    "one",
                    quantail.simulate(f"SIM{seed:03}", days, ticks_a_day, repeats=0.25, seed=seed).ticks,
                )
                con.sql("insert into ticks from one")
            for (day,) in con.sql("select distinct ts::date from ticks").fetchall():
                (lake / f"date={day}").mkdir(parents=True, exist_ok=True)
                rows = f"from ticks where ts >= '{day}' and ts < date '{day}' + 1"
                label = "kv_metadata {'quantail.simulated': 'true'}"
                con.sql(f"copy ({rows}) to '{lake}/date={day}/{first}.parquet' (compression zstd, {label})")


def with_quantail(lake: Path, warehouse: Path) -> float:
    """Registering the lake, and the refresh without the stages that come after cleaning."""
    shutil.rmtree(warehouse, ignore_errors=True)
    loading = seconds(lambda: quantail.load(warehouse, lake, calendar="XNYS"))
    quantail.refresh(warehouse)
    record = quantail.status(warehouse)["refreshes"][0]
    later = record["stage_seconds"].keys() - {"calendars", "clean", "store"}
    return loading + record["seconds"] - sum(record["stage_seconds"][stage] for stage in later)


def with_polars(lake: Path, target: Path) -> float:
    """Hours, positive prices, the median of a stamp, a rolling-median outlier rule, and filled minute bars."""
    import polars as pl

    start, day = time.perf_counter(), ["symbol", "date"]
    local, price = pl.col("ts").dt.convert_time_zone("America/New_York"), pl.col("price")
    minute = local.dt.hour().cast(pl.Int32) * 60 + local.dt.minute() - 569
    distance = (price - price.rolling_median(51, center=True, min_samples=1)).abs()
    minutes = (
        pl.scan_parquet(lake / "*/*.parquet", hive_partitioning=False)
        .with_columns(date=local.dt.date(), minute=minute)
        .filter(pl.col("minute").is_between(1, 390), price > 0)
        .group_by(*day, "minute", "ts")
        .agg(price.median(), pl.col("size").sum())
        .sort("symbol", "ts")
        .with_columns(distance=distance.over(day))
        .with_columns(usual=pl.col("distance").rolling_mean(51, center=True, min_samples=1).over(day))
        .filter(pl.col("distance") <= pl.max_horizontal(10 * pl.col("usual"), price / 1000))
        .group_by(*day, "minute")
        .agg(price.last(), pl.col("size").sum())
        .collect()
    )
    grid = minutes.select(day).unique().join(pl.select(minute=pl.int_range(1, 391, dtype=pl.Int32)), how="cross")
    bars = grid.join(minutes, on=[*day, "minute"], how="left").sort(*day, "minute")
    bars.with_columns(price.forward_fill().over(day)).write_parquet(target)
    return time.perf_counter() - start


def _timed(tool: str, source: Path, target: Path, rounds: int) -> tuple[float, float]:
    """Seconds and gigabytes, in a process of its own. Of several rounds the first is a warm-up."""
    run = python("-m", "benchmarks.ticks", tool, source, target, rounds)
    times = json.loads(run.output.splitlines()[-1])
    return median(times[1:] or times), run.gigabytes


def _share_of_equal_bars(warehouse: Path, polars_bars: Path) -> float:
    ours = "select *, row_number() over (partition by symbol, date order by ts) as minute from bars"
    query = f"""select avg((abs(ours.price / theirs.price - 1) < 1e-9)::integer)
        from ({ours}) as ours join '{polars_bars}' as theirs using (symbol, date, minute)"""
    return quantail.connect(warehouse).sql(query).fetchall()[0][0]


def run(folder: Path) -> Iterator[Result]:
    lake, warehouse = folder / "lake", folder / "wh"
    write_lake(lake, SYMBOLS, DAYS, TICKS_A_DAY)
    aggregate = f"select symbol, min(ts), max(ts), avg(price) from '{lake}/*/*.parquet' group by symbol"
    scan = median(seconds(duckdb.connect().sql(aggregate).fetchall) for _ in range(9))
    ours, _ = _timed("quantail", lake, warehouse, 4)
    polars, polars_memory = _timed("polars", lake, folder / "bars.parquet", 4)
    detail = f"{ours:.2f} s against {polars:.1f} s in {polars_memory:.1f} GB"
    yield Result("20 million trades, times as fast as Polars", polars / ours, detail, at_least=3)
    yield Result(
        "share of bars that equal Polars'",
        _share_of_equal_bars(warehouse, folder / "bars.parquet"),
        at_least=0.999,
    )
    yield Result("times a DuckDB aggregate", ours / scan, f"{scan:.2f} s", at_most=8)

    write_lake(folder / "large", 10 * SYMBOLS, DAYS, TICKS_A_DAY)
    large, memory = _timed("quantail", folder / "large", warehouse, 2)
    yield Result("ten times the ticks, times as long", large / ours, f"{large:.1f} s", at_most=12)
    yield Result("its peak memory, GB", memory, at_most=2)

    write_lake(folder / "one_day", 1, 1, 20_000_000)
    elapsed, memory = _timed("quantail", folder / "one_day", warehouse, 1)
    yield Result("one day of 20 million ticks in a lake, peak GB", memory, f"{elapsed:.1f} s", at_most=2)
    elapsed, memory = _timed("quantail", next((folder / "one_day").glob("*/*.parquet")), warehouse, 1)
    yield Result("the same, copied in, peak GB", memory, f"{elapsed:.1f} s", at_most=2)


if __name__ == "__main__":
    work = {"quantail": with_quantail, "polars": with_polars}[sys.argv[1]]
    print(json.dumps([work(Path(sys.argv[2]), Path(sys.argv[3])) for _ in range(int(sys.argv[4]))]))
