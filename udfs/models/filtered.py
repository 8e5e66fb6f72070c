"""A model as two parts: a forecast of tomorrow's scale, and a tail for returns over their scale."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.errors import UnfittableError
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.models.likelihood import Sample
from quantail.udfs.models.rolling import Fits, History, Stored, by_name
from quantail.udfs.models.scales import Parameter, Scale, Scales, fit_scale, fixed, window_unit
from quantail.udfs.models.tails import empirical_tails, fitted_tails, normal_risk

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


class Filtered(ABC):
    """A subclass gives the scale, and gets every tail, for both sides."""

    lacking: str | None = None

    def __init__(self, history: History, levels: list[float], tail: str = "t") -> None:
        self._returns, self._alpha, self._tail = history.ret, tail_probabilities(levels), tail
        self._prepare(history)

    @abstractmethod
    def _prepare(self, history: History) -> None:
        """Works out what all windows share."""

    @abstractmethod
    def _scales(self, spans: Ints, shape: Shape, alpha: Floats | None, stored: Stored) -> Scales:
        """Fitted along with `shape`. Only an empirical tail gives `alpha`."""

    def fit_all(self, spans: Ints, sides: int, stored: Stored) -> Fits:
        is_empirical = self._tail == "empirical"
        estimates, converged, reasons, ahead, tails = self._scales(
            spans, SHAPES[self._tail], self._alpha if is_empirical else None, stored
        )
        lacking = [self.lacking] * len(spans)
        if is_empirical:
            lacking[-len(tails) :] = [SHORT_SAMPLE if np.isnan(tail).any() else self.lacking for tail in tails]
        elif self._tail == "normal":
            tails = np.broadcast_to(normal_risk(self._alpha), (len(spans), sides, 2, len(self._alpha)))
            del estimates["nu"], estimates["skew"]
        else:
            tails = fitted_tails(estimates["nu"], estimates["skew"], self._alpha, sides)
        reasons_or_lack = [reason or lack for reason, lack in zip(reasons, lacking, strict=True)]
        return Fits(estimates, converged, reasons_or_lack, scaled_tails(tails[:, :sides], ahead, spans))


class FittedInTurn(Filtered):
    """For a scale that is fitted one window at a time."""

    @abstractmethod
    def _scale(self, start: int, origin: int, stop: int, shape: Shape) -> Scale:
        """The deviations of days `start` to `stop`, fitted along with `shape` on those up to `origin`."""

    def _scales(self, spans: Ints, shape: Shape, alpha: Floats | None, stored: Stored) -> Scales:
        estimates, reasons, ahead = [], [""] * len(spans), []
        converged, tails = np.zeros(len(spans), np.bool_), np.full((len(spans), 2, 2, len(self._alpha)), np.nan)
        for row, (start, origin, stop) in enumerate(spans.tolist()):
            days = origin + 1 - start
            try:
                parameters, converged[row], deviations = self._scale(start, origin, stop, shape)
            except UnfittableError as reason:
                reasons[row] = str(reason)
                parameters, deviations = {"nu": np.nan, "skew": np.nan}, np.full(stop + 1 - start, np.nan)
            estimates.append(parameters)
            ahead.append(deviations[days:])
            if alpha is not None:
                tails[row] = empirical_tails((self._returns[start : origin + 1] / deviations[:days])[None], alpha)[0]
        return Scales(by_name(estimates), converged, reasons, np.concatenate(ahead), tails)


def scaled_tails(tails: Floats, ahead: Floats, spans: Ints) -> Floats:
    """From the tails at unit variance of the last fits, to each origin's VaR and ES."""
    spans = spans[-len(tails) :]
    return tails.repeat(spans[:, 2] - spans[:, 1], axis=0) * ahead[:, None, None, None]


def fit_given(returns: Floats, deviations: Floats, shape: Shape) -> Scale:
    """Fits the shape alone, to a scale that has no parameters. `deviations` runs on past the window's returns."""
    deviations = np.where(deviations > 0, deviations, np.nan)
    window_unit(returns)
    shocks = returns / deviations[: len(returns)]
    window_unit(shocks)
    sample = Sample(shocks, np.zeros((0, len(shocks))), 1.0, False)
    scale = fit_scale(sample, {"beta": fixed(1), **shape})
    del scale.parameters["beta"]
    return scale._replace(deviations=deviations)
