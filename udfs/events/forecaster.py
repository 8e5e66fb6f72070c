"""Turns a fitted model into forecasts, for any run of events: a whole session at once, or one event at a time."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.events.model import Model, Scales, State, Steps
from quantail.udfs.events.statistics import lower_tails
from quantail.udfs.events.tracking import Tracker

# Rolling quantiles are taken anew after this many events.
RENEW_EVERY = 250


class Forecasts(NamedTuple):
    """Each has a row for each event and a column for each level. Their names are those of `event_risk`."""

    var: Floats
    es: Floats
    tar: Floats
    expected_ret: Floats
    expected_duration: Floats
    var_per_second: Floats
    instantaneous_var: Floats
    ex_post_marginal_var: Floats


def _tracked(model: Model, steps: Steps, scales: Scales, is_used: np.ndarray) -> tuple[Floats, Floats]:
    """The events as a tracker takes them, and their demeaned losses."""
    ret, duration = np.where(is_used, (model.limits.capped(steps.ret), steps.duration), np.nan)
    return np.array([scales.deviation, scales.expected_duration, ret, duration]), scales.mean - ret


def _bounds(scales: Scales, of_return: Floats, of_wait: Floats) -> Floats:
    """The paper's bounds on the demeaned loss and on the wait, kept above zero so that they can be rescaled."""
    pairs = (scales.deviation, of_return), (scales.expected_duration, of_wait)
    return np.array([scale[:, None] * np.maximum(-quantile, 0.01) for scale, quantile in pairs])


@dataclass(frozen=True)
class Forecaster:
    """Immutable, so that the live filter can revise its newest forecast. With no `window`, the tails are fixed."""

    model: Model
    alphas: Floats
    window: int | None
    state: State
    tails: Floats
    # The residuals from which `tails` came, and those since.
    residuals: Floats
    newer: Floats
    # The paper's model has none.
    tracker: Tracker | None = None

    @classmethod
    def after(cls, model: Model, steps: Steps, alphas: Floats, window: int | None, adapts: bool = False) -> Self:
        """Runs the recursions through past events."""
        scales, is_used, residuals, state = model.run(steps, model.start())
        recent = residuals[:, -window:].copy() if window else residuals[:, :0].copy()
        tails = lower_tails(recent if window else residuals, alphas)
        tracker = None
        if adapts:
            events, losses = _tracked(model, steps, scales, is_used)
            bounds = _bounds(scales, tails[0, 0], tails[0, 1])
            tracker = Tracker.for_events(events, alphas).correct(events, losses, bounds)
        return cls(model, alphas, window, state, tails, recent, recent[:, :0], tracker)

    def advance(self, steps: Steps) -> tuple[Forecasts, Self]:
        scales, is_used, fresh, state = self.model.run(steps, self.state)
        tails, residuals, newer = [self.tails], self.residuals, self.newer
        renewals = np.zeros(len(is_used), np.int64)
        # A tracker has learned against these tails, and follows the market by itself.
        if self.window and not self.tracker:
            renewals = (newer.shape[1] + is_used.cumsum() - is_used) // RENEW_EVERY
            newer = np.concatenate((newer, fresh), axis=1)
            while newer.shape[1] >= RENEW_EVERY:
                residuals = np.concatenate((residuals, newer[:, :RENEW_EVERY]), axis=1)[:, -self.window :]
                newer = newer[:, RENEW_EVERY:]
                tails.append(lower_tails(residuals, self.alphas))

        table = np.array(tails)
        of_return, of_wait, of_instant, of_marginal = (table[renewals, 0, row] for row in range(4))
        mean, deviation, expected, instantaneous, marginal = (scale[:, None] for scale in scales)
        loss, tar, shortfall = -deviation * of_return, -expected * of_wait, -deviation * table[renewals, 1, 0]
        tracker = self.tracker
        if tracker:
            bounds = _bounds(scales, of_return, of_wait)
            uncorrected = bounds[0].copy()
            tracker = tracker.correct(*_tracked(self.model, steps, scales, is_used), bounds)
            loss, tar = bounds
            shortfall = np.maximum.accumulate(loss * np.maximum(shortfall / uncorrected, 1), axis=1)
        var = loss - mean
        with np.errstate(divide="ignore", invalid="ignore"):
            ex_post = -mean / steps.duration[:, None] - marginal * of_marginal
        forecasts = Forecasts(
            var=var,
            es=shortfall - mean,
            tar=tar,
            expected_ret=mean.repeat(len(self.alphas), axis=1),
            expected_duration=expected.repeat(len(self.alphas), axis=1),
            var_per_second=var / expected,
            instantaneous_var=-instantaneous * of_instant,
            ex_post_marginal_var=ex_post,
        )
        return forecasts, replace(self, state=state, tails=tails[-1], residuals=residuals, newer=newer, tracker=tracker)
