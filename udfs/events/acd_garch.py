"""Ghysels and Jasiak's ACD-GARCH: a GARCH on a regular grid, aggregated over each expected duration."""

import math
from dataclasses import dataclass

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.events.scoring import Estimate, Score, empty_sums, minimize, symmetric
from quantail.udfs.jit import kernel

LEAST_KURTOSIS = 1.1
# An aggregated beta can be negative, so the variance is held above this share of the intercept.
FLOOR = 0.01


@kernel
def aggregated(decay: float, alpha: float, kurtosis: float, m: float) -> tuple[float, float, float, float, float]:
    """Drost and Nijman's formulas for the sum of m steps, with decay = 1 - alpha - beta.

    Returns the aggregated decay and beta, the first's derivative by `decay`, and beta's by `decay` and by `alpha`.
    """
    s = 1 - decay
    over_w, c = 1 / (decay * (1 + s)), 2 / (kurtosis - 1)
    ratio = alpha * alpha * over_w
    g, g_by_decay, g_by_alpha = alpha + ratio * s, -ratio * (1 + 2 * s * s * over_w), 1 + 2 * alpha * s * over_w
    lost = -math.expm1(m * math.log1p(-decay))
    lost_by_decay = m * (1 - lost) / s

    pairs, excess, lost_twice = m * (m - 1) * c * decay, m * decay - lost, lost * (2 - lost)
    a = m * (decay + alpha) ** 2 + pairs * decay * (1 + ratio) + 4 * excess * g
    a_by_both = 2 * m * (decay + alpha)
    a_by_decay = a_by_both + 2 * pairs * (1 + ratio - decay * ratio * s * over_w)
    a_by_decay += 4 * ((m - lost_by_decay) * g + excess * g_by_decay)
    a_by_alpha = a_by_both + 2 * pairs * decay * alpha * over_w + 4 * excess * g_by_alpha
    over_a = 1 / a
    b_over_a = g * lost_twice * over_a
    b_by_decay = g_by_decay * lost_twice + 2 * g * (1 - lost) * lost_by_decay

    # The quadratic is solved for u = (1 - beta) / (1 + beta), which keeps its digits where beta is near one.
    over_root = 1 / math.sqrt(max((2 - lost) ** 2 - 4 * b_over_a, 1e-30))
    u = lost * over_root
    square_by_decay = -2 * (2 - lost) * lost_by_decay - 4 * (b_by_decay - b_over_a * a_by_decay) * over_a
    square_by_alpha = -4 * (g_by_alpha * lost_twice - b_over_a * a_by_alpha) * over_a
    u_by_square, share = -0.5 * u * over_root * over_root, 1 / (1 + u)
    beta_by_u = -2 * share * share
    beta_by_decay = beta_by_u * (lost_by_decay * over_root + u_by_square * square_by_decay)
    return lost, (1 - u) * share, lost_by_decay, beta_by_decay, beta_by_u * u_by_square * square_by_alpha


@kernel
def _variances(squares: Floats, steps: Floats, parameters: Floats, kurtosis: float, past: Floats, out: Floats) -> None:
    """`past` has the last square and the last variance. A NaN square leaves it as it is."""
    omega, alpha, decay = parameters[0], parameters[1], 1 - parameters[1] - parameters[2]
    for i in range(len(squares)):
        lost, beta, _, _, _ = aggregated(decay, alpha, kurtosis, steps[i])
        intercept = steps[i] * omega * lost / decay
        out[i] = max(intercept + (1 - lost - beta) * past[0] + beta * past[1], FLOOR * intercept)
        if not math.isnan(squares[i]):
            past[0], past[1] = squares[i], out[i]


