"""The AR(1), HAR and fractional models of log realized variance (Pollastri and Schotman 2016, equations 5-10)."""

import math
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.horizons import memory
from quantail.udfs.jit import vector_kernel

# The days that each regressor averages.
SPANS = {"ar1": (1,), "har": (1, 5, 21)}
# The paper does not say where it cuts the fractional weights off. Here its Tables 13 and 14 come out.
FRACTIONAL_LAGS = 1000
FEWEST_DAYS, STALE_DAYS = 60, 5
NO_VARIANCE = "no realized variance"


class Process(NamedTuple):
    """Log variance reverts to `median`, and is at it on the days before `past`, which runs from old to new."""

    weights: Floats
    omega: float
    median: float
    past: Floats = np.empty(0)


class Record(NamedTuple):
    """Log variances, in which a day without one repeats the day before, and their quartiles."""

    logs: Floats
    is_known: np.ndarray
    low: float
    median: float
    high: float


class Estimate(NamedTuple):
    """`parameters` are those that `lag_weights` takes. The fractional model has no `mean` to estimate."""

    parameters: Floats
    standard_errors: Floats
    weights: Floats
    omega: float
    mean: float


def weights_of(model: str, parameters: Floats) -> Floats:
    if model == "fractional":
        return memory.fractional_weights(parameters[0], FRACTIONAL_LAGS)
    weights = np.zeros(SPANS[model][-1])
    for span, parameter in zip(SPANS[model], parameters, strict=True):
        weights[:span] += parameter / span
    return weights


def persistence_of(model: str, parameters: Floats) -> float:
    """The lambda of equation 17: the coefficient, the largest eigenvalue, or d."""
    if model != "har":
        return float(parameters[0])
    weights = weights_of(model, parameters)
    if weights.min() >= 0 and 0.1 < weights.sum() < 1:
        # The largest root is then real, and Newton's method is many times quicker than finding them all.
        lags, rate, step = np.arange(1.0, len(weights) + 1), 0.0, 1.0
        while abs(step) > 1e-7:
            terms = weights * np.exp(rate * lags)
            total = float(terms.sum())
            step = math.log(total) * total / float(terms @ lags)
            rate -= step
        return math.exp(-rate)
    companion = np.eye(len(weights), k=-1)
    companion[0] = weights
    return float(np.abs(np.linalg.eigvals(companion)).max())


@vector_kernel
def _extend(values: Floats, oldest_first: Floats) -> None:
    for day in range(len(oldest_first), len(values)):
        total, recent = 0.0, values[day - len(oldest_first) : day]
        for lag in range(len(recent)):
            total += oldest_first[lag] * recent[lag]
        values[day] = total


def expected_path(weights: Floats, past: Floats, days: int) -> Floats:
    """The autoregression carried on from `past` without shocks."""
    weights = weights[: len(past) + days]
    lags, known = len(weights), min(len(past), len(weights))
    values = np.zeros(lags + days)
    values[lags - known : lags] = past[len(past) - known :]
    _extend(values, weights[::-1].copy())
    return values[lags:]


def responses_of(weights: Floats, days: int) -> Floats:
    """What is left of a unit shock after 0, 1, ... days."""
    return np.concatenate(([1.0], expected_path(weights, np.ones(1), days - 1)))


def with_gaps(returns: Floats, variances: Floats) -> Floats:
    """Scales session variances up to that of the close-to-close returns, which take in the night."""
    both = np.isfinite(returns + variances) & (variances > 0)
    if not (variances > 0).any():
        raise UnfittableError(NO_VARIANCE)
    if both.sum() < FEWEST_DAYS:
        raise UnfittableError("too few days with a return and a realized variance")
    if not (squares := np.sum(returns[both] ** 2)):
        raise UnfittableError("flat prices")
    return variances * (squares / variances[both].sum())


def record_of(variances: Floats) -> Record:
    is_known = (variances > 0) & (variances < np.inf)
    logs = np.log(variances[is_known])
    if len(logs) < FEWEST_DAYS:
        raise UnfittableError("too few days with a realized variance")
    ranks = np.arange(len(logs))
    low, median, high = np.interp(np.array([0.25, 0.5, 0.75]) * ranks[-1], ranks, np.sort(logs)).tolist()
    if high - low < 1e-6:
        raise UnfittableError("the realized variance does not vary")
    is_known = is_known[is_known.argmax() :]
    return Record(logs[np.cumsum(is_known) - 1], is_known, low, median, high)


def _least_squares(record: Record, model: str) -> Estimate:
    centred, first = record.logs - record.median, SPANS[model][-1]
    sums, used = np.concatenate(([0.0], np.cumsum(centred))), record.is_known[first:]
    means = [(sums[first:-1] - sums[first - span : -1 - span]) / span for span in SPANS[model]]
    # Rows of zeros leave out the days that have no variance of their own.
    rows = np.array([used, *means, centred[first:]]) * used
    products = rows @ rows.T
    if np.linalg.det(products[:-1, :-1]) <= 1e-12 * products.diagonal()[:-1].prod():
        raise UnfittableError("the realized variance does not vary")
    inverse = np.linalg.inv(products[:-1, :-1])
    estimates = inverse @ products[:-1, -1]
    variance = max(products[-1, -1] - estimates @ products[:-1, -1], 0) / (products[0, 0] - len(estimates))
    if (pull := 1 - estimates[1:].sum()) <= 0:
        raise UnfittableError("the realized variance does not revert")
    errors = np.sqrt(variance * inverse.diagonal()[1:])
    weights = weights_of(model, estimates[1:])
    return Estimate(estimates[1:], errors, weights, variance**0.5, record.median + estimates[0] / pull)


def _fractional(record: Record) -> Estimate:
    count = memory.frequency_count(len(record.logs), memory.BANDWIDTH)
    d = np.array([memory.whittle_d(record.logs, count)])
    if d[0] >= 1:
        raise UnfittableError("the realized variance does not revert")
    weights = weights_of("fractional", d)
    shocks = memory.fractional_difference(record.logs - record.median, weights)[1:][record.is_known[1:]]
    return Estimate(d, np.array([0.5 / count**0.5]), weights, float(shocks @ shocks / len(shocks)) ** 0.5, np.nan)


def estimate(record: Record, model: str) -> Estimate:
    return _fractional(record) if model == "fractional" else _least_squares(record, model)


def process_of(record: Record, fit: Estimate, start: str) -> Process:
    """As in the paper, every model reverts to the median, and a quartile stands for the whole past."""
    if start != "today":
        past = np.full(len(fit.weights), getattr(record, start))
    elif record.is_known[-STALE_DAYS:].any():
        past = record.logs
    else:
        raise UnfittableError("no recent realized variance")
    return Process(fit.weights, fit.omega, record.median, past)
