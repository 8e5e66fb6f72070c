"""VaR and ES of a sum of unit-scale Student-t steps, from its characteristic function cf.

For the symmetric sum X and q >= 0, with integrals over w > 0:

    P(X > q)     = 1/2 - (1/pi) integral of sin(wq) cf(w) / w
    E[X; X > q]  = (1/pi) integral of cos(wq) (-cf'(w) / w)

The second is exact ES, in a form that has no cancellation near w = 0.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from quantail.udfs.arrays import Floats

TABLE_NODES = 24
MA_NODES = (14, 7)
# The risk has a kink at phi = 0, and changes fastest near -1, where all but two innovations cancel.
PHI_EDGES = (-1.0, -0.95, -0.85, -0.7, -0.4, -0.125, 0.0, 0.125, 0.45, 1.0)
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


def _spread(steps: int, phi: Floats | float) -> Floats:
    return np.sqrt(1 + phi**2 + (steps - 1) * (1 + phi) ** 2)


# The tables of several levels meet the same nu and phi.
@lru_cache(maxsize=1024)
def _quadrature(nu: float, steps: int, phi: float, largest_loss: float) -> tuple[float, Floats, Floats, Floats]:
    """Where the panels start; their nodes; the weights times cf / pi; and -cf' / (w cf)."""
    terms = _terms(steps, phi)
    candidates = 40 / _spread(steps, phi) * 0.8 ** np.arange(40)
    negligible = _sum_cf(nu, terms, candidates)[0] < _NEGLIGIBLE_LOG_CF
    edges = _panel_edges(candidates[max(int(negligible.sum()) - 1, 0)], largest_loss)
    half_widths = np.diff(edges)[:, None] / 2
    w = (edges[:-1, None] + half_widths * (1 + _NODES)).ravel()
    log_cf, slope = _sum_cf(nu, terms, w)
    return edges[0], w, (half_widths * _WEIGHTS).ravel() * np.exp(log_cf) / np.pi, slope


def exact_risks(nu: float, steps: int, alphas: Sequence[float], phi: float) -> list[tuple[float, float]]:
    """VaR and ES at each tail probability, from one set of nodes."""
    largest_loss = 8 * float(_spread(steps, phi))
    while True:
        start, w, weights, slope = _quadrature(nu, steps, phi, largest_loss)
        first_panel = start / np.pi
        if 0.5 - np.sin(w * largest_loss) @ (weights / w) - first_panel * largest_loss < min(alphas):
            break
        largest_loss *= 3

    # Below nu = 2 the ES integrand grows like w^(nu - 2) towards zero.
    near_zero = first_panel * slope[0] * (start / w[0]) ** min(nu - 2, 0) / min(nu - 1, 1)
    risks = []
    for alpha in alphas:
        # The tail probability is convex in q, so Newton's steps from zero rise to the root.
        q = 0.0
        for _ in range(200):
            excess = 0.5 - np.sin(w * q) @ (weights / w) - first_panel * q - alpha
            step = float(excess / (np.cos(w * q) @ weights + first_panel))
            q += step
            if abs(step) <= 1e-9 * q:
                break
        risks.append((float(q), float((np.cos(w * q) @ (weights * slope) + near_zero) / alpha)))
    return risks


def exact_risk(nu: float, steps: int, alpha: float, phi: float) -> tuple[float, float]:
    return exact_risks(nu, steps, [alpha], phi)[0]


def ten_quantile_risk(nu: float, steps: int, alpha: float, phi: float) -> tuple[float, float]:
    """The ES of Gatta, Lillo and Mazzarisi's Algorithm 1: the mean VaR at a tenth of alpha, two tenths, and so on."""
    quantiles = [var for var, _ in exact_risks(nu, steps, [alpha * tenths / 10 for tenths in range(1, 11)], phi)]
    return quantiles[-1], sum(quantiles) / 10


def one_step_risk(nu: Floats | float, alpha: Floats | float) -> tuple[Floats, Floats]:
    """The closed forms for a single t."""
    from scipy import special

    var = -special.stdtrit(nu, alpha)
    density = (1 + var**2 / nu) ** (-(nu + 1) / 2) / (np.sqrt(nu) * special.beta(nu / 2, 0.5))
    return var, density * (nu + var**2) / ((nu - 1) * alpha)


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


@lru_cache(maxsize=4096)
def _ma_table(steps: int, alpha: float, panel: int) -> Floats:
    """As `_table`, also in phi across one panel, and with ES over the sum's spread."""
    by_nu, by_phi = map(chebyshev.chebpts1, MA_NODES)
    phis = np.interp(by_phi, (-1, 1), PHI_EDGES[panel : panel + 2])
    var, es = np.array([[exact_risk(4 / (1 + node), steps, alpha, phi) for node in by_nu] for phi in phis]).T
    from_nu, from_phi = (np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1)) for nodes in (by_nu, by_phi))
    return from_nu @ np.array((var / es, np.log(es / _spread(steps, phis)))) @ from_phi.T


def tabulated_ma_risk(nu: Floats, phi: Floats, steps: int, alpha: float) -> tuple[Floats, Floats]:
    """`exact_risk` for many nu >= 2 and phi at once. A panel of phi is tabulated when it is first met."""
    ratio, log_es = np.empty((2, len(nu)))
    panels = np.searchsorted(PHI_EDGES[1:-1], phi)
    for panel in np.unique(panels).tolist():
        rows = panels == panel
        by_nu = chebyshev.chebvander(4 / nu[rows] - 1, MA_NODES[0] - 1)
        by_phi = chebyshev.chebvander(np.interp(phi[rows], PHI_EDGES[panel : panel + 2], (-1, 1)), MA_NODES[1] - 1)
        ratio[rows], log_es[rows] = ((by_nu @ _ma_table(steps, alpha, panel)) * by_phi).sum(axis=2)
    es = np.exp(log_es) * _spread(steps, phi)
    return ratio * es, es
