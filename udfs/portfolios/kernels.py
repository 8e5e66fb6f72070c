"""Revalues positions on every scenario without storing each one's P&L, which a backtest does at every close."""

import math

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import vector_kernel
from quantail.udfs.portfolios.filtering import MEMORY, SEED_DAYS
from quantail.udfs.portfolios.shocks import LARGEST_MOVE


@vector_kernel
def _simple_return(move: float) -> float:
    """expm1, as a series and three doublings. Unlike a call to the library, that runs on vector units."""
    x = min(max(move, -LARGEST_MOVE), LARGEST_MOVE) / 8
    e = x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040)))))))
    e *= 2 + e
    e *= 2 + e
    return e * (2 + e)


@vector_kernel
def _unit_gains(shocks: Floats, scales: Floats, carry: Floats, rate: float, in_points: bool, gains: Floats) -> None:
    if in_points:
        for i in range(len(gains)):
            gains[i] = shocks[i] * scales[i] * (1 + rate) + carry[i] * rate
    else:
        for i in range(len(gains)):
            gains[i] = _simple_return(shocks[i] * scales[i]) * (1 + rate) + carry[i] * rate


@vector_kernel
def add_revalued(
    shocks: Floats, scales: Floats, carry: Floats, rates: Floats, in_points: bool, sizes: Floats, sums: Floats
) -> None:
    """Adds instruments of one currency to `sums`: P&L and the sum of its running scales, by holder and scenario.

    `shocks` is scenarios by instruments, and `rates` has the currency's return in each scenario.
    `sizes` is net and unsigned, by holder and instrument.
    """
    scenarios, width = shocks.shape
    gains, variances, deviations = np.empty(width), np.zeros(width), np.empty(width)
    seed_days = min(SEED_DAYS, scenarios)
    for s in range(seed_days):
        _unit_gains(shocks[s], scales, carry, rates[s], in_points, gains)
        for i in range(width):
            variances[i] += gains[i] * gains[i] / seed_days
    for s in range(scenarios):
        _unit_gains(shocks[s], scales, carry, rates[s], in_points, gains)
        for i in range(width):
            variances[i] = MEMORY * variances[i] + (1 - MEMORY) * gains[i] * gains[i]
            deviations[i] = math.sqrt(variances[i])
        for holder in range(sizes.shape[1]):
            pnl, apart = 0.0, 0.0
            for i in range(width):
                pnl += sizes[0, holder, i] * gains[i]
                apart += sizes[1, holder, i] * deviations[i]
            sums[0, holder, s] += pnl
            sums[1, holder, s] += apart
