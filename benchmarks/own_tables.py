"""The table macro `session_bars` on a lake of simulated trades, beside the warehouse's cleaning of the same."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import duckdb

import quantail
from benchmarks.measuring import Result, python, seconds
from benchmarks.ticks import DAYS, SYMBOLS, TICKS_A_DAY, write_lake


def macro_seconds(lake: Path, where: str, copies: int) -> list[float]:
    """DuckDB holds a query's ticks until it has read the last, in lists, which it cannot spill."""
    con = quantail.register(duckdb.connect())
    files = f"from read_parquet('{lake}/*/*.parquet', hive_partitioning = false)"
    renamed = (f"select * replace (symbol || '.{copy}' as symbol) {files}" for copy in range(1, copies))
    con.sql(f"create view trades as {' union all '.join([files, *renamed])}")
    query = f"create or replace table bars as from session_bars('trades', calendar := 'XNYS') where {where}"
    con.sql(f"{query} and symbol = 'SIM000'")
    return [seconds(lambda: con.sql(query)) for _ in range(3 if copies == 1 else 1)]


def _timed(lake: Path, where: str = "true", copies: int = 1) -> tuple[float, float]:
    """Seconds and gigabytes, in a process of its own, after a warm-up. Each copy of the lake has other symbols."""
    run = python("-m", "benchmarks.own_tables", lake, where, copies)
    return median(json.loads(run.output.splitlines()[-1])), run.gigabytes


def _warehouse_seconds(lake: Path, warehouse: Path) -> float:
    quantail.load(warehouse, lake, calendar="XNYS")
    rounds = []
    for _ in range(4):
        quantail.refresh(warehouse, full=True)
        latest = max(quantail.status(warehouse)["refreshes"], key=lambda record: str(record["started_at"]))
        rounds.append(latest["stage_seconds"]["clean"])
    return median(rounds[1:])


def run(folder: Path) -> Iterator[Result]:
    lake = folder / "lake"
    write_lake(lake, SYMBOLS, DAYS, TICKS_A_DAY)
    cleaning, (ours, memory) = _warehouse_seconds(lake, folder / "wh"), _timed(lake)
    detail = f"{ours:.1f} s against {cleaning:.1f} s"
    yield Result("20 million trades, times the warehouse's cleaning", ours / cleaning, detail, at_most=1.5)
    yield Result("its peak memory, GB", memory, at_most=2)
    one, _ = _timed(lake, "symbol = 'SIM001'")
    yield Result(f"one symbol of {SYMBOLS}, share of the time", one / ours, f"{one:.2f} s", at_most=0.25)
    tenfold, memory = _timed(lake, copies=10)
    yield Result("ten times the trades, times as long", tenfold / ours, f"{tenfold:.0f} s, {memory:.1f} GB", at_most=12)


if __name__ == "__main__":
    print(json.dumps(macro_seconds(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))))
