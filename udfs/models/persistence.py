"""Gatta, Lillo and Mazzarisi's forecasts of a realized VaR and ES: AR(1), exponential mean and random walk."""

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.models.rolling import Fit, History, require_observations

STALE_AFTER_DAYS = 5
NEWEST_WEIGHT = 0.9


def carried(figures: Floats) -> Floats:
    """Each column's last figure, while it is under a week old."""
    days = np.arange(len(figures))[:, None]
    last = np.maximum.accumulate(np.where(np.isnan(figures), -STALE_AFTER_DAYS, days), axis=0)
    return np.where(days - last < STALE_AFTER_DAYS, np.take_along_axis(figures, np.maximum(last, 0), 0), np.nan)


class RandomWalk:
    """Tomorrow's risk is today's."""

    def __init__(self, history: History, levels: list[float]) -> None:
        self._var, self._es = (carried(self._smoothed(figures)) for figures in (history.var, history.es))

    def _smoothed(self, figures: Floats) -> Floats:
        return figures

    def fit(self, start: int, origin: int, stop: int) -> Fit:
        return Fit({}, True, self._var[origin:stop], self._es[origin:stop])


class ExponentialMean(RandomWalk):
    """Their equation 15, started at the symbol's first figure."""

    def _smoothed(self, figures: Floats) -> Floats:
        means = figures.copy()
        for column in means.T:
            known = np.flatnonzero(~np.isnan(column))
            values = column[known].tolist()
            for day in range(1, len(values)):
                values[day] = NEWEST_WEIGHT * values[day] + (1 - NEWEST_WEIGHT) * values[day - 1]
            column[known] = values
        return means


class Ar1:
    """Least squares on the figures themselves, not their logarithms: one for VaR and one for ES at each level."""

    def __init__(self, history: History, levels: list[float]) -> None:
        self._names = [f"{figure}_{level:g}" for figure in ("var", "es") for level in levels]
        self._figures = np.hstack((history.var, history.es))
        self._latest = carried(self._figures)

    def fit(self, start: int, origin: int, stop: int) -> Fit:
        today, tomorrow = self._latest[start:origin], self._figures[start + 1 : origin + 1]
        usable = ~np.isnan(today + tomorrow).any(axis=1)
        require_observations(int(usable.sum()), origin + 1 - start)
        today, tomorrow = today[usable], tomorrow[usable]
        deviations = today - today.mean(axis=0)
        spread = (deviations**2).sum(axis=0)
        if (spread <= 1e-20 * (today**2).sum(axis=0)).any():
            raise UnfittableError("the realized measure does not vary")
        slope = (deviations * tomorrow).sum(axis=0) / spread
        constant = tomorrow.mean(axis=0) - slope * today.mean(axis=0)
        parameters = {
            f"{name}_{term}": value
            for term, values in (("constant", constant), ("daily", slope))
            for name, value in zip(self._names, values.tolist(), strict=True)
        }
        var, es = np.split(constant + slope * self._latest[origin:stop], 2, axis=1)
        return Fit(parameters, True, var, es)
