"""Exact quantile regression on one positive regressor."""

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel


@kernel
def _weighted_select(values: Floats, weights: Floats, rows: np.ndarray, wanted: float) -> int:
    """The row at which the weights, in order of value, first add up to `wanted`. It reorders `rows`."""
    low, high = 0, len(rows)
    while True:
        pivot = rows[(low + high) // 2]
        less, more, at, below, equal = low, high, low, 0.0, 0.0
        while at < more:
            row = rows[at]
            if values[row] < values[pivot]:
                rows[at], rows[less] = rows[less], row
                below, less, at = below + weights[row], less + 1, at + 1
            elif values[row] > values[pivot]:
                more -= 1
                rows[at], rows[more] = rows[more], row
            else:
                equal, at = equal + weights[row], at + 1
        if wanted <= below and less > low:
            high = less
        elif wanted > below + equal and more < high:
            low, wanted = more, wanted - below - equal
        else:
            return int(pivot)


@kernel
def _best_through(x: Floats, y: Floats, x0: float, y0: float, level: float) -> tuple[int, float]:
    """Of the lines through (x0, y0), the best: another point on it (-1 if there is none), and its slope."""
    slopes, weights, rows = np.empty(len(x)), np.empty(len(x)), np.empty(len(x), np.int64)
    count, wanted = 0, 0.0
    for row in range(len(x)):
        run = x[row] - x0
        if run != 0:
            slopes[row], weights[row], rows[count] = (y[row] - y0) / run, abs(run), row
            count, wanted = count + 1, wanted + abs(run) * (level if run > 0 else 1 - level)
    if count == 0:
        return -1, 0.0
    best = _weighted_select(slopes, weights, rows[:count], wanted)
    return best, slopes[best]


@kernel
def _pinball(x: Floats, y: Floats, level: float, intercept: float, slope: float) -> float:
    total = 0.0
    for row in range(len(x)):
        excess = y[row] - intercept - slope * x[row]
        total += max(level * excess, (level - 1) * excess)
    return total


@kernel
def quantile_line(x: Floats, y: Floats, level: float, row: int) -> tuple[float, float, float, int]:
    """The loss, intercept and slope of the best line with neither below 0, and a row to start the next search at.

    The best line passes through two points. Turning it about each new one in turn reaches it in a few steps.
    """
    loss, intercept, slope = np.inf, y[row], 0.0
    while True:
        other, turned = _best_through(x, y, x[row], y[row], level)
        turned_loss = _pinball(x, y, level, y[row] - turned * x[row], turned)
        if other < 0 or not turned_loss < loss:
            break
        loss, intercept, slope, row = turned_loss, y[row] - turned * x[row], turned, other
    if intercept >= 0 and slope >= 0 and loss < np.inf:
        return loss, intercept, slope, row
    # The loss is convex, so the best allowed line is now flat, or passes through the origin.
    flat = max(_best_through(np.ones(len(x)), y, 0.0, 0.0, level)[1], 0.0)
    slope = max(_best_through(x, y, 0.0, 0.0, level)[1], 0.0)
    flat_loss, loss = _pinball(x, y, level, flat, 0.0), _pinball(x, y, level, 0.0, slope)
    return (flat_loss, flat, 0.0, row) if flat_loss <= loss else (loss, 0.0, slope, row)
