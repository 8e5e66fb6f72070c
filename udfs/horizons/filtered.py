"""Filtered historical simulation with leverage, which carries a one-day VaR and ES on to longer horizons.

A GJR-GARCH turns the window's returns into shocks, and turns drawn shocks back into returns. Paths start at the
volatility that the one-day figures imply. Most are steered towards losses, and weighted to make up for it.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from quantail.udfs.arrays import Floats
from quantail.udfs.horizons import Sampling
from quantail.udfs.horizons.figures import Figures
from quantail.udfs.jit import vector_kernel
from quantail.udfs.models.garch import INVERSE_NU, fit_garch, signed_squares
from quantail.udfs.models.rolling import UnfittableError
from quantail.udfs.models.scales import Parameter, fixed

# Weak priors, since a short window says little about persistence.
_GJR = {
    "omega": Parameter(0.03, 1e-8, 10, 0.05),
    "alpha": Parameter(0.04, 0, 1, 0.05),
    "alpha_of_losses": Parameter(0.11, 0, 2, 0.05),
    "beta": Parameter(0.89, 0, 0.9999, 0.05),
    "inverse_nu": INVERSE_NU._replace(spread=0.1),
    "skew": fixed(0),
}
MOST_PERSISTENCE = 0.99
# Origins whose volatility rounds to the same rung of this ladder share one simulation.
_RUNG = math.log(2) / 4
_BATCHES, _STEER, _STEER_SPREAD = 16, -1.7, 1.1
_BAND = 0.4


class Dynamics(NamedTuple):
    """Variances are in units of `unit` squared, the window's mean square, to which they revert."""

    sorted_shocks: Floats
    of_gains: float
    of_losses: float
    beta: float
    persistence: float
    unit: float
    # The standard deviation of each day of the window, and of the day after it.
    deviations: Floats


def fit_dynamics(window: Floats) -> Dynamics:
    estimates, _, deviations = fit_garch(window, signed_squares(window), 0, len(window) - 1, len(window), _GJR)
    is_known = ~np.isnan(window)
    returns = window[is_known]
    shocks = np.sort(returns / deviations[:-1][is_known])
    # A window's drift says little about the next year's, and would dominate its risk.
    shocks -= shocks.sum() / len(shocks)
    spread = math.sqrt(shocks @ shocks / len(shocks))
    if spread < 0.05:
        raise UnfittableError("the returns do not vary")
    shocks /= spread
    of_gains, of_losses, beta = estimates["alpha"], estimates["alpha_of_losses"], estimates["beta"]
    growth = beta + np.where(shocks < 0, of_losses, of_gains) * shocks**2
    persistence = float(growth.sum()) / len(growth)
    # Real returns have tails that fall at least as fast as the cube. A fit without a third moment is fine for
    # tomorrow, but explodes within a year.
    cubic = (float(growth @ np.sqrt(growth)) / len(growth)) ** (2 / 3)
    cut = 1 / max(1, persistence / MOST_PERSISTENCE, cubic)
    unit = math.sqrt(returns @ returns / len(returns))
    return Dynamics(shocks, of_gains * cut, of_losses * cut, beta * cut, persistence * cut, unit, deviations * spread)


