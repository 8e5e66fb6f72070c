"""Loops over one session's ticks, in time order, for the rules that SQL windows run slowly."""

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
def merge_stamps(ts_ns: Ints, fate: np.ndarray) -> None:
    """The first good tick of a stamp stays `KEPT`, and the others are `MERGED` into it."""
    first = -1
    for i in range(len(fate)):
        if fate[i] == KEPT:
            if first >= 0 and ts_ns[i] == ts_ns[first]:
                fate[i] = MERGED
            else:
                first = i


@kernel
def stamp_medians(values: Floats, fate: np.ndarray, medians: Floats) -> None:
    """For each kept tick, the median over it and the ticks merged into it."""
    scratch, count, stamp = np.empty(len(values)), 0, 0
    for i in range(len(fate) + 1):
        if count and (i == len(fate) or fate[i] == KEPT):
            medians[stamp] = scratch[0] if count == 1 else median(scratch[:count])
            stamp, count = stamp + 1, 0
        if i < len(fate) and fate[i] <= MERGED:
            scratch[count] = values[i]
            count += 1


@kernel
def settle(stamp_fate: np.ndarray, stamp_price: Floats, fate: np.ndarray, price: Floats) -> None:
    """A stamp's ticks share its fate. Those that stay take its price; the rejected keep their own."""
    stamp = -1
    for i in range(len(fate)):
        if fate[i] <= MERGED:
            stamp += fate[i] == KEPT
            if stamp_fate[stamp] == KEPT:
                price[i] = stamp_price[stamp]
            else:
                fate[i] = stamp_fate[stamp]


@kernel
def trailing_medians(values: Floats) -> Floats:
    medians, scratch = np.empty(len(values)), np.empty(2 * NEIGHBOURS + 1)
    for i in range(len(values)):
        medians[i] = median_of(values[max(i - 2 * NEIGHBOURS, 0) : i + 1], scratch)
    return medians
