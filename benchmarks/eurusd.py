"""The whole `quantail run` on twelve years of minute bars, beside DuckDB sorting and rewriting the file."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import duckdb

from benchmarks.measuring import DATA, Result, Run, has_real_data, quantail, seconds

FILE = DATA / "bars" / "EURUSD.parquet"
ROUNDS = 7


def run(folder: Path) -> Iterator[Result]:
    if not has_real_data():
        return

    def whole_run() -> Run:
        shutil.rmtree(folder / "wh", ignore_errors=True)
        options = ("--symbol", "EURUSD", "--calendar", "fx", "--stamp", "start")
        return quantail("run", folder / "wh", FILE, *options, NUMBA_CACHE_DIR=str(folder / "kernels"))

    def rewrite() -> None:
        with duckdb.connect() as con:
            con.sql(f"copy (from '{FILE}' order by ts) to '{folder / 'sorted.parquet'}' (compression zstd)")

    first = whole_run()
    rewrite()
    rounds = [(whole_run(), median(seconds(rewrite) for _ in range(3))) for _ in range(ROUNDS)]
    ours, peer = median(run.seconds for run, _ in rounds), median(peer for _, peer in rounds)
    yield Result(
        "warm run, times DuckDB's sort and rewrite",
        ours / peer,
        f"{ours:.1f} s against {peer:.2f} s",
        at_most=25,
    )
    yield Result("peak memory, GB", max(run.gigabytes for run, _ in rounds), at_most=1.5)
    yield Result("seconds that a first run spends compiling", first.seconds - ours, at_most=60)
    says_so = ["compiling" in run.output for run in (first, *(run for run, _ in rounds))]
    yield Result("the first run says so, and no other", says_so == [True] + [False] * ROUNDS, at_least=1)
