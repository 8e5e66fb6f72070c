"""Long horizons: the paper's tables, ten-day VaR on ten indices, and speed beside Monte Carlo in NumPy."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from pathlib import Path
from statistics import mean, median

import duckdb
import numpy as np
import polars as pl
from scipy.linalg import toeplitz
from scipy.signal import fftconvolve
from scipy.special import ndtr, ndtri

import quantail
from benchmarks import horizon_tables as tables
from benchmarks.index_data import indices_daily
from benchmarks.measuring import Result, cpu_seconds, has_real_data
from quantail.frames.forecasting import forecast
from quantail.settings import Settings
from quantail.udfs.arrays import Floats
from quantail.udfs.horizons import TEN_DAYS, Sampling, filtered, log_variance, memory, refitting, stress
from quantail.udfs.horizons.carrying import mixture_sampling
from quantail.udfs.horizons.mixture import mixture_figures
from quantail.udfs.levels import tail_probabilities

DEFAULTS = Settings()
SESSIONS, ALPHAS = DEFAULTS.horizons.sessions, tail_probabilities(list(DEFAULTS.levels))
SEEDS, PLAIN_PATHS = 100, 5000
BASEL_LEVELS = (0.975, 0.99)

# Every tenth origin makes a sample without overlap, and there are ten such samples.
SCORES = """
    select symbol, level, model, day % 10 as phase, count(*) as n, count(*) filter (ret < -var) as breaches,
        avg(pinball_loss(ret, var, level)) as pinball
    from ten_days where isfinite(ret + var) group by all
"""
PASSES = """
    select model, phase, count(*) filter (kupiec_tail(n, alpha, kupiec_statistic(n, breaches, alpha)) >= 0.05)
    from (select *, tail_probability(level) as alpha from scores) group by all order by phase
"""
LOSSES = """
    select level, avg(pinball) filter (model = 'blend'), avg(pinball) filter (model != 'blend'),
        avg(breaches / n) filter (model = 'blend'), avg(breaches / n) filter (model != 'blend')
    from scores group by level order by level
