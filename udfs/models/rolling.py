"""Rolls a model through a symbol's days, so that each forecast uses only what its origin knew."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from math import isfinite
from typing import NamedTuple, Protocol, cast

import numpy as np

from quantail.udfs.arrays import Floats, Ints, Labels
from quantail.udfs.errors import UnfittableError


class History(NamedTuple):
    """One entry for each day, NaN where there is none. `var` and `es` have a column for each level.

    `measure` is any figure in proportion to the session's volatility, such as the root of realized variance.
    `gh` has four columns: a, log b, g and h of the day's one-minute returns, which are fractions.
    """

    ret: Floats
    measure: Floats
    var: Floats
    es: Floats
    rv: Floats
    gh: Floats
    session_ret: Floats

    @classmethod
    def of(cls, ret: Floats, levels: int = 1, **known: Floats) -> "History":
        """What is not given is missing on every day, except that `measure` falls back on the root of `rv`."""
        widths = {"var": (levels,), "es": (levels,), "gh": (4,)}
        if "rv" in known and "measure" not in known:
            known["measure"] = np.sqrt(known["rv"])
        missing = {name: np.full((len(ret), *widths.get(name, ())), np.nan) for name in cls._fields[1:]}
        return cls(ret, **(missing | known))


@dataclass(frozen=True)
class Plan:
    levels: list[float]
    min_history: int
    window_days: int
    refit_every: int
    first_day: int = 0
    # The parameters of fits that were made earlier, by origin.
    stored: Mapping[int, dict[str, float]] = field(default_factory=dict)


class Fit(NamedTuple):
    """A model's parameters at one origin, and its forecasts (days by levels) until the next refit."""

    parameters: dict[str, float]
    converged: bool
    var: Floats
    es: Floats
    # The status of its forecasts that are NaN, where that is not for want of a recent realized measure.
    lacking: str | None = None


class Run(NamedTuple):
    """A model's forecasts (origins by levels), and its fits as (origin, parameter, value, converged)."""

    origins: Ints
    var: Floats
    es: Floats
    status: Labels
    fits: list[tuple[int, str, float, bool]]


class Forecaster(Protocol):
    """One with nothing to estimate sets `refits_daily = True`, and then its window moves every day."""

    def fit(self, start: int, origin: int, stop: int) -> Fit:
        """Fits on days `start` to `origin`, and forecasts from each origin before `stop`."""
        ...


class Resumable(Forecaster, Protocol):
    def resume(self, parameters: dict[str, float], origin: int, stop: int) -> Fit:
        """What `fit` gave at this origin, from its parameters."""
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
    every = 1 if getattr(forecaster, "refits_daily", False) else plan.refit_every
    skipped = max(plan.first_day - first_origin, 0) // every
    for origin in range(first_origin + skipped * every, days, every):
        stop = min(origin + every, days)
        try:
            if origin < plan.first_day and origin in plan.stored:
                fit = cast(Resumable, forecaster).resume(plan.stored[origin], origin, stop)
            else:
                fit = forecaster.fit(max(origin + 1 - plan.window_days, 0), origin, stop)
        except UnfittableError as reason:
            yield origin, stop, str(reason)
        else:
            yield origin, stop, fit._replace(es=np.maximum(fit.es, fit.var))


def run(make: MakeForecaster, history: History, plan: Plan) -> Run:
    """Every forecast from the plan's first day on, or the reason why there is none."""
    days, levels = len(history.ret), len(plan.levels)
    var, es = np.full((2, days, levels), np.nan)
    reasons, status = ["ok", "no recent realized measure", "flat prices"], np.zeros((days, levels), np.int64)
    fits = []
    is_frozen = frozen_days(history.ret)
    for origin, stop, fit in roll(make, history._replace(ret=np.where(is_frozen, np.nan, history.ret)), plan):
        if isinstance(fit, str):
            status[origin:stop] = len(reasons)
            reasons.append(fit)
            continue
        var[origin:stop], es[origin:stop] = fit.var, fit.es
        if fit.lacking and (is_lacking := ~np.isfinite(fit.var + fit.es)).any():
            status[origin:stop][is_lacking] = len(reasons)
            reasons.append(fit.lacking)
        if origin >= plan.first_day:
            fits += [(origin, name, value, fit.converged) for name, value in fit.parameters.items() if isfinite(value)]
    status[is_frozen] = 2
    unknown = ~np.isfinite(var + es) | is_frozen[:, None]
    var[unknown] = es[unknown] = np.nan
    status[unknown & (status == 0)] = 1
    made = np.arange(max(plan.first_day, plan.min_history - 1), days)
    return Run(made, var[made], es[made], Labels(status[made].ravel(), reasons), fits)
