"""VaR and ES of a sum of unit-scale Student-t steps, from its characteristic function cf.

For the symmetric sum X and q >= 0, with integrals over w > 0:

    P(X > q)     = 1/2 - (1/pi) integral of sin(wq) cf(w) / w
    E[X; X > q]  = (1/pi) integral of cos(wq) (-cf'(w) / w)

The second is exact ES, in a form that has no cancellation near w = 0.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from quantail.udfs.arrays import Floats

TABLE_NODES = 24
_NODES, _WEIGHTS = legendre.leggauss(12)
_NEGLIGIBLE_LOG_CF = -32.0


def _step_cf(nu: float, w: Floats) -> tuple[Floats, Floats]:
    """log cf(w) and -cf'(w) / (w cf(w)) of one step.

    A t is a normal whose precision is gamma distributed. The trapezoid rule over the log precision
    converges exponentially and, unlike the Bessel form, cannot overflow at a large nu.
    """
    shape = nu / 2
    width = 9 / np.sqrt(shape)
    lowest = -width - 40 / shape if shape > 2 else min(-width - 40 / shape, 2 * np.log(w.min()) - 6)
    log_precision = np.arange(lowest, min(width, np.log(4 + 80 / shape)), min(0.3, 0.5 / np.sqrt(shape)))
    mass = np.exp(shape * (log_precision - np.expm1(log_precision)))
    mass /= mass.sum()
    variance = np.exp(-log_precision)
    decay = np.expm1(np.multiply.outer(-w * w / 2, variance))
    loss = np.maximum(np.einsum("ij,j", decay, mass), -1 + 1e-16)
    slope = np.einsum("ij,j", np.exp(np.multiply.outer(-w * w / 2, variance)), mass * variance)
    return np.log1p(loss), slope / (1 + loss)


def _sum_cf(nu: float, terms: list[tuple[float, int]], w: Floats) -> tuple[Floats, Floats]:
    log_cf, slope = np.zeros_like(w), np.zeros_like(w)
    for coefficient, count in terms:
        step_log_cf, step_slope = _step_cf(nu, coefficient * w)
        log_cf += count * step_log_cf
        slope += count * coefficient**2 * step_slope
    return log_cf, slope


def _terms(steps: int, phi: float) -> list[tuple[float, int]]:
    """The sum of an MA(1) as (coefficient, count) of independent innovations."""
    terms = [(1.0, steps)] if phi == 0 else [(1.0, 1), (abs(phi), 1), (abs(1 + phi), steps - 1)]
    return [(coefficient, count) for coefficient, count in terms if coefficient > 1e-9 and count > 0]


def _panel_edges(top: float, largest_loss: float) -> Floats:
    """Even panels that resolve sin(wq), and shrinking ones towards the cusp of cf at zero."""
    even = np.linspace(0, top, 5 + int(top * largest_loss / 7))[1:]
    return np.concatenate((even[0] * 0.25 ** np.arange(16, 0, -1), even))


def exact_risk(nu: float, steps: int, alpha: float, phi: float) -> tuple[float, float]:
    terms = _terms(steps, phi)
    spread = np.sqrt(sum(count * coefficient**2 for coefficient, count in terms))
    candidates = 40 / spread * 0.8 ** np.arange(40)
    negligible = _sum_cf(nu, terms, candidates)[0] < _NEGLIGIBLE_LOG_CF
    top = candidates[max(int(negligible.sum()) - 1, 0)]

    largest_loss = 8 * spread
    while True:
        edges = _panel_edges(top, largest_loss)
        half_widths = np.diff(edges)[:, None] / 2
        w = (edges[:-1, None] + half_widths * (1 + _NODES)).ravel()
        log_cf, slope = _sum_cf(nu, terms, w)
        weights = (half_widths * _WEIGHTS).ravel() * np.exp(log_cf) / np.pi
        first_panel = edges[0] / np.pi
        if 0.5 - np.sin(w * largest_loss) @ (weights / w) - first_panel * largest_loss < alpha:
            break
        largest_loss *= 3

    # The tail probability is convex in q, so Newton's steps from zero rise to the root.
    q = 0.0
    for _ in range(200):
        excess = 0.5 - np.sin(w * q) @ (weights / w) - first_panel * q - alpha
        step = excess / (np.cos(w * q) @ weights + first_panel)
        q += step
        if abs(step) <= 1e-9 * q:
            break
    # Below nu = 2 the ES integrand grows like w^(nu - 2) towards zero.
    near_zero = first_panel * slope[0] * (edges[0] / w[0]) ** min(nu - 2, 0) / min(nu - 1, 1)
    return float(q), float((np.cos(w * q) @ (weights * slope) + near_zero) / alpha)


@lru_cache(maxsize=4096)
def _table(steps: int, alpha: float) -> Floats:
    """Chebyshev coefficients of VaR / ES and log ES, in 1 / nu between 0 and 1/2."""
    nodes = chebyshev.chebpts1(TABLE_NODES)
    var, es = np.array([exact_risk(4 / (1 + node), steps, alpha, 0.0) for node in nodes]).T
    return chebyshev.chebfit(nodes, np.column_stack((var / es, np.log(es))), TABLE_NODES - 1)


def tabulated_risk(nu: Floats, steps: int, alpha: float) -> tuple[Floats, Floats]:
    """`exact_risk` for independent steps and many nu >= 2 at once."""
    ratio, log_es = chebyshev.chebval(4 / nu - 1, _table(steps, alpha))
    es = np.exp(log_es)
    return ratio * es, es
