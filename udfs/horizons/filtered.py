"""Filtered historical simulation with leverage, which carries a one-day VaR and ES on to longer horizons.

A GJR-GARCH turns the window's returns into shocks, and turns drawn shocks back into returns. Paths start at the
volatility that the one-day figures imply.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.horizons import Sampling
from quantail.udfs.horizons.figures import Figures
from quantail.udfs.horizons.filtered_kernels import path_losses, weighted_tail
from quantail.udfs.horizons.steering import steered_draws
from quantail.udfs.models.filtered import INVERSE_NU
from quantail.udfs.models.garch import garch_series, signed_squares
from quantail.udfs.models.scales import Parameter, fit_scale, fixed, window_unit
from quantail.udfs.models.windows import sample_of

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
_RUNG = math.log(2) / 3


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
    unit, series = window_unit(window), garch_series(window, signed_squares(window))
    estimates, _, deviations = fit_scale(sample_of(series, 0, len(window) - 1, len(window), unit), _GJR)
    deviations *= unit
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
    return Dynamics(shocks, of_gains * cut, of_losses * cut, beta * cut, persistence * cut, unit, deviations * spread)


def simulate(dynamics: Dynamics, start: float, days: int, alphas: Floats, sampling: Sampling) -> Floats:
    """VaR, ES and their standard errors, by level, from a first day's variance of `start`. All are in units."""
    uniforms, weights = steered_draws(sampling, days)
    recursion = (1 - dynamics.persistence, dynamics.of_gains, dynamics.of_losses, dynamics.beta)
    figures = np.empty((4, len(alphas)))
    weighted_tail(path_losses(dynamics.sorted_shocks, recursion, start, uniforms), weights, alphas, figures)
    return figures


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

    def _on_rung(self, rung: float, days: int) -> Floats:
        """The simulated figures, in standard deviations of the return over these days."""
        if days == 1 or math.isnan(rung):
            return np.full((4, len(self._alphas)), np.nan)
        if (rung, days) not in self._simulated:
            start = math.exp(2 * rung * _RUNG)
            figures = simulate(self.dynamics, start, days, self._alphas, self._sampling)
            self._simulated[rung, days] = figures / self._deviation(start, days)
        return self._simulated[rung, days]

    def _deviation(self, start: Any, days: Any) -> Any:
        persistence = self.dynamics.persistence
        return (days + (start - 1) * (1 - persistence**days) / (1 - persistence)) ** 0.5

    def _by_origin(self, days: int, origins: slice) -> Floats:
        """By origin, as `simulate` gives them."""
        rungs, positions = np.unique(self._rungs[origins], return_inverse=True)
        return np.array([self._on_rung(rung, days) for rung in rungs.tolist()])[positions]

    def risk(self, days: int) -> Floats:
        """The VaR and ES of `figures` for one horizon of over a day, by origin and level."""
        risk = self._by_origin(days, slice(None))[:, :2].transpose(1, 0, 2)
        var, es = risk * (self._deviation(self._starts, days) * self.dynamics.unit)
        return np.array([var, np.maximum(es, var)])

    def figures(self, horizons: Sequence[int], origins: slice = slice(None)) -> Figures:
        """By horizon, origin and level. The horizons rise."""
        lengths = np.array(horizons)[:, None, None]
        simulated = np.array([self._by_origin(days, origins) for days in horizons])
        # Each figure is moved from its rung to the volatility that its own one-day value implies.
        deviations = self._deviation(self._starts[:, None, origins], lengths) * self.dynamics.unit
        risk = simulated.transpose(2, 0, 1, 3).reshape(2, *deviations.shape) * deviations
        for row in range(horizons.count(1)):
            risk[0, :, row], risk[1, :, row] = self._one_day[:, origins], 0
        (var, es), (var_se, es_se) = risk
        volatility = self._deviation(self._common[origins], lengths) * self.dynamics.unit + 0 * var
        return Figures(var, np.maximum(es, var), var_se, es_se, volatility)
