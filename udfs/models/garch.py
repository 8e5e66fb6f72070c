"""GARCH(1, 1) and GJR-GARCH(1, 1) with a zero mean, by maximum likelihood."""

from collections.abc import Mapping

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.models.filtered import INVERSE_NU, Filtered, Shape
from quantail.udfs.models.likelihood import Sample
from quantail.udfs.models.rolling import History
from quantail.udfs.models.scales import Parameter, Scale, exponential_mean, fit_scale, window_unit

__all__ = ["INVERSE_NU", "Garch", "Gjr", "backcast", "fit_garch", "signed_squares"]

_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)
_OMEGA, _BETA = Parameter(0.03, 1e-8, 10), Parameter(0.89, 0, 1)


def signed_squares(returns: Floats) -> Floats:
    """Each day's squared gain and squared loss. A missing day counts as a recent average one."""
    squares = np.column_stack((np.maximum(returns, 0) ** 2, np.minimum(returns, 0) ** 2))
    missing = np.isnan(returns)
    squares[missing] = exponential_mean(returns**2, 0.94)[missing, None] / 2
    return squares


def backcast(window: Floats) -> float:
    """The variance before the first day, of returns in units of their root mean square."""
    first = window[~np.isnan(window)][: len(_BACKCAST_WEIGHTS)]
    weights = _BACKCAST_WEIGHTS[: len(first)]
    return max(float((first**2 * weights).sum() / weights.sum()), 1e-6)


def fit_garch(
    returns: Floats,
    squares: Floats,
    start: int,
    origin: int,
    stop: int,
    parameters: Mapping[str, Parameter],
    losses_only: bool = False,
) -> Scale:
    """`squares` has the drivers of the next day's variance: one square, or the two signed ones and any others.

    With `losses_only`, every day drives the variance, but only those with a loss enter the likelihood.
    """
    unit = window_unit(returns[start : origin + 1])
    window = returns[start : origin + 1] / unit
    first, width = backcast(window), squares.shape[1]
    drivers = np.ones((stop - start + 1, 1 + width))
    drivers[0, 1:] = np.nan
    drivers[1:, 1:] = squares[start:stop] / unit**2
    shares = [1, 1] if width == 1 else [1, 0.5, 0.5, *[1] * (width - 2)]
    np.copyto(drivers, first * np.array(shares), where=np.isnan(drivers))
    scored = np.where(window < 0, window, np.nan) if losses_only else window
    scale = fit_scale(Sample(scored, drivers, first, False), parameters)
    scale.parameters["omega"] *= unit**2
    return scale._replace(deviations=scale.deviations * unit)


class Garch(Filtered):
    def _prepare(self, history: History) -> None:
        self._squares = signed_squares(history.ret).sum(axis=1, keepdims=True)

    def _scale(self, start: int, origin: int, stop: int, shape: Shape) -> Scale:
        parameters = {"omega": _OMEGA, "alpha": Parameter(0.08, 0, 1), "beta": _BETA, **shape}
        return fit_garch(self._returns, self._squares, start, origin, stop, parameters)


class Gjr(Filtered):
    def _prepare(self, history: History) -> None:
        self._squares = signed_squares(history.ret)

    def _scale(self, start: int, origin: int, stop: int, shape: Shape) -> Scale:
        reactions = {"alpha": Parameter(0.05, 0, 1), "alpha_of_losses": Parameter(0.11, 0, 2)}
        parameters = {"omega": _OMEGA, **reactions, "beta": _BETA, **shape}
        scale = fit_garch(self._returns, self._squares, start, origin, stop, parameters)
        scale.parameters["gamma"] = scale.parameters.pop("alpha_of_losses") - scale.parameters["alpha"]
        return scale
