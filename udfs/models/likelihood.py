"""The likelihood of returns with a driven variance and Hansen's skewed t.

    state[t] = weights . drivers[:, t] + beta state[t - 1],   variance = state, or exp(state)

The parameters are the weights, beta, 1 / nu and the skew. Equal bounds fix a parameter, so GARCH, GJR and
log-linear models, with or without skew, are all this one kernel. Each pass over the days is a loop of its own,
so that all but the recursions run on the vector units.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel, vector_kernel
from quantail.udfs.realized.student_t import log_gamma_ratio
from quantail.udfs.vector_math import accumulate, dot, exponentiate, log

# One logarithm serves the product of so many days' terms.
_BLOCK = 64


class Sample(NamedTuple):
    """Column t of `drivers` is known before `returns[t]`, which is NaN where it is missing."""

    returns: Floats
    drivers: Floats
    first_state: float
    is_log: bool


class _Shape(NamedTuple):
    """Hansen's constants a and b, and the slopes of these and of the log density's constant."""

    nu: float
    skew: float
    a: float
    b: float
    constant: float
    a_by_nu: float
    b_by_nu: float
    constant_by_nu: float
    a_by_skew: float
    b_by_skew: float


@kernel
def _shape(nu: float, skew: float) -> _Shape:
    ratio, ratio_slope, _ = log_gamma_ratio(nu / 2)
    log_c, log_c_by_nu = ratio - 0.5 * math.log(math.pi * (nu - 2)), (ratio_slope - 1 / (nu - 2)) / 2
    a_by_skew = 4 * math.exp(log_c) * (nu - 2) / (nu - 1)
    a = skew * a_by_skew
    a_by_nu = a * (log_c_by_nu + 1 / (nu - 2) - 1 / (nu - 1))
    b = math.sqrt(1 + 3 * skew * skew - a * a)
    b_by_nu, b_by_skew = -a * a_by_nu / b, (3 * skew - a * a_by_skew) / b
    constant, constant_by_nu = math.log(b) + log_c, b_by_nu / b + log_c_by_nu
    return _Shape(nu, skew, a, b, constant, a_by_nu, b_by_nu, constant_by_nu, a_by_skew, b_by_skew)


@register_jitable(inline="always")  # type: ignore[untyped-decorator]
def _day(shock: float, s: _Shape) -> tuple[float, float, float, float]:
    """1 + z^2 / (nu - 2), and the log density's slopes in log variance, in nu (but for its logarithm) and in skew."""
    centred, per_nu, left, right = s.b * shock + s.a, 1 / (s.nu - 2), 1 / (1 - s.skew), 1 / (1 + s.skew)
    stretch = right if centred >= 0 else left
    z = centred * stretch
    tail = 1 + z * z * per_nu
    pull = (s.nu + 1) * per_nu * z / tail
    by_nu = s.constant_by_nu + pull * (z * per_nu * 0.5 - stretch * (s.b_by_nu * shock + s.a_by_nu))
    by_skew = s.b_by_skew / s.b - pull * stretch * (s.b_by_skew * shock + s.a_by_skew - abs(z))
    return tail, (pull * stretch * s.b * shock - 1) * 0.5, by_nu, by_skew


@kernel
def states(sample: Sample, parameters: Floats, days: int) -> Floats:
    result, width = np.zeros(days), len(sample.drivers)
    for k in range(width):
        weight, driver = parameters[k], sample.drivers[k]
        for t in range(days):
            result[t] += weight * driver[t]
    accumulate(result, parameters[width], sample.first_state)
    return result


@kernel
def precisions(state: Floats, is_log: bool) -> Floats:
    """One over each day's standard deviation."""
    result = state.copy()
    if is_log:
        exponentiate(result, -0.5)
    else:
        for t in range(len(result)):
            result[t] = 1 / math.sqrt(result[t])
    return result


@vector_kernel
def _sums(returns: Floats, values: Floats, shape: _Shape, is_log: bool) -> tuple[float, float, float]:
    """The log-likelihood and its slopes in 1 / nu and skew. `values` go from precisions to the slopes in the state."""
    days = log_precisions = log_tails = sum_by_nu = sum_by_skew = 0.0
    for first in range(0, len(returns), _BLOCK):
        some_returns, some_values = returns[first : first + _BLOCK], values[first : first + _BLOCK]
        product = tails = 1.0
        for t in range(len(some_returns)):
            precision, ret = some_values[t], some_returns[t]
            is_known = ret == ret
            tail, by_log_variance, by_nu, by_skew = _day(ret * precision, shape)
            by_state = by_log_variance * (1.0 if is_log else precision * precision)
            some_values[t] = by_state if is_known else 0.0
            days += 1.0 if is_known else 0.0
            product *= precision if is_known else 1.0
            tails *= tail if is_known else 1.0
            sum_by_nu += by_nu if is_known else 0.0
            sum_by_skew += by_skew if is_known else 0.0
        log_precisions, log_tails = log_precisions + math.log(product), log_tails + math.log(tails)
    value = days * shape.constant + log_precisions - (shape.nu + 1) / 2 * log_tails
    return value if value < np.inf else -np.inf, shape.nu**2 * (log_tails / 2 - sum_by_nu), sum_by_skew


@vector_kernel
def _shape_scores(returns: Floats, precision: Floats, shape: _Shape, of_nu: Floats, of_skew: Floats) -> None:
    for t in range(len(returns)):
        ret = returns[t]
        tail, _, by_nu, by_skew = _day(ret * precision[t], shape)
        score = shape.nu * shape.nu * (log(tail) * 0.5 - by_nu)
        of_nu[t], of_skew[t] = score if ret == ret else 0.0, by_skew if ret == ret else 0.0


@kernel
def _add_outer_product(
    sample: Sample, beta: float, state: Floats, by_state: Floats, scores: Floats, outer: Floats
) -> None:
    """The last two rows of `scores` are filled in already."""
    width, days = len(sample.drivers), len(state)
    for k in range(width + 1):
        score, shift = scores[k], int(k == width)
        source, target = state if shift else sample.drivers[k], score[shift:]
        score[0] = sample.first_state
        for t in range(days - shift):
            target[t] = source[t]
        accumulate(score, beta, 0.0)
        for t in range(days):
            score[t] *= by_state[t]
    for i in range(width + 3):
        for j in range(i + 1):
            outer[i, j] = outer[j, i] = outer[i, j] + dot(scores[i], scores[j])


@kernel
def log_likelihood(sample: Sample, parameters: Floats, slope: Floats, outer: Floats) -> float:
    """Fills in the gradient and, if `outer` is not empty, adds the scores' outer products to it."""
    width, days = len(sample.drivers), len(sample.returns)
    beta, shape = parameters[width], _shape(1 / parameters[width + 1], parameters[width + 2])
    state = states(sample, parameters, days)
    values, scores = precisions(state, sample.is_log), np.empty((len(outer), days))
    if len(outer):
        _shape_scores(sample.returns, values, shape, scores[width + 1], scores[width + 2])
    value, slope[width + 1], slope[width + 2] = _sums(sample.returns, values, shape, sample.is_log)
    if len(outer):
        _add_outer_product(sample, beta, state, values, scores, outer)
    # One pass backwards gives each day's effect through all later days, and so every weight's slope.
    accumulate(values[::-1], beta, 0.0)
    for k in range(width):
        slope[k] = dot(values, sample.drivers[k])
    slope[width] = values[0] * sample.first_state + dot(values[1:], state)
    return value
