"""Risk beyond a day, from runs of consecutive scenarios. Runs see news that reaches two markets a day apart."""

import numpy as np

from quantail.udfs.arrays import Floats

LONGEST_RUN = 10


def run_sums(shocks: Floats, days: int) -> Floats:
    """Row s sums the `days` rows that end with it; the first rows sum fewer."""
    sums = shocks.copy(order="K")
    for lag in range(1, days):
        sums[lag:] += shocks[:-lag]
    return sums


def loss_direction(runs: Floats, spreads: Floats, weights: Floats, factors: Floats, horizon: int) -> Floats:
    """Each symbol's move when the portfolio loses its VaR, as a multiple of the symbol's own VaR.

    `runs` is runs by symbols, and `spreads` their root mean squares. `weights` are exposures times each symbol's
    own risk at this horizon. `factors` filter for correlation, which says less of a longer horizon.
    """
    spreads = np.where(spreads > 0, spreads, np.inf)
    totals = runs @ (weights / spreads)
    variance = totals @ totals / len(totals)
    if variance <= (1e-4 * np.abs(weights).sum()) ** 2:
        return np.zeros(len(weights))
    filtered = totals * factors ** (horizon**-0.25)
    return np.asarray(-(totals @ runs) / spreads / variance * np.sqrt(filtered @ filtered / len(totals)) / len(totals))
