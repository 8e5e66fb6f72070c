"""Maximum likelihood for an MA(1) with Student-t innovations, given that the one before the open is zero.

nu and the scale are profiled out, and secant steps find where the profile's slope in phi falls through zero.
"""

import math

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.jit import kernel, vector_kernel
from quantail.udfs.realized.status import NOT_CONVERGED, OK
from quantail.udfs.realized.student_t import ETA_HIGH, ETA_LOW, maximise

_LONGEST_STEP = 0.25


@kernel
def _filter(returns: Floats, unit: float, phi: float, squares: Floats, products: Floats) -> None:
    """Each innovation's square, and its product with its own derivative in phi."""
    innovation, derivative = 0.0, 0.0
    for i in range(len(returns)):
        derivative = -innovation - phi * derivative
        innovation = returns[i] * unit - phi * innovation
        squares[i], products[i] = innovation * innovation, innovation * derivative


@vector_kernel
def _slope(squares: Floats, products: Floats, eta: float, s: float) -> float:
    total, width = 0.0, math.exp(s) / eta
    for i in range(len(squares)):
        total += products[i] / (width + squares[i])
    return -(1 / eta + 1) * total


@kernel
def _climb(
    returns: Floats, unit: float, eta: float, bound: float, squares: Floats, products: Floats
) -> tuple[float, float, float]:
    """eta, s and phi at the first peak uphill from the independent fit. phi is NaN if there is no convergence."""
    s, phi, low, high = 0.0, 0.0, -1.0, 1.0
    _filter(returns, unit, phi, squares, products)
    slope = _slope(squares, products, eta, s)
    step = slope / len(returns)
    for _ in range(200):
        if slope > 0:
            low = phi
        else:
            high = phi
        trial = min(max(phi + min(max(step, -_LONGEST_STEP), _LONGEST_STEP), -bound), bound)
        if not low <= trial <= high:
            trial = (low + high) / 2
        step = trial - phi
        if abs(step) < 1e-8:
            return eta, s, trial
        _filter(returns, unit, trial, squares, products)
        eta, s, converged = maximise(squares, eta, s)
        if not converged:
            break
        trial_slope = _slope(squares, products, eta, s)
        curvature = (trial_slope - slope) / step
        phi, slope = trial, trial_slope
        step = -slope / curvature if curvature < 0 else 2 * step
    return eta, s, np.nan


@kernel
def refine_each(
    offsets: Ints, returns: Floats, rows: Ints, bounds: Floats, nu: Floats, scale: Floats, phi: Floats, status: Ints
) -> None:
    """Turns these rows' independent fits into MA(1) fits, each with |phi| at most its bound."""
    squares, products = np.empty(len(returns)), np.empty(len(returns))
    for row in rows:
        day = returns[offsets[row] : offsets[row + 1]]
        n = len(day)
        eta, s, phi[row] = _climb(day, 1 / scale[row], 1 / nu[row], bounds[row], squares[:n], products[:n])
        status[row] = NOT_CONVERGED if np.isnan(phi[row]) else OK
        nu[row] = 1 / min(max(eta, ETA_LOW), ETA_HIGH)
        scale[row] *= math.exp(s / 2)
