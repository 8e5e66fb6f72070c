"""Loops over ticks that lie by day and in time order, for the rules that SQL windows run slowly."""

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.cleaning.outliers import NEIGHBOURS, median, median_of
from quantail.udfs.cleaning.rules import KEPT, MERGED
from quantail.udfs.jit import kernel


@kernel
def _is_before(i: int, j: int, ts_ns: Ints, load_id: np.ndarray, seq: Ints) -> bool:
    if ts_ns[i] != ts_ns[j]:
        return bool(ts_ns[i] < ts_ns[j])
    return bool(load_id[i] < load_id[j] if load_id[i] != load_id[j] else seq[i] < seq[j])


@kernel
def _in_order(day: np.ndarray, ts_ns: Ints, load_id: np.ndarray, seq: Ints, days: int) -> bool:
    """Whether each day's ticks lie together and in order. The days themselves may come in any order."""
    seen = np.zeros(days, np.bool_)
    for i in range(1, len(day)):
        if day[i] != day[i - 1]:
            seen[day[i - 1]] = True
            if seen[day[i]]:
                return False
        elif _is_before(i, i - 1, ts_ns, load_id, seq):
            return False
    return True


@kernel
def _merge_runs(order: Ints, spare: Ints, ts_ns: Ints, load_id: np.ndarray, seq: Ints) -> None:
    """A stable merge sort that starts from the runs already in order, of which ticks have few."""
    n, runs = len(order), 2
    while runs > 1:
        start = runs = 0
        while start < n:
            middle = start + 1
            while middle < n and not _is_before(order[middle], order[middle - 1], ts_ns, load_id, seq):
                middle += 1
            stop = min(middle + 1, n)
            while stop < n and not _is_before(order[stop], order[stop - 1], ts_ns, load_id, seq):
                stop += 1
            if middle < n:
                left, right = start, middle
                for at in range(start, stop):
                    if left == middle or (right < stop and _is_before(order[right], order[left], ts_ns, load_id, seq)):
                        spare[at], right = order[right], right + 1
                    else:
                        spare[at], left = order[left], left + 1
                for at in range(start, stop):
                    order[at] = spare[at]
            start, runs = stop, runs + 1


@kernel
def _sorted_rows(day: np.ndarray, ts_ns: Ints, load_id: np.ndarray, seq: Ints, starts: Ints) -> Ints:
    order, spare, filled = np.empty(len(day), np.int64), np.empty(len(day), np.int64), starts.copy()
    for i in range(len(day)):
        order[filled[day[i]]] = i
        filled[day[i]] += 1
    for number in range(len(starts)):
        _merge_runs(order[starts[number] : filled[number]], spare, ts_ns, load_id, seq)
    return order


def time_order(day: np.ndarray, ts_ns: Ints, load_id: np.ndarray, seq: Ints) -> Ints:
    """The rows by day, time, load and line; or none, if they may stay as they are."""
    if _in_order(day, ts_ns, load_id, seq, int(day.max()) + 1):
        return np.zeros(0, np.int64)
    counts = np.bincount(day)
    return _sorted_rows(day, ts_ns, load_id, seq, np.cumsum(counts) - counts)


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
def stamp_medians(values: Floats, status: np.ndarray, kept: Ints) -> Floats:
    """For each of the `kept` rows, the median over it and the ticks merged into it."""
    medians, scratch = np.empty(len(kept)), np.empty(len(values))
    for stamp, first in enumerate(kept):
        scratch[0], count = values[first], 1
        for i in range(first + 1, kept[stamp + 1] if stamp + 1 < len(kept) else len(values)):
            scratch[count] = values[i]
            count += status[i] == MERGED
        if count > 2:
            medians[stamp] = median(scratch[:count])
        else:
            medians[stamp] = scratch[0] if count == 1 else (scratch[0] + scratch[1]) / 2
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
