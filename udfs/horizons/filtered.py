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
from quantail.udfs.horizons.filtered_kernels import (
    growth_moments,
    implied_variances,
    path_losses,
    shock_tails,
    standardise,
    weighted_tail,
)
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
    shocks = np.sort(window / deviations[:-1])
    shocks = shocks[: shocks.searchsorted(np.nan)]
    of_gains, of_losses, beta = estimates["alpha"], estimates["alpha_of_losses"], estimates["beta"]
    # A window's drift says little about the next year's, and would dominate its risk.
    if (spread := standardise(shocks)) < 0.05:
        raise UnfittableError("the returns do not vary")
    persistence, cubic = growth_moments(shocks, of_gains, of_losses, beta)
    # Real returns have tails that fall at least as fast as the cube. A fit without a third moment is fine for
    # tomorrow, but explodes within a year.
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
    return shock_tails(dynamics.sorted_shocks, alphas)


class Anchored:
    """Takes one-day figures, VaR and ES by origins by levels, to any horizon.

    A level whose figures are NaN follows the others. An origin that has none gets none.
    """

    def __init__(self, dynamics: Dynamics, one_day: Floats, alphas: Floats, sampling: Sampling) -> None:
        self.dynamics, self._alphas, self._sampling = dynamics, alphas, sampling
        self._one_day = one_day.copy()
        self._starts, logs = implied_variances(self._one_day, unit_risk(dynamics, alphas), dynamics.unit)
        self._common = np.exp(2 * logs)[:, None]
        self._simulated: dict[tuple[float, int], Floats] = {}
        # An origin without figures is on no rung.
        self._rungs = np.fmin(np.rint(logs / _RUNG), np.inf)

    def _on_rung(self, rung: float, days: int) -> Floats:
        """The simulated figures, in standard deviations of the return over these days."""
        if days == 1 or math.isinf(rung):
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
        own = self._rungs[origins]
        rungs = sorted(set(own.tolist()))
        return np.array([self._on_rung(rung, days) for rung in rungs])[np.array(rungs).searchsorted(own)]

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
