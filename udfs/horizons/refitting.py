"""Carries a run of one-day forecasts on to longer horizons, refitting the dynamics as the days go by."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.errors import UnfittableError
from quantail.udfs.horizons import Sampling
from quantail.udfs.horizons.filtered import Anchored, fit_dynamics
from quantail.udfs.models.rolling import without_frozen


class Schedule(NamedTuple):
    min_history: int
    window: int
    refit_every: int
    # No refit comes before this day.
    earliest: int = 0


def anchor_runs(
    returns: Floats, origins: Ints, one_day: Floats, alphas: Floats, schedule: Schedule, sampling: Sampling
) -> Iterator[tuple[slice, Anchored | str]]:
    """For each refit: which of the rising `origins` it serves, and its simulation or why there is none.

    `one_day` is VaR and ES by origins by levels. Refits are counted from the symbol's first day.
    """
    returns, done = without_frozen(returns), 0
    fitted_on = origins - np.maximum(origins + (1 - schedule.min_history), 0) % schedule.refit_every
    for day, same in groupby(np.maximum(fitted_on, schedule.earliest).tolist()):
        served = slice(done, done := done + len(list(same)))
        try:
            dynamics = fit_dynamics(returns[max(day + 1 - schedule.window, 0) : day + 1])
        except UnfittableError as reason:
            yield served, str(reason)
        else:
            yield served, Anchored(dynamics, one_day[:, served], alphas, sampling)
