"""The EACD(2, 2) and ACD-GARCH models in plain Python, straight from their formulas: a simulator and a fit."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable
from scipy import optimize

# Omega, two alphas and two betas, with a mean of 8 seconds; then a GARCH of one second.
EACD = (0.064, 0.154, -0.131, 1.484, -0.515)
GARCH, KURTOSIS = (1e-10, 0.034, 0.951), 6.0


@register_jitable
def aggregate(omega: float, alpha: float, beta: float, kurtosis: float, m: float) -> tuple[float, float, float]:
    s = alpha + beta
    g, persistence = alpha - alpha * beta * s, s**m
    a = m * (1 - beta) ** 2 + 2 * m * (m - 1) * (1 - s) ** 2 * (1 - s * s + alpha**2) / ((kurtosis - 1) * (1 - s * s))
    a += 4 * (m * (1 - s) - 1 + persistence) * g / (1 - s * s)
    b = g * (1 - persistence**2) / (1 - s * s)
    ratio = (a * persistence - b) / (a * (1 + persistence**2) - 2 * b)
    summed_beta = 2 * ratio / (1 + math.sqrt(1 - 4 * ratio**2))
    return m * omega * (1 - persistence) / (1 - s), persistence - summed_beta, summed_beta


class Sample(NamedTuple):
    durations: np.ndarray
    returns: np.ndarray


def simulate(events: int, seed: int = 0) -> Sample:
    """The shocks are Weibull and Student t, so both likelihoods are only quasi-likelihoods."""
    rng = np.random.default_rng(seed)
    waits = rng.weibull(0.9, events) / math.gamma(1 + 1 / 0.9)
    shocks = rng.standard_t(10, events) * math.sqrt(0.8)
    omega, a1, a2, b1, b2 = EACD
    x1 = x2 = psi1 = psi2 = 8.0
    square = variance = 8 * GARCH[0] / (1 - GARCH[1] - GARCH[2])
    rows = []
    for wait, shock in zip(waits.tolist(), shocks.tolist(), strict=True):
        psi1, psi2 = omega + a1 * x1 + a2 * x2 + b1 * psi1 + b2 * psi2, psi1
        intercept, alpha, beta = aggregate(*GARCH, KURTOSIS, max(psi1, 1))
        variance = intercept + alpha * square + beta * variance
        x1, x2, square = psi1 * wait, x1, variance * shock**2
        rows.append((x1, math.sqrt(variance) * shock))
    return Sample(*np.array(rows).T.copy())


@register_jitable
def expected_durations(weights: list[float], durations: list[float]) -> list[float]:
    omega, a1, a2, b1, b2 = weights
    x1 = x2 = psi1 = psi2 = sum(durations) / len(durations)
    expected = []
    for duration in durations:
        psi1, psi2 = max(omega + a1 * x1 + a2 * x2 + b1 * psi1 + b2 * psi2, 1e-6), psi1
        x1, x2 = duration, x1
        expected.append(psi1)
    return expected


def eacd_loss(weights: list[float], durations: list[float]) -> float:
    loss = 0.0
    for at, psi in enumerate(expected_durations(weights, durations)):
        loss += math.log(psi) + durations[at] / psi
    return loss


def garch_loss(parameters: list[float], kurtosis: float, squares: list[float], expected: list[float]) -> float:
    last = variance = sum(squares) / len(squares)
    loss = 0.0
    for at, square in enumerate(squares):
        intercept, alpha, beta = aggregate(parameters[0], parameters[1], parameters[2], kurtosis, max(expected[at], 1))
        variance = max(intercept + alpha * last + beta * variance, 0.01 * intercept)
        loss, last = loss + math.log(variance) + square / variance, square
    return loss


PLAIN = expected_durations, eacd_loss, garch_loss
COMPILED = tuple(map(njit, PLAIN))


def fit(sample: Sample, kurtosis: float, is_compiled: bool = False) -> tuple[list[float], list[float]]:
    """By SciPy's SLSQP, from the points at which quantail starts, and as closely."""
    expected_durations, eacd_loss, garch_loss = COMPILED if is_compiled else PLAIN
    # Python is quickest on lists, and numba on arrays.
    listed = np.array if is_compiled else lambda values: np.asarray(values).tolist()
    durations, squares, n = listed(sample.durations), listed(sample.returns**2), len(sample.returns)
    mean, options = float(sample.durations.mean()), {"ftol": 1e-3 / n, "maxiter": 200}

    def weights(point: np.ndarray) -> list[float]:
        return listed([mean * point[0], *point[1:]])

    first = optimize.minimize(
        lambda point: min(1e3, eacd_loss(weights(point), durations) / n),
        [5e-5, 0.061, -0.05805, 1.785, -0.788],
        method="SLSQP",
        bounds=[(1e-9, 1), (0, 1), (-1, 1), (0, 2), (-1, 1)],
        constraints=[{"type": "ineq", "fun": lambda point: 1 - point[1:].sum()}],
        options=options,
    )
    expected, size = listed(expected_durations(weights(first.x), durations)), float(np.mean(squares))

    def parameters(logs: np.ndarray) -> list[float]:
        omega, decay, alpha = np.exp(logs).tolist()
        return listed([omega * size, alpha, 1 - decay - alpha])

    second = optimize.minimize(
        lambda logs: garch_loss(parameters(logs), kurtosis, squares, expected) / n,
        np.log([0.02 / mean**2, 0.02 / mean, 0.05 / math.sqrt(mean)]),
        method="SLSQP",
        bounds=[(-20, 2), (-9, -1), (-9, -1)],
        options=options,
    )
    return weights(first.x), parameters(second.x)
