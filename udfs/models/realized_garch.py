"""Log-linear Realized GARCH(1, 1) of Hansen, Huang and Shek (2012), by the joint likelihood of returns and rv.

log h[t] = omega + beta log h[t - 1] + gamma log rv[t - 1]
"""

import math

import numpy as np

from quantail.udfs.errors import UnfittableError
from quantail.udfs.models import measurement
from quantail.udfs.models.filtered import FittedInTurn, Shape
from quantail.udfs.models.likelihood import Sample
from quantail.udfs.models.rolling import History, require_observations
from quantail.udfs.models.scales import Parameter, Scale, exponential_mean, fit_scale, window_unit
from quantail.udfs.models.windows import backcast

_PARAMETERS = {"omega": Parameter(-0.1), "gamma": Parameter(0.35, 0, 3), "beta": Parameter(0.6, 0, 0.9999)}
_STALE_AFTER_DAYS = 5


class RealizedGarch(FittedInTurn):
    def _prepare(self, history: History) -> None:
        self._logs = np.log(np.where(history.rv > 0, history.rv, np.nan))
        missing, days = np.isnan(self._logs), np.arange(len(self._logs))
        # A day without a measure counts as a recent average one, but not for long. Entry t is for day t + 1.
        self._drivers = np.where(missing, exponential_mean(self._logs, 0.8), self._logs)
        self._is_stale = days - np.maximum.accumulate(np.where(missing, -_STALE_AFTER_DAYS, days)) >= _STALE_AFTER_DAYS

    def _scale(self, start: int, origin: int, stop: int, shape: Shape) -> Scale:
        returns, logs = self._returns[start : origin + 1], self._logs[start : origin + 1]
        unit, usable = window_unit(returns), logs[~np.isnan(returns + logs)]
        require_observations(len(usable), len(logs))
        if np.ptp(usable) < 1e-6:
            raise UnfittableError("the realized measure does not vary")
        centre, first = usable.mean(), math.log(backcast(returns / unit))
        drivers = np.ones((2, stop - start + 1))
        drivers[1] = np.nan_to_num(np.append(first, self._drivers[start:stop] - centre))
        sample = Sample(returns / unit, drivers, first, True)
        estimates, converged, deviations = fit_scale(sample, {**_PARAMETERS, **shape}, logs - centre)

        estimates["omega"] += (1 - estimates["beta"]) * 2 * math.log(unit) - estimates["gamma"] * centre
        deviations *= unit
        inside = deviations[: len(logs)]
        measured = measurement.fit_measurement(2 * np.log(inside), returns / inside, logs, np.empty(len(logs)))
        estimates |= dict(zip(measurement.PARAMETERS, measured.tolist(), strict=True))
        deviations[1:][self._is_stale[start:stop]] = np.nan
        return Scale(estimates, converged, deviations)
