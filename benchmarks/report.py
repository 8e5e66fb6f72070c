"""The report's size on 200 symbols of simulated bars. The benchmark `release` has it on real stocks."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.measuring import Result, quantail
from benchmarks.simulated_bars import simulated_bars
from quantail.export.report.reading import Extent

# The report draws 500 days of forecasts, which start after 250.
SYMBOLS, DAYS = 200, 760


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
    size, cost = _simulated(folder, SYMBOLS, 30)
    yield Result(f"report on {SYMBOLS} symbols of 30-minute bars, MB", size, cost, at_most=20)
    # Minute bars draw longer lines for each breach, and 200 such symbols take minutes to build.
    # These are the fewest whose sections are as brief as those of 200.
    few = Extent.full_sections + 1
    size, cost = _simulated(folder, few, 1)
    yield Result(
        f"report on {few} symbols of minute bars, scaled to {SYMBOLS}, MB", size * SYMBOLS / few, cost, at_most=20
    )
