"""Maximum likelihood for returns with a driven variance and Hansen's skewed t.

    state[t] = drivers[t] . weights + beta state[t - 1],   variance = state, or exp(state)

The parameters are the weights, beta, 1 / nu and the skew. Equal bounds fix a parameter, so GARCH, GJR and
log-linear models, with or without skew, are all this one kernel.
"""

import math
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel
from quantail.udfs.models.measurement import add_measurement
from quantail.udfs.models.optimizer import ascent_step, length_to_bound, update_curvature
from quantail.udfs.realized.student_t import log_gamma_ratio


class Sample(NamedTuple):
    """Row t of `drivers` is known before `returns[t]`, which is NaN where it is missing."""

    returns: Floats
    drivers: Floats
    first_state: float
    is_log: bool


@kernel
def variances(sample: Sample, parameters: Floats) -> Floats:
    days, width = sample.drivers.shape
    result, state = np.empty(days), sample.first_state
    for t in range(days):
        state *= float(parameters[width])
        for k in range(width):
            state += float(sample.drivers[t, k] * parameters[k])
        result[t] = math.exp(state) if sample.is_log else state
    return result


@kernel
def log_likelihood(sample: Sample, parameters: Floats, slope: Floats, outer: Floats) -> float:
    """Fills in the gradient and, if `outer` is not empty, the sum of the scores' outer products."""
    width = sample.drivers.shape[1]
    beta, nu, skew = float(parameters[width]), 1 / parameters[width + 1], parameters[width + 2]
    ratio, ratio_slope, _ = log_gamma_ratio(nu / 2)
    log_c, log_c_by_nu = ratio - 0.5 * math.log(math.pi * (nu - 2)), (ratio_slope - 1 / (nu - 2)) / 2
    a_by_skew = 4 * math.exp(log_c) * (nu - 2) / (nu - 1)
    a = skew * a_by_skew
    a_by_nu = a * (log_c_by_nu + 1 / (nu - 2) - 1 / (nu - 1))
    b = math.sqrt(1 + 3 * skew * skew - a * a)
    b_by_nu, b_by_skew = -a * a_by_nu / b, (3 * skew - a * a_by_skew) / b
    constant_by_nu, constant_by_skew = b_by_nu / b + log_c_by_nu, b_by_skew / b

    state, state_slope, score = sample.first_state, np.zeros(width + 1), np.empty(width + 3)
    stretches, per_nu = (1 / (1 - skew), 1 / (1 + skew)), 1 / (nu - 2)
    days, log_precisions, log_kernels, precisions, kernels = 0, 0.0, 0.0, 1.0, 1.0
    sum_by_nu = sum_by_skew = 0.0
    slope[:] = 0.0
    for t in range(len(sample.returns)):
        state_slope[width] = beta * state_slope[width] + state
        driven = 0.0
        for k in range(width):
            driven += float(sample.drivers[t, k] * parameters[k])
            state_slope[k] = beta * state_slope[k] + sample.drivers[t, k]
        state = beta * state + driven
        if np.isnan(sample.returns[t]):
            continue
        if sample.is_log:
            precision, per_state = math.exp(-state / 2), 0.5
        else:
            precision = 1 / math.sqrt(state)
            per_state = precision * precision / 2
        shock = sample.returns[t] * precision
        is_right = int(b * shock + a >= 0)
        side, stretch = 2.0 * is_right - 1, stretches[is_right]
        z = (b * shock + a) * stretch
        tail_kernel = 1 + z * z * per_nu
        # Logarithms are the main cost, so one serves as many days as a product can hold.
        days, precisions, kernels = days + 1, precisions * precision, kernels * tail_kernel
        if not (1e-100 < precisions < 1e100 and kernels < 1e100):
            log_precisions, log_kernels = log_precisions + math.log(precisions), log_kernels + math.log(kernels)
            precisions = kernels = 1.0

        pull = (nu + 1) * per_nu * z / tail_kernel
        by_state = (pull * stretch * b * shock - 1) * per_state
        by_nu = constant_by_nu + pull * (z * per_nu / 2 - stretch * (b_by_nu * shock + a_by_nu))
        by_skew = constant_by_skew - pull * stretch * (b_by_skew * shock + a_by_skew - side * z)
        for k in range(width + 1):
            slope[k] += by_state * state_slope[k]
        sum_by_nu, sum_by_skew = sum_by_nu + by_nu, sum_by_skew + by_skew
        if len(outer):
            for k in range(width + 1):
                score[k] = by_state * state_slope[k]
            score[width + 1], score[width + 2] = nu * nu * (math.log(tail_kernel) / 2 - by_nu), by_skew
            for i in range(width + 3):
                for j in range(width + 3):
                    outer[i, j] += score[i] * score[j]
    log_precisions, log_kernels = log_precisions + math.log(precisions), log_kernels + math.log(kernels)
    slope[width + 1], slope[width + 2] = nu * nu * (log_kernels / 2 - sum_by_nu), sum_by_skew
    return days * (math.log(b) + log_c) + log_precisions - (nu + 1) / 2 * log_kernels


@kernel
def _posterior(
    sample: Sample, logs: Floats | None, point: Floats, prior: Floats, slope: Floats, outer: Floats
) -> float:
    value = log_likelihood(sample, point, slope, outer)
    # numba drops this branch, and compiles nothing of it, for the models that pass None.
    if logs is not None:
        value += add_measurement(sample.returns, sample.drivers, sample.first_state, logs, point, slope, outer)
    for i in range(len(point)):
        distance = point[i] - prior[0, i]
        value -= prior[1, i] * distance * distance / 2
        slope[i] -= prior[1, i] * distance
        if len(outer):
            outer[i, i] += prior[1, i]
    return value


@kernel
def maximise(
    sample: Sample, point: Floats, bounds: Floats, prior: Floats, logs: Floats | None = None
) -> tuple[float, bool]:
    """Moves `point` to the mode. `prior` holds the means and precisions of normal priors; precision 0 is none.

    With the `logs` of a realized variance, the likelihood is Realized GARCH's joint one.
    """
    n = len(point)
    slope, trial_slope, step, trial = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    curvature, no_curvature = np.zeros((n, n)), np.zeros((0, n))
    value = _posterior(sample, logs, point, prior, slope, curvature)
    for iteration in range(300):
        gain = ascent_step(point, slope, curvature, bounds, step)
        if not gain > 1e-8:
            return value, gain <= 1e-8
        # Far from the mode the scores' outer product is the better curvature; near it, BFGS is.
        afresh = iteration < 2 or iteration % 25 == 0
        length, to_bound = 1.0, length_to_bound(point, step, bounds)
        while True:
            for i in range(n):
                trial[i] = min(max(point[i] + length * step[i], bounds[0, i]), bounds[1, i])
            outer = np.zeros((n, n)) if afresh else no_curvature
            trial_value = _posterior(sample, logs, trial, prior, trial_slope, outer)
            if trial_value > value - (1e-10 if length == to_bound else 0.0):
                break
            # Without a stop at the nearest bound, a parameter creeps towards it and never arrives.
            length = max(length / 3, to_bound) if length > to_bound else length / 3
            if length < min(1e-10, to_bound):
                return value, gain < 1e-4
        for i in range(n):
            step[i], point[i] = trial[i] - point[i], trial[i]
            slope[i], trial_slope[i] = trial_slope[i], slope[i] - trial_slope[i]
        value = trial_value
        if afresh:
            curvature = outer
        else:
            update_curvature(curvature, step, trial_slope)
    return value, False
