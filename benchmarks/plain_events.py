"""The EACD(2, 2) and ACD-GARCH models in plain Python, straight from their formulas: a simulator and a slow fit."""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

# Omega, two alphas and two betas, with a mean of 8 seconds; then a GARCH of one second.
EACD = (0.064, 0.154, -0.131, 1.484, -0.515)
GARCH, KURTOSIS = (1e-10, 0.034, 0.951), 6.0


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
    pairs = zip(expected_durations(weights, durations), durations, strict=True)
    return sum(math.log(psi) + duration / psi for psi, duration in pairs)


def garch_loss(parameters: list[float], kurtosis: float, squares: list[float], expected: list[float]) -> float:
    last = variance = sum(squares) / len(squares)
    loss = 0.0
    for square, psi in zip(squares, expected, strict=True):
        intercept, alpha, beta = aggregate(*parameters, kurtosis, max(psi, 1))
        variance = max(intercept + alpha * last + beta * variance, 0.01 * intercept)
        loss, last = loss + math.log(variance) + square / variance, square
    return loss


def fit(sample: Sample, kurtosis: float) -> tuple[list[float], list[float]]:
    """By SciPy's SLSQP, from the points at which quantail starts, and as closely."""
    durations, squares, n = sample.durations.tolist(), (sample.returns**2).tolist(), len(sample.returns)
    mean, options = sum(durations) / n, {"ftol": 1e-3 / n, "maxiter": 200}

    def weights(point: np.ndarray) -> list[float]:
        return [mean * float(point[0]), *point[1:].tolist()]

    first = optimize.minimize(
        lambda point: min(1e3, eacd_loss(weights(point), durations) / n),
        [5e-5, 0.061, -0.05805, 1.785, -0.788],
        method="SLSQP",
        bounds=[(1e-9, 1), (0, 1), (-1, 1), (0, 2), (-1, 1)],
        constraints=[{"type": "ineq", "fun": lambda point: 1 - point[1:].sum()}],
        options=options,
    )
    expected, size = expected_durations(weights(first.x), durations), sum(squares) / n

    def parameters(logs: np.ndarray) -> list[float]:
        omega, decay, alpha = np.exp(logs).tolist()
        return [omega * size, alpha, 1 - decay - alpha]

    second = optimize.minimize(
        lambda logs: garch_loss(parameters(logs), kurtosis, squares, expected) / n,
        np.log([0.02 / mean**2, 0.02 / mean, 0.05 / math.sqrt(mean)]),
        method="SLSQP",
        bounds=[(-20, 2), (-9, -1), (-9, -1)],
        options=options,
    )
    return weights(first.x), parameters(second.x)
