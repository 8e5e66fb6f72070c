"""What the models that are fitted to daily returns share."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.jit import kernel
from quantail.udfs.levels import tail_probabilities  # noqa: F401
from quantail.udfs.models import likelihood
from quantail.udfs.models.rolling import require_observations
from quantail.udfs.realized.student_t import MOST_ZEROS


class Parameter(NamedTuple):
    """`spread` is the standard deviation of a normal prior around `start`."""

    start: float
    low: float = -np.inf
    high: float = np.inf
    spread: float = np.inf


def fixed(value: float) -> Parameter:
    return Parameter(value, value, value)


class Scale(NamedTuple):
    """`deviations` has the standard deviation of each day of the window, and of the days forecast."""

    parameters: dict[str, float]
    converged: bool
    deviations: Floats


@kernel
def exponential_mean(values: Floats, decay: float) -> Floats:
    """Over the values up to and including each day. A NaN is passed over, and no start is assumed."""
    means, total, weight = np.empty(len(values)), 0.0, 0.0
    for day in range(len(values)):
        if not np.isnan(values[day]):
            total, weight = decay * total + values[day], decay * weight + 1
        means[day] = total / weight
    return means


def window_unit(returns: Floats) -> float:
    """The root mean square of a window's returns. Fits run in this unit, so the data's own does not matter."""
    observed = returns[~np.isnan(returns)]
    require_observations(len(observed), len(returns))
    zeros = len(observed) - np.count_nonzero(observed)
    if zeros >= MOST_ZEROS * len(observed):
        raise UnfittableError("flat prices" if zeros == len(observed) else "too many zero returns")
    return float(np.sqrt(np.mean(observed**2)))


def fit_scale(sample: likelihood.Sample, parameters: Mapping[str, Parameter], logs: Floats | None = None) -> Scale:
    """`parameters` are in the kernel's order: the drivers' weights, `beta`, `inverse_nu` and `skew`."""
    point, low, high, spread = np.array(list(parameters.values())).T.copy()
    value, converged = likelihood.maximise(sample, point, np.array([low, high]), np.array([point, spread**-2]), logs)
    if not np.isfinite(value):
        raise UnfittableError("the likelihood is not finite")
    estimates = dict(zip(parameters, point.tolist(), strict=True))
    estimates["nu"] = 1 / estimates.pop("inverse_nu")
    return Scale(estimates, converged, np.sqrt(likelihood.variances(sample, point)))
