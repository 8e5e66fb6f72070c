"""The loops of `filtered`."""

import math

import numpy as np
from numpy.typing import NDArray

from quantail.udfs.arrays import Floats
from quantail.udfs.horizons.steering import BATCHES
from quantail.udfs.jit import brief_kernel, kernel, vector_kernel
from quantail.udfs.lanes import LANES, either, load, look_up, root, spread, store

_BINS = 2048
# The slope of a quantile is taken over this much log probability to either side.
_BAND = 0.4
# Origins whose volatility rounds to the same rung of this ladder share one simulation.
_RUNG = math.log(2) / 3

# The constant, the weights of a squared gain and of a squared loss, and beta.
Recursion = tuple[float, float, float, float]


@vector_kernel
def _moments(values: Floats) -> tuple[float, float]:
    total = squares = 0.0
    for at in range(len(values)):
        total += values[at]
    mean = total / len(values)
    for at in range(len(values)):
        squares += (values[at] - mean) * (values[at] - mean)
    return mean, math.sqrt(squares / len(values))


@vector_kernel
def _growth_moments(shocks: Floats, of_gains: float, of_losses: float, beta: float) -> tuple[float, float]:
    """The mean of a day's growth in variance, and its mean of power 3/2, which is below 1 given a third moment."""
    total = powers = 0.0
    for at in range(len(shocks)):
        growth = beta + (of_losses if shocks[at] < 0 else of_gains) * shocks[at] * shocks[at]
        total, powers = total + growth, powers + growth * math.sqrt(growth)
    return total / len(shocks), (powers / len(shocks)) ** (2 / 3)


@brief_kernel
def standardise(shocks: Floats, of_gains: float, of_losses: float, beta: float) -> tuple[float, float, float]:
    """In place. Returns the standard deviation that they had, and their `_growth_moments`."""
    mean, deviation = _moments(shocks)
    for at in range(len(shocks)):
        shocks[at] = (shocks[at] - mean) / deviation
    persistence, cubic = _growth_moments(shocks, of_gains, of_losses, beta)
    return deviation, persistence, cubic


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


@brief_kernel
def implied_variances(one_day: Floats, shocks: Floats, alphas: Floats, unit: float) -> tuple[Floats, Floats]:
    """The variance, in units, that each figure implies; and each origin's mean log deviation.

    A figure that implies none follows the origin's others, and is filled in if it is missing.
    """
    (figures, origins, levels), tails = one_day.shape, shock_tails(shocks, alphas)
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


@kernel
def _path_losses(shocks: Floats, recursion: Recursion, start: float, uniforms: NDArray[np.float32]) -> Floats:
    constant, of_gains, of_losses, beta = recursion
    days, paths = uniforms.shape
    losses, variances, count = np.empty(paths), np.empty(paths), float(len(shocks))
    for path in range(paths):
        losses[path], variances[path] = 0.0, start
    for day in range(days):
        for at in range(0, paths, LANES):
            shock, variance = look_up(shocks, load(uniforms, day * paths + at) * count), load(variances, at)
            store(losses, at, load(losses, at) - root(variance) * shock)
            store(variances, at, constant + variance * (beta + either(shock, of_gains, of_losses) * shock * shock))
    return losses


@kernel
def _cumulative_masses(losses: Floats, weights: Floats) -> tuple[Floats, float, float]:
    """The weight down to each bin's end, from the highest loss; that loss; and the bins' width."""
    highs = lows = load(losses, 0)
    for at in range(0, len(losses), LANES):
        own = load(losses, at)
        highs, lows = either(own - highs, own, highs), either(lows - own, own, lows)
    ends, highest, lowest = np.empty(2 * LANES), losses[0], losses[0]
    store(ends, 0, highs)
    store(ends, LANES, lows)
    for end in ends:
        highest, lowest = max(highest, end), min(lowest, end)
    width, total = max(highest - lowest, 1e-300) / _BINS, 0.0
    masses, bins = np.zeros(_BINS + 1), np.empty(len(losses), np.uint32)
    for path in range(len(losses)):
        place = (highest - losses[path]) / width
        bins[path] = np.int32(place if 0 <= place < _BINS else _BINS)
    for path in range(len(losses)):
        masses[bins[path]] += weights[path]
    for at in range(_BINS + 1):
        masses[at] = total = total + masses[at]
    return masses, highest, width


