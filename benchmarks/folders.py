"""Loading a folder of one CSV file for each stock, beside DuckDB's own read_csv of it into Parquet; and nights."""

import os
import shutil
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path

import duckdb
import polars as pl

import quantail
from benchmarks import measuring
from benchmarks.measuring import DATA, Result, has_real_data
from benchmarks.prices import RETURNS_ONLY
from quantail.loaders.calendars import calendar_days
from quantail.store.manifest import read_manifest

STOCKS = DATA / "daily" / "us_stocks.parquet"
_READ_CSV = "import duckdb; duckdb.sql(\"copy (from read_csv('{}/*.csv', filename = true)) to '{}'\")"


def _write_folder(folder: Path) -> None:
    folder.mkdir()
    for (symbol,), rows in pl.read_parquet(STOCKS).partition_by("symbol", as_dict=True, include_key=False).items():
        rows.write_csv(folder / f"{symbol}.csv")


def _timed(command: Callable[[], measuring.Run]) -> tuple[float, float]:
    """Seconds on the clock, and of CPU."""
    before = os.times()
    seconds = command().seconds
    after = os.times()
    return seconds, after.children_user + after.children_system - before.children_user - before.children_system


def _ratio(what: str, ours: tuple[float, float], peer: tuple[float, float], target: float) -> Result:
    detail = f"{ours[0]:.1f} s against {peer[0]:.1f} s; in CPU time {ours[1]:.1f} s against {peer[1]:.1f} s"
    return Result(what, ours[0] / peer[0], detail, at_most=target)


def speed(folder: Path) -> Iterator[Result]:
    """Both sides are whole commands, and the better of two runs."""
    files, more, warehouse = folder / "250", folder / "2500", folder / "warehouse"

    def load(source: Path) -> tuple[float, float]:
        shutil.rmtree(warehouse, ignore_errors=True)
        return _timed(lambda: measuring.quantail("load", warehouse, source, "--calendar", "XNYS"))

    read_csv = _READ_CSV.format(files, folder / "peer.parquet")
    rounds = [(load(files), _timed(lambda: measuring.python("-c", read_csv))) for _ in range(2)]
    ours, peer = map(min, zip(*rounds, strict=True))
    yield _ratio("250 files, over DuckDB's read_csv into Parquet", ours, peer, 3)
    more.mkdir()
    for path in files.iterdir():
        for copy in range(10):
            os.link(path, more / f"{path.stem}_{'ABCDEFGHIJ'[copy]}.csv")
    yield _ratio("2,500 files, over 250", load(more), ours, 12)


def _build(warehouse: Path, source: object) -> None:
    warehouse.mkdir()
    (warehouse / "quantail.toml").write_text(RETURNS_ONLY)
    quantail.load(warehouse, source, calendar="XNYS", adjusted=True)
    quantail.refresh(warehouse)


def agreement(folder: Path) -> Iterator[Result]:
    wide = pl.read_parquet(STOCKS).pivot("symbol", index="date", values="adj_close").sort("date")
    wide.write_csv(folder / "wide.csv")
    inputs = {"Parquet": STOCKS, "250 files": folder / "250", "a wide table": folder / "wide.csv"}
    returns = {}
    for name, source in inputs.items():
        warehouse = folder / name
        _build(warehouse, source)
        with quantail.connect(warehouse) as con:
            returns[name] = con.sql("select symbol, date, ret from daily").pl()
    expected = returns.pop("Parquet")
    for name, found in returns.items():
        with duckdb.connect() as con:
            con.register("expected", expected)
            con.register("found", found)
            differs = "(expected.ret is null) != (found.ret is null) or abs(expected.ret - found.ret) > 1e-6"
            [(count,)] = con.sql(
                f"select count(*) from expected full join found using (symbol, date) where {differs}"
            ).fetchall()
        yield Result(
            f"returns of {name} that differ from the Parquet file's", count, f"of {len(expected):,}", at_most=0
        )


def nights(folder: Path) -> Iterator[Result]:
    """After `agreement`, whose warehouse has the whole history. Each night repeats the last day's prices."""
    stocks = pl.read_parquet(STOCKS)
    last = stocks.filter(pl.col("date") == pl.max("date"))
    today = last["date"][0]
    days = [day.date for day in calendar_days("XNYS", {}, today + timedelta(1), today + timedelta(60)) if day.open]
    long, short = folder / "Parquet", folder / "one year"
    _build(short, stocks.filter(pl.col("date") > today - timedelta(365)))

    def load(warehouse: Path, day: date) -> float:
        return measuring.cpu_seconds(lambda: quantail.load(warehouse, last.with_columns(date=day)))

    def night(warehouse: Path, day: date) -> tuple[float, float]:
        loading = load(warehouse, day)
        quantail.refresh(warehouse)
        return loading, read_manifest(warehouse).refreshes[-1].stage_seconds["daily"]

    rounds = [night(long, day) + night(short, day) for day in days[:3]]
    best = [min(column) for column in zip(*rounds, strict=True)]
    for what, whole, year in (("load, in CPU time", best[0], best[2]), ("daily stage", best[1], best[3])):
        yield Result(
            f"a night's {what}, 24 years over one", whole / year, f"{whole:.2f} s against {year:.2f} s", at_most=1.5
        )
    for day in days[3:30]:
        load(short, day)
    entries = read_manifest(short).loads
    yield Result("tick files after 30 nights", sum(len(entry.ticks) for entry in entries), at_most=10)


def run(folder: Path) -> Iterator[Result]:
    if has_real_data():
        _write_folder(folder / "250")
        yield from speed(folder)
        yield from agreement(folder)
        yield from nights(folder)
