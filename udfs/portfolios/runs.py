"""Risk beyond a day, from runs of consecutive scenarios. Runs see news that reaches two markets a day apart."""

import numpy as np

from quantail.udfs.arrays import Floats

LONGEST_RUN = 10
_LARGEST_CORRECTION = 1.5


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


def scale_correction(weights: Floats, scales: Floats, moves: Floats, run_scales: Floats, runs: Floats) -> float:
    """The size of the runs as they were, over their size when scaled to another day. For one symbol, 1.

    Two forecasts of one true volatility differ by chance, which opens a hedge in the scenarios that never opened in
    fact. `weights` are money. `scales` and `moves` are symbols by days, and the other two symbols by runs of them.
    """
    apart, other_scales = np.abs(weights) @ scales, run_scales[:, ::-1]
    other_apart = (np.abs(weights) @ run_scales)[::-1]
    days = np.divide(weights @ moves, apart, out=np.zeros(len(apart)), where=apart > 0)
    real = run_sums(days, len(days) - runs.shape[1] + 1)[-runs.shape[1] :]
    scaled = np.einsum("i,ir,ir->r", weights, other_scales, runs) / np.where(other_apart > 0, other_apart, np.inf)
    ratio = np.sqrt((real @ real) / (scaled @ scaled)) if scaled.any() else 1
    return float(np.clip(ratio, 1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION))
