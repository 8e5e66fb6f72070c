"""A model as two parts: a forecast of tomorrow's scale, and a tail for returns over their scale."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from quantail.udfs.arrays import Floats
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.models.likelihood import Sample
from quantail.udfs.models.rolling import Fit, History
from quantail.udfs.models.scales import Parameter, Scale, fit_scale, fixed, window_unit
from quantail.udfs.models.tails import skewed_t_risk
from quantail.udfs.realized.quantiles import hazen_tail

INVERSE_NU = Parameter(0.15, 1 / 500, 1 / 2.05)
SHORT_SAMPLE = "too few days for this level"

Shape = Mapping[str, Parameter]
# The distribution that each tail's scale is fitted under. A t with ten million degrees of freedom is the normal.
SHAPES: dict[str, Shape] = {
    "normal": {"inverse_nu": fixed(1e-7), "skew": fixed(0)},
    "t": {"inverse_nu": INVERSE_NU, "skew": fixed(0)},
    "skewt": {"inverse_nu": INVERSE_NU, "skew": Parameter(0, -0.9, 0.9)},
    "empirical": {"inverse_nu": INVERSE_NU, "skew": fixed(0)},
}


def shows_tail(days: int, alpha: Floats) -> np.ndarray:
    """Hazen's rule puts the worst of n days at probability 1 / 2n, and knows nothing beyond."""
    return alpha * days >= 0.5


def empirical_risk(sample: Floats, alpha: Floats) -> Floats:
    """VaR and ES by level; NaN at a level that the sample is too short for."""
    sample = sample[~np.isnan(sample)]
    risk = np.array([hazen_tail(sample, probability) for probability in alpha]).T
    return np.where(shows_tail(len(sample), alpha), risk, np.nan)


def normal_risk(alpha: Floats) -> tuple[Floats, Floats]:
    var = -ndtri(alpha)
    return var, np.exp(-(var**2) / 2) / np.sqrt(2 * np.pi) / alpha


class Filtered(ABC):
    """A subclass gives the scale, and gets every tail."""

    lacking: str | None = None

    def __init__(self, history: History, levels: list[float], tail: str = "t") -> None:
        self._returns, self._alpha, self._tail = history.ret, tail_probabilities(levels), tail
        self._prepare(history)

    @abstractmethod
    def _prepare(self, history: History) -> None:
        """Works out what all windows share."""

    @abstractmethod
    def _scale(self, start: int, origin: int, stop: int, shape: Shape) -> Scale:
        """The deviations of days `start` to `stop`, fitted along with `shape` on those up to `origin`."""

    def fit(self, start: int, origin: int, stop: int) -> Fit:
        estimates, converged, deviations = self._scale(start, origin, stop, SHAPES[self._tail])
        days, lacking = origin + 1 - start, self.lacking
        if self._tail == "normal":
            var, es = normal_risk(self._alpha)
            del estimates["nu"], estimates["skew"]
        elif self._tail == "empirical":
            var, es = empirical_risk(self._returns[start : origin + 1] / deviations[:days], self._alpha)
            lacking = SHORT_SAMPLE if np.isnan(var).any() else lacking
        else:
            var, es = skewed_t_risk(estimates["nu"], estimates["skew"], self._alpha)
        ahead = deviations[days:, None]
        return Fit(estimates, converged, ahead * var, ahead * es, lacking)


def fit_given(returns: Floats, deviations: Floats, shape: Shape) -> Scale:
    """Fits the shape alone, to a scale that has no parameters. `deviations` runs on past the window's returns."""
    deviations = np.where(deviations > 0, deviations, np.nan)
    window_unit(returns)
    shocks = returns / deviations[: len(returns)]
    window_unit(shocks)
    sample = Sample(shocks, np.zeros((len(shocks), 0)), 1.0, False)
    scale = fit_scale(sample, {"beta": fixed(1), **shape})
    del scale.parameters["beta"]
    return scale._replace(deviations=deviations)
