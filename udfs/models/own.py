"""Rolls a user's function through the days. It is only ever handed the past, so it cannot look ahead."""

from collections.abc import Callable
from typing import Any

import numpy as np

from quantail.core.errors import OptionError
from quantail.udfs.arrays import Floats
from quantail.udfs.models.filtered import FittedInTurn, Shape, fit_given
from quantail.udfs.models.rolling import Fit, History
from quantail.udfs.models.scales import Scale, window_unit

_NO_FIGURE = "the model gave no figure"
_WARM_UP_DAYS = 20


class _Pasts:
    """The days that have a return, as arrays that cannot be written to."""

    def __init__(self, history: History) -> None:
        usable = ~np.isnan(history.ret)
        self.before = np.append(0, np.cumsum(usable))
        self._fields = [values[usable] for values in history]
        for values in self._fields:
            values.flags.writeable = False

    def between(self, start: int, origin: int) -> History:
        return History(*(values[self.before[start] : self.before[origin + 1]] for values in self._fields))


def _figures(name: str, result: Any, shape: tuple[int, ...], wanted: str) -> Floats:
    try:
        return np.broadcast_to(np.nan, shape) if result is None else np.asarray(result, float).reshape(shape)
    except (TypeError, ValueError):
        raise OptionError(f"model {name!r} must return {wanted}, not {' '.join(repr(result).split())[:60]}") from None


class OwnRisk:
    """`function(past, level)` gives tomorrow's VaR and ES from the window."""

    refits_daily = True

    def __init__(self, history: History, levels: list[float], name: str, function: Callable[..., Any]) -> None:
        self._returns, self._pasts, self._levels = history.ret, _Pasts(history), levels
        self._name, self._function = name, function

    def fit(self, start: int, origin: int, stop: int) -> Fit:
        window_unit(self._returns[start : origin + 1])
        past, function = self._pasts.between(start, origin), self._function
        risk = [_figures(self._name, function(past, level), (2,), "two numbers, VaR and ES") for level in self._levels]
        var, es = np.array(risk).T
        # Raising such an ES to its VaR would hide the mistake.
        if ((es < var * (1 + 1e-9)) & (var < 0)).any():
            raise OptionError(f"model {self._name!r} gives negative quantiles: VaR and ES are positive for a loss")
        return Fit({}, True, var[None], es[None], _NO_FIGURE)


class OwnScale(FittedInTurn):
    """`function(past)` gives tomorrow's standard deviation from all days so far."""

    lacking = _NO_FIGURE

    def __init__(
        self, history: History, levels: list[float], name: str, function: Callable[..., Any], tail: str
    ) -> None:
        self._name, self._function = name, function
        super().__init__(history, levels, tail)

    def _prepare(self, history: History) -> None:
        self._pasts, self._deviations = _Pasts(history), np.full(len(history.ret) + 1, np.nan)
        self._next_day = int(np.searchsorted(self._pasts.before, _WARM_UP_DAYS))

    def _scale(self, start: int, origin: int, stop: int, shape: Shape) -> Scale:
        for day in range(max(self._next_day, start), stop + 1):
            result = self._function(self._pasts.between(0, day - 1))
            deviation = _figures(self._name, result, (), "one number, a standard deviation")
            self._deviations[day] = deviation if np.isfinite(deviation) else np.nan
        self._next_day = max(self._next_day, stop + 1)
        return fit_given(self._returns[start : origin + 1], self._deviations[start : stop + 1], shape)
