"""Other ways to scale a day's returns up to its VaR and ES: smoother quantiles, and the rivals of that method."""

from functools import lru_cache

import numpy as np
import pyarrow as pa
from numpy.polynomial import legendre
from scipy import special

from quantail.udfs.arrays import Floats, Ints, Labels, Lists
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.realized import fractals, quantiles, t_sum
from quantail.udfs.realized.days import (
    Figures,
    matrices,
    require,
    require_hurst,
    statuses,
    with_values,
)
from quantail.udfs.realized.estimators import scaled_quantile
from quantail.udfs.realized.status import OK, REASONS, TOO_FEW

HIGHEST_NU = 200


def _start(returns: Lists, level: Floats, fewest: Floats | int, *arguments: Floats) -> tuple[Floats, Ints, Floats]:
    """The tail probabilities, the statuses, and room for VaR and ES."""
    alpha = tail_probabilities(level)
    return alpha, statuses(returns, fewest, alpha, *arguments), np.full((2, len(level)), np.nan)


def _normal_density(z: Floats) -> Floats:
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


@lru_cache(maxsize=1024)
def _harrell_davis_weights(steps: int, alpha: float) -> Floats:
    """On the order statistics: for the quantile at alpha, and for the mean of those from zero to alpha."""
    nodes, masses = legendre.leggauss(48)
    p = np.append(alpha * (1 + nodes) / 2, alpha)[:, None]
    weights = np.diff(special.betainc((steps + 1) * p, (steps + 1) * (1 - p), np.arange(steps + 1) / steps))
    return np.array([weights[-1], masses / 2 @ weights[:-1]])


def scaled_harrell_davis(returns: Lists, level: Floats, hurst: Floats) -> Figures:
    require_hurst(hurst)
    alpha, status, risk = _start(returns, level, 2, hurst)
    for rows, days, tail in matrices(returns, status, alpha):
        steps = days.shape[1]
        risk[:, rows] = -np.einsum("ik,jk", _harrell_davis_weights(steps, tail), np.sort(days)) * steps ** hurst[rows]
    return risk[0], np.maximum(*risk), Labels(status, REASONS)


def _hazen_tails(days: Floats, alpha: float) -> Floats:
    """A grid on which every return is zero has no risk."""
    risk, lists = np.zeros((2, len(days))), with_values(np.arange(len(days) + 1) * days.shape[1], days.ravel())
    quantiles.hazen_tail_each(*lists, np.full(len(days), alpha), risk, np.empty(len(days), np.int64))
    return risk


def shifted_quantile(returns: Lists, level: Floats, hurst: Floats, steps: Floats) -> Figures:
    require_hurst(hurst)
    require("steps", steps, steps >= 3, "at least 3")
    alpha, status, risk = _start(returns, level, steps, hurst, steps)
    for rows, days, tail in matrices(returns, status, alpha):
        bars = days.shape[1]
        strides = bars // steps[rows].astype(np.int64)
        for stride in np.unique(strides).tolist():
            same = strides == stride
            grids = (days[same, shift : bars - (bars - shift) % stride] for shift in range(stride))
            tails = [_hazen_tails(grid.reshape(len(grid), -1, stride).sum(axis=2), tail) for grid in grids]
            risk[:, rows[same]] = np.mean(tails, axis=0) * (bars / stride) ** hurst[rows[same]]
    return *risk, Labels(status, REASONS)


def scaled_quantile_pooled(returns: Lists, level: Floats, past_returns: Lists, estimator: pa.Array) -> Figures:
    steps = np.diff(returns.offsets)
    is_short = steps < fractals.FEWEST_STEPS
    hurst, of_pool = fractals.hurst_exponent(past_returns, np.where(is_short, np.nan, steps), estimator)
    var, es, of_day = scaled_quantile(returns, level, hurst)
    status = np.select([is_short, of_pool.codes != OK], [TOO_FEW, of_pool.codes], of_day.codes)
    return var, es, np.where(status == OK, hurst, np.nan), Labels(status, REASONS)


def realized_normal(returns: Lists, level: Floats) -> Figures:
    alpha, status, risk = _start(returns, level, 2)
    for rows, days, tail in matrices(returns, status, alpha):
        z = -special.ndtri(tail)
        risk[:, rows] = np.outer((z, _normal_density(z) / tail), np.sqrt((days**2).sum(axis=1)))
    return *risk, Labels(status, REASONS)


def _kernel_tails(days: Floats, alpha: float) -> Floats:
    """Of a Gaussian kernel density with Silverman's bandwidth."""
    deviation, quartiles = days.std(axis=1, ddof=1), np.ptp(np.quantile(days, (0.25, 0.75), axis=1), axis=0)
    spread = np.where(quartiles > 0, np.minimum(deviation, quartiles / 1.34), deviation)
    # Equal returns have no spread, and their density is a point.
    width = np.maximum(0.9 * spread * days.shape[1] ** -0.2, 1e-12 * np.abs(days).max(axis=1))[:, None]
    low, high = (ends(days, axis=1, keepdims=True) + width * special.ndtri(alpha) for ends in (np.min, np.max))
    for _ in range(44):
        middle = (low + high) / 2
        is_below = special.ndtr((middle - days) / width).mean(axis=1, keepdims=True) < alpha
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    z = (low - days) / width
    excess = (width * (z * special.ndtr(z) + _normal_density(z))).mean(axis=1)
    return np.array([-low[:, 0], excess / alpha - low[:, 0]])


def unifractal_kde(returns: Lists, level: Floats, hurst: Floats) -> Figures:
    require_hurst(hurst)
    alpha, status, risk = _start(returns, level, 2, hurst)
    for rows, days, tail in matrices(returns, status, alpha):
        risk[:, rows] = _kernel_tails(days, tail) * days.shape[1] ** hurst[rows]
    return *risk, Labels(status, REASONS)


def multifractal_t(returns: Lists, level: Floats, h2: Floats, h4: Floats) -> Figures:
    for name, exponent in (("h2", h2), ("h4", h4)):
        require(name, exponent, np.abs(exponent) <= 10, "between -10 and 10")
    alpha, status, risk = _start(returns, level, 4, h2, h4)
    nu = np.full(len(level), np.nan)
    for rows, days, tail in matrices(returns, status, alpha):
        steps, size = days.shape[1], np.abs(days).max(axis=1)
        squares = (days / size[:, None]) ** 2
        variance, fourth = squares.mean(axis=1) * steps ** h2[rows], (squares**2).mean(axis=1) * steps ** h4[rows]
        nu[rows] = 4 + 6 / np.maximum(fourth / variance**2 - 3, 6 / (HIGHEST_NU - 4))
        risk[:, rows] = np.array(t_sum.one_step_risk(nu[rows], tail)) * size * np.sqrt(variance * (1 - 2 / nu[rows]))
    return *risk, nu, Labels(status, REASONS)
