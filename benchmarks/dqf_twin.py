"""The dynamic quantile function model's likelihood and sweep in vectorized NumPy and SciPy.

It is the peer of the speed benchmark and the oracle of the tests. Like the kernels, it recomputes only the part that
a block moves, and nothing for a proposal that the prior rules out.
"""

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit, gammaln, stdtr, stdtrit

from quantail.udfs.dqf.likelihood import log_prior
from quantail.udfs.dqf.parameters import BLOCK_EDGES, PARTS, burn_in, omega_floors
from quantail.udfs.dqf.t_tables import SMALLEST_TAIL


def recursion(news, weight, first):
    return lfilter([1.0], [1.0, -weight], np.concatenate(([first], news[:-1])))


def log_peak(eta):
    return gammaln((eta + 1) / 2) - gammaln(eta / 2) - np.log(np.pi * (eta - 2)) / 2


def two_halves(z, eta, skew):
    """The log density and the distribution function of Hansen's distribution with mode 0 and scale 1."""
    stretch = np.where(z < 0, 1 - skew, 1 + skew)
    density = log_peak(eta) - (eta + 1) / 2 * np.log1p((z / stretch) ** 2 / (eta - 2))
    return density, stretch * stdtr(eta, z / stretch * np.sqrt(eta / (eta - 2))) - skew * (z >= 0)


def garch_margin(own, values):
    delta, psi, phi, omega, alpha, beta, eta, skew = own[:8]
    residuals = values - recursion(delta + psi * values, phi, values.mean())
    sigma = np.sqrt(recursion(omega + alpha * residuals**2, beta, np.mean(residuals**2)))
    shift = 4 * skew * np.exp(log_peak(eta)) * (eta - 2) / (eta - 1)
    spread = np.sqrt(1 + 3 * skew**2 - shift**2)
    density, transform = two_halves(shift + spread * residuals / sigma, eta, skew)
    return density + np.log(spread / sigma), transform


def apatosaurus(own, values, modes):
    log_gamma, centre, sigma, eta, skew, iota = own[3:9]
    weight = 0.5 + 0.5 * expit(np.exp(log_gamma) * (modes - centre))
    density, below = two_halves((values - modes) / sigma, eta, skew)
    cut = (1 - skew) * stdtr(eta, -modes / sigma / (1 - skew) * np.sqrt(eta / (eta - 2)))
    beyond = np.exp(-values / iota)
    mixed = weight * np.exp(density) / sigma / (1 - cut) + (1 - weight) * beyond / iota
    return np.log(mixed), weight * (below - cut) / (1 - cut) + (1 - weight) * (1 - beyond)


def h_margin(own, values):
    return apatosaurus(own, values, recursion(own[0] + own[1] * values, own[2], values.mean()))


def copula(theta, scores):
    nu, matrix = theta[39], np.eye(4)
    matrix[np.triu_indices(4, 1)] = matrix.T[np.triu_indices(4, 1)] = theta[33:39]
    constant = gammaln((nu + 4) / 2) + 3 * gammaln(nu / 2) - 4 * gammaln((nu + 1) / 2)
    distances = np.sum(np.linalg.inv(matrix) @ scores * scores, axis=0)
    apart = (nu + 1) / 2 * np.log(np.prod(1 + scores**2 / nu, axis=0))
    return constant - np.linalg.slogdet(matrix)[1] / 2 + apart - (nu + 4) / 2 * np.log1p(distances / nu)


def update(theta, part, series, state):
    """`state` is (log densities, transforms, scores) by margin by day. Returns the log likelihood and a new state."""
    densities, transforms, scores = state = state.copy()
    if part < 4:
        densities[part], transforms[part] = (garch_margin if part < 3 else h_margin)(theta[8 * part :], series[part])
    if part != 4:
        rows = part if part < 4 else slice(None)
        scores[rows] = stdtrit(theta[39], np.clip(transforms[rows], SMALLEST_TAIL, 1 - SMALLEST_TAIL))
    return (densities.sum(axis=0) + copula(theta, scores))[burn_in(series.shape[1]) :].sum(), state


def evaluate(theta, series):
    state = np.zeros((3, *series.shape))
    for part in range(4):
        total, state = update(theta, part, series, state)
    return total, state


def sweeps(theta, series, moves, log_uniforms, total, state):
    """The chain's draws, given the proposed moves (sweeps by parameters) and what decides them (sweeps by blocks)."""
    floors, draws = omega_floors(series), []
    height = total + log_prior(theta, floors)
    for move, thresholds in zip(moves, log_uniforms, strict=True):
        for first, stop, threshold in zip(BLOCK_EDGES[:-1], BLOCK_EDGES[1:], thresholds, strict=True):
            proposal = theta.copy()
            proposal[first:stop] += move[first:stop]
            if (prior := log_prior(proposal, floors)) > -np.inf:
                total, trial = update(proposal, PARTS[first], series, state)
                if total + prior - height > threshold:
                    theta, state, height = proposal, trial, total + prior
        draws.append(theta)
    return np.array(draws)
