"""A day's volatility from its open, high, low and close, with faulty highs and lows caught."""

import math

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel

_DECAY, _WARM_UP_DAYS = 0.94, 5
# A range is taken for a bad print beyond so many usual ranges plus so many times the day's own move.
_MOST_USUAL, _MOST_MOVES = 8.0, 3.0
# Such a day may have been wild all the same, so it counts as this many usual ones.
_SPIKE_COUNTS_AS = 1.5
_PARKINSON, _BODY_WEIGHT = 1 / (4 * math.log(2)), 2 * math.log(2) - 1


@kernel
def range_sizes(opens: Floats, highs: Floats, lows: Floats, closes: Floats, moves: Floats) -> tuple[Floats, np.ndarray]:
    """The root of Garman and Klass's variance, or of Parkinson's without a usable open; and which days are faulty.

    A day is judged against earlier days only. One whose high equals its low says nothing, and is not faulty.
    """
    sizes, is_faulty = np.full(len(highs), np.nan), np.zeros(len(highs), np.bool_)
    total, weight, days = 0.0, 0.0, 0
    for day in range(len(highs)):
        high, low, close, usual = highs[day], lows[day], closes[day], total / weight
        if np.isnan(high + low) or high == low:
            continue
        if not 0 < low < high:
            is_faulty[day] = True
            continue
        stated = span = math.log(high / low)
        # An official close can lie a little outside the range of the trades.
        if close > high or 0 < close < low:
            span = math.log(max(high, close) / min(low, close))
            if span > 2 * stated:
                is_faulty[day] = True
                continue
        move = 0.0 if np.isnan(moves[day]) else abs(moves[day])
        if days >= _WARM_UP_DAYS and span > _MOST_USUAL * usual + _MOST_MOVES * move:
            is_faulty[day], span = True, _SPIKE_COUNTS_AS * usual
        if not is_faulty[day] and low <= opens[day] <= high and close > 0:
            sizes[day] = math.sqrt(span**2 / 2 - _BODY_WEIGHT * math.log(close / opens[day]) ** 2)
        else:
            sizes[day] = span * math.sqrt(_PARKINSON)
        total, weight, days = _DECAY * total + span, _DECAY * weight + 1, days + 1
    return sizes, is_faulty
