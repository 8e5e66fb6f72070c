"""The report's size for 200 simulated symbols."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.measuring import Result, quantail
from quantail.loaders.calendars import calendar_days
from quantail.loaders.simulation import LABEL, simulate

# The report draws 500 days of forecasts, which start after 250.
SYMBOLS, DAYS = 200, 760


def write_bars(folder: Path, symbols: int, minutes: int) -> None:
    folder.mkdir()
    sessions = [day for day in calendar_days("XNYS", {}, date(2021, 1, 4), date(2025, 1, 1)) if day.open][:DAYS]
    steps = 390 // minutes
    ends = np.array([day.open for day in sessions])[:, None] + 60_000_000 * minutes * np.arange(1, steps + 1)
    in_hours = ends <= np.array([day.close for day in sessions])[:, None]
    for seed in range(symbols):
        market = simulate(f"SIM{seed:03}", DAYS, steps, volatility=0.006 + seed % 9 * 0.003, repeats=0, seed=seed)
        trades = market.ticks.filter(in_hours.ravel())
        stamps = pa.array(ends[in_hours], pa.timestamp("us", "UTC"))
        bars = {"symbol": trades["symbol"], "ts": stamps, "close": trades["price"], "volume": trades["size"]}
        pq.write_table(pa.table(bars, metadata=LABEL), folder / f"{seed:03}.parquet")


def _report(folder: Path, symbols: int, minutes: int) -> tuple[float, str]:
    bars, warehouse, page = folder / f"bars-{minutes}", folder / f"wh-{minutes}", folder / f"{minutes}.html"
    write_bars(bars, symbols, minutes)
    build = quantail("run", warehouse, bars, "--calendar", "XNYS", "--stamp", "end", cores=2)
    report = quantail("report", warehouse, "-o", page, cores=2)
    cost = f"{report.seconds:.0f} s and {report.gigabytes:.1f} GB, after a build of {build.seconds:.0f} s"
    return page.stat().st_size / 1e6, cost


def run(folder: Path) -> Iterator[Result]:
    size, cost = _report(folder, SYMBOLS, 30)
    yield Result(f"report on {SYMBOLS} symbols of 30-minute bars, MB", size, cost, at_most=20)
    # Minute bars draw longer lines for each breach, and 200 such symbols take minutes to build.
    size, cost = _report(folder, SYMBOLS // 20, 1)
    yield Result(f"20 times the report on {SYMBOLS // 20} symbols of minute bars, MB", 20 * size, cost, at_most=20)
