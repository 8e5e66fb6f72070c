"""The intraday model. It forecasts a session from its steps so far, and learns from it once it has closed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.intraday import scale, tails, time_of_day
from quantail.udfs.intraday.steps import Steps, step_count

FEWEST_SESSIONS, FEWEST_MOVES = 10, 3
LEVEL_DECAY, WEEK_DECAY, RATIO_DECAY = 0.97, 0.75, 0.99
# The places in `levels`. The first three are logarithms of the size of a session's average step.
_BASE, _YESTERDAY, _WEEK, _SESSIONS, _OVERNIGHT, _DAILY_RATIO, _DAILY_WEIGHT = range(7)


class Session(NamedTuple):
    """What is not known is NaN."""

    weekday: int
    minutes: int
    steps: Steps
    # From the previous close to the first price.
    overnight: float = math.nan
    # The daily forecast's size, and the multiple by which announcements have raised it.
    daily_size: float = math.nan
    multiple: float = 1.0
    # Those due within the session: each one's step, from 0, and kind.
    announcements: Sequence[tuple[int, str]] = ()
    # The logarithm of the official close.
    close: float = math.nan


class Run(NamedTuple):
    """The model's working for a session. It has the open and each mark before the close, by span ahead."""

    shares: Floats
    ratios: Floats
    means: Floats
    regressors: Floats
    still: Ints
    ends: Ints
    groups: Ints
    sizes: Floats


def outcomes(session: Session, run: Run, is_closed: bool) -> tuple[Floats, Floats]:
    """Each window's return and realized variance. They are NaN until it ends, and if it lies within a halt."""
    steps, marks, total = session.steps, len(run.ends), step_count(session.minutes)
    prices, variances = np.full(total + 1, steps.last_price if is_closed else np.nan), np.zeros(total + 1)
    prices[: len(steps.prices)], variances[: len(steps.prices)] = steps.prices, np.fmax(steps.variances, 0)
    prices[-1] = np.nan if not is_closed else steps.last_price if math.isnan(session.close) else session.close
    returns, running = prices[run.ends] - prices[:marks, None], variances.cumsum()
    realized = running[run.ends] - running[:marks, None]
    is_halted = (run.still[:marks, None] >= scale.HALT_STEPS) & (realized == 0) & (returns == 0)
    returns[is_halted | np.isnan(steps.variances[:marks, None])] = np.nan
    return returns, np.where(np.isnan(returns), np.nan, realized)


