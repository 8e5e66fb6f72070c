"""Scaling exponents from days that are pooled. Each day counts the same, and no window spans a night."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Floats, Ints, Labels, Lists
from quantail.udfs.catalog.realized import HURST_ESTIMATORS
from quantail.udfs.realized.days import choices, day, require, statuses
from quantail.udfs.realized.status import NO_SCALING, OK, REASONS, UNEVEN_DAYS

FEWEST_STEPS, FEWEST_DAYS_FOR_PATTERN = 12, 20
_SCALES = 10
_HURSTS = np.linspace(0.01, 0.99, 99)


def _paths(returns: Floats, steps: int) -> Floats:
    """Log prices, days by steps, less the differences in volatility between days and between times of day.

    Flat days are left out.
    """
    days = returns.reshape(-1, steps) / np.abs(returns).max()
    sizes = np.sqrt((days**2).mean(axis=1))
    days = days[sizes > 0] / sizes[sizes > 0, None]
    # Long windows see less of the open and the close than short ones, so a U-shaped day would pass for a low H.
    if len(days) >= FEWEST_DAYS_FOR_PATTERN:
        pattern = np.sqrt((days**2).mean(axis=0))
        days /= np.where(pattern > 0, pattern, 1)
    return np.pad(np.cumsum(days, axis=1), ((0, 0), (1, 0)))


def _scales(smallest: int, largest: int) -> Ints:
    return np.unique(np.geomspace(smallest, largest, _SCALES).round().astype(np.int64))


def _slope(scales: Ints, sizes: Floats) -> Floats:
    """Of the log sizes on the log scales. Where prices cancel out at some scale, there is none."""
    centred = np.log(scales) - np.log(scales).mean()
    return np.log(np.where(sizes > 0, sizes, np.nan)) @ centred / (centred @ centred)


def _lines(points: int) -> Floats:
    """An orthonormal basis of the straight lines through so many points."""
    return np.linalg.qr(np.vander(np.arange(points), 2))[0]


def _from_moving_average(paths: Floats, points: int) -> float:
    totals = np.pad(np.cumsum(paths, axis=1), ((0, 0), (1, 0)))
    return float(((paths[:, points - 1 :] - (totals[:, points:] - totals[:, :-points]) / points) ** 2).mean())


def _from_lines(paths: Floats, points: int) -> float:
    """Blocks are cut from the open and from the close, so that no part of the day is left out."""
    used, lines = paths.shape[1] // points * points, _lines(points)
    blocks = np.concatenate((paths[:, :used], paths[:, -used:])).reshape(-1, points)
    return float(((blocks - blocks @ lines @ lines.T) ** 2).mean())


def _quadratic_form(estimator: str, points: int) -> Floats:
    """The matrix that turns a window's prices into its squared fluctuation."""
    if estimator == "dfa":
        return (np.eye(points) - _lines(points) @ _lines(points).T) / points
    deviation = np.eye(points)[-1] - 1 / points
    return np.outer(deviation, deviation)


@lru_cache(maxsize=256)
def _expected_slopes(estimator: str, scales: tuple[int, ...]) -> Floats:
    """For fractional Brownian motion at each of `_HURSTS`. Only for long windows do they tend to 2 H."""
    sizes = []
    for points in scales:
        form, lags = _quadratic_form(estimator, points), np.arange(1, points)
        sizes.append(-(lags ** (2 * _HURSTS[:, None])) @ [form.trace(lag) for lag in lags])
    return _slope(np.array(scales), np.column_stack(sizes))


def _mean_range(paths: Floats, stride: int) -> float:
    """Every window is seen at five points: with more in the longer ones, their ranges would be too wide."""
    starts = paths.shape[1] - 4 * stride
    return float(np.ptp([paths[:, point * stride :][:, :starts] for point in range(5)], axis=0).mean())


def _hurst(paths: Floats, estimator: str) -> float:
    steps = paths.shape[1] - 1
    if estimator == "range":
        strides = _scales(1, steps // 4)
        slope = _slope(strides, np.array([_mean_range(paths, stride) for stride in strides]))
        return float(np.clip(slope, _HURSTS[0], _HURSTS[-1]))
    scales = _scales(4, steps // 2)
    fluctuation = _from_lines if estimator == "dfa" else _from_moving_average
    sizes = np.array([fluctuation(paths, points) for points in scales])
    # A straight line leaves only rounding errors.
    slope = _slope(scales, np.where(sizes > 1e-18, sizes, 0))
    return float(np.interp(slope, _expected_slopes(estimator, tuple(scales.tolist())), _HURSTS))


def _moment_exponent(paths: Floats, q: float, longest: int) -> float:
    lags = np.arange(1, longest + 1)
    return float(_slope(lags, np.array([(np.abs(paths[:, lag:] - paths[:, :-lag]) ** q).mean() for lag in lags])))


def _each_pool(
    returns: Lists, steps: Floats, estimate: Callable[[Floats, int], float], *arguments: Floats
) -> tuple[Floats, Labels]:
    status = statuses(returns, np.fmax(steps, FEWEST_STEPS), steps, *arguments)
    status[(status == OK) & (np.diff(returns.offsets) % steps != 0)] = UNEVEN_DAYS
    exponents = np.full(len(steps), np.nan)
    for row in np.flatnonzero(status == OK).tolist():
        exponents[row] = estimate(_paths(day(returns, row), int(steps[row])), row)
    status[(status == OK) & np.isnan(exponents)] = NO_SCALING
    return exponents, Labels(status, REASONS)


def hurst_exponent(returns: Lists, steps: Floats, estimator: pa.Array) -> tuple[Floats, Labels]:
    require("steps", steps, steps >= FEWEST_STEPS, f"at least {FEWEST_STEPS}")
    chosen = choices("estimator", estimator, HURST_ESTIMATORS)
    return _each_pool(returns, steps, lambda paths, row: _hurst(paths, HURST_ESTIMATORS[int(chosen[row])]), chosen)


def structure_function(returns: Lists, steps: Floats, q: Floats, longest_lag: Floats) -> tuple[Floats, Labels]:
    require("steps", steps, steps >= FEWEST_STEPS, f"at least {FEWEST_STEPS}")
    require("q", q, (q > 0) & (q <= 20), "above 0 and at most 20")
    require("longest_lag", longest_lag, (longest_lag >= 2) & ~(longest_lag > steps), "between 2 and steps")

    def estimate(paths: Floats, row: int) -> float:
        return _moment_exponent(paths, q[row], int(longest_lag[row]))

    return _each_pool(returns, steps, estimate, q, longest_lag)
