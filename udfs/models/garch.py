"""GARCH(1, 1) and GJR-GARCH(1, 1) with a zero mean, by maximum likelihood."""

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.models.filtered import Filtered, Shape
from quantail.udfs.models.rolling import History
from quantail.udfs.models.scales import CHAIN, Parameter, Scales, exponential_mean, fit_scales
from quantail.udfs.models.windows import Series

_OMEGA, _BETA = Parameter(0.03, 1e-8, 10), Parameter(0.89, 0, 1)


def signed_squares(returns: Floats) -> Floats:
    """A row of squared gains and one of squared losses. A missing day counts as a recent average one."""
    squares = np.array([np.maximum(returns, 0), np.minimum(returns, 0)]) ** 2
    if len(missing := np.flatnonzero(np.isnan(returns))):
        squares[:, missing] = exponential_mean(returns[: missing[-1] + 1] ** 2, 0.94)[missing] / 2
    return squares


def a_day_late(rows: Floats | list[Floats]) -> Floats:
    late = np.empty((len(rows), len(rows[0]) + 1))
    late[:, 0], late[:, 1:] = np.nan, rows
    return late


def garch_series(returns: Floats, squares: Floats) -> Series:
    """`squares` has the drivers of the next day's variance: one square, or the two signed ones and any others."""
    shares = [1.0] if len(squares) == 1 else [0.5, 0.5, *[1.0] * (len(squares) - 2)]
    return Series(returns, a_day_late(squares), np.array(shares), False)


class Garch(Filtered):
    chain = CHAIN

    def _prepare(self, history: History) -> None:
        self._series = garch_series(history.ret, signed_squares(history.ret).sum(axis=0, keepdims=True))

    def _scales(self, spans: Ints, shape: Shape, alpha: Floats | None) -> Scales:
        parameters = {"omega": _OMEGA, "alpha": Parameter(0.08, 0, 1), "beta": _BETA, **shape}
        return fit_scales(self._series, parameters, spans, alpha)


class Gjr(Filtered):
    chain = CHAIN

    def _prepare(self, history: History) -> None:
        self._series = garch_series(history.ret, signed_squares(history.ret))

    def _scales(self, spans: Ints, shape: Shape, alpha: Floats | None) -> Scales:
        reactions = {"alpha": Parameter(0.05, 0, 1), "alpha_of_losses": Parameter(0.11, 0, 2)}
        scales = fit_scales(self._series, {"omega": _OMEGA, **reactions, "beta": _BETA, **shape}, spans, alpha)
        scales.parameters["gamma"] = scales.parameters.pop("alpha_of_losses") - scales.parameters["alpha"]
        return scales
