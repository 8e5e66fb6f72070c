"""The loops of `filtered`."""

import math

import numpy as np
from numpy.typing import NDArray

from quantail.udfs.arrays import Floats
from quantail.udfs.horizons.steering import BATCHES
from quantail.udfs.jit import kernel, vector_kernel

_BINS = 2048
# The slope of a quantile is taken over this much log probability to either side.
_BAND = 0.4


@kernel
def standardise(values: Floats) -> float:
    """In place. Returns the standard deviation that they had."""
    total = squares = 0.0
    for value in values:
        total += value
    mean = total / len(values)
    for value in values:
        squares += (value - mean) * (value - mean)
    spread = math.sqrt(squares / len(values))
    for at in range(len(values)):
        values[at] = (values[at] - mean) / spread
    return spread


@kernel
def growth_moments(shocks: Floats, of_gains: float, of_losses: float, beta: float) -> tuple[float, float]:
    """The mean of a day's growth in variance, and its mean of power 3/2, which is below 1 given a third moment."""
    total = powers = 0.0
    for shock in shocks:
        growth = beta + (of_losses if shock < 0 else of_gains) * shock * shock
        total, powers = total + growth, powers + growth * math.sqrt(growth)
    return total / len(shocks), (powers / len(shocks)) ** (2 / 3)


@kernel
def shock_tails(ordered: Floats, alphas: Floats) -> Floats:
    """Hazen's VaR, and the ES that goes with it, by level."""
    risk, days = np.empty((2, len(alphas))), len(ordered)
    for level, alpha in enumerate(alphas):
        position = max(alpha * days - 0.5, 0.0)
        below, excess = int(position), 0.0
        quantile = ordered[below] + (position - below) * (ordered[min(below + 1, days - 1)] - ordered[below])
        for day in range(below + 1):
            excess += quantile - ordered[day]
        risk[0, level], risk[1, level] = -quantile, excess / (days * alpha) - quantile
    return risk


@kernel
def implied_variances(one_day: Floats, tails: Floats, unit: float) -> tuple[Floats, Floats]:
    """The variance, in units, that each figure implies; and each origin's mean log deviation.

    A figure that implies none follows the origin's others, and is filled in if it is missing.
    """
    figures, origins, levels = one_day.shape
    variances, logs = np.empty((figures, origins, levels)), np.empty(origins)
    for origin in range(origins):
        product, count = 1.0, 0.0
        for figure in range(figures):
            for level in range(levels):
                ratio = one_day[figure, origin, level] / (tails[figure, level] * unit)
                # A VaR near the median says nothing of volatility.
                if ratio > 0 and tails[figure, level] > 0.2:
                    product, count = product * ratio, count + 1
                    variances[figure, origin, level] = ratio * ratio
                else:
                    variances[figure, origin, level] = np.nan
        logs[origin] = math.log(product) / count
        for figure in range(figures):
            for level in range(levels):
                if np.isnan(variances[figure, origin, level]):
                    variances[figure, origin, level] = math.exp(2 * logs[origin])
                if np.isnan(one_day[figure, origin, level]):
                    one_day[figure, origin, level] = tails[figure, level] * unit * math.exp(logs[origin])
    return variances, logs


@vector_kernel
def path_losses(
    shocks: Floats, recursion: tuple[float, float, float, float], start: float, uniforms: NDArray[np.float32]
) -> Floats:
    constant, of_gains, of_losses, beta = recursion
    days, paths = uniforms.shape
    losses, variances, drawn = np.empty(paths), np.empty(paths), np.empty(paths)
    for path in range(paths):
        losses[path], variances[path] = 0.0, start
    for day in range(days):
        # Apart from the look-ups, the second loop runs on the vector units.
        for path in range(paths):
            drawn[path] = shocks[np.uint32(np.int32(uniforms[day, path] * len(shocks)))]
        for path in range(paths):
            shock, variance = drawn[path], variances[path]
            losses[path] -= math.sqrt(variance) * shock
            variances[path] = constant + variance * (beta + (of_losses if shock < 0 else of_gains) * shock * shock)
    return losses


@vector_kernel
def weighted_tail(losses: Floats, weights: Floats, alphas: Floats, out: Floats) -> None:
    """VaR, ES and their standard errors, by level. Quantiles come from a fine histogram, which spares a sort."""
    highest, lowest = losses[0], losses[0]
    for loss in losses:
        highest, lowest = max(highest, loss), min(lowest, loss)
    width = max(highest - lowest, 1e-300) / _BINS
    masses, found, sums = np.empty(_BINS + 1), np.empty(3), np.empty((2, BATCHES))
    for at in range(_BINS + 1):
        masses[at] = 0.0
    for path in range(len(losses)):
        masses[min(max(int((highest - losses[path]) / width), 0), _BINS)] += weights[path]
    for at in range(_BINS):
        masses[at + 1] += masses[at]
    for level in range(len(alphas)):
        alpha = alphas[level]
        for side in range(3):
            wanted, low, high = alpha * math.exp((side - 1) * _BAND), -1, _BINS
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if masses[middle] < wanted else (low, middle)
            before = masses[low] if low >= 0 else 0.0
            found[side] = highest - width * (high + min((wanted - before) / (masses[high] - before), 1.0))
        var = found[1]
        for batch in range(BATCHES):
            tail = excess = 0.0
            for path in range(batch, len(losses), BATCHES):
                weight = weights[path] * (losses[path] > var)
                tail, excess = tail + weight, excess + weight * (losses[path] - var)
            sums[0, batch], sums[1, batch] = tail / alpha, excess / alpha
        for figure in range(2):
            total = squares = 0.0
            for batch in range(BATCHES):
                total, squares = total + sums[figure, batch], squares + sums[figure, batch] * sums[figure, batch]
            out[2 + figure, level] = math.sqrt(max(squares * BATCHES - total * total, 0.0) / (BATCHES - 1))
        out[0, level], out[1, level] = var, var + total
        # Woodruff's method: the error of the tail's probability, times the slope of the quantile.
        out[2, level] *= (found[0] - found[2]) / (2 * _BAND)
