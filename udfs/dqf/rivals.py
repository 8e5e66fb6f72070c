"""The simpler forecasts of one-minute quantiles: smoothed intervals, smoothed histograms, and AR(1) margins."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from quantail.udfs.arrays import Floats
from quantail.udfs.dqf import PROBABILITIES
from quantail.udfs.dqf.parameters import burn_in
from quantail.udfs.jit import kernel

_WEIGHTS = np.linspace(0, 1, 101)


class Summary(NamedTuple):
    """A summary of a day by its first few sample quantiles. With e the errors in these, the squared distance
    between two is the sum of squares[i] e[i]^2 + products[i] e[i] e[i - 1]."""

    squares: Floats
    products: Floats


INTERVAL = Summary(np.ones(2), np.zeros(2))
# Mallows' distance between histograms that are even within each bin.
_BINS = np.concatenate(([0], np.diff(PROBABILITIES), [0])) / 3
HISTOGRAM = Summary(_BINS[:-1] + _BINS[1:], _BINS[:-1])


@kernel
def _distances(quantiles: Floats, summary: Summary, weights: Floats) -> Floats:
    """For each smoothing weight, the total distance between the days and their forecasts."""
    forecasts, totals = np.empty((len(summary.squares), len(weights))), np.zeros(len(weights))
    squared, previous = np.zeros(len(weights)), np.zeros(len(weights))
    for day in range(len(quantiles)):
        for edge in range(len(forecasts)):
            row, seen, square, product = (
                forecasts[edge],
                quantiles[day, edge],
                summary.squares[edge],
                summary.products[edge],
            )
            if day == 0:
                row[:] = seen
            for at in range(len(weights)):
                error = seen - row[at]
                squared[at] += error * (square * error + product * previous[at])
                row[at] += weights[at] * error
                previous[at] = error
        for at in range(len(weights)):
            totals[at] += math.sqrt(abs(squared[at]))
            squared[at] = 0
    return totals


@kernel
def _smoothed(quantiles: Floats, edges: int, weight: float) -> Floats:
    forecasts = np.empty((len(quantiles), edges))
    for edge in range(edges):
        level = quantiles[0, edge]
        for day in range(len(quantiles)):
            forecasts[day, edge] = level = level + weight * (quantiles[day, edge] - level)
    return forecasts


def smoothing_forecasts(summary: Summary, quantiles: Floats, window: int) -> Floats:
    """The weight is chosen on the first `window` days. A row follows the last of them, and each later day."""
    weight = _WEIGHTS[_distances(quantiles[:window], summary, _WEIGHTS).argmin()]
    return _smoothed(quantiles, len(summary.squares), weight)[window - 1 :]


def _autoregressions(series: Floats) -> tuple[Floats, Floats, Floats]:
    """By least squares, which is the posterior mean under flat priors: the intercepts, slopes and residuals."""
    first = burn_in(series.shape[1])
    before, after = series[:, first - 1 : -1], series[:, first:]
    x, y = (values - values.mean(axis=1, keepdims=True) for values in (before, after))
    slopes = (x * y).sum(axis=1) / np.maximum((x * x).sum(axis=1), 1e-300)
    return after.mean(axis=1) - slopes * before.mean(axis=1), slopes, y - slopes[:, None] * x


def ar1_forecasts(series: Floats, window: int) -> Floats:
    """Four rows, with a column after the window's last day and after each later one."""
    intercepts, slopes, _ = _autoregressions(series[:, :window])
    means = intercepts[:, None] + slopes[:, None] * series[:, window - 1 :]
    means[3] = np.maximum(means[3], 0)
    return means


def ar1_deviances(series: Floats) -> tuple[float, float]:
    """The posterior mean of the deviance, and the deviance at the posterior mean. The variances are inverse gamma."""
    residuals = _autoregressions(series)[2]
    n, squares = residuals.shape[1], (residuals**2).sum(axis=1)
    # A series that is fitted exactly has no deviance.
    squares[squares == 0] = np.nan
    mean = n * (np.log(np.pi * squares) - digamma((n - 2) / 2) + 1)
    at_mean = n * np.log(2 * np.pi * squares / (n - 4)) + n - 4
    return float(mean.sum()), float(at_mean.sum())
