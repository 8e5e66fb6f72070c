"""Rolls a model through a symbol's days, so that each forecast uses only what its origin knew."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple, Protocol, cast

import numpy as np

from quantail.udfs.arrays import Floats, Ints, Labels
from quantail.udfs.errors import UnfittableError
from quantail.udfs.jit import brief_kernel


@lru_cache(maxsize=64)
def _no_figures(days: int, width: int) -> Floats:
    return np.broadcast_to(np.nan, (days, width))


class History(NamedTuple):
    """One entry for each day, NaN where there is none. `var` and `es` have a column for each level.

    `measure` is any figure in proportion to the session's volatility, such as the root of realized variance.
    `range` is the same from the day's high and low.
    `gh` has four columns: a, log b, g and h of the day's one-minute returns, which are fractions.
    """

    ret: Floats
    measure: Floats
    var: Floats
    es: Floats
    rv: Floats
    gh: Floats
    session_ret: Floats
    range: Floats

    @classmethod
    def of(cls, ret: Floats, levels: int = 1, **known: Floats) -> "History":
        """What is not given is missing on every day, except that `measure` falls back on the root of `rv`."""
        widths = {"var": levels, "es": levels, "gh": 4}
        if "rv" in known and "measure" not in known:
            known["measure"] = np.sqrt(known["rv"])
        lacking = (name for name in cls._fields[1:] if name not in known)
        missing = {
            name: _no_figures(len(ret), widths[name]) if name in widths else np.full(len(ret), np.nan)
            for name in lacking
        }
        return cls(ret, **(missing | known))


# The rows of `model_fits` for one fit, by parameter, and `converged`.
Stored = Mapping[str, float]


@dataclass(frozen=True)
class Plan:
    levels: list[float]
    min_history: int
    window_days: int
    refit_every: int
    first_day: int = 0
    # 1 for a long position alone, 2 for a short one too.
    sides: int = 1
    # Fits that were made earlier and still stand, by origin.
    stored: Mapping[int, Stored] = field(default_factory=dict)


class Fit(NamedTuple):
    """A model's parameters at one origin, and its forecasts (days by levels) until the next refit."""

    parameters: dict[str, float]
    converged: bool
    var: Floats
    es: Floats
    # The status of its forecasts that are NaN, where that is not for want of a recent realized measure.
    lacking: str | None = None


class Fits(NamedTuple):
    """Consecutive fits. `risk` is by origin, side, figure (VaR, ES) and level; `reasons` say why a fit's is NaN."""

    parameters: dict[str, Floats]
    converged: np.ndarray
    reasons: list[str | None]
    risk: Floats


class Run(NamedTuple):
    """A model's forecasts from consecutive origins, laid out as in `Fits`, and the fits made on `fitted_on`.

    `status` is by origin, side and level.
    """

    origins: Ints
    risk: Floats
    status: Labels
    fitted_on: Ints
    parameters: dict[str, Floats]
    converged: np.ndarray

    @property
    def var(self) -> Floats:
        return self.risk[:, 0, 0]

    @property
    def es(self) -> Floats:
        return self.risk[:, 0, 1]


class Forecaster(Protocol):
    """One with nothing to estimate sets `refits_daily = True`, and then its window moves every day."""

    def fit(self, start: int, origin: int, stop: int) -> Fit:
        """Fits on days `start` to `origin`, and forecasts from each origin before `stop`."""
        ...


class Resumable(Forecaster, Protocol):
    def resume(self, parameters: dict[str, float], origin: int, stop: int) -> Fit:
        """What `fit` gave at this origin, from its parameters."""
        ...


class TwoSided(Protocol):
    """Makes all its fits at once, and each serves both sides. One whose fits start from earlier ones sets `chain`."""

    def fit_all(self, spans: Ints, sides: int, stored: Stored) -> Fits:
        """Each row of `spans` is a `start`, an `origin` and a `stop`, as for `Forecaster.fit`. See `_chained`.

        Unless `stored` is empty there is one row, and that is its fit.
        """
        ...


MakeForecaster = Callable[[History, list[float]], Forecaster | TwoSided]


