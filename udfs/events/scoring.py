"""Quasi-maximum likelihood for the conditional mean of a non-negative series, by damped Fisher scoring.

The loss of an observation y with mean m is ln(m) + y / m. That is the exponential likelihood of a duration, and
twice the normal likelihood of a squared return, so all the event models share one search and one sandwich.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.newton import descent_step

MOST_STEPS = 100
# In log likelihood: what is left to gain is worth a twentieth of a standard error.
TOLERANCE = 1e-3


class Score(NamedTuple):
    """`outer` is the sum of the outer products of the observations' gradients."""

    loss: float
    gradient: Floats
    information: Floats
    outer: Floats


class Estimate(NamedTuple):
    names: tuple[str, ...]
    values: Floats
    standard_errors: Floats
    converged: bool


class Optimum(NamedTuple):
    point: Floats
    score: Score
    converged: bool

    def standard_errors(self, jacobian: Floats) -> Floats:
        """Of the parameters whose derivatives by the point are `jacobian`."""
        bread = jacobian @ _inverse(self.score.information, 1e-14)
        return np.sqrt(np.abs(np.diag(bread @ self.score.outer @ bread.T)))


def empty_sums(size: int) -> tuple[Floats, Floats, Floats]:
    return np.zeros(size), np.zeros((size, size)), np.zeros((size, size))


def symmetric(lower: Floats) -> Floats:
    return lower + np.tril(lower, -1).T


def _inverse(matrix: Floats, damping: float) -> Floats:
    scale = np.sqrt(np.diag(matrix)) + 1e-100
    scales = np.outer(scale, scale)
    return np.linalg.inv(matrix / scales + damping * np.eye(len(scale))) / scales


def _solve(damping: float, matrix: Floats, vector: Floats) -> Floats:
    return _inverse(matrix, damping) @ vector


def minimize(evaluate: Callable[[Floats], Score | None], start: Floats, bounds: Floats) -> Optimum:
    """`evaluate` gives None for a point that is not allowed. `bounds` has the lower in its first row."""
    point, score, damping = start, evaluate(start), 1e-6
    if score is None or not np.isfinite(score.loss):
        raise UnfittableError("the fit did not converge")
    for _ in range(MOST_STEPS):
        step = descent_step(point, score.gradient, score.information, bounds, partial(_solve, damping))
        slope = float(score.gradient @ step)
        if -TOLERANCE < slope <= 0 and damping < 1e-5:
            return Optimum(point, score, True)
        trial = np.clip(point + step, *bounds)
        found = evaluate(trial) if slope < 0 else None
        if found is None or not found.loss < score.loss:
            damping *= 10
            if damping > 1e8:
                break
            continue
        # The information is not the Hessian of a misspecified model, so the step's length is corrected by secant.
        length = slope / min(slope - float(found.gradient @ step), slope / 8)
        if abs(length - 1) > 0.3:
            farther = np.clip(point + length * step, *bounds)
            if (better := evaluate(farther)) is not None and better.loss < found.loss:
                trial, found = farther, better
        point, score, damping = trial, found, max(damping / 10, 1e-12)
    return Optimum(point, score, False)
