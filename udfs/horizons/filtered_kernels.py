"""The loops of `filtered`."""

import math

import numpy as np
from numpy.typing import NDArray

from quantail.udfs.arrays import Floats
from quantail.udfs.horizons.steering import BATCHES
from quantail.udfs.jit import vector_kernel

_BINS = 2048
# The slope of a quantile is taken over this much log probability to either side.
_BAND = 0.4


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