def require_observations(observed: int, days: int) -> None:
    if observed < min(days // 2, 100):
        raise UnfittableError("too few usable days in the window")


@brief_kernel
def without_frozen(returns: Floats) -> Floats:
    """From its third zero return in a row, a feed is taken for frozen: that is no evidence of low risk."""
    kept, zeros = np.empty(len(returns)), 0
    for day in range(len(returns)):
        zeros = zeros + 1 if returns[day] == 0 else 0
        kept[day] = np.nan if zeros >= 3 else returns[day]
    return kept


def by_name(estimates: list[dict[str, float]]) -> dict[str, Floats]:
    """Each parameter's value in each fit, NaN in those that lack it."""
    names = dict.fromkeys(name for one in estimates for name in one)
    return {name: np.array([one.get(name, np.nan) for one in estimates]) for name in names}


def _span(plan: Plan, origin: int, stop: int) -> tuple[int, ...]:
    return max(origin + 1 - plan.window_days, 0), origin, stop


def refit_spans(days: int, plan: Plan, every: int) -> list[tuple[int, ...]]:
    """(start, origin, stop) of each refit that the plan needs. Refits are counted from the symbol's first day."""
    first_origin = plan.min_history - 1
    origins = range(first_origin + max(plan.first_day - first_origin, 0) // every * every, days, every)
    return [_span(plan, origin, min(origin + every, days)) for origin in origins]


def _chained(spans: list[tuple[int, ...]], plan: Plan, chain: int) -> list[tuple[int, ...]]:
    """With a fourth column, each refit's place in its chain; and led by the refits that the first one starts from.

    A fit starts from the one whose place is its own less the lowest binary digit: 13 from 12, from 8, from 0. So a
    night with a refit repeats a few earlier fits, which forecast nothing, and gets exactly what a full build does.
    """
    placed = [(*span, (span[1] + 1 - plan.min_history) // plan.refit_every % chain) for span in spans]
    _, origin, _, place = placed[0]
    while place:
        origin, place = origin - (place & -place) * plan.refit_every, place & (place - 1)
        placed.insert(0, (*_span(plan, origin, origin), place))
    return placed


def _spans(forecaster: object, days: int, plan: Plan) -> Ints:
    spans = refit_spans(days, plan, 1 if getattr(forecaster, "refits_daily", False) else plan.refit_every)
    return np.array(_chained(spans, plan, chain) if (chain := getattr(forecaster, "chain", 0)) else spans, np.int64)


def _roll(forecaster: Forecaster, days: int, plan: Plan) -> Iterator[tuple[int, int, Fit | str]]:
    for start, origin, stop in _spans(forecaster, days, plan).tolist():
        try:
            if origin in plan.stored:
                stored = dict(plan.stored[origin])
                converged = bool(stored.pop("converged", True))
                yield (
                    origin,
                    stop,
                    cast(Resumable, forecaster).resume(stored, origin, stop)._replace(converged=converged),
                )
            else:
                yield origin, stop, forecaster.fit(start, origin, stop)
        except UnfittableError as reason:
            yield origin, stop, str(reason)


def roll(make: MakeForecaster, history: History, plan: Plan) -> Iterator[tuple[int, int, Fit | str]]:
    """(origin, stop, fit or reason) for each refit of a `Forecaster`."""
    return _roll(cast(Forecaster, make(history, plan.levels)), len(history.ret), plan)


def _in_turn(forecaster: Forecaster, days: int, plan: Plan) -> Fits:
    fits = []
    for origin, stop, fit in _roll(forecaster, days, plan):
        if isinstance(fit, str):
            nothing = np.full((stop - origin, len(plan.levels)), np.nan)
            fits.append(Fit({}, False, nothing, nothing, fit))
        else:
            fits.append(fit)
    parameters, converged, var, es, reasons = map(list, zip(*fits, strict=True))
    risk = np.stack((np.concatenate(var), np.concatenate(es)), axis=1)
    return Fits(by_name(parameters), np.array(converged), reasons, risk[:, None])


def _fits(make: MakeForecaster, history: History, plan: Plan) -> tuple[Ints, Fits]:
    forecaster, days = make(history, plan.levels), len(history.ret)
    if hasattr(forecaster, "fit_all"):
        last, *later = refit_spans(days, plan, plan.refit_every)
        if later or not (stored := plan.stored.get(last[1])):
            spans = _spans(forecaster, days, plan)
            return spans, forecaster.fit_all(spans, plan.sides, {})
        spans = np.array([(*last, 0)], np.int64)
        return spans, forecaster.fit_all(spans, plan.sides, stored)._replace(
            converged=np.full(1, bool(stored["converged"]))
        )
    spans = _spans(forecaster, days, plan)
    fits = _in_turn(forecaster, days, plan)
    if plan.sides == 2:
        # A model of one tail is fitted again, to the short position's own returns.
        mirrored = history._replace(ret=-history.ret, gh=history.gh * [-1, 1, -1, 1], session_ret=-history.session_ret)
        short = _in_turn(cast(Forecaster, make(mirrored, plan.levels)), days, replace(plan, stored={}))
        fits = fits._replace(risk=np.concatenate((fits.risk, short.risk), axis=1))
    return spans, fits


def no_run(sides: int, levels: int) -> Run:
    origins, status = np.empty(0, np.int64), Labels(np.empty((0, sides, levels), np.int64), ["ok"])
    return Run(origins, np.empty((0, sides, 2, levels)), status, origins, {}, np.empty(0, np.bool_))


def run(make: MakeForecaster, history: History, plan: Plan) -> Run:
    """Every forecast from the plan's first day on, or the reason why there is none."""
    made = np.arange(max(plan.first_day, plan.min_history - 1), len(history.ret))
    if not len(made):
        return no_run(plan.sides, len(plan.levels))
    returns = without_frozen(history.ret)
    spans, fits = _fits(make, history._replace(ret=returns), plan)
    risk = fits.risk[-len(made) :]
    is_known = np.isfinite(np.maximum(risk[:, :, 1], risk[:, :, 0], out=risk[:, :, 1]))
    status = Labels(np.zeros(is_known.shape, np.int64), ["ok"])
    if not is_known.all():
        codes, is_frozen = {"ok": 0, "flat prices": 1}, np.isnan(returns[made]) & (history.ret[made] == 0)
        of_fits = [codes.setdefault(reason or "no recent realized measure", len(codes)) for reason in fits.reasons]
        why = np.where(is_frozen, 1, np.repeat(of_fits, spans[:, 2] - spans[:, 1])[-len(made) :])
        risk = np.where(is_known[:, :, None], risk, np.nan)
        status = Labels(np.where(is_known, 0, why[:, None, None]), list(codes))
    return Run(made, risk, status, spans[:, 1], fits.parameters, fits.converged)
