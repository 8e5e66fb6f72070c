"""From a quantile of one-minute returns to that of the day: a quantile regression through the origin."""

import numpy as np

from quantail.udfs.arrays import Floats


def _kinks(returns: Floats, quantiles: Floats, alpha: float) -> tuple[Floats, Floats]:
    """The pinball loss is piecewise linear in the factor: its kinks in order, and its slope after each."""
    returns, quantiles = returns[quantiles != 0], quantiles[quantiles != 0]
    ratios, weights = returns / quantiles, np.abs(quantiles)
    order = np.argsort(ratios, kind="stable")
    return ratios[order], np.cumsum(weights[order]) - np.sum(weights * np.where(quantiles > 0, alpha, 1 - alpha))


def scaling_factor(returns: Floats, quantiles: Floats, alpha: float) -> float:
    """Minimises the pinball loss of factor x quantiles, exactly."""
    kinks, slopes = _kinks(returns, quantiles, alpha)
    return float(kinks[np.searchsorted(slopes, 0)])


def shortfall_factor(returns: Floats, quantiles: Floats, alpha: float, factor: float) -> float:
    """ES less VaR is the mean loss beyond VaR over alpha. This is its ratio to the one-minute quantile's size."""
    return float(np.maximum(factor * quantiles - returns, 0).sum() / (alpha * np.abs(quantiles).sum()))


def daily_risk(quantiles: Floats, factors: Floats, shortfall_factors: Floats) -> tuple[Floats, Floats]:
    var = -factors * quantiles
    return var, var + shortfall_factors * np.abs(quantiles)


def scaling_posterior(returns: Floats, quantiles: Floats, alpha: float) -> tuple[float, float, float]:
    """The factor's mean and 95% interval. Its density is the loss to the power -n, which is integrated on a grid."""
    kinks, slopes = _kinks(returns, quantiles, alpha)
    misses = returns - kinks[0] * quantiles
    losses = np.sum(misses * (alpha - (misses < 0))) + np.concatenate(([0], np.cumsum(slopes[:-1] * np.diff(kinks))))
    # Beyond the outer kinks the loss goes on rising at its last slopes.
    reach = 10 * np.ptp(kinks) + 1
    first_slope = slopes[-1] - np.abs(quantiles).sum()
    kinks = np.concatenate(([kinks[0] - reach], kinks, [kinks[-1] + reach]))
    losses = np.concatenate(([losses[0] - reach * first_slope], losses, [losses[-1] + reach * slopes[-1]]))
    best, cutoff = losses.argmin(), losses.min() * np.exp(30 / len(returns))
    ends = np.interp(cutoff, losses[best::-1], kinks[best::-1]), np.interp(cutoff, losses[best:], kinks[best:])
    grid = np.linspace(*ends, 20_001)
    density = (np.interp(grid, kinks, losses) / losses.min()) ** -float(len(returns))
    lower, upper = np.interp([0.025, 0.975], np.cumsum(density) / density.sum(), grid)
    return float(np.average(grid, weights=density)), float(lower), float(upper)
