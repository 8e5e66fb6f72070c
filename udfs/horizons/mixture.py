"""VaR and ES of a return that is normal given its integrated variance (Pollastri and Schotman, equations 4 and 13).

Few paths are needed, because little is left to chance. No return is drawn: the normal tail is known. Each path
is slid by whole standard deviations along the one combination of shocks that moves its integrated variance
most, which integrates that combination out. The exact mean of integrated variance corrects what remains.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from quantail.udfs.arrays import Floats
from quantail.udfs.horizons import Sampling
from quantail.udfs.horizons.figures import Figures
from quantail.udfs.horizons.log_variance import Process, expected_path, responses_of
from quantail.udfs.jit import vector_kernel
from quantail.udfs.models.rolling import UnfittableError

# A path is placed once in each unit interval from -4 to 6 standard deviations. It is drawn within 6 of zero.
_LOWEST_PLACE, _PLACES, _REACH = -4, 10, 6
_WIDEST_LOG_VARIANCE = 4.0
_YEAR = 252

# The normal tail and density, for linear interpolation: six digits, at a tenth of the cost.
_STEPS_PER_UNIT, _TABLE_END = 512, 9
_GRID = np.arange(_TABLE_END * _STEPS_PER_UNIT + 1) / _STEPS_PER_UNIT
_NORMAL = np.column_stack((ndtr(-_GRID), np.exp(-(_GRID**2) / 2) / math.sqrt(2 * math.pi)))


@lru_cache(maxsize=4)
def _years_of_shocks(sampling: Sampling, years: int) -> Floats:
    return np.random.default_rng(sampling.seed).standard_normal((years * _YEAR, sampling.paths))


def _shocks(sampling: Sampling, days: int) -> Floats:
    return _years_of_shocks(sampling, -(-days // _YEAR))[:days]


@vector_kernel
def _daily_variances(weights: Floats, omega: float, means: Floats, shocks: Floats) -> Floats:
    """Paths by days, from shocks that are days by paths."""
    days, paths = shocks.shape
    logs, variances = np.empty((days, paths)), np.empty((paths, days))
    for day in range(days):
        lags = min(day, len(weights))
        for path in range(paths):
            logs[day, path] = omega * shocks[day, path]
        today = logs[day]
        # Four lags at a time save three quarters of the stores.
        for lag in range(0, lags - 3, 4):
            a, b, c, d = weights[lag], weights[lag + 1], weights[lag + 2], weights[lag + 3]
            p, q, r, s = logs[day - lag - 1], logs[day - lag - 2], logs[day - lag - 3], logs[day - lag - 4]
            for path in range(paths):
                today[path] += a * p[path] + b * q[path] + c * r[path] + d * s[path]
        for lag in range(lags - lags % 4, lags):
            a, p = weights[lag], logs[day - lag - 1]
            for path in range(paths):
                today[path] += a * p[path]
        for path in range(paths):
            variances[path, day] = math.exp(means[day] + today[path])
    return variances


@vector_kernel
def _slide(variances: Floats, slopes: Floats, positions: Floats, sums: Floats, chances: Floats) -> None:
    """Each path's integrated variance at each place, and the chance of that place given the rest of the path."""
    days = len(slopes)
    factors = np.empty((_PLACES + 2 * _REACH, days))
    for day in range(days):
        factor, step = math.exp((_LOWEST_PLACE - _REACH) * slopes[day]), math.exp(slopes[day])
        for move in range(len(factors)):
            factors[move, day] = factor
            factor *= step
    for path in range(len(positions)):
        whole = min(max(math.floor(positions[path]), -_REACH), _REACH)
        ratio = math.exp(whole - positions[path] - _LOWEST_PLACE - 0.5)
        chance, total = 1.0, 0.0
        for place in range(_PLACES):
            value, move = 0.0, place - whole + _REACH
            for day in range(days):
                value += variances[path, day] * factors[move, day]
            sums[path, place], chances[path, place] = value, chance
            total += chance
            chance, ratio = chance * ratio, ratio / math.e
        for place in range(_PLACES):
            chances[path, place] /= total


