"""Historical simulation: the quantile and the tail mean of the window's returns."""

from quantail.udfs.levels import tail_probabilities
from quantail.udfs.models.filtered import SHORT_SAMPLE
from quantail.udfs.models.rolling import Fit, History
from quantail.udfs.models.scales import window_unit
from quantail.udfs.models.tails import empirical_tails


class Historical:
    refits_daily = True

    def __init__(self, history: History, levels: list[float]) -> None:
        self._returns, self._alpha = history.ret, tail_probabilities(levels)

    def fit(self, start: int, origin: int, stop: int) -> Fit:
        window = self._returns[start : origin + 1]
        window_unit(window)
        var, es = empirical_tails(window[None], self._alpha)[0, 0]
        return Fit({}, True, var[None], es[None], SHORT_SAMPLE)
