"""The HAR forecast of Dimitriadis and Halbleib (2018, equations 18-21), of a realized VaR and ES."""

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.jit import kernel
from quantail.udfs.models.optimizer import solve_positive
from quantail.udfs.models.rolling import Fit, History, require_observations

TERMS = ("constant", "daily", "weekly", "monthly")
WEEK, MONTH = 5, 22


@kernel
def _regressors(logs: Floats) -> Floats:
    """The last measure, and the means of those in the last week and month. A missing day is passed over."""
    regressors = np.full((len(logs), 4), np.nan)
    for day in range(MONTH - 1, len(logs)):
        total, count = 0.0, 0
        for lag in range(MONTH):
            if not np.isnan(logs[day - lag]):
                total, count = total + logs[day - lag], count + 1
                if count == 1:
                    regressors[day, 1] = total
            if lag == WEEK - 1:
                regressors[day, 2] = total / count
        regressors[day, 0], regressors[day, 3] = 1.0, total / count
    return regressors


@kernel
def _least_squares(regressors: Floats, logs: Floats, coefficients: Floats) -> int:
    """Regresses each day on the day before's row. Returns the number of days used, or -1 if they are collinear."""
    gram, used = np.zeros((4, 4)), 0
    coefficients[:] = 0.0
    for day in range(len(logs) - 1):
        if not np.isnan(logs[day + 1] + regressors[day, 2]):
            used += 1
            for i in range(4):
                coefficients[i] += regressors[day, i] * logs[day + 1]
                for j in range(i + 1):
                    gram[i, j] += regressors[day, i] * regressors[day, j]
    return used if solve_positive(gram, coefficients) or used < 4 else -1


class Har:
    """VaR and ES have a regression each, at each level. There is no correction for taking logarithms."""

    def __init__(self, history: History, levels: list[float]) -> None:
        self._series = {}
        for figure, values in (("var", history.var), ("es", history.es)):
            for level, column in zip(levels, values.T, strict=True):
                # A day whose quantile is not a loss has no logarithm.
                logs = np.log(np.where(column > 0, column, np.nan))
                self._series[f"{figure}_{level:g}"] = logs, _regressors(logs)

    def fit(self, start: int, origin: int, stop: int) -> Fit:
        parameters: dict[str, float] = {}
        forecasts = []
        for name, (logs, regressors) in self._series.items():
            coefficients = np.empty(4)
            used = _least_squares(regressors[start : origin + 1], logs[start : origin + 1], coefficients)
            if used < 0:
                raise UnfittableError("the realized measure does not vary")
            require_observations(used, origin + 1 - start)
            parameters |= {f"{name}_{term}": value for term, value in zip(TERMS, coefficients.tolist(), strict=True)}
            forecasts.append(np.exp((regressors[origin:stop] * coefficients).sum(axis=1)))
        var, es = np.split(np.column_stack(forecasts), 2, axis=1)
        return Fit(parameters, True, var, es)