@lru_cache(maxsize=16)
def _draws(sampling: Sampling, days: int) -> tuple[NDArray[np.float32], Floats]:
    """Uniforms, days by paths, and the paths' weights. Short horizons are cheap, and get more paths.

    The sum of a path's normal scores is stratified within each batch, and shifted down.
    """
    rng, strata = np.random.default_rng([sampling.seed, days]), sampling.paths * min(max(252 // days, 1), 4) // _BATCHES
    steered = ndtri((np.arange(strata)[:, None] + rng.random((strata, _BATCHES))) / strata).ravel()
    total = _STEER + _STEER_SPREAD * steered
    scores = rng.standard_normal((days, len(total)), np.float32)
    scores += (total / math.sqrt(days) - scores.mean(axis=0)).astype(np.float32)
    weights = _STEER_SPREAD * np.exp((steered**2 - total**2) / 2) / len(total)
    return np.minimum(ndtr(scores), np.float32(1 - 1e-7)), weights


@vector_kernel
def _losses(
    shocks: Floats, recursion: tuple[float, float, float, float], start: float, uniforms: NDArray[np.float32]
) -> Floats:
    constant, of_gains, of_losses, beta = recursion
    days, paths = uniforms.shape
    losses, variances, drawn = np.empty(paths), np.empty(paths), np.empty(paths)
    for path in range(paths):
        losses[path], variances[path] = 0.0, start
    for day in range(days):
        # Apart from the look-ups, the second loop runs on the vector units.
        for path in range(paths):
            drawn[path] = shocks[np.uint32(np.int32(uniforms[day, path] * len(shocks)))]
        for path in range(paths):
            shock, variance = drawn[path], variances[path]
            losses[path] -= math.sqrt(variance) * shock
            variances[path] = constant + variance * (beta + (of_losses if shock < 0 else of_gains) * shock * shock)
    return losses


def simulate(dynamics: Dynamics, start: float, days: int, alphas: Floats, sampling: Sampling) -> Floats:
    """VaR, ES and their standard errors, by level, from a first day's variance of `start`. All are in units."""
    uniforms, weights = _draws(sampling, days)
    recursion = (1 - dynamics.persistence, dynamics.of_gains, dynamics.of_losses, dynamics.beta)
    losses = _losses(dynamics.sorted_shocks, recursion, start, uniforms)
    order = np.argsort(-losses)
    ranked = weights[order]
    tails = np.multiply.outer((1, math.exp(-_BAND), math.exp(_BAND)), alphas)
    var, above, below = np.interp(tails, np.cumsum(ranked) - ranked / 2, losses[order])
    excess = losses - var[:, None]
    beyond = (excess > 0) * weights
    batches = np.einsum("flsb->flb", np.array([beyond, beyond * excess]).reshape(2, len(alphas), -1, _BATCHES))
    totals = batches.sum(axis=2)
    scatter = batches - totals[:, :, None] / _BATCHES
    tail_se, es_se = np.sqrt((scatter**2).sum(axis=2) * _BATCHES / (_BATCHES - 1)) / alphas
    # Woodruff's method: the error of the tail's probability, times the slope of the quantile.
    return np.array([var, var + totals[1] / alphas, tail_se * (above - below) / (2 * _BAND), es_se])


def unit_risk(dynamics: Dynamics, alphas: Floats) -> Floats:
    """One day's VaR and ES at unit volatility, by level."""
    shocks = dynamics.sorted_shocks
    var = -np.interp(alphas * len(shocks) - 0.5, np.arange(len(shocks)), shocks)
    return np.array([var, var + np.maximum(-shocks - var[:, None], 0).sum(axis=1) / (len(shocks) * alphas)])


class Anchored:
    """Takes one-day figures, VaR and ES by origins by levels, to any horizon.

    A level whose figures are NaN follows the others. An origin that has none gets none.
    """

    def __init__(self, dynamics: Dynamics, one_day: Floats, alphas: Floats, sampling: Sampling) -> None:
        self.dynamics, self._alphas, self._sampling = dynamics, alphas, sampling
        unit = unit_risk(dynamics, alphas)[:, None] * dynamics.unit
        # A VaR near the median says nothing of volatility.
        tells = (one_day > 0) & (unit > 0.2 * dynamics.unit)
        with np.errstate(all="ignore"):
            logs = np.where(tells, np.log(one_day / unit), 0)
            common = logs.sum(axis=(0, 2)) / tells.sum(axis=(0, 2))
        self._common = np.exp(2 * common)[:, None]
        self._starts = np.where(tells, np.exp(2 * logs), self._common)
        self._simulated: dict[tuple[float, int], Floats] = {}
        self._rungs = np.round(common / _RUNG)
        self._one_day = np.where(np.isnan(one_day), unit * np.sqrt(self._starts), one_day)

    def _total_variance(self, start: Floats | float, days: int) -> Floats:
        persistence = self.dynamics.persistence
        return np.asarray(days + (start - 1) * (1 - persistence**days) / (1 - persistence))

    def figures(self, days: int, origins: slice = slice(None)) -> Figures:
        volatility = np.sqrt(self._total_variance(self._common[origins], days)) * self.dynamics.unit
        rungs = self._rungs[origins]
        risk = np.full((2, 2, len(rungs), len(self._alphas)), np.nan)
        if days == 1:
            risk[0], risk[1] = self._one_day[:, origins], 0 * self._one_day[:, origins]
        else:
            for rung in set(rungs[~np.isnan(rungs)].tolist()):
                start = math.exp(2 * rung * _RUNG)
                if (rung, days) not in self._simulated:
                    simulated = simulate(self.dynamics, start, days, self._alphas, self._sampling)
                    self._simulated[rung, days] = simulated / self._total_variance(start, days) ** 0.5
                risk[:, :, rungs == rung] = self._simulated[rung, days].reshape(2, 2, 1, -1)
            # Each figure is moved from its rung to the volatility that its own one-day value implies.
            risk *= np.sqrt(self._total_variance(self._starts[:, origins], days)) * self.dynamics.unit
        (var, es), (var_se, es_se) = risk
        return Figures(var, np.maximum(es, var), var_se, es_se, volatility + 0 * var)
