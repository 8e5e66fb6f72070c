"""The experiments of the two realized-risk papers, beside their printed figures.

GLM is Gatta, Lillo and Mazzarisi; DH is Dimitriadis and Halbleib.
"""

from collections.abc import Iterator
from datetime import date
from functools import cache
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import polars as pl
from scipy import linalg, stats

import quantail
from benchmarks.measuring import DATA, Result, has_real_data

DAYS, STEPS = 10_000, (39, 78, 130)
FIGURES = (("var", 0.95), ("var", 0.975), ("var", 0.99), ("es", 0.95), ("es", 0.975))
FITS = ("realized_t", "realized_t_ma")

# (phi, nu, location, scale) of an independent and an MA(1) series for each number of steps. The paper leaves
# them out; these are the medians in example_synthetic_dataset.py of github.com/fgt996/Realized_Risk_Measures.
SERIES = {
    ("Gaussian", 39): ((0, None, 0, 2.088e-3), (-0.0608, None, 0, 2.041e-3)),
    ("Gaussian", 78): ((0, None, 0, 1.515e-3), (-0.0490, None, 0, 1.493e-3)),
    ("Gaussian", 130): ((0, None, 0, 1.198e-3), (-0.0510, None, 0, 1.185e-3)),
    ("Student-t", 39): ((0, 2.069, -4.47e-5, 1.352e-3), (-0.0502, 2.116, -2.70e-5, 1.354e-3)),
    ("Student-t", 78): ((0, 2.028, -2.68e-5, 0.952e-3), (-0.0500, 2.046, -1.79e-5, 0.968e-3)),
    ("Student-t", 130): ((0, 2.004, -1.70e-5, 0.735e-3), (-0.0533, 2.011, -1.18e-5, 0.741e-3)),
}
# GLM's Tables 1 and 2: the root mean squared error times 1,000, for each of FIGURES and each of STEPS in turn.
PRINTED = {
    ("Gaussian", "scaled_quantile"): "4.005 3.004 2.385 4.894 3.722 2.966 6.183 4.690 3.825 "
    "4.99 3.65 2.83 6.48 4.70 3.59",
    ("Gaussian", "realized_t"): "2.544 1.893 1.587 3.053 2.283 1.920 3.700 2.773 2.276 3.19 2.39 1.97 3.69 2.79 2.25",
    ("Gaussian", "realized_t_ma"): "2.876 2.305 2.003 3.458 2.742 2.393 4.220 3.267 2.844 "
    "3.65 2.82 2.45 4.27 3.22 2.79",
    ("Student-t", "scaled_quantile"): "15.143 15.882 16.964 22.020 19.773 19.384 55.899 42.034 29.740 "
    "46.90 39.17 31.13 83.25 69.51 48.57",
    ("Student-t", "realized_t"): "9.840 9.126 8.497 13.784 12.585 11.743 21.990 19.988 18.759 "
    "20.36 19.73 19.36 29.20 28.36 28.00",
    ("Student-t", "realized_t_ma"): "9.923 9.344 8.843 13.725 12.710 12.062 21.448 19.823 18.937 "
    "19.92 19.13 18.61 28.39 27.37 26.80",
}
# DH's Table 2 for EURUSD on the calendar clock: the pinball loss times 10,000 at 95%, 97.5% and 99%.
# Their Table 1 scores each realized figure on its own day, which ranks nothing.
PRINTED_EURUSD = {
    "har_scaled_quantile_calendar": (5.6523, 3.4053, 1.8141),
    "har_multifractal_t": (5.9195, 3.5365, 1.8317),
    "session_garch_t": (5.8475, 3.4905, 1.7657),
}
EURUSD_SETTINGS = """models = ["historical", "har_scaled_quantile_calendar", "har_multifractal_t", "session_garch_t"]
window = 1063
"""
EURUSD_LOSSES = """
with losses as (
    select model, level, 1e4 * avg(pinball_loss(ret, var, level)) as loss
    from forecasts
    where horizon = 1 and date in (select date from daily order by date desc limit 1062)
    group by model, level
)
select model, list(loss order by level) from losses group by model
"""

Case = tuple[str, str, str, float, int]


def _printed(distribution: str, method: str, figure: str, level: float, steps: int) -> float:
    return float(PRINTED[distribution, method].split()[3 * FIGURES.index((figure, level)) + STEPS.index(steps)])


def _true_risk(con: duckdb.DuckDBPyConnection, series: tuple, steps: int, level: float) -> dict[str, float]:
    phi, nu, location, scale = series
    if nu is None:
        z, spread = stats.norm.ppf(level), np.sqrt(1 + phi**2 + (steps - 1) * (1 + phi) ** 2)
        unit = {"var": z * spread, "es": stats.norm.pdf(z) / (1 - level) * spread}
    else:
        [(unit,)] = con.sql("select t_sum_risk($1, $2, $3, $4)", params=[nu, steps, level, phi]).fetchall()
    return {figure: value * scale - steps * (1 + phi) * location for figure, value in unit.items()}


