"""The whole `quantail run` on twelve years of minute bars, beside DuckDB sorting and rewriting the file."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import duckdb

from benchmarks.measuring import DATA, Result, Run, has_real_data, quantail, seconds

FILE = DATA / "bars" / "EURUSD.parquet"
ROUNDS = 3
# The one-day models alone, with hours, positive prices and tied stamps as the only rules.
BASIC = "[horizons]\nenabled = false\n[cleaning]\noutlier = false\n"


def run(folder: Path) -> Iterator[Result]:
    if not has_real_data():
        return

    def whole_run(settings: str = "") -> Run:
        shutil.rmtree(folder / "wh", ignore_errors=True)
        if settings:
            (folder / "wh").mkdir()
            (folder / "wh" / "quantail.toml").write_text(settings)
        options = ("--symbol", "EURUSD", "--calendar", "fx", "--stamp", "start")
        return quantail("run", folder / "wh", FILE, *options, NUMBA_CACHE_DIR=str(folder / "kernels"))

    def rewrite() -> None:
        with duckdb.connect() as con:
            con.sql(f"copy (from '{FILE}' order by ts) to '{folder / 'sorted.parquet'}' (compression zstd)")

    first = whole_run()
    rewrite()
    rounds, basic, peers = [], [], []
    for _ in range(ROUNDS):
        rounds.append(whole_run())
        basic.append(whole_run(BASIC).seconds)
        peers += [seconds(rewrite) for _ in range(3)]
    ours, peer = median(run.seconds for run in rounds), median(peers)
    for what, time in (("one-day models and basic rules", median(basic)), ("all defaults", ours)):
        detail = f"{time:.1f} s against {peer:.2f} s"
        yield Result(f"warm run with {what}, times DuckDB's sort and rewrite", time / peer, detail, at_most=12)
    yield Result("peak memory, GB", max(run.gigabytes for run in rounds), at_most=1.5)
    yield Result("seconds that a first run spends compiling", first.seconds - ours, at_most=60)
    says_so = ["compiling" in run.output for run in (first, *rounds)]
    yield Result("the first run says so, and no other", says_so == [True] + [False] * ROUNDS, at_least=1)
