"""GARCH(1, 1) and GJR-GARCH(1, 1) with a zero mean, by maximum likelihood."""

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.jit import brief_kernel
from quantail.udfs.models.filtered import Filtered, Shape
from quantail.udfs.models.rolling import History, Stored
from quantail.udfs.models.scales import CHAIN, Parameter, Scales, fit_scales
from quantail.udfs.models.windows import Series

_OMEGA, _BETA = Parameter(0.03, 1e-8, 10), Parameter(0.89, 0, 1)
_RECENT_DECAY, _HALVES = 0.94, np.array([0.5, 0.5])


@brief_kernel
def signed_squares(returns: Floats, rows: int) -> Floats:
    """A row of squared gains and one of squared losses, a day late; any further `rows` are left for the caller.

    A missing day counts as a recent average one.
    """
    squares, total, weight, counted = np.empty((rows, len(returns) + 1)), 0.0, 0.0, 0
    for row in range(rows):
        squares[row, 0] = np.nan
    for day in range(len(returns)):
        squares[0, day + 1], squares[1, day + 1] = max(returns[day], 0.0) ** 2, min(returns[day], 0.0) ** 2
    for day in range(len(returns)):
        if np.isnan(returns[day]):
            for ret in returns[counted:day]:
                total, weight = _RECENT_DECAY * total + ret * ret, _RECENT_DECAY * weight + 1
            squares[0, day + 1] = squares[1, day + 1] = total / weight / 2
            counted = day + 1
    return squares


def gjr_series(returns: Floats) -> Series:
    return Series(returns, signed_squares(returns, 2), _HALVES, False)


class Garch(Filtered):
    chain = CHAIN

    def _prepare(self, history: History) -> None:
        self._series = Series(history.ret, signed_squares(history.ret, 2).sum(axis=0, keepdims=True), np.ones(1), False)

    def _scales(self, spans: Ints, shape: Shape, alpha: Floats | None, stored: Stored) -> Scales:
        parameters = {"omega": _OMEGA, "alpha": Parameter(0.08, 0, 1), "beta": _BETA, **shape}
        return fit_scales(self._series, parameters, spans, alpha, stored)


class Gjr(Filtered):
    chain = CHAIN

    def _prepare(self, history: History) -> None:
        self._series = gjr_series(history.ret)

    def _scales(self, spans: Ints, shape: Shape, alpha: Floats | None, stored: Stored) -> Scales:
        if stored:
            stored = {**stored, "alpha_of_losses": stored["alpha"] + stored["gamma"]}
        reactions = {"alpha": Parameter(0.05, 0, 1), "alpha_of_losses": Parameter(0.11, 0, 2)}
        scales = fit_scales(self._series, {"omega": _OMEGA, **reactions, "beta": _BETA, **shape}, spans, alpha, stored)
        scales.parameters["gamma"] = scales.parameters.pop("alpha_of_losses") - scales.parameters["alpha"]
        return scales