@kernel
def _weighted_tail(losses: Floats, weights: Floats, alphas: Floats) -> Floats:
    """VaR, ES and their standard errors, by level. Quantiles come from a fine histogram, which spares a sort."""
    masses, highest, width = _cumulative_masses(losses, weights)
    out, found, sums = np.empty((4, len(alphas))), np.empty(3), np.empty((2, BATCHES))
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
        for batch in range(0, BATCHES, LANES):
            tail = excess = spread(0.0)
            for at in range(batch, len(losses), BATCHES):
                short = var - load(losses, at)
                weight = either(short, 0.0, load(weights, at))
                tail, excess = tail + weight, excess - weight * short
            store(sums, batch, tail / alpha)
            store(sums, BATCHES + batch, excess / alpha)
        for figure in range(2):
            total = squares = 0.0
            for batch in range(BATCHES):
                total, squares = total + sums[figure, batch], squares + sums[figure, batch] * sums[figure, batch]
            out[2 + figure, level] = math.sqrt(max(squares * BATCHES - total * total, 0.0) / (BATCHES - 1))
        out[0, level], out[1, level] = var, var + total
        # Woodruff's method: the error of the tail's probability, times the slope of the quantile.
        out[2, level] *= (found[0] - found[2]) / (2 * _BAND)
    return out


@kernel
def simulated_tail(
    shocks: Floats, recursion: Recursion, start: float, draws: tuple[NDArray[np.float32], Floats], alphas: Floats
) -> Floats:
    return _weighted_tail(_path_losses(shocks, recursion, start, draws[0]), draws[1], alphas)


@kernel
def carried_figures(
    shocks: Floats,
    recursion: Recursion,
    unit: float,
    implied: tuple[Floats, Floats],
    first: int,
    draws: tuple[NDArray[np.float32], Floats],
    alphas: Floats,
) -> Floats:
    """The fields of `Figures` over the days of the draws, by level and by origin from the `first` on.

    `implied` is as `implied_variances` gives it.
    """
    starts, logs = implied
    days, reversion = len(draws[0]), recursion[0]
    # The variance over the days is `days` + (the first day's - 1) x this.
    lasting = (1 - (1 - reversion) ** days) / reversion
    figures, rungs = np.full((5, len(logs) - first, len(alphas)), np.nan), np.empty(len(logs))
    for origin in range(len(logs)):
        rungs[origin] = np.rint(logs[origin] / _RUNG)
    for lead in range(first, len(logs)):
        # An origin without figures is on no rung, and neither is one that has been served.
        rung = rungs[lead]
        if not math.isfinite(rung):
            continue
        start = math.exp(2 * rung * _RUNG)
        tail = simulated_tail(shocks, recursion, start, draws, alphas)
        per_deviation = unit / math.sqrt(days + (start - 1) * lasting)
        for origin in range(lead, len(logs)):
            if rungs[origin] != rung:
                continue
            rungs[origin], row = np.nan, origin - first
            volatility = math.sqrt(days + (math.exp(2 * logs[origin]) - 1) * lasting) * unit
            for level in range(len(alphas)):
                for figure in range(2):
                    # Each figure is moved from its rung to the volatility that its own one-day value implies.
                    factor = math.sqrt(days + (starts[figure, origin, level] - 1) * lasting) * per_deviation
                    figures[figure, row, level] = tail[figure, level] * factor
                    figures[2 + figure, row, level] = tail[2 + figure, level] * factor
                figures[1, row, level] = max(figures[1, row, level], figures[0, row, level])
                figures[4, row, level] = volatility
    return figures
