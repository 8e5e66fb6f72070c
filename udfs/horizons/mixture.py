"""VaR and ES of a return that is normal given its integrated variance (Pollastri and Schotman, equations 4 and 13).

Few paths are needed, because little is left to chance. No return is drawn: the normal tail is known. Each path
is slid by whole standard deviations along the one combination of shocks that moves its integrated variance
most, which integrates that combination out. The exact mean of integrated variance corrects what remains.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.horizons import Sampling
from quantail.udfs.horizons.figures import Figures
from quantail.udfs.horizons.log_variance import Process, expected_path, responses_of
from quantail.udfs.horizons.mixture_kernels import PLACES, daily_variances, main_direction, slide, solve
from quantail.udfs.models.tails import normal_quantiles

_WIDEST_LOG_VARIANCE = 4.0
_YEAR = 252


@lru_cache(maxsize=4)
def _years_of_shocks(sampling: Sampling, years: int) -> Floats:
    return np.random.default_rng(sampling.seed).standard_normal((years * _YEAR, sampling.paths))


def _shocks(sampling: Sampling, days: int) -> Floats:
    return _years_of_shocks(sampling, -(-days // _YEAR))[:days]


def _moments(process: Process, days: int) -> tuple[Floats, Floats, Floats]:
    """For each day: the mean of log variance, the response to the first day's shock, and the mean of variance."""
    means = process.median + expected_path(process.weights, process.past - process.median, days)
    responses = process.omega * responses_of(process.weights, days)
    with np.errstate(all="ignore"):
        spreads = (responses**2).cumsum()
    if not (spreads[-1] <= _WIDEST_LOG_VARIANCE**2 and np.abs(means).max() < 200):
        raise UnfittableError("log variance strays too far over this horizon")
    return means, responses, np.exp(means + spreads / 2)


def _control(simulated: Floats, exact: float) -> tuple[Floats, float]:
    mean = float(simulated.sum()) / len(simulated)
    centred = simulated - mean
    length = math.sqrt(centred @ centred)
    # A miss of many standard errors is no sampling noise, but rounding or a tail that no path has reached.
    if not abs(exact - mean) * len(simulated) < 4 * length or length < 1e-9 * exact:
        return np.zeros(len(simulated)), 0.0
    return centred / length, (exact - mean) / length


def mixture_figures(process: Process, horizons: Sequence[int], alphas: Floats, sampling: Sampling) -> Figures:
    logs, responses, expected = _moments(process, max(horizons))
    shocks, paths = _shocks(sampling, len(logs)), sampling.paths
    variances = daily_variances(process.weights.copy(), float(process.omega), logs, shocks)
    places, means, totals = np.empty((paths, PLACES, 2)), np.empty(paths), expected.cumsum()
    multiples, rows = dict(zip(alphas.tolist(), np.abs(normal_quantiles(alphas)).tolist(), strict=True)), []
    for days in horizons:
        slopes, positions, total = np.zeros(days), np.zeros(paths), float(totals[days - 1])
        main_direction(expected[:days], responses, shocks, slopes, positions)
        slide(variances, slopes, positions, places, means)
        control, miss = _control(means, total)
        for alpha, multiple in multiples.items():
            figures = solve(places, control, miss, alpha, multiple * total**0.5)
            multiples[alpha] = figures[0] / total**0.5
            rows.append((*figures, total**0.5))
    return Figures(*np.array(rows).T.reshape(-1, len(horizons), len(alphas)))


def integrated_moments(process: Process, days: int) -> tuple[float, float]:
    """The mean and standard deviation of a sum of lognormals are known exactly."""
    _, responses, expected = _moments(process, days)
    lags = np.subtract.outer(np.arange(days), np.arange(days))
    loadings = np.where(lags >= 0, responses[lags], 0)
    return float(expected.sum()), math.sqrt(max(expected @ np.expm1(loadings @ loadings.T) @ expected, 0))


def integrated_draws(process: Process, days: int, sampling: Sampling) -> Floats:
    means = _moments(process, days)[0]
    return daily_variances(process.weights.copy(), float(process.omega), means, _shocks(sampling, days)).sum(axis=1)