@dataclass
class IntradayModel:
    """All that a session's forecasts need of earlier sessions."""

    levels: Floats = field(default_factory=lambda: np.zeros(_DAILY_WEIGHT + 1))
    # The minutes by which the last sessions' data stopped before the close.
    early_stops: Floats = field(default_factory=lambda: np.zeros(10))
    means: Floats = field(default_factory=lambda: np.array([1.0, 1.0, 1.0, 0.0]))
    profile: Floats = field(default_factory=time_of_day.new_profile)
    sums: Floats = field(default_factory=lambda: np.zeros((scale.GROUPS, scale.REGRESSORS + 1, scale.REGRESSORS + 1)))
    counts: Floats = field(default_factory=lambda: np.zeros((scale.GROUPS, tails.BINS)))
    announced: dict[str, Floats] = field(default_factory=dict)

    def _arrays(self) -> list[Floats]:
        return [
            self.levels,
            self.early_stops,
            self.means,
            self.profile,
            self.sums,
            self.counts,
            *self.announced.values(),
        ]

    def packed(self) -> tuple[list[str], Floats]:
        return list(self.announced), np.concatenate([array.ravel() for array in self._arrays()])

    @classmethod
    def unpacked(cls, kinds: Sequence[str], numbers: Floats) -> Self:
        model, start = cls(announced={kind: np.zeros(2) for kind in kinds}), 0
        for array in model._arrays():
            array[...] = numbers[start : start + array.size].reshape(array.shape)
            start += array.size
        return model

    @property
    def status(self) -> str:
        return "ok" if self.levels[_SESSIONS] >= FEWEST_SESSIONS else "too little history"

    def reaches_close(self, session: Session) -> bool:
        """Whether the session's data goes as far as is usual, as thin markets stop early. One outage sets no rule."""
        return session.minutes - session.steps.last_minute <= max(np.sort(self.early_stops)[-2], 1)

    def run(self, session: Session) -> Run:
        levels, steps, total = self.levels, session.steps, step_count(session.minutes)
        shares = time_of_day.usual_shares(self.profile, time_of_day.slots_of(total), session.weekday)
        ratios = time_of_day.announced_ratios(self.announced, session.announcements, total)
        usual, known = shares[1] * ratios * math.exp(2 * levels[_BASE]), len(steps.prices)
        regressors, pending, still = np.empty((known, scale.REGRESSORS)), np.empty(known), np.zeros(known, np.int64)
        daily = self._daily_ratio(session) - levels[_DAILY_RATIO] if levels[_DAILY_WEIGHT] else math.nan
        regressors[:, scale.CHANGING :] = (
            1,
            levels[_YESTERDAY] - levels[_BASE],
            levels[_WEEK] - levels[_BASE],
            0 if math.isnan(daily) else max(-3, min(daily, 3)),
            # An announcement with a time has its variance at that time instead.
            0 if session.announcements else math.log(session.multiple),
        )
        overnight, means = self._overnight_steps(session) / (2 + levels[_OVERNIGHT]), self.means.copy()
        scale.follow_session(np.array(steps[:3]), usual, overnight, means, regressors, pending, still)
        windows, sizes = np.empty((2, min(known, total), 3), np.int64), np.empty((2, min(known, total), 3))
        scale.forecast_windows(regressors, scale.coefficients(self.sums), usual, pending, windows, sizes)
        return Run(shares, ratios, means, regressors, still, windows[0], windows[1], sizes)

    def risk(self, run: Run, alphas: Floats) -> Floats:
        """VaR and then ES, by mark, span and level. A longer span never has the lower figure."""
        figures = tails.lower_tails(self.counts, alphas)[:, run.groups] * run.sizes[1, :, :, None]
        return np.maximum.accumulate(figures, axis=2) if self.status == "ok" else figures * np.nan

    def learn(self, session: Session, run: Run) -> None:
        variances, levels = session.steps.variances[1:], self.levels
        if np.count_nonzero(variances > 0) < FEWEST_MOVES:
            return
        slots, ratios = time_of_day.slots_of(len(run.ratios)), run.ratios[: len(variances)]
        size = time_of_day.learn_profile(self.profile, slots, session.weekday, run.shares, variances / ratios)
        surprises = variances / run.shares[1, : len(variances)] / size**2
        time_of_day.learn_announcements(self.announced, session.announcements, surprises)
        level = math.log(size)
        if levels[_SESSIONS]:
            self._learn_windows(session, run)
            self._learn_openings(session)
            self.means = run.means
        else:
            levels[:_SESSIONS] = level
        levels[_SESSIONS] += 1
        shift = (level - levels[_BASE]) * max(1 / levels[_SESSIONS], 1 - LEVEL_DECAY)
        levels[_BASE] += shift
        self.means[:3] *= math.exp(-shift)
        levels[_WEEK] += (1 - WEEK_DECAY) * (level - levels[_WEEK])
        levels[_YESTERDAY] = level
        self.early_stops = np.append(self.early_stops[1:], session.minutes - session.steps.last_minute)

    def _learn_windows(self, session: Session, run: Run) -> None:
        returns, realized = outcomes(session, run, is_closed=True)
        # Near the close, the spans are one and the same window.
        repeated = np.diff(run.ends, axis=1, prepend=0) == 0
        returns[repeated] = realized[repeated] = np.nan
        self.sums *= scale.DECAY
        scale.learn_windows(self.sums, run.regressors, run.ends, run.groups, run.sizes, realized)
        used, lengths = ~np.isnan(returns), run.ends - np.arange(len(run.ends))[:, None]
        tails.learn_tails(self.counts, run.groups[used], (returns / run.sizes[1])[used], 1 / lengths[used])

    def _learn_openings(self, session: Session) -> None:
        levels, overnight = self.levels, min(abs(self._overnight_steps(session)), 60)
        levels[_OVERNIGHT] += (overnight - levels[_OVERNIGHT]) * max(1 / levels[_SESSIONS], 0.02)
        if not math.isnan(ratio := self._daily_ratio(session)):
            levels[_DAILY_WEIGHT] = RATIO_DECAY * levels[_DAILY_WEIGHT] + 1
            levels[_DAILY_RATIO] += (ratio - levels[_DAILY_RATIO]) / levels[_DAILY_WEIGHT]

    def _overnight_steps(self, session: Session) -> float:
        return 0.0 if math.isnan(session.overnight) else session.overnight * math.exp(-self.levels[_BASE])

    def _daily_ratio(self, session: Session) -> float:
        size = session.daily_size / session.multiple
        return math.log(size) - self.levels[_BASE] if size > 0 else math.nan