@kernel
def _loss(
    squares: Floats, steps: Floats, point: Floats, kurtosis: float, gradient: Floats, info: Floats, outer: Floats
) -> float:
    """For squares with a mean of one, and `point` = (omega, decay, alpha). Fills the lower triangles."""
    omega, decay, alpha = point[0], point[1], point[2]
    square, variance, loss, slope = 1.0, 1.0, 0.0, np.zeros(3)
    for i in range(len(squares)):
        lost, beta, lost_by_decay, beta_by_decay, beta_by_alpha = aggregated(decay, alpha, kurtosis, steps[i])
        weight = steps[i] / decay
        intercept = omega * weight * lost
        intercept_by_decay = omega * weight * lost_by_decay - intercept / decay
        slope[0] = weight * lost + beta * slope[0]
        slope[1] = intercept_by_decay - lost_by_decay * square + beta_by_decay * (variance - square) + beta * slope[1]
        slope[2] = beta_by_alpha * (variance - square) + beta * slope[2]
        variance = intercept + (1 - lost - beta) * square + beta * variance
        if variance < FLOOR * intercept:
            variance = FLOOR * intercept
            slope[0], slope[1], slope[2] = variance / omega, FLOOR * intercept_by_decay, 0.0
        square, inverse = squares[i], 1 / variance
        surprise = 1 - square * inverse
        loss += math.log(variance) - surprise
        for k in range(3):
            gradient[k] += surprise * inverse * slope[k]
            for j in range(k + 1):
                product = slope[k] * slope[j] * inverse * inverse
                info[k, j] += product
                outer[k, j] += surprise * surprise * product
    return loss


def aggregate(omega: float, alpha: float, beta: float, kurtosis: float, steps: float) -> tuple[float, float, float]:
    """The omega, alpha and beta of a sum of `steps` returns."""
    decay = 1 - alpha - beta
    lost, summed_beta, *_ = aggregated(decay, alpha, kurtosis, steps)
    return steps * omega * lost / decay, 1 - lost - summed_beta, summed_beta


@dataclass(frozen=True)
class AcdGarch:
    """The estimates are those of a GARCH with one step in each `unit_seconds`."""

    estimate: Estimate
    kurtosis: float
    unit_seconds: float
    mean_square: float

    def start(self) -> Floats:
        return np.full(2, self.mean_square)

    def variances(self, squares: Floats, expected_seconds: Floats, past: Floats) -> Floats:
        """The forecast variance of each return. Updates `past`."""
        out = np.empty(len(squares))
        steps = np.maximum(expected_seconds / self.unit_seconds, 1)
        _variances(squares, steps, self.estimate.values, self.kurtosis, past, out)
        return out


def fit_acd_garch(squares: Floats, expected_seconds: Floats, kurtosis: float | None = None) -> AcdGarch:
    """`squares` are those of demeaned returns. The kurtosis is the sample's, unless it is given."""
    mean = float(squares.mean())
    if not mean > 0:
        raise UnfittableError("flat prices")
    scaled = squares / mean
    kappa = max(kurtosis or float(np.square(scaled).mean()), LEAST_KURTOSIS)
    # The formulas need at least one step. The few expected durations under the unit count as one.
    unit = 10.0 ** math.floor(math.log10(min(float(np.quantile(expected_seconds, 0.01)), 1)))
    steps = np.maximum(expected_seconds / unit, 1)
    usual = float(steps.mean())

    def evaluate(logs: Floats) -> Score | None:
        point = np.exp(logs)
        gradient, *matrices = empty_sums(3)
        loss = _loss(scaled, steps, point, kappa, gradient, *matrices)
        return Score(loss, gradient * point, *(symmetric(matrix) * np.outer(point, point) for matrix in matrices))

    decay = 0.02 / usual
    start = np.log([decay / usual, decay, 0.05 / math.sqrt(usual)])
    bounds = np.log([[1e-8 / usual**2, 1e-5 / usual, 1e-5 / usual], [10.0, 0.5, 0.5]])
    best = minimize(evaluate, start, bounds)
    omega, decay, alpha = np.exp(best.point)
    values = np.array([omega * mean, alpha, 1 - decay - alpha])
    errors = best.standard_errors(np.array([[omega * mean, 0, 0], [0, 0, alpha], [0, -decay, -alpha]]))
    return AcdGarch(Estimate(("omega", "alpha", "beta"), values, errors, best.converged), kappa, unit, mean)
