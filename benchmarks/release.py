"""The build, a night, the views and the report on real stocks, with default settings, beside the first release."""

import shutil
import subprocess
from collections.abc import Callable, Iterator
from compileall import compile_dir
from functools import partial
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import duckdb

from benchmarks import backtest_views
from benchmarks.measuring import DATA, Result, Run, has_real_data, quantail, seconds

RELEASE = "2433158c263146557d2f2b18e9364753b24465ea"
NIGHTS, RECENT_YEARS = 5, 9
STOCKS = DATA / "daily" / "us_stocks.parquet"


class Timings(NamedTuple):
    build: Run
    night: float


def unpack_release(folder: Path) -> Callable[..., Run]:
    """The release's command line, on the libraries that are installed here."""
    folder.mkdir()
    archive = subprocess.run(["git", "archive", RELEASE], cwd=Path(__file__).parent.parent, capture_output=True)
    archive.check_returncode()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    compile_dir(folder, quiet=1)
    return partial(quantail, PYTHONPATH=str(folder), PYTHONSAFEPATH="1")


def write_files(folder: Path) -> None:
    con = duckdb.connect()
    con.read_parquet(str(STOCKS)).create("stocks")
    days = [day for (day,) in con.sql(f"select distinct date from stocks order by date desc limit {NIGHTS}").fetchall()]
    history = f"date < '{min(days)}'"
    parts = {
        "history": history,
        "recent": f"{history} and date >= date '{min(days)}' - interval {RECENT_YEARS} years",
        "warm-up": f"{history} and symbol = (select min(symbol) from stocks)",
    } | {f"night-{day}": f"date = '{day}'" for day in days}
    for name, condition in parts.items():
        con.sql(f"from stocks where {condition}").write_parquet(str(folder / f"{name}.parquet"))


def build_and_nights(command: Callable[..., Run], warehouse: Path, history: Path) -> Timings:
    command("run", warehouse.with_suffix(".warm"), history.with_stem("warm-up"), "--calendar", "XNYS")
    build = command("run", warehouse, history, "--calendar", "XNYS")
    nights = sorted(history.parent.glob("night-*"))
    return Timings(build, mean(command("run", warehouse, night).seconds for night in nights))


def copy_seconds(warehouse: Path) -> float:
    return seconds(partial(shutil.copyfile, warehouse / "warehouse.duckdb", warehouse.with_suffix(".copy")))


def run(folder: Path) -> Iterator[Result]:
    if not has_real_data():
        return
    write_files(folder)
    whole = build_and_nights(quantail, folder / "whole", folder / "history.parquet")
    yield from backtest_views.compare(folder / "whole" / "warehouse.duckdb")
    report = quantail("report", folder / "whole", "-o", folder / "report.html").seconds
    yield Result("the report, MB", (folder / "report.html").stat().st_size / 1e6, at_most=10)
    yield Result("its time over a night's", report / whole.night, f"{report:.1f} s and {whole.night:.1f} s", at_most=1)
    recent = build_and_nights(quantail, folder / "recent", folder / "recent.parquet")
    long, short = whole.night - copy_seconds(folder / "whole"), recent.night - copy_seconds(folder / "recent")
    detail = f"{long:.1f} s against {short:.1f} s"
    yield Result(f"a night on 24 years over one on {RECENT_YEARS}", long / short, detail, at_most=1.5)

    released = build_and_nights(unpack_release(folder / "release"), folder / "released", folder / "history.parquet")
    detail = f"{whole.build.seconds:.0f} s and {whole.build.gigabytes:.1f} GB against {released.build.seconds:.0f} s"
    yield Result("the build over the release's", whole.build.seconds / released.build.seconds, detail, at_most=0.5)
    detail = f"{whole.night:.1f} s against {released.night:.1f} s"
    yield Result("a night over the release's", whole.night / released.night, detail, at_most=0.2)
