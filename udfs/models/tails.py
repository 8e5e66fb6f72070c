"""VaR and ES of returns with unit variance."""

import math
from statistics import NormalDist

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import brief_kernel, kernel
from quantail.udfs.realized.student_t import log_gamma_ratio

# The sign of the return of a long position, and of a short one.
SIDES = np.array([1.0, -1.0])


def normal_quantiles(probabilities: Floats) -> Floats:
    """Importing SciPy's would take a night longer than all its fits."""
    return np.reshape(list(map(NormalDist().inv_cdf, probabilities.ravel().tolist())), probabilities.shape)


def normal_risk(alpha: Floats) -> tuple[Floats, Floats]:
    var = -normal_quantiles(alpha)
    return var, np.exp(-(var**2) / 2) / np.sqrt(2 * np.pi) / alpha


@kernel
def _t_tail(t: float, nu: float, peak: float) -> tuple[float, float]:
    """The chance that a t is beyond `t` > 0, and t times its density there, by a hypergeometric series."""
    square = t * t
    slope, is_far = t * peak * math.exp(-(nu + 1) / 2 * math.log1p(square / nu)), square > min(nu, 16.0)
    x, below = (nu / (nu + square), nu / 2 + 1) if is_far else (square / (nu + square), 1.5)
    total, term, above = 1.0, 1.0, (nu + 1) / 2
    while term > 1e-17 * total:
        term *= x * above / below
        total, above, below = total + term, above + 1, below + 1
    return slope * total / nu if is_far else 0.5 - slope * total, slope


@kernel
def _t_quantile(probability: float, nu: float, peak: float) -> float:
    """`peak` is the density at zero. The log tail is concave in log t, so Newton's steps there always arrive."""
    tail = min(probability, 1 - probability)
    if tail > 0.5 - 1e-6:
        return (probability - 0.5) / peak
    normal_square = -math.pi / 2 * math.log(4 * tail * (1 - tail))
    t, step = math.sqrt(nu * math.expm1(normal_square / (nu - 0.5))), 1.0
    while abs(step) > 1e-8:
        beyond, slope = _t_tail(t, nu, peak)
        step = math.log(beyond / tail) * beyond / slope
        t *= math.exp(step)
    return -t if probability < 0.5 else t


@brief_kernel
def fitted_tails(nus: Floats, skews: Floats, alphas: Floats, sides: int) -> Floats:
    """By fit, side, figure (VaR, ES) and level.

    Hansen's (1994) distribution is two halves of a t, stretched by 1 - skew and 1 + skew, then standardised.
    """
    risk = np.empty((len(nus), sides, 2, len(alphas)))
    for fit in range(len(nus)):
        nu = nus[fit]
        peak = math.exp(log_gamma_ratio(nu / 2)[0]) / math.sqrt(math.pi * nu)
        half_mean = peak * math.sqrt(nu * (nu - 2)) / (nu - 1)
        for side in range(sides):
            skew = skews[fit] * SIDES[side]
            shift = 4 * skew * half_mean
            spread = math.sqrt(1 + 3 * skew * skew - shift * shift)
            for level in range(len(alphas)):
                alpha = alphas[level]
                is_left = alpha < (1 - skew) / 2
                stretch = 1 - skew if is_left else 1 + skew
                t = _t_quantile((alpha if is_left else alpha + skew) / stretch, nu, peak)
                partial_mean = -half_mean * (1 + t * t / nu) ** ((1 - nu) / 2)
                tail_sum = stretch * stretch * partial_mean + (0.0 if is_left else shift)
                risk[fit, side, 0, level] = (shift - stretch * t * math.sqrt((nu - 2) / nu)) / spread
                risk[fit, side, 1, level] = (shift - tail_sum / alpha) / spread
    return risk


def skewed_t_risk(nu: float, skew: float, alpha: Floats) -> tuple[Floats, Floats]:
    var, es = fitted_tails(np.array([nu], float), np.array([skew], float), np.array(alpha, float).ravel(), 1)[0, 0]
    return var.reshape(np.shape(alpha)), es.reshape(np.shape(alpha))


@brief_kernel
def _hazen_tails(ordered: Floats, alpha: Floats) -> Floats:
    risk = np.empty((len(ordered), 2, 2, len(alpha)))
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
                    risk[row, side, 0, level] = risk[row, side, 1, level] = np.nan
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
