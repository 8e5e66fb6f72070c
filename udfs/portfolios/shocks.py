"""Returns in units of their forecast scale, and what stands in where a symbol has no forecast or no return."""

import math
from zlib import crc32

import numpy as np

from quantail.udfs.arrays import Floats, Ints

# A log move, and a shock, beyond which one scenario would decide a short's ES by itself.
LARGEST_MOVE, LARGEST_SHOCK = 5.0, 20.0
FEWEST_DAYS = 20
# A new listing's daily volatility, and the number of days that this prior is worth.
NEW_LISTING_SCALE, _PRIOR_DAYS = 0.04, 5
PROXY_CORRELATION = 0.75
_WEIGHTS = 0.94 ** np.arange(150.0)
_TOTAL_WEIGHTS = np.cumsum(_WEIGHTS)


def unit_risk(alphas: Floats) -> Floats:
    """VaR and ES of a Laplace distribution with unit variance, whose tails are about those of daily returns."""
    var = -np.log(2 * alphas) / math.sqrt(2)
    return np.array([var, var + 1 / math.sqrt(2)])


def noise(symbol: str, days: Ints) -> Floats:
    """Laplace shocks that depend on the symbol and the day alone (SplitMix64), so that every refresh draws the same."""
    bits = (days + (crc32(symbol.encode()) << 24)).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    centred = ((bits >> np.uint64(12)) + 0.5) / 2.0**51 - 1
    return np.sign(centred) * -np.log1p(-np.abs(centred)) / math.sqrt(2)


def own_scales(returns: Floats, prior: Floats) -> tuple[Floats, Floats]:
    """For days without a forecast: the scale to divide each day's return by, and the one for the day after it.

    An exponential mean passes over unchanged prices, which are no evidence of low risk. The first days have
    too few before them, so their own return counts too.
    """
    moved = np.nan_to_num(returns) != 0
    squares, count, known = returns[moved] ** 2, np.cumsum(moved), np.cumsum(~np.isnan(returns))
    sums = np.convolve(np.append(0, squares), _WEIGHTS)[count]
    variances = sums / _TOTAL_WEIGHTS[np.clip(count - 1, 0, len(_WEIGHTS) - 1)]
    leaning = (_PRIOR_DAYS * prior**2 + known * variances) / (_PRIOR_DAYS + known)
    divisors = np.where(count <= FEWEST_DAYS, variances, np.roll(variances, 1))
    return np.sqrt(divisors), np.sqrt(np.where(known < FEWEST_DAYS, leaning, variances))


def standardised(returns: Floats, divisors: Floats) -> Floats:
    shocks = np.divide(returns, divisors, out=returns * 0, where=divisors > 0)
    return np.clip(shocks, -LARGEST_SHOCK, LARGEST_SHOCK)


def stand_ins(symbol: str, days: Ints, proxy_shocks: Floats) -> Floats:
    """Part proxy and part noise, so that the proxy is no perfect hedge. Noise alone where the proxy is NaN."""
    own = noise(symbol, days)
    mixed = PROXY_CORRELATION * proxy_shocks + math.sqrt(1 - PROXY_CORRELATION**2) * own
    return np.where(np.isnan(proxy_shocks), own, mixed)
