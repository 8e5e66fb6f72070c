"""Loops over ticks that lie by day and in time order, for the rules that SQL windows run slowly."""

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.cleaning.outliers import NEIGHBOURS, median, median_of
from quantail.udfs.cleaning.rules import KEPT, MERGED
from quantail.udfs.jit import kernel


@kernel
def in_order(day: np.ndarray, ts_ns: Ints, load_id: np.ndarray, seq: Ints, seen: np.ndarray) -> bool:
    """Whether each day's ticks lie together and in order. The days themselves may come in any order."""
    for i in range(1, len(day)):
        if day[i] != day[i - 1]:
            seen[day[i - 1]] = True
            if seen[day[i]]:
                return False
        elif ts_ns[i] != ts_ns[i - 1]:
            if ts_ns[i] < ts_ns[i - 1]:
                return False
        elif load_id[i] < load_id[i - 1] or (load_id[i] == load_id[i - 1] and seq[i] < seq[i - 1]):
            return False
    return True


@kernel
def merge_stamps(day: np.ndarray, ts_ns: Ints, status: np.ndarray) -> None:
    """The first good tick of a stamp stays `KEPT`, and the others are `MERGED` into it."""
    first = -1
    for i in range(len(status)):
        if status[i] == KEPT:
            if first >= 0 and ts_ns[i] == ts_ns[first] and day[i] == day[first]:
                status[i] = MERGED
            else:
                first = i


@kernel
def stamp_medians(values: Floats, status: np.ndarray, stamps: int) -> Floats:
    """For each kept tick, the median over it and the ticks merged into it."""
    medians, scratch, count, stamp = np.empty(stamps), np.empty(len(values)), 0, 0
    for i in range(len(status) + 1):
        if count and (i == len(status) or status[i] == KEPT):
            medians[stamp] = scratch[0] if count == 1 else median(scratch[:count])
            stamp, count = stamp + 1, 0
        if i < len(status) and status[i] <= MERGED:
            scratch[count] = values[i]
            count += 1
    return medians


@kernel
def settle(stamp_status: np.ndarray, stamp_price: Floats, status: np.ndarray, price: Floats) -> None:
    """A stamp's ticks share its status. Those that stay take its price; the rejected keep their own."""
    stamp = -1
    for i in range(len(status)):
        if status[i] <= MERGED:
            stamp += status[i] == KEPT
            if stamp_status[stamp] == KEPT:
                price[i] = stamp_price[stamp]
            else:
                status[i] = stamp_status[stamp]


@kernel
def above_trailing_median(values: Floats, factor: float) -> np.ndarray:
    """Whether each value exceeds `factor` times a positive median of itself and the values before it."""
    found, scratch = np.zeros(len(values), np.bool_), np.empty(2 * NEIGHBOURS + 1)
    for i in range(len(values)):
        window, small = values[max(i - 2 * NEIGHBOURS, 0) : i + 1], 0
        for j in range(len(window)):
            small += factor * window[j] < values[i]
        if 2 * small >= len(window):
            found[i] = values[i] > factor * median_of(window, scratch) > 0
    return found
