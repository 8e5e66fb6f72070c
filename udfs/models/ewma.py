"""RiskMetrics: tomorrow's variance is an exponential mean of squared returns."""

import numpy as np

from quantail.udfs.models.filtered import FittedInTurn, Shape, fit_given
from quantail.udfs.models.rolling import History
from quantail.udfs.models.scales import Scale, exponential_mean

DECAY = 0.94
_WARM_UP_DAYS = 20


class Ewma(FittedInTurn):
    lacking = "flat prices"

    def _prepare(self, history: History) -> None:
        deviations = np.sqrt(exponential_mean(history.ret**2, DECAY))
        deviations[np.cumsum(~np.isnan(history.ret)) < _WARM_UP_DAYS] = np.nan
        self._deviations = np.append(np.nan, deviations)

    def _scale(self, start: int, origin: int, stop: int, shape: Shape) -> Scale:
        scale = fit_given(self._returns[start : origin + 1], self._deviations[start : stop + 1], shape)
        scale.parameters["decay"] = DECAY
        return scale
