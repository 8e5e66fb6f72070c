"""The linear recursion of the EACD(p, q) model. With a regressor, on squared returns per second, it is UHF-GARCH.

mean[i] = omega + sum(alpha[j] * value[i - j]) + sum(beta[j] * mean[i - j]) + gamma * regressor[i]
"""

import math
from dataclasses import dataclass

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.events.scoring import Estimate, Score, empty_sums, minimize, symmetric
from quantail.udfs.jit import kernel

# Single coefficients may be negative, so the mean is held above this share of the sample's.
FLOOR = 1e-3
_NONE = np.zeros(0)


@kernel
def _means(values: Floats, regressor: Floats, weights: Floats, p: int, floor: float, past: Floats, out: Floats) -> None:
    """`past` has the last p values and then the last q means, newest first. A NaN value leaves it as it is."""
    lags = len(past)
    for i in range(len(values)):
        mean = weights[0] + (weights[lags + 1] * regressor[i] if len(regressor) else 0.0)
        for j in range(lags):
            mean += weights[1 + j] * past[j]
        out[i] = mean = floor if mean < floor else mean
        if not math.isnan(values[i]):
            for j in range(lags - 1, 0, -1):
                past[j] = past[j - 1]
            past[0], past[p] = values[i], mean


@kernel
def _loss(
    values: Floats, regressor: Floats, weights: Floats, p: int, q: int, gradient: Floats, info: Floats, outer: Floats
) -> float:
    """For values with a mean of one. Fills the lower triangles."""
    size, loss = len(weights), 0.0
    drivers, slope, slopes = np.ones(size), np.zeros(size), np.zeros((q, size))
    for i in range(len(values)):
        if len(regressor):
            drivers[size - 1] = regressor[i]
        mean = 0.0
        for k in range(size):
            mean += weights[k] * drivers[k]
            total = drivers[k]
            for j in range(q):
                total += weights[1 + p + j] * slopes[j, k]
            slope[k] = total
        moves = 1.0 if mean > FLOOR else 0.0
        mean = max(mean, FLOOR)
        inverse = 1 / mean
        surprise = 1 - values[i] * inverse
        loss += math.log(mean) - surprise
        for k in range(size):
            for j in range(q - 1, 0, -1):
                slopes[j, k] = slopes[j - 1, k]
            slopes[0, k] = slope[k] * moves
            slope[k] *= moves * inverse
            gradient[k] += surprise * slope[k]
            for j in range(k + 1):
                product = slope[k] * slope[j]
                info[k, j] += product
                outer[k, j] += surprise * surprise * product
        for j in range(p + q, 1, -1):
            drivers[j] = drivers[j - 1]
        drivers[1], drivers[1 + p] = values[i], mean
    return loss


@dataclass(frozen=True)
class Eacd:
    estimate: Estimate
    p: int
    q: int
    mean: float

    def start(self) -> Floats:
        return np.full(self.p + self.q, self.mean)

    def expectations(self, values: Floats, past: Floats, regressor: Floats = _NONE) -> Floats:
        """The forecast of each value. Updates `past`."""
        out = np.empty(len(values))
        _means(values, regressor, self.estimate.values, self.p, FLOOR * self.mean, past, out)
        return out


def _is_stable(lag_weights: Floats) -> bool:
    return bool(np.abs(np.roots(np.append(1, -lag_weights))).max(initial=0) < 1)


def _first_guess(p: int, q: int, size: int) -> Floats:
    """With second lags, a slow and a fast component. Starting them at zero would put the search on a ridge."""
    weights = np.zeros(size)
    if p > 1 and q > 1:
        slow, fast, on_slow, on_fast = 0.985, 0.8, 0.011, 0.05
        weights[1:3] = on_slow + on_fast, -(on_slow * fast + on_fast * slow)
        weights[1 + p : 3 + p] = slow + fast, -slow * fast
    else:
        weights[1], weights[1 + p] = 0.05, 0.92
    weights[0] = 1 - weights.sum()
    return weights


def fit_eacd(values: Floats, p: int, q: int, regressor: Floats = _NONE) -> Eacd:
    mean = float(values.mean())
    if not mean > 0:
        raise UnfittableError("all durations are zero")
    scaled, size = values / mean, 1 + p + q + bool(len(regressor))
    # The search has the persistence in place of the first beta, which makes stationarity a plain bound.
    to_weights = np.eye(size)
    to_weights[1 + p, 1 : 1 + p + q] = -1
    to_weights[1 + p, 1 + p] = 1
    bounds = np.array([[-np.inf], [np.inf]]).repeat(size, axis=1)
    bounds[0, :2], bounds[:, 1 + p], bounds[0, 1 + p + q :] = (1e-9, 0), (0, 1 - 1e-7), 0

    def evaluate(point: Floats) -> Score | None:
        weights = to_weights @ point
        alpha, beta = np.pad(weights[1 : 1 + p], (0, q)), np.pad(weights[1 + p : 1 + p + q], (0, p))
        if not (_is_stable(beta) and _is_stable(alpha + beta)):
            return None
        gradient, *matrices = empty_sums(size)
        loss = _loss(scaled, regressor, weights, p, q, gradient, *matrices)
        return Score(loss, gradient @ to_weights, *(to_weights.T @ symmetric(m) @ to_weights for m in matrices))

    best = minimize(evaluate, np.linalg.solve(to_weights, _first_guess(p, q, size)).astype(np.float64), bounds)
    unscaled = to_weights.copy()
    unscaled[[0, *range(1 + p + q, size)]] *= mean
    names = ("omega", *(f"alpha_{j + 1}" for j in range(p)), *(f"beta_{j + 1}" for j in range(q)), "gamma")[:size]
    return Eacd(Estimate(names, unscaled @ best.point, best.standard_errors(unscaled), best.converged), p, q, mean)