@cache
def errors(days: int = DAYS, all_steps: tuple[int, ...] = STEPS) -> dict[Case, float]:
    """The root mean squared error times 1,000, as the mean over the two series of each distribution."""
    con, rng, found = quantail.register(duckdb.connect()), np.random.default_rng(0), {}
    for distribution, steps in product(("Gaussian", "Student-t"), all_steps):
        for series in SERIES[distribution, steps]:
            phi, nu, location, scale = series
            shape = (days, steps + 1)
            shocks = location + scale * (rng.standard_t(nu, shape) if nu else rng.standard_normal(shape))
            con.register("days", pl.DataFrame({"returns": shocks[:, 1:] + phi * shocks[:, :-1]}))
            for level, method in product((0.95, 0.975, 0.99), ("scaled_quantile", *FITS)):
                hurst, truth = ", 0.5" * (method == "scaled_quantile"), _true_risk(con, series, steps, level)
                risk = con.sql(f"select unnest({method}(returns::double[], {level}{hurst})) from days").pl()
                for figure in truth:
                    case = (distribution, method, figure, level, steps)
                    error = float(np.sqrt(np.mean((risk[figure].to_numpy() - truth[figure]) ** 2)))
                    found[case] = found.get(case, 0) + 1e3 * error / 2
    return found


def ratios(distribution: str, fit: str, ours: dict[Case, float]) -> dict[tuple[str, float, int], tuple[float, float]]:
    """For each cell of the tables, the fit's error over the scaled quantile's: the paper's, and ours."""
    cells = [(*figure, steps) for figure in FIGURES for steps in STEPS if (distribution, fit, *figure, steps) in ours]
    return {
        cell: (
            _printed(distribution, fit, *cell) / _printed(distribution, "scaled_quantile", *cell),
            ours[distribution, fit, *cell] / ours[distribution, "scaled_quantile", *cell],
        )
        for cell in cells
    }


def fractional_days(hurst: float, days: int, steps: int, rng: np.random.Generator) -> np.ndarray:
    """Steps of fractional Brownian motion, from their exact covariance."""
    lags = np.arange(steps)
    covariance = (abs(lags - 1) ** (2 * hurst) + (lags + 1) ** (2 * hurst)) / 2 - lags ** (2 * hurst)
    return rng.standard_normal((days, steps)) @ linalg.cholesky(linalg.toeplitz(covariance))


def hurst_errors(estimator: str, trials: int = 100) -> np.ndarray:
    con, rng = quantail.register(duckdb.connect()), np.random.default_rng(0)
    truth = np.repeat((0.3, 0.5, 0.7), trials)
    pools = np.array([fractional_days(hurst, 250, 78, rng).ravel() for hurst in truth])
    con.register("pools", pl.DataFrame({"returns": pools}))
    query = "select hurst_exponent(returns::double[], 78, $1).hurst from pools"
    return con.sql(query, params=[estimator]).pl().to_series().to_numpy() - truth


def _eurusd_losses(folder: Path) -> dict[str, list[float]]:
    bars = pl.scan_parquet(DATA / "bars" / "EURUSD.parquet").filter(pl.col("ts").dt.date() <= date(2016, 7, 20))
    (folder / "quantail.toml").write_text(EURUSD_SETTINGS)
    quantail.load(folder, bars.collect(), symbol="EURUSD", calendar="fx", stamp="start")
    quantail.refresh(folder)
    with quantail.connect(folder) as con:
        return dict(con.sql(EURUSD_LOSSES).fetchall())


def rows() -> Iterator[tuple[str, str, float, float]]:
    """(paper and table, what, the paper's figure, ours)."""
    for figure, level in FIGURES:
        table, name = ("Table 1", "VaR") if figure == "var" else ("Table 2", "ES")
        for distribution, fit in product(("Gaussian", "Student-t"), FITS):
            what = f"`{fit}`: error in {level:.1%} {name} over the scaled quantile's, {distribution} days of 78 steps"
            yield f"Gatta, Lillo and Mazzarisi, {table}", what, *ratios(distribution, fit, errors())[figure, level, 78]
    if has_real_data():
        with TemporaryDirectory() as folder:
            losses = _eurusd_losses(Path(folder))
        for name, printed in PRINTED_EURUSD.items():
            for level, theirs, ours in zip((0.95, 0.975, 0.99), printed, losses[name], strict=True):
                what = f"`{name}`: pinball loss x 10,000 at {level:.1%}, EURUSD to July 2016"
                yield "Dimitriadis and Halbleib, Table 2", what, theirs, ours


def run(folder: Path) -> Iterator[Result]:
    for distribution, fit in product(("Gaussian", "Student-t"), FITS):
        printed, ours = np.array(list(ratios(distribution, fit, errors()).values())).T
        detail = f"ours {ours.min():.2f}-{ours.max():.2f}, the paper's {printed.min():.2f}-{printed.max():.2f}"
        what = f"{fit} on {distribution} days, worst of 15 cells"
        yield Result(f"{what}: error over the scaled quantile's", ours.max(), detail, at_most=1)
        if distribution == "Gaussian":
            yield Result(f"{what}: that ratio over the paper's", (ours / printed).max(), at_most=1.1)
    for estimator in ("dma", "dfa", "range"):
        missed = hurst_errors(estimator)
        detail = f"root mean square {np.sqrt(np.mean(missed**2)):.4f} in {len(missed)} pools of 250 days"
        yield Result(f"Hurst by {estimator}: largest error", np.abs(missed).max(), detail, at_most=0.05)
