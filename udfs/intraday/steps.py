"""Turns a session's prices into five-minute steps. A mark uses no price from after it."""

import math
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.intraday import STEP_MINUTES
from quantail.udfs.jit import kernel


class Steps(NamedTuple):
    """A session so far. Prices are logarithms, and each array has an entry for the open and one for each mark."""

    # Until the first price has come, they hold that price.
    prices: Floats
    # Of the step that ends at the mark: NaN before the first price, and zero where the price stood still.
    variances: Floats
    # The move to a price that cleaning rejected, and that no later price has yet confirmed or contradicted.
    unconfirmed: Floats
    last_minute: int
    last_price: float
    last_unconfirmed: float


@kernel
def _settle(minutes: Ints, prices: Floats, is_outlier: np.ndarray, out: Floats) -> None:
    price = rejected = math.nan
    i = 0
    for minute in range(1, out.shape[1] + 1):
        rejected_before = rejected
        while i < len(minutes) and minutes[i] <= minute:
            # Looking back, a real jump is an outlier too. A price near it in a later minute confirms it.
            if not is_outlier[i]:
                price, rejected, rejected_before = prices[i], math.nan, math.nan
            elif abs(prices[i] - rejected_before) <= abs(prices[i] - price):
                price = rejected = rejected_before = prices[i]
            else:
                rejected = prices[i]
            i += 1
        out[0, minute - 1], out[1, minute - 1] = price, 0.0 if math.isnan(rejected) else rejected - price


def by_minute(minutes: Ints, prices: Floats, is_outlier: np.ndarray) -> Floats:
    """For a session's prices in order, each with the trading minute in which it became known, from 1.

    Returns a row for the log price at the end of each minute, NaN before the first, and one for the unconfirmed move.
    """
    out = np.empty((2, minutes[-1]))
    _settle(minutes.astype(np.int64), np.log(prices), is_outlier.astype(np.bool_), out)
    return out


@kernel
def _fill(settled: Floats, session_minutes: int, out: Floats) -> None:
    at_mark = at_minute = math.nan
    squares = 0.0
    for minute in range(1, settled.shape[1] + 1):
        price = settled[0, minute - 1]
        if math.isnan(at_mark):
            out[0, 0] = at_mark = at_minute = price
        squares += 0.0 if math.isnan(price) else (price - at_minute) ** 2
        at_minute = price
        if minute % STEP_MINUTES == 0 or minute == session_minutes:
            mark = (minute + STEP_MINUTES - 1) // STEP_MINUTES
            # One-minute returns measure a step more precisely, but miss their own autocorrelation.
            out[0, mark], out[1, mark] = price, (squares + (price - at_mark) ** 2) / 2
            out[2, mark], at_mark, squares = settled[1, minute - 1], price, 0.0


def step_count(session_minutes: int) -> int:
    return -(-session_minutes // STEP_MINUTES)


def to_steps(settled: Floats, session_minutes: int) -> Steps:
    """`settled` is from `by_minute`."""
    last = settled.shape[1]
    out = np.zeros((3, 1 + (step_count(last) if last == session_minutes else last // STEP_MINUTES)))
    out[1, 0] = np.nan
    _fill(settled, session_minutes, out)
    out[0, np.isnan(out[0])] = out[0, 0]
    return Steps(out[0], out[1], out[2], last, float(settled[0, -1]), float(settled[1, -1]))
