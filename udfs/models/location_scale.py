"""Dimitriadis and Halbleib's location-scale rival: a mean, a forecast of realized variance, and a Student t."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from quantail.udfs.arrays import Floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.models.persistence import carried
from quantail.udfs.models.rolling import Fit, History, require_observations
from quantail.udfs.realized.days import fit_t, one_day
from quantail.udfs.realized.status import OK, REASONS
from quantail.udfs.realized.t_sum import one_step_risk

TERMS = ("constant", "daily", "weekly", "monthly")


def _trailing_mean(values: Floats, days: int) -> Floats:
    windows = sliding_window_view(np.concatenate((np.full(days - 1, np.nan), values)), days)
    counts = (~np.isnan(windows)).sum(axis=1)
    return np.nansum(windows, axis=1) / np.where(counts > 0, counts, np.nan)


class HarVarianceT:
    """A HAR(1, 5, 22) on log realized variance, then a t fitted to the session returns over its root."""

    def __init__(self, history: History, levels: list[float]) -> None:
        self._logs = np.log(np.where(history.rv > 0, history.rv, np.nan))
        means = (_trailing_mean(self._logs, days) for days in (5, 22))
        self._regressors = np.column_stack((np.ones(len(self._logs)), carried(self._logs[:, None]), *means))
        self._returns = history.session_ret
        self._alphas = tail_probabilities(levels)

    def fit(self, start: int, origin: int, stop: int) -> Fit:
        rows = self._regressors[start:origin]
        logs, returns = self._logs[start + 1 : origin + 1], self._returns[start + 1 : origin + 1]
        usable = ~np.isnan(rows.sum(axis=1) + logs + returns)
        require_observations(int(usable.sum()), origin + 1 - start)
        rows, logs, returns = rows[usable], logs[usable], returns[usable]
        coefficients, _, rank, _ = np.linalg.lstsq(rows, logs, rcond=1e-10)
        if rank < len(TERMS):
            raise UnfittableError("the realized measure does not vary")

        mean = float(returns.mean())
        residuals = (returns - mean) / np.exp(rows @ coefficients / 2)
        [nu], [scale], [status] = fit_t(one_day(residuals))
        if status != OK:
            raise UnfittableError(REASONS[status])
        scales = scale * np.exp((self._regressors[origin:stop] * coefficients).sum(axis=1) / 2)
        var, es = (np.outer(scales, unit) - mean for unit in one_step_risk(nu, self._alphas))
        parameters = dict(zip(TERMS, coefficients.tolist(), strict=True))
        return Fit(parameters | {"mean": mean, "nu": float(nu), "scale": float(scale)}, True, var, es)
