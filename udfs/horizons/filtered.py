"""Filtered historical simulation with leverage, which carries a one-day VaR and ES on to longer horizons.

A GJR-GARCH turns the window's returns into shocks, and turns drawn shocks back into returns. Paths start at the
volatility that the one-day figures imply.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.horizons import Sampling
from quantail.udfs.horizons.figures import Figures
from quantail.udfs.horizons.filtered_kernels import (
    Recursion,
    carried_figures,
    implied_variances,
    shock_tails,
    simulated_tail,
    standardise,
)
from quantail.udfs.horizons.steering import steered_draws
from quantail.udfs.models.filtered import INVERSE_NU
from quantail.udfs.models.garch import gjr_series
from quantail.udfs.models.scales import Parameter, fixed, prior_table
from quantail.udfs.models.windows import PROBLEMS, fit_windows

# Weak priors, since a short window says little about persistence.
_GJR = {
    "omega": Parameter(0.03, 1e-8, 10, 0.05),
    "alpha": Parameter(0.04, 0, 1, 0.05),
    "alpha_of_losses": Parameter(0.11, 0, 2, 0.05),
    "beta": Parameter(0.89, 0, 0.9999, 0.05),
    "inverse_nu": INVERSE_NU._replace(spread=0.1),
    "skew": fixed(0),
}
_PRIORS, _UNKNOWN = prior_table(_GJR), np.full(len(_GJR), np.nan)
MOST_PERSISTENCE = 0.99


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

    @property
    def recursion(self) -> Recursion:
        return 1 - self.persistence, self.of_gains, self.of_losses, self.beta


def fit_dynamics(window: Floats) -> Dynamics:
    span = np.array([[0, len(window) - 1, len(window), 0]])
    points, _, problems, ahead, [shocks], precisions = fit_windows(gjr_series(window), span, *_PRIORS, True, _UNKNOWN)
    if problems[0]:
        raise UnfittableError(PROBLEMS[problems[0]])
    unit, (_, of_gains, of_losses, beta, _, _) = float(ahead[0] * precisions[-1]), points[:, 0].tolist()
    shocks.sort()
    shocks = shocks[: shocks.searchsorted(np.nan)]
    # A window's drift says little about the next year's, and would dominate its risk.
    spread, persistence, cubic = standardise(shocks, of_gains, of_losses, beta)
    if spread < 0.05:
        raise UnfittableError("the returns do not vary")
    # Real returns have tails that fall at least as fast as the cube. A fit without a third moment is fine for
    # tomorrow, but explodes within a year.
    cut = 1 / max(1, persistence / MOST_PERSISTENCE, cubic)
    deviations = unit * spread / precisions
    return Dynamics(shocks, of_gains * cut, of_losses * cut, beta * cut, persistence * cut, unit, deviations)


def simulate(dynamics: Dynamics, start: float, days: int, alphas: Floats, sampling: Sampling) -> Floats:
    """VaR, ES and their standard errors, by level, from a first day's variance of `start`. All are in units."""
    return simulated_tail(dynamics.sorted_shocks, dynamics.recursion, start, steered_draws(sampling, days), alphas)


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
        self._implied = implied_variances(self._one_day, dynamics.sorted_shocks, alphas, dynamics.unit)
        self._of_all_origins: dict[int, Floats] = {}

    def _over(self, days: int, first: int) -> Floats:
        """The fields of `Figures`, by origin from the `first` on, and by level."""
        dynamics, one_day = self.dynamics, self._one_day[:, first:]
        if days in self._of_all_origins:
            return self._of_all_origins[days][:, first:]
        if days > 1:
            given = dynamics.sorted_shocks, dynamics.recursion, dynamics.unit, self._implied
            return carried_figures(*given, first, steered_draws(self._sampling, days), self._alphas)
        figures = np.zeros((len(Figures._fields), *one_day.shape[1:]))
        figures[0], figures[1] = one_day[0], np.maximum(one_day[1], one_day[0])
        figures[4] = np.exp(self._implied[1][first:, None]) * dynamics.unit
        return figures

    def risk(self, days: int) -> Floats:
        """VaR and ES for one horizon, by origin and level."""
        self._of_all_origins[days] = self._over(days, 0)
        return self._of_all_origins[days][:2]

    def figures(self, horizons: Sequence[int], first: int = 0) -> Figures:
        """By horizon, origin from the `first` on, and level."""
        return Figures(*np.array([self._over(days, first) for days in horizons]).swapaxes(0, 1))

    def __len__(self) -> int:
        return self._one_day.shape[1]
