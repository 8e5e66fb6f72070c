"""The whole event model: its fit in steps, and its recursions over a run of events."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.errors import UnfittableError
from quantail.udfs.events.acd_garch import AcdGarch, fit_acd_garch
from quantail.udfs.events.eacd import Eacd, fit_eacd
from quantail.udfs.events.scoring import Estimate
from quantail.udfs.events.seasons import DaySums, Seasons, fit_seasons, half_hour_sums
from quantail.udfs.events.statistics import fit_ar1, ljung_box

FEWEST_EVENTS = 100
# A wait is a halt if it is this long, and this many times the mean wait. A return is capped likewise.
HALT_SECONDS, TIMES_USUAL = 300.0, 50.0


class Steps(NamedTuple):
    """For each event, what is known at it, and then the `ret` and `duration` to the next, or NaN."""

    weekday: Ints
    seconds: Floats
    threshold: Floats
    last_ret: Floats
    ret: Floats
    duration: Floats

    @classmethod
    def of(cls, weekday: Ints, seconds: Floats, threshold: Floats, ret: Floats, duration: Floats) -> Self:
        """From each event's own return and duration, which are NaN after an overnight gap or a break."""
        following = (np.append(column, np.nan)[1:] for column in (ret, duration))
        return cls(weekday, seconds, threshold, np.where(np.isnan(ret), 0.0, ret), *following)

    def rows(self, which: slice | np.ndarray) -> "Steps":
        return Steps._make(column[which] for column in self)


class Limits(NamedTuple):
    """Caps that stop one halt or bad print from dominating a fit, or the forecasts after it."""

    halt_seconds: float
    largest_return: float

    @classmethod
    def of(cls, steps: Steps) -> Self:
        waits, moves = steps.duration[steps.duration >= 0], np.abs(steps.ret[np.abs(steps.ret) > 0])
        halt = max(HALT_SECONDS, TIMES_USUAL * float(waits.sum()) / max(len(waits), 1))
        return cls(halt, TIMES_USUAL * float(moves.sum()) / max(len(moves), 1))

    def capped(self, returns: Floats) -> Floats:
        return np.minimum(np.maximum(returns, -self.largest_return), self.largest_return)


class SeasonDay(NamedTuple):
    weekday: int
    counts: Floats
    durations: Floats
    squares: Floats

    @classmethod
    def of(cls, weekday: int, steps: Steps) -> Self:
        limits = Limits.of(steps)
        steps = steps.rows(steps.duration <= limits.halt_seconds)
        summed = (np.ones(len(steps.ret)), steps.duration, limits.capped(steps.ret) ** 2)
        return cls(weekday, *(half_hour_sums(steps.seconds, values) for values in summed))


class State(NamedTuple):
    duration: Floats
    variance: Floats
    marginal: Floats


class Scales(NamedTuple):
    """What multiplies the residuals' quantiles, in raw units. The last is of the return per second."""

    mean: Floats
    deviation: Floats
    expected_duration: Floats
    instantaneous: Floats
    marginal: Floats


