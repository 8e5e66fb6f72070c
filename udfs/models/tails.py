"""VaR and ES of returns with unit variance."""

import math

import numpy as np
from scipy.special import stdtrit

from quantail.udfs.arrays import Floats


def skewed_t_risk(nu: float, skew: float, alpha: Floats) -> tuple[Floats, Floats]:
    """Hansen's (1994) distribution is two halves of a t, stretched by 1 - skew and 1 + skew, then standardised."""
    peak = math.exp(math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2)) / math.sqrt(math.pi * (nu - 2))
    half_mean = peak * (nu - 2) / (nu - 1)
    shift = 4 * skew * half_mean
    spread = math.sqrt(1 + 3 * skew**2 - shift**2)

    is_left = alpha < (1 - skew) / 2
    stretch = np.where(is_left, 1 - skew, 1 + skew)
    z = stdtrit(nu, np.where(is_left, alpha, alpha + skew) / stretch) * math.sqrt((nu - 2) / nu)
    partial_mean = -half_mean * (1 + z * z / (nu - 2)) ** ((1 - nu) / 2)
    tail_sum = stretch**2 * partial_mean + np.where(is_left, 0, shift)
    return (shift - stretch * z) / spread, (shift - tail_sum / alpha) / spread
