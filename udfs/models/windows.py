"""Fits a scale to one window of a symbol's days after another, without returning to Python."""

import math
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.jit import kernel, vector_kernel
from quantail.udfs.models.likelihood import Sample, precisions, states
from quantail.udfs.models.mode import maximise
from quantail.udfs.realized.student_t import MOST_ZEROS

TOO_FEW, FLAT, MOSTLY_ZERO, NOT_FINITE = range(1, 5)
PROBLEMS = (
    "",
    "too few usable days in the window",
    "flat prices",
    "too many zero returns",
    "the likelihood is not finite",
)
_BACKCAST_DAYS, _BACKCAST_DECAY = 75, 0.94


class Series(NamedTuple):
    """All of a symbol's days. Column t of `drivers` is known before day t, so it has one more than `returns`.

    A driver is about its share of a day's variance, or with `is_log` that multiple of its logarithm; a constant is
    added to them.
    """

    returns: Floats
    drivers: Floats
    shares: Floats
    is_log: bool


@vector_kernel
def unit_of(returns: Floats) -> tuple[float, int]:
    """The root mean square, and the position in `PROBLEMS` of what stands against a fit."""
    squares = observed = zeros = 0.0
    for t in range(len(returns)):
        ret = returns[t]
        squares += ret * ret if ret == ret else 0.0
        observed += 1.0 if ret == ret else 0.0
        zeros += 1.0 if ret == 0 else 0.0
    if observed < min(len(returns) // 2, 100):
        return np.nan, TOO_FEW
    if zeros >= MOST_ZEROS * observed:
        return np.nan, FLAT if zeros == observed else MOSTLY_ZERO
    return math.sqrt(squares / observed), 0


@kernel
def backcast(window: Floats) -> float:
    """The variance before the first day, of returns in units of their root mean square."""
    total, weights, weight, days = 0.0, 0.0, 1.0, 0
    for ret in window:
        if not np.isnan(ret):
            total, weights, weight, days = (
                total + weight * ret * ret,
                weights + weight,
                weight * _BACKCAST_DECAY,
                days + 1,
            )
            if days == _BACKCAST_DAYS:
                break
    return max(total / weights, 1e-6)


@kernel
def sample_of(series: Series, start: int, origin: int, stop: int, unit: float) -> Sample:
    returns, drivers = (
        series.returns[start : origin + 1] * (1 / unit),
        np.ones((1 + len(series.shares), stop - start + 1)),
    )
    first = 0.0 if series.is_log else backcast(returns)
    for k, share in enumerate(series.shares):
        given, driver, usual = series.drivers[k, start : stop + 1], drivers[k + 1], first * share
        factor, shift = (1.0, 2 * math.log(unit) * share) if series.is_log else (1 / unit**2, 0.0)
        for t in range(len(given)):
            driver[t] = given[t] * factor - shift if given[t] == given[t] else usual
        if not series.is_log:
            driver[0] = usual
    return Sample(returns, drivers, first, series.is_log)


@kernel
def fit_windows(
    series: Series, spans: Ints, bounds: Floats, prior: Floats, warm: bool
) -> tuple[Floats, np.ndarray, Ints, Floats, Floats]:
    """Each window's parameters, convergence and problem; the deviation forecast from each origin; each window's shocks.

    The first parameter, the constant, comes back in the unit of the data.
    """
    fits, size, first_origin = len(spans), prior.shape[1], spans[0, 1]
    points, converged, problems = np.full((fits, size), np.nan), np.zeros(fits, np.bool_), np.zeros(fits, np.int64)
    ahead = np.full(spans[-1, 2] - first_origin, np.nan)
    shocks = np.full((fits, spans[-1, 1] + 1 - spans[-1, 0]), np.nan)
    point, curvature = prior[0].copy(), np.zeros((size, size))
    for row in range(fits):
        start, origin, stop = spans[row, 0], spans[row, 1], spans[row, 2]
        returns = series.returns[start : origin + 1]
        unit, problems[row] = unit_of(returns)
        if problems[row]:
            continue
        sample, value = sample_of(series, start, origin, stop, unit), np.nan
        if warm and row and converged[row - 1]:
            value, converged[row] = maximise(sample, point, bounds, prior, curvature, None)
        if not converged[row]:
            point, curvature = prior[0].copy(), np.zeros((size, size))
            value, converged[row] = maximise(sample, point, bounds, prior, curvature, None)
        if not math.isfinite(value):
            problems[row], converged[row] = NOT_FINITE, False
            continue
        precision, own = precisions(states(sample, point, stop + 1 - start), series.is_log), shocks[row]
        for t in range(len(returns)):
            own[t] = returns[t] * precision[t] * (1 / unit)
        for day in range(origin, stop):
            ahead[day - first_origin] = unit / precision[day + 1 - start]
        for k in range(size):
            points[row, k] = point[k]
        if series.is_log:
            for k, share in enumerate(series.shares):
                points[row, 0] -= 2 * math.log(unit) * share * point[k + 1]
            points[row, 0] += 2 * math.log(unit)
        else:
            points[row, 0] *= unit**2
    return points, converged, problems, ahead, shocks
