"""Maximum likelihood for a zero-mean Student t, one short sample after another.

Newton steps run in (eta, s) = (1 / nu, log scale^2), where the likelihood is close to quadratic.
"""

import math

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.jit import kernel, vector_kernel
from quantail.udfs.realized.status import FLAT, MOSTLY_ZERO, NOT_CONVERGED, NOT_FINITE, OK, TOO_FEW

FEWEST_RETURNS = 5
# At two thirds the likelihood has no maximum, and just short of that the scale has all but collapsed.
MOST_ZEROS = 0.65
ETA_LOW, ETA_HIGH = 1 / 200, 1 / (2 + 1e-6)


@kernel
def log_gamma_ratio(half_nu: float) -> tuple[float, float, float]:
    """log Gamma(a + 1/2) - log Gamma(a), and its first two derivatives."""
    a, product, first, second = half_nu, 1.0, 0.0, 0.0
    while a < 10:
        low, high = 1 / a, 1 / (a + 0.5)
        product *= a * high
        first += low - high
        second += high * high - low * low
        a += 1
    u = 1 / a
    v = u * u
    value = 0.5 * math.log(a * product * product)
    value += u * (-1 / 8 + v * (1 / 192 + v * (-1 / 640 + v * (17 / 14336 - v * 31 / 18432))))
    first += 0.5 * u + v * (1 / 8 + v * (-1 / 64 + v * (1 / 128 + v * (-17 / 2048 + v * 31 / 2048))))
    second += -0.5 * v + u * v * (-1 / 4 + v * (1 / 16 + v * (-3 / 64 + v * (17 / 256 - v * 155 / 1024))))
    return value, first, second


@vector_kernel
def _sums(squares: Floats, factor: float) -> tuple[float, float, float]:
    """Sums of log(1 + u), w and w^2, for u = factor x square and w = u / (1 + u)."""
    weight, weight_squared, product = 0.0, 0.0, 1.0
    for i in range(len(squares)):
        u = factor * squares[i]
        w = u / (1 + u)
        weight += w
        weight_squared += w * w
        product *= 1 + u
    # One logarithm serves the whole sample unless the product overflows.
    if product < 1e300:
        return math.log(product), weight, weight_squared
    logs = 0.0
    for i in range(len(squares)):
        logs += math.log1p(factor * squares[i])
    return logs, weight, weight_squared


@kernel
def _newton_step(squares: Floats, eta: float, s: float) -> tuple[float, float, float]:
    """The log-likelihood, up to a constant, and the step to take from here."""
    n, nu = len(squares), 1 / eta
    logs, weight, weight_squared = _sums(squares, eta * math.exp(-s))
    ratio, ratio_1, ratio_2 = log_gamma_ratio(nu / 2)
    half, spread = (nu + 1) / 2, weight - weight_squared
    value = n * (ratio + 0.5 * math.log(eta) - s / 2) - half * logs

    by_nu = n * (ratio_1 - eta) / 2 - logs / 2 + half * eta * weight
    by_nu_nu = n * (ratio_2 / 4 + eta * eta / 2) + eta * weight - half * eta * eta * (weight + spread)
    by_s, by_s_s = half * weight - n / 2, -half * spread
    by_eta = -nu * nu * by_nu
    by_eta_eta = nu**4 * by_nu_nu + 2 * nu**3 * by_nu
    by_eta_s = -nu * nu * (weight / 2 - half * eta * spread)

    # The likelihood is concave in s, so s is profiled out and the bounds act on eta alone.
    slope = by_eta - by_eta_s * by_s / by_s_s
    curvature = by_eta_eta - by_eta_s * by_eta_s / by_s_s
    step = -slope / curvature if curvature < 0 else math.copysign(0.2, slope)
    step = min(max(eta + step, ETA_LOW), ETA_HIGH) - eta
    step_s = -(by_s + by_eta_s * step) / by_s_s
    shrink = 1 / max(1.0, abs(step_s) / 1.5)
    return value, step * shrink, step_s * shrink


@kernel
def maximise(squares: Floats, eta: float, s: float) -> tuple[float, float, bool]:
    value, step_eta, step_s = _newton_step(squares, eta, s)
    for _ in range(100):
        # Convergence is quadratic, so what is left after a step this short is near 1e-9.
        if abs(step_eta) + abs(step_s) < 3e-5:
            return eta + step_eta, s + step_s, True
        trial, next_eta, next_s = _newton_step(squares, eta + step_eta, s + step_s)
        if trial >= value - 1e-10:
            eta, s, value = eta + step_eta, s + step_s, trial
            step_eta, step_s = next_eta, next_s
        else:
            step_eta, step_s = step_eta / 2, step_s / 2
    return eta, s, False


@vector_kernel
def _standardise(returns: Floats, squares: Floats) -> tuple[float, float, int]:
    """Squares of the returns over their mean size; with that size, their mean and the count of zeros."""
    n, total, zeros, mean_square = len(returns), 0.0, 0, 0.0
    for i in range(n):
        total += abs(returns[i])
        zeros += returns[i] == 0
    unit = n / total
    for i in range(n):
        squares[i] = (returns[i] * unit) ** 2
        mean_square += squares[i]
    return total / n, mean_square / n, zeros


@kernel
def fit_each(offsets: Ints, returns: Floats, nu: Floats, scale: Floats, status: Ints) -> None:
    scratch = np.empty(len(returns))
    for row in range(len(status)):
        start, n = offsets[row], offsets[row + 1] - offsets[row]
        if n < FEWEST_RETURNS:
            status[row] = TOO_FEW
            continue
        size, mean_square, zeros = _standardise(returns[start : start + n], scratch[:n])
        if not math.isfinite(size):
            status[row] = NOT_FINITE
        elif zeros >= MOST_ZEROS * n:
            status[row] = FLAT if zeros == n else MOSTLY_ZERO
        else:
            # The mean square over the squared mean size is pi / 2 for a normal, and grows with the tails.
            eta = min(max(0.85 * (1 - math.pi / 2 / mean_square), 0.02), 0.48)
            eta, s, converged = maximise(scratch[:n], eta, 0.45 - 2.1 * eta)
            status[row] = OK if converged else NOT_CONVERGED
            nu[row], scale[row] = 1 / min(max(eta, ETA_LOW), ETA_HIGH), size * math.exp(s / 2)
