"""Days drawn from the model, and the signal ratios that its parameters imply."""

import math

import numpy as np
from scipy.special import stdtr

from quantail.udfs.arrays import Floats
from quantail.udfs.dqf.margins import conditional_means, draw_h
from quantail.udfs.dqf.parameters import CORRELATIONS, NU, H
from quantail.udfs.models.tails import skewed_t_risk

_WARM_UP = 500


def skewed_t_quantile(probabilities: Floats, eta: float, skew: float) -> Floats:
    """Of Hansen's distribution with mean 0 and variance 1."""
    return -skewed_t_risk(eta, skew, probabilities)[0]


def _garch_path(own: Floats, uniforms: Floats) -> list[float]:
    delta, psi, phi, omega, alpha, beta, eta, skew = own[:8].tolist()
    centre, variance, path = delta / (1 - psi - phi), omega / (1 - alpha - beta), []
    for innovation in skewed_t_quantile(uniforms, eta, skew).tolist():
        residual = math.sqrt(variance) * innovation
        path.append(centre + residual)
        centre, variance = delta + psi * path[-1] + phi * centre, omega + alpha * residual**2 + beta * variance
    return path


def simulate(theta: Floats, days: int, rng: np.random.Generator) -> Floats:
    """Four rows: a, log b, g and h, for returns in percent."""
    total, nu, correlations = days + _WARM_UP, theta[NU], np.eye(4)
    correlations.T[np.triu_indices(4, 1)] = theta[CORRELATIONS:NU]
    normals = np.linalg.cholesky(correlations) @ rng.standard_normal((4, total))
    uniforms = stdtr(nu, normals / np.sqrt(rng.chisquare(nu, total) / nu))
    series = np.empty((4, total))
    series[:3] = [_garch_path(theta[8 * margin :], uniforms[margin]) for margin in range(3)]
    draw_h(theta[H:], uniforms[3], series[3])
    return series[:, _WARM_UP:].copy()


def signal_ratios(draws: Floats, rng: np.random.Generator, days: int = 10_000) -> Floats:
    """Draws by margins: the share of a series' variance that its conditional mean explains.

    That of h has no closed form. Every draw is simulated from the same uniforms, which so add little to the spread.
    """
    psi, phi = draws[:, 1:32:8], draws[:, 2:32:8]
    ratios = psi**2 / (1 - 2 * psi * phi - phi**2)
    uniforms, series = rng.random(days), np.zeros((4, days))
    for row, theta in enumerate(draws):
        draw_h(theta[H:], uniforms, series[3])
        means, _ = conditional_means(theta, series, series.mean(axis=1))
        ratios[row, 3] = means[3].var() / series[3].var()
    return ratios
