"""The twelve months of a record in which ten-day ES was highest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.errors import UnfittableError
from quantail.udfs.horizons import STRESS_LEVEL, TEN_DAYS
from quantail.udfs.jit import kernel
from quantail.udfs.levels import tail_probability

YEAR_DAYS, FEWEST_RETURNS = 365, 100
# A later year must be worse by more than rounding.
TIE = 1e-12


class Stress(NamedTuple):
    """`first` and `last` are positions among the days."""

    es: float
    first: int
    last: int
    n: int


def ten_day_returns(returns: Floats) -> Floats:
    """The return of the ten days after each day; NaN if one of them has none."""
    return ten_day_moves(returns, np.arange(len(returns)))[0]


@kernel
def _sums_until(moves: Floats, ends: Ints) -> Floats:
    """Each is added up by itself, so that its last digits do not depend on the days before."""
    sums = np.full(len(moves), np.nan)
    for day, end in enumerate(ends):
        if end < len(moves):
            sums[day] = moves[day + 1 : end + 1].sum()
    return sums


def ten_day_moves(moves: Floats, places: Ints) -> tuple[Floats, Ints]:
    """The move from each day to the first price at least ten sessions on, and the sessions that this takes.

    `moves` may span gaps, and `places` number the days among the calendar's sessions.
    """
    ends = np.searchsorted(places, places + TEN_DAYS)
    sums = _sums_until(np.ascontiguousarray(moves), ends)
    return sums, np.maximum(places[np.minimum(ends, len(places) - 1)] - places, TEN_DAYS)


@kernel
def _worst_window(losses: Floats, worst_first: Ints, firsts: Ints, lasts: Ints, counts: Ints) -> tuple[float, int]:
    """The highest mean of a window's `counts` largest losses, and the first window that has it."""
    highest, worst = -np.inf, -1
    for window in range(len(firsts)):
        total, left = 0.0, counts[window]
        for day in worst_first:
            if total + left * losses[day] < (highest - TIE) * counts[window]:
                break
            if firsts[window] <= day <= lasts[window]:
                total, left = total + losses[day], left - 1
                if left == 0:
                    if total / counts[window] > highest + TIE:
                        highest, worst = total / counts[window], window
                    break
    return highest, worst


def worst_year(day_numbers: NDArray[np.float64], outcomes: Floats) -> Stress:
    """`outcomes` are `ten_day_returns`. A year holds those that begin and end within it."""
    ends = np.flatnonzero(day_numbers - day_numbers[:1] >= YEAR_DAYS - 1)
    if not len(ends):
        raise UnfittableError("under twelve months on record")
    firsts, lasts = np.searchsorted(day_numbers, day_numbers[ends] - YEAR_DAYS + 1), np.maximum(ends - TEN_DAYS, 0)
    known = np.concatenate(([0], np.cumsum(~np.isnan(outcomes))))
    sizes = known[lasts + 1] - known[firsts]
    usable = np.flatnonzero(sizes >= FEWEST_RETURNS)
    if not len(usable):
        raise UnfittableError("too few ten-day returns in any twelve months")
    # As many as lie at or below Hazen's quantile.
    counts = (sizes[usable] * tail_probability(STRESS_LEVEL) + 0.5 + 1e-9).astype(np.int64)
    es, window = _worst_window(0 - outcomes, np.argsort(outcomes)[: known[-1]], firsts[usable], lasts[usable], counts)
    chosen = usable[window]
    return Stress(es, int(firsts[chosen]), int(ends[chosen]), int(sizes[chosen]))
