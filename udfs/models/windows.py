"""Fits a scale to one window of a symbol's days after another, without returning to Python."""

import math
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.jit import kernel, vector_kernel
from quantail.udfs.models.likelihood import Sample, precisions, states
from quantail.udfs.models.mode import maximise
from quantail.udfs.models.optimizer import ascent_step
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
_CLEAR_BETAS, _CLEAR_BETA_ERROR = (0.6, 0.945), 0.03
_COARSE = 1024.0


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
    window, returns = series.returns[start : origin + 1], np.empty(origin + 1 - start)
    drivers, per_unit = np.empty((1 + len(series.shares), stop - start + 1)), 1 / unit
    for t in range(len(window)):
        returns[t] = window[t] * per_unit
    for t in range(drivers.shape[1]):
        drivers[0, t] = 1.0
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
def _copy(source: Floats, target: Floats) -> None:
    """Assigning to a slice takes numba seconds to compile."""
    for at in range(len(source)):
        target[at] = source[at]


@kernel
def _has_one_peak(point: Floats, bounds: Floats, prior: Floats, curvature: Floats) -> bool:
    """Where beta is near 1 or ill determined, the likelihood often has two, and the start would decide between them."""
    at, unit_slope = len(point) - 3, np.zeros(len(point))
    if prior[1, at] > 0 or bounds[0, at] == bounds[1, at]:
        return True
    unit_slope[at] = 1.0
    variance = ascent_step(point, unit_slope, curvature, bounds, np.empty(len(point)))
    return bool(_CLEAR_BETAS[0] < point[at] < _CLEAR_BETAS[1] and variance < _CLEAR_BETA_ERROR**2)


@kernel
def _log_shift(series: Series, point: Floats, unit: float) -> float:
    """What a log-linear model's constant gains from the window's unit to the data's."""
    rest = 1.0
    for k, share in enumerate(series.shares):
        rest -= share * point[k + 1]
    return 2 * math.log(unit) * rest


@kernel
def fit_windows(
    series: Series, spans: Ints, bounds: Floats, prior: Floats, keeps_shocks: bool, known: Floats
) -> tuple[Floats, np.ndarray, Ints, Floats, Floats, Floats]:
    """Each window's parameters (a column), convergence and problem; the deviation forecast from each origin; the
    shocks of each window that forecasts; and the last one's `precisions`, in its own unit.

    `spans` are one chain, as `rolling._chained` gives it. The first parameter, the constant, comes back in the unit of
    the data. `known` is NaN, or what came back earlier for the only window, which is then not fitted again.
    """
    fits, size, places, done = len(spans), prior.shape[1], spans[-1, 3] + 1, 0
    points, converged, problems = np.full((size, fits), np.nan), np.zeros(fits, np.bool_), np.zeros(fits, np.int64)
    leading, published = 0, known.copy()
    while spans[leading, 2] == spans[leading, 1]:
        leading += 1
    ahead, precision = np.full(spans[-1, 2] - spans[leading, 1], np.nan), np.empty(0)
    shocks = np.full((fits - leading, (spans[-1, 1] + 1 - spans[-1, 0]) * keeps_shocks), np.nan)
    modes, curvatures, is_found = np.empty((places, size)), np.empty((places, size, size)), np.zeros(places, np.bool_)
    for row in range(fits):
        start, origin, stop, place = spans[row, 0], spans[row, 1], spans[row, 2], spans[row, 3]
        point, curvature, parent, done = modes[place], curvatures[place], place & (place - 1), done + stop - origin
        returns = series.returns[start : origin + 1]
        unit, problems[row] = unit_of(returns)
        if problems[row]:
            continue
        sample, value = sample_of(series, start, origin, stop, unit), np.nan
        if np.isnan(known[0]):
            if is_found[parent]:
                _copy(modes[parent], point)
                _copy(curvatures[parent].ravel(), curvature.ravel())
                value, converged[row] = maximise(sample, point, bounds, prior, curvature, None)
            if not (converged[row] and _has_one_peak(point, bounds, prior, curvature)):
                _copy(prior[0], point)
                curvature.fill(0)
                value, converged[row] = maximise(sample, point, bounds, prior, curvature, None)
            if not math.isfinite(value):
                problems[row], converged[row] = NOT_FINITE, False
                continue
            is_found[place] = converged[row] and _has_one_peak(point, bounds, prior, curvature)
            if stop == origin:
                continue
            for k in range(size):
                # With a few digits fewer, a weight can be had back exactly from its difference to another.
                published[k] = (point[k] + _COARSE) - _COARSE if 0 < k <= len(series.shares) else point[k]
            published[0] = published[0] + _log_shift(series, published, unit) if series.is_log else point[0] * unit**2
        # Forecasts are made from the parameters as they are published, so that a stored fit gives the very same.
        for k in range(size):
            points[k, row] = published[k]
        published[0] = published[0] - _log_shift(series, published, unit) if series.is_log else published[0] / unit**2
        precision, own = precisions(states(sample, published, stop + 1 - start), series.is_log), shocks[row - leading]
        for t in range(len(returns) * keeps_shocks):
            own[t] = returns[t] * precision[t] * (1 / unit)
        for day in range(origin, stop):
            ahead[done + day - stop] = unit / precision[day + 1 - start]
    return points, converged, problems, ahead, shocks, precision
