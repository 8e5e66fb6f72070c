"""The distribution of returns over their forecast size: a histogram for each group of windows, which slowly forgets."""

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.jit import kernel

BINS, DECAY = 240, 0.997
EDGES = np.sinh(np.linspace(-1, 1, BINS + 1) * np.arcsinh(60))
# In windows that do not overlap: the weight of a Student t with 4 degrees of freedom, and that of the longer groups'
# pooled histogram. A day has only one window to its close, so those groups alone would take years to learn a tail.
PRIOR_WEIGHT, POOLED_WEIGHT = 40.0, 200.0
_RATIO = EDGES / np.sqrt(EDGES**2 + 4 * 0.85**2)
_PRIOR = np.diff(_RATIO * (3 - _RATIO**2) / 4)


def learn_tails(counts: Floats, groups: Ints, residuals: Floats, weights: Floats) -> None:
    bins = np.searchsorted(EDGES[1:-1], residuals)
    counts *= DECAY
    counts += np.bincount(groups * BINS + bins, weights, counts.size).reshape(counts.shape)


@kernel
def lower_tails(counts: Floats, alphas: Floats) -> Floats:
    """VaR and then ES for a size of one, by group and level."""
    tails, pooled, mass = np.empty((2, len(counts), len(alphas))), np.zeros(BINS), np.empty(BINS)
    pooled_total = 0.0
    for group in range(1, len(counts)):
        for i in range(BINS):
            pooled[i] += counts[group, i]
            pooled_total += counts[group, i]
    for group in range(len(counts)):
        share, total = POOLED_WEIGHT / max(pooled_total, POOLED_WEIGHT) * (group > 0), 0.0
        for i in range(BINS):
            mass[i] = counts[group, i] + share * pooled[i] + PRIOR_WEIGHT * _PRIOR[i]
            total += mass[i]
        for level in range(len(alphas)):
            left, moment, i = alphas[level] * total, 0.0, 0
            while mass[i] < left:
                left, moment, i = left - mass[i], moment + mass[i] * (EDGES[i] + EDGES[i + 1]) / 2, i + 1
            quantile = EDGES[i] + (EDGES[i + 1] - EDGES[i]) * left / mass[i]
            tails[0, group, level] = -quantile
            tails[1, group, level] = -(moment + left * (EDGES[i] + quantile) / 2) / (alphas[level] * total)
    return tails
