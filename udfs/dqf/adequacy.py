"""How well the margins fit: their probability transforms, beside that of h under the truncated skewed t alone."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import kolmogorov, ndtri

from quantail.udfs.arrays import Floats
from quantail.udfs.dqf.margins import apatosaurus_margin
from quantail.udfs.dqf.parameters import MOST_DEGREES, H, burn_in
from quantail.udfs.dqf.t_tables import SMALLEST_TAIL


def truncated_transforms(theta: Floats, h: Floats) -> Floats:
    """Under the rival of the Apatosaurus distribution, at its own posterior mode. The search starts from `theta`."""
    densities, transforms, modes = np.empty((3, len(h)))

    def loss(point: Floats) -> float:
        level, share, phi, log_sigma, inverse_eta, skew = point
        # With c far below zero, all the weight is on the skewed t.
        smoothing = (1 - phi) * level * h.mean(), (1 - phi) * share, phi
        own = np.array([*smoothing, 6, -1, np.exp(log_sigma), 1 / inverse_eta, skew, 1e-12])
        apatosaurus_margin(own, h, densities, transforms, modes)
        return -float(densities[burn_in(len(h)) :].mean())

    delta, psi, phi, _, _, sigma, eta, skew, _ = theta[H : H + 9]
    start = [delta / (1 - phi) / h.mean(), psi / (1 - phi), phi, np.log(sigma), 1 / eta, skew]
    bounds = np.array([(0, 5), (0, 0.9999), (0, 0.999), (-12, 2), (1 / MOST_DEGREES, 0.49), (-0.99, 0.99)])
    loss(minimize(loss, np.clip(start, *bounds.T), method="L-BFGS-B", bounds=bounds, tol=1e-11).x)
    return transforms


def uniformity(transforms: Floats) -> dict[str, float]:
    """Kolmogorov's distance sees the middle; Anderson and Darling's statistic and the normal scores see the tails."""
    ordered, n = np.sort(np.clip(transforms, SMALLEST_TAIL, 1 - SMALLEST_TAIL)), len(transforms)
    middles = (np.arange(n) + 0.5) / n
    distance = np.abs(ordered - middles).max() + 0.5 / n
    return {
        "kolmogorov": float(distance),
        "p_value": float(kolmogorov(np.sqrt(n) * distance)),
        "anderson_darling": float(-n - 2 * np.sum(middles * np.log(ordered * (1 - ordered[::-1])))),
        "lowest_score": float(ndtri(ordered[0])),
        "highest_score": float(ndtri(ordered[-1])),
    }
