"""GJR-GARCH(1, 1) with a zero mean, by maximum likelihood."""

from collections.abc import Mapping

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.models.likelihood import Sample
from quantail.udfs.models.rolling import Fit, History
from quantail.udfs.models.scales import (
    Parameter,
    Scale,
    exponential_mean,
    fit_scale,
    fixed,
    tail_probabilities,
    window_unit,
)
from quantail.udfs.models.tails import skewed_t_risk

INVERSE_NU = Parameter(0.15, 1 / 500, 1 / 2.05)
_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)


def signed_squares(returns: Floats) -> Floats:
    """Each day's squared gain and squared loss. A missing day counts as a recent average one."""
    squares = np.column_stack((np.maximum(returns, 0) ** 2, np.minimum(returns, 0) ** 2))
    missing = np.isnan(returns)
    squares[missing] = exponential_mean(returns**2, 0.94)[missing, None] / 2
    return squares


def fit_garch(
    returns: Floats, squares: Floats, start: int, origin: int, stop: int, parameters: Mapping[str, Parameter]
) -> Scale:
    """`squares` has the drivers of the next day's variance: the two signed squares, then any others."""
    unit = window_unit(returns[start : origin + 1])
    window = returns[start : origin + 1] / unit
    first = window[~np.isnan(window)][: len(_BACKCAST_WEIGHTS)]
    backcast = max(float(np.average(first**2, weights=_BACKCAST_WEIGHTS[: len(first)])), 1e-6)
    drivers = np.ones((stop - start + 1, 1 + squares.shape[1]))
    drivers[0, 1:] = np.nan
    drivers[1:, 1:] = squares[start:stop] / unit**2
    before_data = backcast * np.array([1, 0.5, 0.5, *[1] * (squares.shape[1] - 2)])
    np.copyto(drivers, before_data, where=np.isnan(drivers))
    scale = fit_scale(Sample(window, drivers, backcast, False), parameters)
    scale.parameters["omega"] *= unit**2
    return scale._replace(deviations=scale.deviations * unit)


class GjrT:
    skew = fixed(0)

    def __init__(self, history: History, levels: list[float]) -> None:
        self._returns, self._squares = history.ret, signed_squares(history.ret)
        self._alpha = tail_probabilities(levels)

    def fit(self, start: int, origin: int, stop: int) -> Fit:
        parameters = {
            "omega": Parameter(0.03, 1e-8, 10),
            "alpha": Parameter(0.05, 0, 1),
            "alpha_of_losses": Parameter(0.11, 0, 2),
            "beta": Parameter(0.89, 0, 0.9999),
            "inverse_nu": INVERSE_NU,
            "skew": self.skew,
        }
        estimates, converged, deviations = fit_garch(self._returns, self._squares, start, origin, stop, parameters)
        estimates["gamma"] = estimates.pop("alpha_of_losses") - estimates["alpha"]
        var, es = skewed_t_risk(estimates["nu"], estimates["skew"], self._alpha)
        ahead = deviations[origin - start + 1 :, None]
        return Fit(estimates, converged, ahead * var, ahead * es)


class GjrSkewT(GjrT):
    skew = Parameter(0, -0.9, 0.9)
