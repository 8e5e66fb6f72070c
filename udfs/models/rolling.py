"""Rolls a model through a symbol's days, so that each forecast uses only what its origin knew."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from quantail.udfs.arrays import Floats


class History(NamedTuple):
    """One entry for each day, NaN where there is none. `var` and `es` have a column for each level.

    `measure` is any figure in proportion to the session's volatility, such as the root of realized variance.
    """

    ret: Floats
    measure: Floats
    var: Floats
    es: Floats


@dataclass(frozen=True)
class Plan:
    levels: list[float]
    min_history: int
    window_days: int
    refit_every: int
    first_day: int = 0


class Fit(NamedTuple):
    """A model's parameters at one origin, and its forecasts (days by levels) until the next refit."""

    parameters: dict[str, float]
    converged: bool
    var: Floats
    es: Floats


class UnfittableError(Exception):
    """The window cannot be fitted. The message becomes the forecasts' status."""


class Forecaster(Protocol):
    def fit(self, start: int, origin: int, stop: int) -> Fit:
        """Fits on days `start` to `origin`, and forecasts from each origin before `stop`."""
        ...


MakeForecaster = Callable[[History, list[float]], Forecaster]


def require_observations(observed: int, days: int) -> None:
    if observed < min(days // 2, 100):
        raise UnfittableError("too few usable days in the window")


def frozen_days(returns: Floats) -> np.ndarray:
    """From its third zero return in a row, a feed is taken for frozen: that is no evidence of low risk."""
    is_zero = np.concatenate(([False, False], returns == 0))
    return is_zero[2:] & is_zero[1:-1] & is_zero[:-2]


def roll(make: MakeForecaster, history: History, plan: Plan) -> Iterator[tuple[int, int, Fit | str]]:
    """(origin, stop, fit or reason) for each refit. Refits are counted from the symbol's first day."""
    days, first_origin = len(history.ret), plan.min_history - 1
    if days <= first_origin:
        return
    forecaster = make(history, plan.levels)
    skipped = max(plan.first_day - first_origin, 0) // plan.refit_every
    for origin in range(first_origin + skipped * plan.refit_every, days, plan.refit_every):
        stop = min(origin + plan.refit_every, days)
        try:
            fit = forecaster.fit(max(origin + 1 - plan.window_days, 0), origin, stop)
        except UnfittableError as reason:
            yield origin, stop, str(reason)
        else:
            yield origin, stop, fit._replace(es=np.maximum(fit.es, fit.var))
