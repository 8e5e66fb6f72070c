"""The likelihood of returns with a driven variance and Hansen's skewed t.

    state[t] = weights . drivers[:, t] + beta state[t - 1],   variance = state, or exp(state)

The parameters are the weights, beta, 1 / nu and the skew. Equal bounds fix a parameter, so GARCH, GJR and
log-linear models, with or without skew, are all this one kernel. The days are cut into one stretch for each
vector lane, so that even the recursions run on the vector units; what a stretch inherits is added afterwards.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel
from quantail.udfs.lanes import LANES, add_up, either, inverse_root, load, spread, store
from quantail.udfs.realized.student_t import log_gamma_ratio
from quantail.udfs.vector_math import accumulate, exponentiate, log

# One logarithm serves the product of so many days' terms.
_BLOCK = 64 * LANES


class Sample(NamedTuple):
    """Column t of `drivers` is known before `returns[t]`, which is NaN where it is missing."""

    returns: Floats
    drivers: Floats
    first_state: float
    is_log: bool


class Stretches(NamedTuple):
    """A sample whose entry `row * LANES + lane` is day `row` of stretch `lane`. Missing days make the rows even."""

    returns: Floats
    drivers: Floats
    first_state: float
    is_log: bool
    known_days: int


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


@kernel
def in_stretches(sample: Sample) -> Stretches:
    days, width = len(sample.returns), len(sample.drivers)
    rows = -(-days // (2 * LANES)) * 2
    returns, drivers = np.empty(rows * LANES), np.empty((width, rows * LANES))
    for k in range(width + 1):
        source, target = (sample.returns, returns) if k == width else (sample.drivers[k], drivers[k])
        filling = np.nan if k == width else source[days - 1]
        for row in range(rows):
            for lane in range(LANES):
                day = np.uint64(lane * rows + row)
                target[np.uint64(row * LANES + lane)] = source[day] if day < np.uint64(days) else filling
    known_days = 0
    for at in range(len(returns)):
        known_days += returns[at] == returns[at]
    return Stretches(returns, drivers, sample.first_state, sample.is_log, known_days)


@kernel
def _drive(drivers: Floats, weights: Floats, beta: float, first: float, state: Floats) -> None:
    """`state` has a row more than the drivers: it starts with what each stretch inherits."""
    size, own = drivers.shape[1], spread(0.0)
    for at in range(0, size, LANES):
        push = spread(0.0)
        for k in range(len(drivers)):
            push = push + weights[k] * load(drivers, k * size + at)
        own = push + beta * own
        store(state, at + LANES, own)
    state[0], left = first, beta ** (size // LANES)
    for lane in range(1, LANES):
        state[lane] = state[size + lane - 1] + left * state[lane - 1]
    inherited = load(state, 0)
    for at in range(LANES, size + LANES if beta else 0, LANES):
        inherited = inherited * beta
        store(state, at, load(state, at) + inherited)


@kernel
def _dot(one: Floats, other: Floats) -> float:
    """Not BLAS, whose last digits could depend on the number of threads."""
    even = odd = spread(0.0)
    for at in range(0, len(one), 2 * LANES):
        even, odd = even + load(one, at) * load(other, at), odd + load(one, at + LANES) * load(other, at + LANES)
    return add_up(even + odd)


@register_jitable(inline="always")  # type: ignore[untyped-decorator]
def _day(ret: Floats, precision: Floats, s: _Shape) -> tuple[Floats, Floats, Floats, Floats]:
    """The shock, Hansen's z, 1 + z^2 / (nu - 2), and z's pull on the density. A missing day has none."""
    shock = ret * precision
    centred = either(abs(ret), s.b * shock + s.a, 0.0)
    stretch = either(centred, 1 / (1 + s.skew), 1 / (1 - s.skew))
    z = centred * stretch
    tail = 1.0 + z * z * (1 / (s.nu - 2))
    return either(abs(ret), shock, 0.0), z, tail, z * stretch / tail


@kernel
def _sums(sample: Stretches, values: Floats, s: _Shape) -> tuple[float, float, float]:
    """The log-likelihood and its slopes in 1 / nu and skew. `values` go from precisions to the slopes in the state."""
    returns, days = sample.returns, sample.known_days
    pulls = by_shock = by_size = spread(0.0)
    products, weight, log_precisions, log_tails = np.empty(2 * LANES), (s.nu + 1) / (s.nu - 2), 0.0, 0.0
    for first in range(0, len(returns), _BLOCK):
        product = tails = spread(1.0)
        for at in range(first, min(first + _BLOCK, len(returns)), LANES):
            ret, precision = load(returns, at), load(values, at)
            shock, z, tail, pull = _day(ret, precision, s)
            by_log_variance = pull * shock * (weight * s.b / 2) - either(abs(ret), 0.5, 0.0)
            store(values, at, by_log_variance if sample.is_log else by_log_variance * (precision * precision))
            product, tails = product * either(abs(ret), precision, 1.0), tails * tail
            pulls, by_shock, by_size = pulls + pull, by_shock + pull * shock, by_size + pull * abs(z)
        store(products, 0, product)
        store(products, LANES, tails)
        for lane in range(LANES):
            log_precisions += math.log(products[lane])
            log_tails += math.log(products[LANES + lane])
    value = days * s.constant + log_precisions - (s.nu + 1) / 2 * log_tails
    by_nu, by_skew = _shape_slopes(days, add_up(pulls), add_up(by_shock), add_up(by_size), s)
    return value if value < np.inf else -np.inf, s.nu**2 * (log_tails / 2 - by_nu), by_skew


@register_jitable(inline="always")  # type: ignore[untyped-decorator]
def _shape_slopes(days: Any, pull: Any, by_shock: Any, by_size: Any, s: _Shape) -> tuple[Any, Any]:
    """In nu (but for the tail's logarithm) and in skew: of single days, or from their sums."""
    weight, half = (s.nu + 1) / (s.nu - 2), 0.5 / (s.nu - 2)
    by_nu = days * s.constant_by_nu + weight * (by_shock * (s.b * half - s.b_by_nu) + pull * (s.a * half - s.a_by_nu))
    return by_nu, days * (s.b_by_skew / s.b) - weight * (by_shock * s.b_by_skew + pull * s.a_by_skew - by_size)


@kernel
def _shape_scores(returns: Floats, precisions: Floats, s: _Shape, of_nu: Floats, of_skew: Floats) -> None:
    tails = np.empty(len(returns))
    for at in range(0, len(returns), LANES):
        ret = load(returns, at)
        shock, z, tail, pull = _day(ret, load(precisions, at), s)
        by_nu, by_skew = _shape_slopes(either(abs(ret), 1.0, 0.0), pull, pull * shock, pull * abs(z), s)
        store(tails, at, tail)
        store(of_nu, at, by_nu)
        store(of_skew, at, by_skew)
    for at in range(len(tails)):
        of_nu[at] = s.nu * s.nu * (log(tails[at]) * 0.5 - of_nu[at])


@kernel
def _add_outer_product(
    sample: Stretches, beta: float, state: Floats, by_state: Floats, scores: Floats, outer: Floats
) -> None:
    """The last two rows of `scores` are filled in already."""
    width, size = sample.drivers.shape
    effects, one = np.empty(size + LANES), np.ones(1)
    for k in range(width + 1):
        _drive(sample.drivers[k : k + 1] if k < width else state[:size].reshape(1, size), one, beta, 0.0, effects)
        for at in range(0, size, LANES):
            store(scores, k * size + at, load(effects, at + LANES) * load(by_state, at))
    for i in range(width + 3):
        for j in range(i + 1):
            outer[i, j] = outer[j, i] = outer[i, j] + _dot(scores[i], scores[j])


@kernel
def _look_back(values: Floats, beta: float) -> None:
    """Adds to each day's slope its effect through all later days."""
    size, own, later = len(values), spread(0.0), np.zeros(LANES)
    for at in range(size - LANES, -1, -LANES):
        own = load(values, at) + beta * own
        store(values, at, own)
    left = beta ** (size // LANES)
    for lane in range(LANES - 2, -1, -1):
        later[lane] = values[lane + 1] + left * later[lane + 1]
    inherited = load(later, 0)
    for at in range(size - LANES, -1, -LANES):
        inherited = inherited * beta
        store(values, at, load(values, at) + inherited)


@kernel
def log_likelihood(sample: Stretches, parameters: Floats, slope: Floats, outer: Floats) -> float:
    """Fills in the gradient and, if `outer` is not empty, adds the scores' outer products to it."""
    width, size = sample.drivers.shape
    beta, shape = float(parameters[width]), _shape(1 / parameters[width + 1], parameters[width + 2])
    state, values, scores = np.empty(size + LANES), np.empty(size), np.empty((len(outer), size))
    _drive(sample.drivers, parameters, beta, sample.first_state, state)
    for at in range(0, size, LANES):
        own = load(state, at + LANES)
        store(values, at, own if sample.is_log else inverse_root(own))
    if sample.is_log:
        exponentiate(values, -0.5)
    if len(outer):
        _shape_scores(sample.returns, values, shape, scores[width + 1], scores[width + 2])
    value, slope[width + 1], slope[width + 2] = _sums(sample, values, shape)
    if len(outer):
        _add_outer_product(sample, beta, state, values, scores, outer)
    if beta:
        _look_back(values, beta)
    for k in range(width):
        slope[k] = _dot(values, sample.drivers[k])
    slope[width] = _dot(values, state)
    return value
