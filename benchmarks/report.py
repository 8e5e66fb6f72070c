"""The report's size and time: on 250 real stocks beside a night's refresh, and on 200 symbols of simulated bars."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

import polars as pl
import pyarrow.parquet as pq

from benchmarks.measuring import DATA, Result, has_real_data, quantail
from benchmarks.simulated_bars import simulated_bars
from quantail.export.report.reading import Extent

# The report draws 500 days of forecasts, which start after 250.
SYMBOLS, DAYS, NIGHTS = 200, 760, 3


def _stocks(folder: Path) -> Iterator[Result]:
    bars, warehouse, page = pl.read_parquet(DATA / "daily/us_stocks.parquet"), folder / "wh", folder / "stocks.html"
    last_days = bars["date"].unique().sort()[-NIGHTS:]
    bars.filter(pl.col("date") < last_days[0]).write_parquet(folder / "history.parquet")
    quantail("run", warehouse, folder / "history.parquet", "--calendar", "XNYS", "--adjusted", cores=2)
    nights, reports = [], []
    for day in last_days:
        bars.filter(pl.col("date") == day).write_parquet(folder / f"{day}.parquet")
        quantail("load", warehouse, folder / f"{day}.parquet", cores=2)
        nights.append(quantail("refresh", warehouse, cores=2).seconds)
        reports.append(quantail("report", warehouse, "-o", page, cores=2).seconds)
    night, report = median(nights), median(reports)
    yield Result("report on 250 stocks, MB", page.stat().st_size / 1e6, at_most=10)
    yield Result("its time over a night's refresh", report / night, f"{report:.1f} s and {night:.1f} s", at_most=1)


def _simulated(folder: Path, symbols: int, minutes: int) -> tuple[float, str]:
    bars, warehouse, page = folder / f"bars-{minutes}", folder / f"wh-{minutes}", folder / f"{minutes}.html"
    bars.mkdir()
    for seed, (table, _) in enumerate(simulated_bars(symbols, DAYS, minutes)):
        pq.write_table(table, bars / f"{seed:03}.parquet")
    build = quantail("run", warehouse, bars, "--calendar", "XNYS", "--stamp", "end", cores=2)
    report = quantail("report", warehouse, "-o", page, cores=2)
    cost = f"{report.seconds:.0f} s and {report.gigabytes:.1f} GB, after a build of {build.seconds:.0f} s"
    return page.stat().st_size / 1e6, cost


def run(folder: Path) -> Iterator[Result]:
    if has_real_data():
        yield from _stocks(folder)
    size, cost = _simulated(folder, SYMBOLS, 30)
    yield Result(f"report on {SYMBOLS} symbols of 30-minute bars, MB", size, cost, at_most=20)
    # Minute bars draw longer lines for each breach, and 200 such symbols take minutes to build.
    # These are the fewest whose sections are as brief as those of 200.
    few = Extent.full_sections + 1
    size, cost = _simulated(folder, few, 1)
    yield Result(
        f"report on {few} symbols of minute bars, scaled to {SYMBOLS}, MB", size * SYMBOLS / few, cost, at_most=20
    )
