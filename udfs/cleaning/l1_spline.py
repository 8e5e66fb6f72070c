"""The outlier score of Chen, Peters, Gerlach and Sisson (2021, Appendix G), from two L1 splines."""

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel

TREND_SMOOTHING, SCALE_SMOOTHING = 50.0, 50_000.0
# In usual moves. An L1 spline passes through some points exactly, and their residuals have no logarithm.
RESIDUAL_FLOOR = 0.1


@kernel
def _solve(weights: Floats, target: Floats, smoothing: float, fit: Floats, bands: Floats) -> None:
    """Solves (W + 2 smoothing D'D) fit = W target by a banded LDL' factorisation."""
    n, k = len(target), 2 * smoothing
    for i in range(n):
        diagonal = weights[i] + k * (2.0 if i == 0 or i == n - 1 else 6.0)
        first = k * (-3.0 if i == 1 or i == n - 1 else -4.0) if i > 0 else 0.0
        value = weights[i] * target[i]
        bands[1, i] = bands[2, i] = 0.0
        if i > 1:
            bands[2, i] = k / bands[0, i - 2]
            first -= k * bands[1, i - 1]
            diagonal -= k * bands[2, i]
            value -= bands[2, i] * fit[i - 2]
        if i > 0:
            bands[1, i] = first / bands[0, i - 1]
            diagonal -= first * bands[1, i]
            value -= bands[1, i] * fit[i - 1]
        bands[0, i], fit[i] = diagonal, value
    for i in range(n - 1, -1, -1):
        fit[i] /= bands[0, i]
        if i < n - 1:
            fit[i] -= bands[1, i + 1] * fit[i + 1]
        if i < n - 2:
            fit[i] -= bands[2, i + 2] * fit[i + 2]


@kernel
def l1_spline(target: Floats, smoothing: float, tolerance: float) -> Floats:
    """Minimises |fit - target|_1 + smoothing |D fit|^2 by iteratively reweighted least squares."""
    n = len(target)
    weights, fit, bands = np.empty(n), np.empty(n), np.empty((3, n))
    for i in range(n):
        weights[i] = 1.0
    for _ in range(2000):
        _solve(weights, target, smoothing, fit, bands)
        change = 0.0
        for i in range(n):
            distance = max(abs(target[i] - fit[i]), tolerance)
            change = max(change, abs(distance - 1 / weights[i]))
            weights[i] = 1 / distance
        if change < tolerance:
            break
    return fit


def outlier_scores(prices: Floats) -> Floats:
    """The paper's smoothing suits index points, so prices are first put in units of the usual move."""
    moves = np.abs(np.diff(prices))
    if len(prices) < 10 or not moves.any():
        return np.zeros(len(prices))
    level = (prices - np.median(prices)) / np.median(moves[moves > 0])
    residual = level - l1_spline(level, TREND_SMOOTHING, 1e-3)
    log_size = np.log(np.maximum(np.abs(residual), RESIDUAL_FLOOR))
    standardised = residual / np.exp(l1_spline(log_size, SCALE_SMOOTHING, 1e-3))
    low, middle, high = np.quantile(standardised, [0.25, 0.5, 0.75], method="hazen")
    # The quartiles lie near -1 and 1, unless most prices are static: then every move would score high.
    return np.abs(standardised - middle) / max(high - low, 1.0)