"""


def rows() -> Iterator[tuple[str, str, float, float]]:
    con = quantail.register(duckdb.connect())
    parts = [tables.moment_rows(con, table) for table in tables.MOMENTS]
    parts += [*(tables.risk_rows(con, table) for table in tables.RISKS), tables.scaling_rows(con)]
    for table, what, printed, ours in sorted((row for part in parts for row in part), key=lambda row: int(row[0][6:])):
        yield f"Pollastri and Schotman, {table}", what, printed, ours


def _paper() -> Iterator[Result]:
    misses: dict[str, list[float]] = {}
    for table, what, printed, ours in rows():
        kind = " means" if what.startswith("mean") else " standard deviations" if what.startswith("its") else ""
        misses.setdefault(table.partition(", ")[2] + kind, []).append(100 * abs(ours / printed - 1))
    for name, sizes in misses.items():
        bound = {"Table 9": 1, "Table 6 means": 2}.get(name)
        yield Result(f"{name}: largest miss, %", max(sizes), f"{len(sizes)} figures", at_most=bound)


def _square_root_rule() -> Iterator[Result]:
    for model, printed, simple, log in tables.square_root_ratios(quantail.register(duckdb.connect())):
        detail = f"the paper's is {printed:.3f}; on log losses {log:.3f}"
        yield Result(f"{model}: one-year 99% VaR over the square-root rule's, on simple losses", simple, detail)


def _whittle() -> Iterator[Result]:
    days, rng = 5036, np.random.default_rng(0)
    for d in (0.3, 0.6):
        responses = np.concatenate(([1], -memory.fractional_weights(-d, 2 * days)))
        series = (fftconvolve(rng.standard_normal(2 * days), responses)[days : 2 * days] for _ in range(200))
        found = [memory.whittle_d(values, memory.frequency_count(days, memory.BANDWIDTH)) for values in series]
        detail = f"standard deviation {np.std(found):.3f} over 200 series of {days} days"
        yield Result(f"local Whittle at d = {d}", mean(found), detail, at_least=d - 0.02, at_most=d + 0.02)


def ten_day_forecasts(days: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """As the warehouse makes them, with its default settings."""
    one_day = forecast(days, ["blend"], DEFAULTS.levels).sort("origin", "level")
    schedule = refitting.Schedule(DEFAULTS.min_history, DEFAULTS.window, DEFAULTS.horizons.refit_every)
    for (symbol,), own in days.group_by("symbol", maintain_order=True):
        returns = own["ret"].to_numpy()
        anchors = one_day.filter(symbol=symbol).select("var", "es").to_numpy().T.reshape(2, -1, len(ALPHAS))
        origins = np.arange(len(returns) - anchors.shape[1], len(returns))
        runs = refitting.anchor_runs(returns, origins, anchors, ALPHAS, schedule, Sampling(DEFAULTS.horizons.paths))
        simulated = np.concatenate([run.risk(TEN_DAYS)[0] for _, run in runs])
        outcomes = {"day": origins - origins[0], "ret": stress.ten_day_returns(returns)[origins]}
        for model, var in (("blend", simulated), ("square_root_rule", anchors[0] * TEN_DAYS**0.5)):
            for level in BASEL_LEVELS:
                series = {"symbol": symbol, "model": model, "level": level, "var": var[:, DEFAULTS.levels.index(level)]}
                yield pl.DataFrame(series | outcomes)


def _indices() -> Iterator[Result]:
    con = quantail.register(duckdb.connect())
    con.register("ten_days", pl.concat(ten_day_forecasts(indices_daily())).to_arrow())
    con.sql(f"create table scores as {SCORES}")
    passes = con.sql(PASSES).fetchall()
    for model, bound in (("blend", 17), ("square_root_rule", None)):
        counts = [count for name, _, count in passes if name == model]
        detail = f"from the first origin; {min(counts)} to {max(counts)} from each of the first ten"
        yield Result(f"{model}: ten-day exact Kupiec passes of 20", counts[0], detail, at_least=bound)
    for level, ours, rule, our_rate, rule_rate in con.sql(LOSSES).fetchall():
        detail = f"{ours:.6f} against {rule:.6f}; breached {our_rate:.2%} against {rule_rate:.2%}"
        yield Result(f"ten-day pinball loss at {level:.1%} over the square-root rule's", ours / rule, detail)


def _plain_tails(losses: Floats) -> Floats:
    """`losses` are horizons by paths. The result is VaR and ES, by horizon and level."""
    var = np.quantile(losses, 1 - ALPHAS, axis=1).T
    return np.array([var, var + np.maximum(losses[:, None] - var[..., None], 0).mean(axis=2) / ALPHAS])


def plain_mixture(process: log_variance.Process, paths: int, seed: int) -> Floats:
    rng, days = np.random.default_rng(seed), max(SESSIONS)
    loadings = np.tril(toeplitz(process.omega * log_variance.responses_of(process.weights, days)))
    variances = np.exp(process.median + loadings @ rng.standard_normal((days, paths)))
    integrated = np.add.reduceat(variances, [0, *SESSIONS[:-1]]).cumsum(axis=0)
    return _plain_tails(np.sqrt(integrated) * rng.standard_normal(paths))


@lru_cache(maxsize=1)
def _antithetic_shocks(paths: int, seed: int) -> Floats:
    """Like ours, they are drawn outside the timing."""
    shocks = np.random.default_rng(seed).standard_normal((max(SESSIONS), paths // 2))
    return np.hstack((shocks, -shocks))


def skilled_mixture(process: log_variance.Process, paths: int, seed: int) -> Floats:
    """No return is drawn, as its normal tail is known given the variance. Newton's method finds each VaR."""
    loadings = np.tril(toeplitz(process.omega * log_variance.responses_of(process.weights, max(SESSIONS))))
    variances = np.exp(process.median + loadings @ _antithetic_shocks(paths, seed))
    scales = np.sqrt(np.add.reduceat(variances, [0, *SESSIONS[:-1]]).cumsum(axis=0))[:, None]
    var = -ndtri(ALPHAS) * scales.mean(axis=2)
    for _ in range(3):
        z = var[..., None] / scales
        tail, heights = ndtr(-z).mean(axis=2), np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        es = var + ((heights * scales).mean(axis=2) - var * tail) / ALPHAS
        var = var + np.log(tail / ALPHAS) * tail / (heights / scales).mean(axis=2)
    return np.array([var, es])


