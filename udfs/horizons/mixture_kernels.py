"""The loops of `mixture`."""

import math

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import vector_kernel

# A path is placed once in each unit interval from -4 to 6 standard deviations. It is drawn within 6 of zero.
_LOWEST_PLACE, PLACES, _REACH = -4, 10, 6

# The normal tail and density, for linear interpolation: six digits, at a tenth of the cost.
_STEPS_PER_UNIT, _TABLE_END = 512, 9
_GRID = np.arange(_TABLE_END * _STEPS_PER_UNIT + 1) / _STEPS_PER_UNIT
_TAILS = np.array(list(map(math.erfc, (_GRID * math.sqrt(0.5)).tolist()))) / 2
_NORMAL = np.column_stack((_TAILS, np.exp(-(_GRID**2) / 2) / math.sqrt(2 * math.pi)))


@vector_kernel
def daily_variances(weights: Floats, omega: float, means: Floats, shocks: Floats) -> Floats:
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
def main_direction(expected: Floats, responses: Floats, shocks: Floats, slopes: Floats, positions: Floats) -> None:
    """Adds up each day's slope of log variance along the main combination of shocks, and each path's position on it."""
    days, squares = len(expected), 1e-300
    for day in range(days):
        effect, later, later_slopes = 0.0, expected[day:], slopes[day:]
        for lag in range(len(later)):
            effect += later[lag] * responses[lag]
        effect /= expected[0]
        squares += effect * effect
        for lag in range(len(later)):
            later_slopes[lag] += effect * responses[lag]
        for path in range(len(positions)):
            positions[path] += effect * shocks[day, path]
    for day in range(days):
        slopes[day] /= math.sqrt(squares)
    for path in range(len(positions)):
        positions[path] /= math.sqrt(squares)


@vector_kernel
def slide(variances: Floats, slopes: Floats, positions: Floats, places: Floats, means: Floats) -> None:
    """For each path and place: the root of integrated variance, and the place's chance given the rest of the path.

    `means` gets each path's integrated variance, averaged over its places.
    """
    factors = np.empty((PLACES + 2 * _REACH, len(slopes)))
    for day in range(len(slopes)):
        factor, step = math.exp((_LOWEST_PLACE - _REACH) * slopes[day]), math.exp(slopes[day])
        for move in range(len(factors)):
            factors[move, day] = factor
            factor *= step
    for path in range(len(positions)):
        whole = min(max(math.floor(positions[path]), -_REACH), _REACH)
        ratio = math.exp(whole - positions[path] - _LOWEST_PLACE - 0.5)
        chance, total, weighted = 1.0, 0.0, 0.0
        for place in range(PLACES):
            value, move = 0.0, place - whole + _REACH
            for day in range(len(slopes)):
                value += variances[path, day] * factors[move, day]
            places[path, place, 0], places[path, place, 1] = math.sqrt(value), chance
            total, weighted = total + chance, weighted + chance * value
            chance, ratio = chance * ratio, ratio * (1 / math.e)
        means[path] = weighted / total
        for place in range(PLACES):
            places[path, place, 1] /= total


@vector_kernel
def solve(places: Floats, control: Floats, miss: float, alpha: float, var: float) -> tuple[float, float, float, float]:
    """VaR by Newton's method on the log of the tail, from `var`; ES; and their standard errors.

    Means over paths are regressed on `control`, a centred unit vector whose mean ought to have been `miss`.
    """
    paths = len(places)
    for _ in range(100):
        tail = tail_square = tail_slope = excess = excess_square = excess_slope = density = 0.0
        for path in range(paths):
            own_tail = own_loss = 0.0
            for place in range(PLACES):
                scale, chance = places[path, place, 0], places[path, place, 1]
                inverse = 1 / scale
                at = var * inverse * _STEPS_PER_UNIT
                if 0 <= at < _TABLE_END * _STEPS_PER_UNIT:
                    row = int(at)
                    own_tail += chance * (_NORMAL[row, 0] + (at - row) * (_NORMAL[row + 1, 0] - _NORMAL[row, 0]))
                    height = chance * (_NORMAL[row, 1] + (at - row) * (_NORMAL[row + 1, 1] - _NORMAL[row, 1]))
                    density, own_loss = density + height * inverse / paths, own_loss + height * scale
            own_excess = own_loss - var * own_tail
            tail, tail_square = tail + own_tail / paths, tail_square + own_tail * own_tail
            excess, excess_square = excess + own_excess / paths, excess_square + own_excess * own_excess
            tail_slope, excess_slope = tail_slope + own_tail * control[path], excess_slope + own_excess * control[path]
        corrected = tail + tail_slope * miss
        step = math.log(corrected / alpha) * corrected / density if corrected > 0 else -var
        if var == 0 or abs(step) < 1e-3 * var:
            freedom = paths * (paths - 2)
            tail_error = max(tail_square - paths * tail * tail - tail_slope * tail_slope, 0.0) / freedom
            excess_error = max(excess_square - paths * excess * excess - excess_slope * excess_slope, 0.0) / freedom
            es = var + (excess + excess_slope * miss) / alpha
            return var + step if var else 0.0, es, math.sqrt(tail_error) / density, math.sqrt(excess_error) / alpha
        var = max(var + step, var / 4)
    return np.nan, np.nan, np.nan, np.nan
