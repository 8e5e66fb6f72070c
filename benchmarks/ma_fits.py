"""`realized_t_ma` through SQL, on simulated days, beside the same fit in vectorized NumPy, and in plain SciPy."""

from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
from scipy import integrate, optimize, signal, special, stats

import quantail
from benchmarks import fits
from benchmarks.measuring import Result, seconds

DISTINCT_DAYS, STEPS, ROWS, LEVEL = 100, 78, 200_000, 0.99


def log_likelihood(returns: np.ndarray, nu: float, scale: float, phi: float) -> float:
    return stats.t.logpdf(signal.lfilter([1], [1, phi], returns), nu, scale=scale).sum()


def scipy_fit(returns: np.ndarray, bound: float = 0.1) -> tuple[float, float, float]:
    """nu, the scale and phi."""
    size = np.abs(returns).mean()
    search = optimize.minimize(
        lambda x: -log_likelihood(returns / size, 1 / x[0], np.exp(x[1]), x[2]),
        (0.2, 0, 0),
        bounds=((1 / 200, 1 / (2 + 1e-6)), (-10, 10), (-bound, bound)),
    )
    return 1 / search.x[0], size * np.exp(search.x[1]), search.x[2]


def scipy_risk(nu: float, steps: int, level: float, phi: float) -> tuple[float, float]:
    """At unit scale: Gil-Pelaez's formula for VaR, and the mean distance from it for ES."""

    def step_cf(w: float) -> float:
        x = np.sqrt(nu) * abs(w)
        bessel = special.kve(nu / 2, x)
        if np.isinf(bessel):
            return np.exp(-w * w * nu / (nu - 2) / 2)
        return np.exp(np.log(2 * bessel) - x + nu / 2 * np.log(x / 2) - special.gammaln(nu / 2))

    def cf(w: float) -> float:
        return step_cf(w) * step_cf(phi * w) * step_cf((1 + phi) * w) ** (steps - 1)

    def integral(function) -> float:
        return integrate.quad(function, 0, top, limit=200, epsabs=1e-7, epsrel=1e-6, full_output=True)[0]

    spread = np.sqrt(1 + phi**2 + (steps - 1) * (1 + phi) ** 2)
    top = 10 / spread

    def excess(q: float) -> float:
        return 0.5 + integral(lambda w: np.sin(w * q) * cf(w) / w) / np.pi - level

    var = optimize.brentq(excess, 0, 12 * spread, rtol=1e-6)
    distance = 2 / np.pi * (integral(lambda w: (1 - np.cos(w * var) * cf(w)) / w**2) + 1 / top)
    return var, var + (distance - var) / (2 * (1 - level))


def in_scipy(returns: np.ndarray, level: float) -> np.ndarray:
    nu, scale, phi = scipy_fit(returns)
    return scale * np.array(scipy_risk(nu, len(returns), level, phi))


def in_numpy(days: np.ndarray, bound: float = 0.1) -> np.ndarray:
    """Each day's phi, by three Gauss-Newton steps for all days at once, each after a fit of nu and the scale."""
    phi, returns = np.zeros(len(days)), days.T.copy()
    for _ in range(3):
        shocks, slopes = returns.copy(), np.zeros_like(returns)
        for step in range(1, len(returns)):
            shocks[step] -= phi * shocks[step - 1]
            slopes[step] = -shocks[step - 1] - phi * slopes[step - 1]
        nu, scale = fits.in_numpy(shocks.T)
        weights = 1 / (nu * scale**2 + shocks**2)
        curvature = (weights * slopes**2 * (1 - 2 * weights * shocks**2)).sum(axis=0)
        phi = np.clip(phi - (weights * shocks * slopes).sum(axis=0) / np.abs(curvature), -bound, bound)
    return phi


def run(folder: Path) -> Iterator[Result]:
    rng = np.random.default_rng(1)
    shocks = 1e-3 * rng.standard_t(rng.uniform(2.5, 15, (DISTINCT_DAYS, 1)), (DISTINCT_DAYS, STEPS + 1))
    days = shocks[:, 1:] - 0.05 * shocks[:, :-1]
    con = quantail.register(duckdb.connect(config={"threads": 1}))
    con.register("distinct_days", pa.table({"returns": list(days)}))
    con.sql(f"create table days as select returns from range({ROWS // DISTINCT_DAYS}), distinct_days")

    ours, theirs = [], []
    once = f"select fit.var, fit.es from (select realized_t_ma(returns, {LEVEL}) as fit from distinct_days)"
    first_call = seconds(lambda: ours.extend(con.sql(once).fetchall()))
    query = f"select sum(realized_t_ma(returns, {LEVEL}).es) from days"
    sql = min(seconds(con.sql(query).fetchall) for _ in range(3)) / ROWS
    many = np.tile(days, (30, 1))
    plain = min(seconds(lambda: in_numpy(many)) for _ in range(3)) / len(many)
    detail = f"{sql * 1e6:.1f} against {plain * 1e6:.1f} us a simulated day; NumPy only fits, and gives no VaR or ES"
    yield Result("realized_t_ma on one thread, times as fast as vectorized NumPy", plain / sql, detail)
    phis = con.sql(f"select realized_t_ma(returns, {LEVEL}).phi from distinct_days").pl().to_series().to_numpy()
    yield Result("mean difference of their MA coefficients", np.abs(in_numpy(days) - phis).mean(), at_most=1e-3)
    scipy = seconds(lambda: theirs.extend(in_scipy(day, LEVEL) for day in days)) / DISTINCT_DAYS
    detail = f"{sql * 1e6:.1f} us against {scipy * 1e3:.1f} ms a simulated day; the first call took {first_call:.1f} s"
    yield Result(
        "realized_t_ma on one thread, times as fast as SciPy's generic optimiser", scipy / sql, detail, at_least=1000
    )
    yield Result("largest relative difference in VaR or ES", np.abs(np.divide(ours, theirs) - 1).max(), at_most=1e-3)