def plain_filtered(dynamics: filtered.Dynamics, paths: int, seed: int) -> Floats:
    rng, shocks = np.random.default_rng(seed), dynamics.sorted_shocks
    growth = dynamics.beta + np.where(shocks < 0, dynamics.of_losses, dynamics.of_gains) * shocks**2
    variance, loss, losses = np.ones(paths), np.zeros(paths), []
    for day in range(1, max(SESSIONS) + 1):
        drawn = rng.integers(len(shocks), size=paths)
        loss = loss - np.sqrt(variance) * shocks[drawn]
        variance = 1 - dynamics.persistence + growth[drawn] * variance
        if day in SESSIONS:
            losses.append(loss)
    return _plain_tails(np.array(losses))


def _race(name: str, ours: Callable[[int], Floats], plain: Callable[[int], Floats]) -> Result:
    """Errors are measured across seeds, on the one-year figures. Plain paths are then scaled to match ours."""
    seconds, variances, errors = [], [], []
    for method in (ours, plain):
        figures = np.array([method(seed) for seed in range(SEEDS)])
        relative = figures.var(axis=0) / figures.mean(axis=0) ** 2
        variances.append(relative[:, -1])
        errors.append(np.sqrt(relative.mean(axis=(0, 2)))[::-1])
        seconds.append(median(cpu_seconds(partial(method, 0)) for _ in range(21)))
    gain, least = variances[1].mean() / variances[0].mean(), (variances[1] / variances[0]).min()
    detail = (
        f"{seconds[0] * 1e3:.2f} ms with errors of {errors[0][4]:.2%}, {errors[0][2]:.2%} and {errors[0][0]:.2%} "
        "at 10, 63 and 252 days; NumPy needs "
        f"{gain * PLAIN_PATHS:,.0f} paths; {least * seconds[1] / seconds[0]:.0f} times on the least favourable figure"
    )
    return Result(f"{name}: times as fast as NumPy at the same error", gain * seconds[1] / seconds[0], detail, 10)


def _mixture_race(model: str) -> Result:
    parameters, omega = tables.SPY.models[model]
    process = log_variance.Process(log_variance.weights_of(model, np.array(parameters)), omega, tables.SPY.median)
    paths = mixture_sampling(DEFAULTS.horizons.paths).paths
    return _race(
        model,
        lambda seed: np.array(mixture_figures(process, SESSIONS, ALPHAS, Sampling(paths, seed))[:2]),
        lambda seed: skilled_mixture(process, PLAIN_PATHS, seed),
    )


def _filtered_race() -> Result:
    dynamics = filtered.fit_dynamics(indices_daily().filter(symbol="SPX")["ret"].to_numpy()[-DEFAULTS.window :])

    def ours(seed: int) -> Floats:
        sampling = Sampling(DEFAULTS.horizons.paths, seed)
        return np.stack([filtered.simulate(dynamics, 1.0, days, ALPHAS, sampling)[:2] for days in SESSIONS[1:]], 1)

    return _race("the default's filtered simulation", ours, lambda seed: plain_filtered(dynamics, PLAIN_PATHS, seed))


def run(folder: Path) -> Iterator[Result]:
    yield from _paper()
    yield from _square_root_rule()
    yield from _whittle()
    yield from map(_mixture_race, tables.SPY.models)
    if has_real_data():
        yield _filtered_race()
        yield from _indices()
