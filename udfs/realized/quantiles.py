"""Empirical VaR and ES."""

import math

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.jit import kernel
from quantail.udfs.realized.status import FLAT, NOT_FINITE, OK, TOO_FEW


@kernel
def hazen_tail(returns: Floats, alpha: float) -> tuple[float, float]:
    """Hazen's alpha-quantile and the mean at or below it, as losses."""
    position = max(len(returns) * alpha - 0.5, 0.0)
    below = int(position + 1e-9)
    # Only the first few order statistics matter, so they are kept by insertion.
    lowest = np.full(below + 2, np.inf)
    for value in returns:
        slot = below + 1
        if value < lowest[slot]:
            while slot > 0 and lowest[slot - 1] > value:
                lowest[slot] = lowest[slot - 1]
                slot -= 1
            lowest[slot] = value
    quantile = lowest[below] + max(position - below, 0.0) * (lowest[below + 1] - lowest[below])
    total, count = 0.0, 0
    for value in returns:
        if value <= quantile:
            total += value
            count += 1
    return 0.0 - quantile, max(0.0 - total / count, 0.0 - quantile)


@kernel
def hazen_tail_each(offsets: Ints, returns: Floats, alpha: Floats, risk: Floats, status: Ints) -> None:
    for row in range(len(status)):
        day = returns[offsets[row] : offsets[row + 1]]
        size = 0.0
        for value in day:
            size += abs(value)
        if len(day) < 2:
            status[row] = TOO_FEW
        elif not math.isfinite(size):
            status[row] = NOT_FINITE
        elif size == 0:
            status[row] = FLAT
        else:
            status[row] = OK
            risk[0, row], risk[1, row] = hazen_tail(day, alpha[row])