@dataclass(frozen=True)
class Model:
    events: int
    limits: Limits
    mean: Estimate
    duration_seasons: Seasons
    square_seasons: Seasons
    duration: Eacd
    variance: AcdGarch
    marginal: Eacd

    def start(self) -> State:
        return State(self.duration.start(), self.variance.start(), self.marginal.start())

    def run(self, steps: Steps, state: State) -> tuple[Scales, np.ndarray, Floats, State]:
        """Returns the scales, which steps updated the model, their residuals, and the state after them.

        The residuals have a row for each scale but the mean. Those of durations are negated: every tail is a lower one.
        """
        state = State(*(part.copy() for part in state))
        is_used = steps.duration <= self.limits.halt_seconds
        seconds = np.where(is_used, steps.duration, np.nan)
        mean = self.mean.values[0] + self.mean.values[1] * self.limits.capped(steps.last_ret)
        surprise = np.where(is_used, self.limits.capped(steps.ret), np.nan) - mean
        wait_factor = self.duration_seasons.factors(steps.weekday, steps.seconds)
        square_factor = self.square_seasons.factors(steps.weekday, steps.seconds)
        waits, squares = seconds / wait_factor, surprise**2 / square_factor

        expected = self.duration.expectations(waits, state.duration) * wait_factor
        deviation = np.sqrt(self.variance.variances(squares, expected, state.variance) * square_factor)
        # A zero duration, which only a user's own list can hold, has no return per second.
        seconds[seconds == 0] = waits[waits == 0] = np.nan
        per_wait = self.marginal.expectations(squares / waits, state.marginal, waits)
        marginal = np.sqrt(per_wait * waits * square_factor) / seconds
        instantaneous = steps.threshold / np.sqrt(expected)
        rate = surprise / seconds
        residuals = np.array([surprise / deviation, -steps.duration / expected, rate / instantaneous, rate / marginal])
        residuals = residuals[:, is_used]
        residuals[np.isnan(residuals)] = 0
        return Scales(mean, deviation, expected, instantaneous, marginal), is_used, residuals, state

    def parameters(self) -> list[tuple[str, str, float, float, int, bool]]:
        """Part, name, value, standard error, the number of events, and whether the part converged."""
        parts = {
            "mean": (self.mean, {"largest_return": self.limits.largest_return}),
            "duration": (self.duration.estimate, {"halt_seconds": self.limits.halt_seconds}),
            "variance": (
                self.variance.estimate,
                {"kurtosis": self.variance.kurtosis, "unit_seconds": self.variance.unit_seconds},
            ),
            "marginal": (self.marginal.estimate, {}),
        }
        return [
            (part, name, float(value), float(error), self.events, estimate.converged)
            for part, (estimate, others) in parts.items()
            for name, value, error in (*zip(*estimate[:3], strict=True), *((*item, np.nan) for item in others.items()))
        ]

    def diagnostics(self, steps: Steps) -> list[tuple[str, int, float, float]]:
        """Series, lags, statistic and p-value."""
        _, is_used, residuals, _ = self.run(steps, self.start())
        series = {
            "duration": steps.duration[is_used],
            "return": steps.ret[is_used],
            "duration_residual": residuals[1],
            "return_residual": residuals[0],
            "squared_return_residual": residuals[0] ** 2,
        }
        return [(name, *test) for name, values in series.items() for test in ljung_box(values)]


def fit_model(steps: Steps, days: Sequence[SeasonDay], p: int, q: int) -> Model:
    """Without `days` there is no seasonal adjustment."""
    limits = Limits.of(steps)
    steps = steps.rows(steps.duration <= limits.halt_seconds)
    if len(steps.ret) < FEWEST_EVENTS:
        raise UnfittableError("too few events")
    returns, lagged = limits.capped(steps.ret), limits.capped(steps.last_ret)
    mean = fit_ar1(returns, lagged)
    duration_seasons = fit_seasons([DaySums(day.weekday, day.counts, day.durations) for day in days])
    square_seasons = fit_seasons([DaySums(day.weekday, day.counts, day.squares) for day in days])
    wait_factor = duration_seasons.factors(steps.weekday, steps.seconds)
    waits = steps.duration / wait_factor
    squares = (returns - mean.values[0] - mean.values[1] * lagged) ** 2
    squares /= square_seasons.factors(steps.weekday, steps.seconds)
    events = len(returns)
    del steps, returns, lagged

    duration = fit_eacd(waits, p, q)
    variance = fit_acd_garch(squares, duration.expectations(waits, duration.start()) * wait_factor)
    squares, waits = squares[waits > 0], waits[waits > 0]
    marginal = fit_eacd(squares / waits, 1, 1, waits)
    return Model(events, limits, mean, duration_seasons, square_seasons, duration, variance, marginal)