@vector_kernel
def _solve(scales: Floats, chances: Floats, shares: Floats, alpha: float, var: float, out: Floats) -> float:
    """Newton's method on the log of the tail, from `var`, which it returns.

    `out` gets each path's influence on VaR, and its own ES. `shares` are the paths' weights.
    """
    for _ in range(100):
        tail = density = 0.0
        for path in range(len(scales)):
            own_tail = own_density = own_loss = 0.0
            for place in range(_PLACES):
                scale, chance = scales[path, place], chances[path, place]
                inverse = 1 / scale
                at = var * inverse * _STEPS_PER_UNIT
                if 0 <= at < _TABLE_END * _STEPS_PER_UNIT:
                    row = int(at)
                    own_tail += chance * (_NORMAL[row, 0] + (at - row) * (_NORMAL[row + 1, 0] - _NORMAL[row, 0]))
                    height = chance * (_NORMAL[row, 1] + (at - row) * (_NORMAL[row + 1, 1] - _NORMAL[row, 1]))
                    own_density += height * inverse
                    own_loss += height * scale
            out[0, path], out[1, path] = own_tail, var + (own_loss - var * own_tail) / alpha
            tail += shares[path] * own_tail
            density += shares[path] * own_density
        step = math.log(tail / alpha) * tail / density if tail > 0 else -var
        var = max(var + step, var / 4)
        if var == 0 or abs(step) < 1e-3 * var:
            for path in range(len(scales)):
                out[0, path] /= density
            return var
    return np.nan


def _moments(process: Process, days: int) -> tuple[Floats, Floats, Floats]:
    """For each day: the mean of log variance, the response to the first day's shock, and the mean of variance."""
    means = process.median + expected_path(process.weights, process.past - process.median, days)
    responses = process.omega * responses_of(process.weights, days)
    with np.errstate(all="ignore"):
        spreads = np.cumsum(responses**2)
    if not (spreads[-1] <= _WIDEST_LOG_VARIANCE**2 and np.abs(means).max() < 200):
        raise UnfittableError("log variance strays too far over this horizon")
    return means, responses, np.exp(means + spreads / 2)


def _control(simulated: Floats, exact: float) -> tuple[Floats, Floats]:
    """The paths' weights that make the simulated mean exact, and the unit vector that this takes out of errors."""
    paths = len(simulated)
    mean = simulated.sum() / paths
    centred = simulated - mean
    length = math.sqrt(centred @ centred)
    # A miss of many standard errors is no sampling noise, but rounding or a tail that no path has reached.
    if not abs(exact - mean) * paths < 4 * length or length < 1e-9 * exact:
        return np.full(paths, 1 / paths), np.zeros(paths)
    return 1 / paths + centred * ((exact - mean) / length**2), centred / length


def mixture_figures(process: Process, horizons: Sequence[int], alphas: Floats, sampling: Sampling) -> Figures:
    means, responses, expected = _moments(process, max(horizons))
    shocks, paths = _shocks(sampling, len(means)), sampling.paths
    variances = _daily_variances(process.weights.copy(), float(process.omega), means, shocks)
    sums, chances = np.empty((2, paths, _PLACES))
    var, volatility = np.empty((2, len(horizons), len(alphas)))
    by_path = np.empty((len(horizons), len(alphas), 2, paths))
    shares, controls = np.empty((2, len(horizons), paths))
    multiples = np.abs(ndtri(alphas))
    for row, days in enumerate(horizons):
        total = float(expected[:days].sum())
        direction = np.convolve(expected[days - 1 :: -1] / total, responses[:days])[days - 1 :: -1]
        direction = direction / (math.sqrt(direction @ direction) or 1)
        _slide(variances, np.convolve(direction, responses[:days])[:days], direction @ shocks[:days], sums, chances)
        shares[row], controls[row] = _control(np.einsum("ij,ij->i", sums, chances), total)
        scales, volatility[row] = np.sqrt(sums), math.sqrt(total)
        for column, (alpha, guess) in enumerate(zip(alphas, multiples * math.sqrt(total), strict=True)):
            var[row, column] = _solve(scales, chances, shares[row], alpha, guess, by_path[row, column])
        multiples = var[row] / math.sqrt(total)
    es = np.einsum("hlp,hp->hl", by_path[:, :, 1], shares)
    by_path -= by_path.mean(axis=3, keepdims=True)
    unexplained = np.einsum("hlfp,hlfp->fhl", by_path, by_path) - np.einsum("hlfp,hp->fhl", by_path, controls) ** 2
    var_se, es_se = np.sqrt(np.maximum(unexplained, 0) / (paths * (paths - 2)))
    return Figures(var, es, var_se, es_se, volatility)


def integrated_moments(process: Process, days: int) -> tuple[float, float]:
    """The mean and standard deviation of a sum of lognormals are known exactly."""
    _, responses, expected = _moments(process, days)
    lags = np.subtract.outer(np.arange(days), np.arange(days))
    loadings = np.where(lags >= 0, responses[lags], 0)
    return float(expected.sum()), math.sqrt(max(expected @ np.expm1(loadings @ loadings.T) @ expected, 0))


def integrated_draws(process: Process, days: int, sampling: Sampling) -> Floats:
    means = _moments(process, days)[0]
    return _daily_variances(process.weights.copy(), float(process.omega), means, _shocks(sampling, days)).sum(axis=1)
