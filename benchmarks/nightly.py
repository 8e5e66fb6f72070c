"""A night's work beside a full build, on 200 simulated symbols with 1,000 days of minute bars each."""

from collections.abc import Iterator
from pathlib import Path
from statistics import mean, median

import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.measuring import Result, quantail
from benchmarks.simulated_bars import simulated_bars

SYMBOLS, DAYS, NIGHTS = 200, 1000, 20
OPTIONS = ("--calendar", "XNYS", "--stamp", "end")


def write_files(folder: Path) -> None:
    """A file of history for each symbol, and a file with all symbols for each night of one refit cycle."""
    nights = []
    for seed, (bars, day_of) in enumerate(simulated_bars(SYMBOLS, DAYS + NIGHTS)):
        pq.write_table(bars.filter(day_of < DAYS), folder / f"history-{seed:03}.parquet", row_group_size=120_000)
        nights.append([bars.filter(day_of == DAYS + night) for night in range(NIGHTS)])
    for night, tables in enumerate(zip(*nights, strict=True)):
        pq.write_table(pa.concat_tables(tables), folder / f"night-{night:02}.parquet")


def run(folder: Path) -> Iterator[Result]:
    write_files(folder)
    history, warehouse = sorted(folder.glob("history-*")), folder / "wh"
    quantail("run", folder / "warm-up", history[0], *OPTIONS)
    tenth = quantail("run", folder / "tenth", *history[: SYMBOLS // 10], *OPTIONS, cores=2)
    full = quantail("run", warehouse, *history, *OPTIONS, cores=2)
    yield Result("full build, seconds", full.seconds)
    yield Result("its peak memory, GB", full.gigabytes, at_most=4)
    yield Result(
        "ten times the symbols, times as long",
        full.seconds / tenth.seconds,
        f"{tenth.seconds:.1f} s for 20",
        at_most=12,
    )
    for part in ("ticks", "results", "warehouse.duckdb"):
        paths = [warehouse / part, *(warehouse / part).rglob("*")]
        yield Result(f"size of {part}, MB", sum(path.stat().st_size for path in paths) / 1e6)

    idle = median(quantail("refresh", warehouse, cores=2).seconds for _ in range(5))
    yield Result("full build over a refresh with nothing to do", full.seconds / idle, f"{idle:.2f} s", at_least=100)
    night = mean(
        quantail("load", warehouse, path, cores=2).seconds + quantail("refresh", warehouse, cores=2).seconds
        for path in sorted(folder.glob("night-*"))
    )
    yield Result(
        "full build over loading and refreshing one more day",
        full.seconds / night,
        f"{night:.1f} s",
        at_least=20,
    )

    one_core = quantail("run", folder / "one-core", *history, *OPTIONS, cores=1)
    yield Result(
        "two cores, times as fast as one",
        one_core.seconds / full.seconds,
        f"{one_core.seconds:.0f} s on one",
        at_least=1.6,
    )
