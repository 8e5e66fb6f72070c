"""What the models that are fitted to daily returns share."""

from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.errors import UnfittableError
from quantail.udfs.jit import kernel
from quantail.udfs.models import likelihood, windows
from quantail.udfs.models.mode import maximise
from quantail.udfs.models.rolling import Stored
from quantail.udfs.models.tails import empirical_tails

# One refit in so many starts from the usual values, and the others from an earlier fit.
CHAIN = 16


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


class Scales(NamedTuple):
    """Many fits. `ahead` has the standard deviation that is forecast from each origin, and `tails` the
    `empirical_tails` of each fit that forecasts. A fit that failed has a reason, and NaN for its figures."""

    parameters: dict[str, Floats]
    converged: np.ndarray
    reasons: list[str]
    ahead: Floats
    tails: Floats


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
    unit, problem = windows.unit_of(returns)
    if problem:
        raise UnfittableError(windows.PROBLEMS[problem])
    return unit


def prior_table(parameters: Mapping[str, Parameter]) -> tuple[Floats, Floats]:
    """The bounds; and the priors' means, which are the starting values, and precisions."""
    return _arrays(tuple(parameters.values()))


@cache
def _arrays(parameters: tuple[Parameter, ...]) -> tuple[Floats, Floats]:
    start, low, high, spread = np.array(parameters).T
    return np.array([low, high]), np.array([start, spread**-2])


def fit_scale(sample: likelihood.Sample, parameters: Mapping[str, Parameter], logs: Floats | None = None) -> Scale:
    """`parameters` are in the kernel's order: the drivers' weights, `beta`, `inverse_nu` and `skew`."""
    bounds, prior = prior_table(parameters)
    point = prior[0].copy()
    value, converged = maximise(sample, point, bounds, prior, np.zeros((len(point), len(point))), logs)
    if not np.isfinite(value):
        raise UnfittableError(windows.PROBLEMS[windows.NOT_FINITE])
    estimates = dict(zip(parameters, point.tolist(), strict=True))
    estimates["nu"] = 1 / estimates.pop("inverse_nu")
    state = likelihood.states(sample, point, sample.drivers.shape[1])
    return Scale(estimates, converged, 1 / likelihood.precisions(state, sample.is_log))


def _joined(chains: list[tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
    points, *others = zip(*chains, strict=True)
    return np.hstack(points), *map(np.concatenate, others)


def fit_scales(
    series: windows.Series, parameters: Mapping[str, Parameter], spans: Ints, alpha: Floats | None, stored: Stored
) -> Scales:
    """A fit for each row of `spans`, which come in chains, with empirical tails if `alpha` is given."""
    (bounds, prior), parts = prior_table(parameters), []
    known = np.array(
        [stored.get(name, one.start if one.low == one.high else np.nan) for name, one in parameters.items()]
    )
    firsts = [row for row, place in enumerate(spans[:, 3].tolist()) if place == 0]
    for first, stop in pairwise([*firsts, len(spans)]):
        *fits, shocks, _ = windows.fit_windows(series, spans[first:stop], bounds, prior, alpha is not None, known)
        parts.append((*fits, np.empty(0) if alpha is None else empirical_tails(shocks, alpha)))
    points, converged, problems, ahead, tails = parts[0] if len(parts) == 1 else _joined(parts)
    estimates = dict(zip(parameters, points, strict=True))
    estimates["nu"] = 1 / estimates.pop("inverse_nu")
    if "nu" in stored:
        estimates["nu"].fill(stored["nu"])
    return Scales(estimates, converged, [windows.PROBLEMS[problem] for problem in problems.tolist()], ahead, tails)
