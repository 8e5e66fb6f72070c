"""The twelve months of a record in which ten-day ES was highest."""

from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.errors import UnfittableError
from quantail.udfs.horizons import STRESS_LEVEL, TEN_DAYS
from quantail.udfs.jit import brief_kernel, kernel
from quantail.udfs.levels import tail_probability

YEAR_DAYS, FEWEST_RETURNS = 365, 100
# A later year must be worse by more than rounding.
TIE = 1e-12
_ALPHA = tail_probability(STRESS_LEVEL)


class Stress(NamedTuple):
    """`first` and `last` are positions among the days."""

    es: float
    first: int
    last: int
    n: int


def ten_day_returns(returns: Floats) -> Floats:
    """The return of the ten days after each day; NaN if one of them has none."""
    return ten_day_moves(returns, np.arange(len(returns)))[0]


@brief_kernel
def ten_day_moves(moves: Floats, places: Ints) -> tuple[Floats, Ints]:
    """The move from each day to the first price at least ten sessions on, and the sessions that this takes.

    `moves` may span gaps, and `places` number the days among the calendar's sessions.
    """
    sums, lengths, end = np.empty(len(moves)), np.empty(len(moves), np.int64), 0
    for day in range(len(moves)):
        while end < len(moves) and places[end] < places[day] + TEN_DAYS:
            end += 1
        sums[day], lengths[day] = np.nan, TEN_DAYS
        if end < len(moves):
            # Each is added up by itself, so that its last digits do not depend on the days before.
            total = 0.0
            for later in range(day + 1, end + 1):
                total += moves[later]
            sums[day], lengths[day] = total, places[end] - places[day]
    return sums, lengths


@kernel
def _mean_loss(outcomes: Floats, worst_first: Ints, first: int, last: int, count: int, to_beat: float) -> float:
    """Of the `count` largest from day `first` to `last`; minus infinity as soon as it must be below `to_beat`."""
    total, left = 0.0, count
    for day in worst_first:
        if not total - left * outcomes[day] >= to_beat * count:
            break
        if first <= day <= last:
            total, left = total - outcomes[day], left - 1
            if left == 0:
                return total / count
    return -np.inf


@brief_kernel
def _worst_window(day_numbers: Floats, outcomes: Floats, worst_first: Ints) -> tuple[float, int, int, int]:
    """The fields of `Stress`, for the first year that has the highest ES."""
    known, first, worst = np.zeros(len(outcomes) + 1, np.int64), 0, (-np.inf, 0, 0, 0)
    for end in range(len(outcomes)):
        known[end + 1] = known[end] + (outcomes[end] == outcomes[end])
        while day_numbers[first] <= day_numbers[end] - YEAR_DAYS:
            first += 1
        last = max(end - TEN_DAYS, 0)
        size = known[last + 1] - known[first]
        if day_numbers[end] - day_numbers[0] >= YEAR_DAYS - 1 and size >= FEWEST_RETURNS:
            # As many as lie at or below Hazen's quantile.
            es = _mean_loss(outcomes, worst_first, first, last, int(size * _ALPHA + 0.5 + 1e-9), worst[0] - TIE)
            if es > worst[0] + TIE:
                worst = es, first, end, size
    return worst


def worst_year(day_numbers: Floats, outcomes: Floats) -> Stress:
    """`outcomes` are `ten_day_returns`. A year holds those that begin and end within it."""
    if not len(outcomes) or day_numbers[-1] - day_numbers[0] < YEAR_DAYS - 1:
        raise UnfittableError("under twelve months on record")
    worst = Stress(*_worst_window(day_numbers, outcomes, outcomes.argsort()))
    if not worst.n:
        raise UnfittableError("too few ten-day returns in any twelve months")
    return worst
