"""Rolls the model of one kind of event through the sessions. Each forecast uses earlier events only."""

import math
from collections import deque
from dataclasses import replace
from datetime import date
from typing import NamedTuple, Protocol

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.events.forecaster import Forecaster
from quantail.udfs.events.model import FEWEST_EVENTS, SeasonDay, Steps, fit_model
from quantail.udfs.events.options import Events
from quantail.udfs.events.thinning import USUAL_STEPS, EventSeries
from quantail.udfs.levels import tail_probability

THRESHOLD_DAYS = 20
MOST_TRAINING_EVENTS = 1_000_000


class Past(Protocol):
    """Earlier sessions of one symbol and kind of event."""

    def days(self, before: date) -> list[tuple[date, int, float | None]]:
        """Each day, in order, with its number of events and its usual step."""

    def steps(self, before: date, most: int) -> Steps: ...

    def seasons(self, before: date, most: int) -> list[SeasonDay]: ...


class SessionStart(NamedTuple):
    """Without a forecaster, `status` says why. `trained_on` is there if the fit is new."""

    status: str
    forecaster: Forecaster | None = None
    trained_on: Steps | None = None


class RollingModel:
    def __init__(self, kind: str, settings: Events, levels: tuple[float, ...], past: Past, first_day: date) -> None:
        self.kind, self._settings, self._past = kind, settings, past
        self._alphas: Floats = np.array([tail_probability(level) for level in levels])
        self._usual_steps: deque[float] = deque(maxlen=THRESHOLD_DAYS)
        self.events = self._days = self._forecast_days = 0
        self._fitted: SessionStart | None = None
        self._fitted_on = first_day
        self._last_refit: tuple[int, SessionStart] | None = None
        for day, events, usual_step in past.days(first_day):
            if events and self._is_due:
                self._fitted_on = day
            self._count(events, math.nan if usual_step is None else usual_step)
        self._steps = past.steps(first_day, self._kept_events)
        self._seasons = deque(past.seasons(first_day, settings.season_days), settings.season_days)

    @property
    def _has_enough(self) -> bool:
        return self._days >= self._settings.days_before_first_fit and self.events >= self._settings.min_events

    @property
    def _is_due(self) -> bool:
        age = self._forecast_days
        return self._has_enough and (age if self._settings.is_fixed else age % self._settings.refit_every) == 0

    @property
    def _replayed_events(self) -> int:
        return max(self._settings.window, self._settings.residuals)

    @property
    def _training_events(self) -> int:
        return MOST_TRAINING_EVENTS if self._settings.is_fixed else self._settings.window

    @property
    def _kept_events(self) -> int:
        return max(self._replayed_events, 0 if self._forecast_days else self._training_events)

    def _count(self, events: int, usual_step: float) -> None:
        if not math.isnan(usual_step):
            self._usual_steps.append(usual_step)
        if events:
            self._forecast_days += self._has_enough
            self._days, self.events = self._days + 1, self.events + events

    def threshold(self) -> float | None:
        """For the coming session. Trades need none, and have NaN; None means that it is not known yet."""
        if self.kind == "trade":
            return math.nan
        if given := self._settings.price_move if self.kind == "price" else self._settings.volume:
            return given
        return USUAL_STEPS[self.kind] * float(np.median(self._usual_steps)) if self._usual_steps else None

    def _fit(self, steps: Steps, seasons: list[SeasonDay]) -> SessionStart:
        steps = steps.rows(slice(-self._training_events, None))
        try:
            model = fit_model(steps, seasons, *self._settings.eacd)
        except UnfittableError as error:
            return SessionStart(str(error))
        window = None if self._settings.is_fixed else self._settings.residuals
        return SessionStart("ok", Forecaster.after(model, steps, self._alphas, window), steps)

    def open(self) -> SessionStart:
        """Starts a session that has events, refitting if that is due."""
        if not self._has_enough:
            return SessionStart("too little history")
        if self._is_due:
            self._fitted = self._fit(self._steps, list(self._seasons))
        elif self._fitted is None:
            # A fit depends on earlier events alone, so the one in use can be made again.
            steps = self._past.steps(self._fitted_on, self._training_events)
            self._fitted = self._fit(steps, self._past.seasons(self._fitted_on, self._settings.season_days))
        status, fitted, trained_on = self._fitted
        if fitted is None:
            return SessionStart(status)
        return self._replayed(fitted, self._steps, trained_on if self._is_due else None)

    def _replayed(self, fitted: Forecaster, steps: Steps, trained_on: Steps | None) -> SessionStart:
        recent = steps.rows(slice(-self._replayed_events, None))
        if np.count_nonzero(recent.duration <= fitted.model.limits.halt_seconds) < FEWEST_EVENTS:
            return SessionStart("too few events")
        forecaster = Forecaster.after(fitted.model, recent, self._alphas, fitted.window, self._settings.is_adaptive)
        if self._settings.is_fixed:
            forecaster = replace(forecaster, tails=fitted.tails)
        return SessionStart("ok", forecaster, trained_on)

    def refit_places(self, events: int) -> range:
        """Which of a session's events, counted from 0, start a new fit. The first has the session's own."""
        every = self._settings.events_between_refits
        return range(every - self.events % every, events, every) if every else range(0)

    def refit(self, today: Steps) -> Forecaster | None:
        """For the event that follows the session's steps so far. None if the fit fails, and the old one must do."""
        # The last step's outcome is left out, as a live feed may still revise it.
        count = self.events + len(today.ret)
        if self._last_refit is None or self._last_refit[0] != count:
            steps = self._joined(today.rows(slice(-1)))
            start = self._fit(steps, list(self._seasons))
            self._last_refit = count, self._replayed(start.forecaster, steps, None) if start.forecaster else start
        forecaster = self._last_refit[1].forecaster
        return forecaster and forecaster.advance(today.rows(slice(-1, None)))[1]

    def _joined(self, today: Steps) -> Steps:
        kept, pairs = self._kept_events, zip(self._steps, today, strict=True)
        return Steps._make(np.concatenate((old, new[-kept:]))[-kept:] for old, new in pairs)

    def steps_of(self, day: date, open_ns: int, series: EventSeries) -> Steps:
        threshold = self.threshold() if self.kind == "price" else None
        constants = (np.full(len(series.ts_ns), value) for value in (day.weekday(), threshold or math.nan))
        weekdays, thresholds = constants
        return Steps.of(weekdays, (series.ts_ns - open_ns) / 1e9, thresholds, series.ret, series.duration)

    def close(self, steps: Steps | None, usual_step: float) -> SeasonDay | None:
        """Ends a session, and returns what it adds to the seasonal sums."""
        self._count(len(steps.ret) if steps else 0, usual_step)
        if steps is None or not len(steps.ret):
            return None
        self._steps = self._joined(steps)
        self._seasons.append(SeasonDay.of(int(steps.weekday[0]), steps))
        return self._seasons[-1]
