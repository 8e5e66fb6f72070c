"""A large simulated portfolio with a new list every day, beside a NumPy loop of the one-day method. In CPU seconds."""

import resource
import shutil
import subprocess
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
from scipy.signal import lfilter

import quantail
from benchmarks import measuring
from benchmarks.measuring import Result, best_cpu_seconds, cpu_seconds
from quantail.loaders.calendars import calendar_days

POSITIONS, DAYS, FIRST_ORIGIN, TIMED_EVERY = 1000, 2500, 249, 25
# The symbols' own forecasts are not timed, so they are the quickest to make.
SETTINGS = 'models = ["ewma"]\nlevels = [0.99]\nhorizons = { models = [], sessions = [1, 10] }\n'
BY_DESK = "scenario_pnl join position_tags using (portfolio, position)"


def market() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Days by positions: returns, their scales, and quantities."""
    rng = np.random.default_rng(0)
    scales = 0.015 * np.exp(lfilter([0.05], [1, -0.98], rng.normal(size=(DAYS, POSITIONS)), axis=0))
    shocks = 0.5 * rng.standard_t(6, (DAYS, 1)) + 0.7 * rng.standard_t(6, (DAYS, POSITIONS))
    return (
        scales * shocks,
        scales,
        (rng.normal(300, 1000, POSITIONS) + rng.normal(0, 20, shocks.shape).cumsum(0)).round(),
    )


def long_table(**columns: np.ndarray) -> pl.DataFrame:
    days = [day.date for day in calendar_days("XNYS", {}, date(2012, 1, 1), date(2023, 1, 1)) if day.open][:DAYS]
    symbols = pl.DataFrame({"symbol": [f"S{n:04}" for n in range(POSITIONS)]})
    grid = pl.DataFrame({"date": days}).join(symbols, how="cross", maintain_order="left_right")
    return grid.with_columns(**{name: values.ravel() for name, values in columns.items()})


def plain_loop(shocks: np.ndarray, scales: np.ndarray, exposures: np.ndarray) -> None:
    """Positions by days. One in `TIMED_EVERY` origins is enough to time it."""

    def root_mean_square(pnl: np.ndarray) -> np.ndarray:
        return np.sqrt(lfilter([0.03], [1, -0.97], pnl * pnl))

    for origin in range(FIRST_ORIGIN + TIMED_EVERY // 2, DAYS, TIMED_EVERY):
        pnl = np.expm1(shocks[:, max(origin - 1999, 0) : origin + 1] * scales[:, [origin]]) * exposures[:, [origin]]
        total = pnl.sum(axis=0)
        ratios = root_mean_square(total) / root_mean_square(pnl).sum(axis=0)
        np.quantile(total[1:] * ratios[-1] / ratios[:-1], 0.01)


def child_seconds(*arguments: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def add_portfolio(warehouse: Path, positions: pl.DataFrame) -> tuple[float, float]:
    """The seconds and gigabytes of the whole command: reading the file, every stage and publishing."""
    positions.write_csv(warehouse / "positions.csv")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run = measuring.quantail("portfolio", warehouse, "FUND", warehouse / "positions.csv")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2]), run.gigabytes


def measure(folder: Path) -> Iterator[Result]:
    """`folder / "symbols"` is a warehouse with the market."""
    (returns, scales, quantities), large = market(), folder / "large"
    positions = long_table(quantity=quantities).with_columns(desk="desk " + pl.col("symbol").str.tail(1))
    small = shutil.copytree(folder / "symbols", folder / "small")
    tenth, _ = add_portfolio(small, positions.filter(pl.col("symbol") < f"S{POSITIONS // 10:04}"))
    ours, gigabytes = add_portfolio(shutil.copytree(folder / "symbols", large), positions)
    arrays = [np.ascontiguousarray(one.T) for one in (returns / scales, scales, quantities * 100)]
    loop = TIMED_EVERY * cpu_seconds(lambda: plain_loop(*arrays))
    yield Result("1,000 positions on 2,500 days, over the loop", ours / loop, f"{ours:.1f} s, {loop:.1f} s", at_most=3)
    yield Result("its peak memory in GB", gigabytes, at_most=2)
    yield Result("1,000 positions over 100", ours / tenth, f"{tenth:.1f} s", at_most=12)

    (folder / "trades.csv").write_text("symbol,quantity\nS0001,500\nS0500,-2000\n")
    what_if = "-m", "quantail", "what-if", large, folder / "trades.csv", "--on", "FUND", "--hedge", "S0999"
    rounds = [(child_seconds(*what_if), child_seconds("-c", "import duckdb")) for _ in range(5)]
    ours, peer = np.median(rounds, axis=0)
    yield Result("`what-if --on` over `import duckdb`", ours / peer, f"{ours:.2f} s, {peer:.2f} s", at_most=8)

    with duckdb.connect(large / "warehouse.duckdb", read_only=True) as con:
        desks = f"with desks as (select value, scenario_date, pnl, pnl_scale from {BY_DESK})"
        queries = (
            f"{desks} from scenario_risk('desks', 0.99)",
            f"{desks} select value, scenario_date, sum(pnl) from desks group by all",
        )
        ours, peer = (best_cpu_seconds(lambda query=query: con.sql(query).to_arrow_table()) for query in queries)
    yield Result("`scenario_risk` by desk over a plain sum", ours / peer, f"{ours:.3f} s, {peer:.3f} s", at_most=3)


def load_market(warehouse: Path) -> None:
    warehouse.mkdir()
    (warehouse / "quantail.toml").write_text(SETTINGS)
    quantail.load(warehouse, long_table(close=100 * np.exp(market()[0].cumsum(axis=0))), calendar="XNYS")
    assert not quantail.refresh(warehouse).failed


def run(folder: Path) -> Iterator[Result]:
    load_market(folder / "symbols")
    yield from measure(folder)
