"""`realized_t` through SQL, on simulated days, beside Newton's steps in vectorized NumPy and `scipy.stats.t.fit`."""

from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
from scipy import special, stats

import quantail
from benchmarks.measuring import Result, seconds

DISTINCT_DAYS, STEPS, ROWS = 300, 78, 1_200_000


def in_numpy(days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each day's nu and scale, by six Newton steps in (1 / nu, log scale^2) for all days at once."""
    squares, eta = days**2, np.full(len(days), 0.2)
    log_scale = np.log(np.abs(days).mean(axis=1) ** 2 * 1.1)
    for _ in range(6):
        nu, u = 1 / eta, squares * (eta * np.exp(-log_scale))[:, None]
        w = u / (1 + u)
        logs, first, second = np.log1p(u).mean(axis=1), w.mean(axis=1), (w * (1 - w)).mean(axis=1)
        by_s, by_ss = ((nu + 1) * first - 1) / 2, -(nu + 1) * second / 2
        by_nu = (special.digamma((nu + 1) / 2) - special.digamma(nu / 2) - logs) / 2 + by_s / nu
        by_nu_s = first / 2 + by_ss / nu
        trigammas = special.polygamma(1, (nu + 1) / 2) - special.polygamma(1, nu / 2)
        by_nu_nu = trigammas / 4 + first / (2 * nu) + by_nu_s / nu - by_s / nu**2
        # The scale is profiled out, so that the bounds act on 1 / nu alone.
        slope, curvature = by_nu - by_nu_s * by_s / by_ss, by_nu_nu - by_nu_s**2 / by_ss
        step = np.clip(eta - slope / np.abs(nu**2 * curvature + 2 * nu * by_nu), 1 / 200, 0.5) - eta
        eta, log_scale = eta + step, log_scale - (by_s - by_nu_s * nu**2 * step) / by_ss
    return 1 / eta, np.exp(log_scale / 2)


def run(folder: Path) -> Iterator[Result]:
    rng = np.random.default_rng(1)
    days = 1e-3 * rng.standard_t(rng.uniform(2.5, 15, (DISTINCT_DAYS, 1)), (DISTINCT_DAYS, STEPS))
    con = quantail.register(duckdb.connect())
    con.register("distinct_days", pa.table({"returns": list(days)}))
    con.sql(f"create table days as select returns from range({ROWS // DISTINCT_DAYS}), distinct_days")

    def through_sql(threads: int) -> float:
        con.sql(f"set threads = {threads}")
        query = "select sum(realized_t(returns, 0.99).es) from days"
        return min(seconds(con.sql(query).fetchall) for _ in range(3)) / ROWS

    scipy = seconds(lambda: [stats.t.fit(day, floc=0) for day in days]) / DISTINCT_DAYS
    one, two = through_sql(1), through_sql(2)
    many = np.tile(days, (10, 1))
    plain = min(seconds(lambda: in_numpy(many)) for _ in range(3)) / len(many)
    scales = con.sql("select realized_t(returns, 0.99).scale from distinct_days").pl().to_series().to_numpy()
    detail = f"{one * 1e6:.2f} against {plain * 1e6:.1f} us a simulated day; NumPy only fits, and gives no VaR or ES"
    yield Result("realized_t on one thread, times as fast as vectorized NumPy", plain / one, detail, at_least=3)
    difference = float(np.median(np.abs(in_numpy(days)[1] / scales - 1)))
    yield Result("median relative difference of their scales", difference, at_most=1e-4)
    detail = f"{one * 1e6:.2f} us against {scipy * 1e3:.1f} ms a simulated day"
    yield Result(
        "realized_t on one thread, times as fast as SciPy's generic optimiser", scipy / one, detail, at_least=4000
    )
    yield Result("two threads, times as fast as one", one / two, at_least=1.3)
