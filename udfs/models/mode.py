"""The search for the mode of a likelihood under normal priors."""

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel
from quantail.udfs.models.likelihood import Sample, Stretches, in_stretches, log_likelihood
from quantail.udfs.models.measurement import add_measurement
from quantail.udfs.models.optimizer import ascent_step, length_to_bound, update_curvature


@kernel
def _posterior(
    sample: Sample, days: Stretches, logs: Floats | None, point: Floats, prior: Floats, slope: Floats, outer: Floats
) -> float:
    value = log_likelihood(days, point, slope, outer)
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
    sample: Sample, point: Floats, bounds: Floats, prior: Floats, curvature: Floats, logs: Floats | None = None
) -> tuple[float, bool]:
    """Moves `point` to the mode. `prior` holds the means and precisions of normal priors; precision 0 is none.

    `curvature` is zero, or that of a like sample whose mode `point` is; it is left at this one's.
    With the `logs` of a realized variance, the likelihood is Realized GARCH's joint one.
    """
    n, days = len(point), in_stretches(sample)
    slope, trial_slope, step, trial = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    is_cold, no_curvature = not curvature.any(), np.zeros((0, n))
    value = _posterior(sample, days, logs, point, prior, slope, curvature if is_cold else no_curvature)
    for iteration in range(300):
        gain = ascent_step(point, slope, curvature, bounds, step)
        if not gain > 1e-8:
            return value, gain <= 1e-8
        # Far from the mode the scores' outer product is the better curvature; near it, BFGS is.
        afresh = (is_cold and iteration < 2) or (iteration > 0 and iteration % 25 == 0)
        length, to_bound = 1.0, length_to_bound(point, step, bounds)
        while True:
            for i in range(n):
                trial[i] = min(max(point[i] + length * step[i], bounds[0, i]), bounds[1, i])
            outer = np.zeros((n, n)) if afresh else no_curvature
            trial_value = _posterior(sample, days, logs, trial, prior, trial_slope, outer)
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
            for i in range(n):
                for j in range(n):
                    curvature[i, j] = outer[i, j]
        else:
            update_curvature(curvature, step, trial_slope)
    return value, False
