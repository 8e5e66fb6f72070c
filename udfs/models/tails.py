"""VaR and ES of returns with unit variance."""

import numpy as np
from scipy.special import gammaln, ndtri, stdtrit

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel

# The sign of the return of a long position, and of a short one.
SIDES = np.array([1.0, -1.0])


def normal_risk(alpha: Floats) -> tuple[Floats, Floats]:
    var = -ndtri(alpha)
    return var, np.exp(-(var**2) / 2) / np.sqrt(2 * np.pi) / alpha


def skewed_t_risk(nu: float | Floats, skew: float | Floats, alpha: Floats) -> tuple[Floats, Floats]:
    """Hansen's (1994) distribution is two halves of a t, stretched by 1 - skew and 1 + skew, then standardised."""
    peak = np.exp(gammaln((nu + 1) / 2) - gammaln(nu / 2)) / np.sqrt(np.pi * (nu - 2))
    half_mean = peak * (nu - 2) / (nu - 1)
    shift = 4 * skew * half_mean
    spread = np.sqrt(1 + 3 * skew**2 - shift**2)

    is_left = alpha < (1 - skew) / 2
    stretch = np.where(is_left, 1 - skew, 1 + skew)
    z = stdtrit(nu, np.where(is_left, alpha, alpha + skew) / stretch) * np.sqrt((nu - 2) / nu)
    partial_mean = -half_mean * (1 + z * z / (nu - 2)) ** ((1 - nu) / 2)
    tail_sum = stretch**2 * partial_mean + np.where(is_left, 0, shift)
    return (shift - stretch * z) / spread, (shift - tail_sum / alpha) / spread


def fitted_tails(nu: Floats, skew: Floats, alpha: Floats, sides: int) -> Floats:
    """By fit, side, figure (VaR, ES) and level."""
    return np.stack(skewed_t_risk(nu[:, None, None], skew[:, None, None] * SIDES[:sides, None], alpha), axis=2)


@kernel
def _hazen_tails(ordered: Floats, alpha: Floats) -> Floats:
    risk = np.full((len(ordered), 2, 2, len(alpha)), np.nan)
    for row in range(len(ordered)):
        days = ordered.shape[1]
        while days and np.isnan(ordered[row, days - 1]):
            days -= 1
        for side in range(2):
            first, step = (days - 1, -1) if side else (0, 1)
            for level in range(len(alpha)):
                # Hazen's rule puts the worst of n days at probability 1 / 2n, and knows nothing beyond.
                position = days * alpha[level] - 0.5
                if position < 0 or days < 2:
                    continue
                below = int(position + 1e-9)
                low, high = step * ordered[row, first + step * below], step * ordered[row, first + step * (below + 1)]
                quantile, total, count = low + max(position - below, 0.0) * (high - low), 0.0, 0
                while count < days and step * ordered[row, first + step * count] <= quantile:
                    total, count = total + step * ordered[row, first + step * count], count + 1
                risk[row, side, 0, level], risk[row, side, 1, level] = 0 - quantile, 0 - min(total / count, quantile)
    return risk


def empirical_tails(samples: Floats, alpha: Floats) -> Floats:
    """Hazen's quantile and the mean beyond it, by sample, side, figure and level. NaN where a sample is too short."""
    return _hazen_tails(np.sort(samples, axis=1), alpha)
