"""Finds bad prints among a session's log prices, by their distance from a rolling median."""

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel

NEIGHBOURS = 25
FEWEST_NEIGHBOURS = 10
# A print is never an outlier within 0.1%, nor within five of the session's usual moves up to 3%.
SMALLEST_DISTANCE, USUAL_MOVES, LARGEST_FLOOR = 0.001, 5, 0.03
# With no later (or earlier) prints to contradict it, a move has to be this large.
UNCONTRADICTED_DISTANCE = 0.15


@kernel
def median(values: Floats) -> float:
    """Sorts `values` in place. Shell's method suits short arrays, and compiles far faster than NumPy's."""
    n, gap = len(values), 1
    while gap < n // 3:
        gap = 3 * gap + 1
    while gap > 0:
        for i in range(gap, n):
            value, slot = values[i], i
            while slot >= gap and values[slot - gap] > value:
                values[slot] = values[slot - gap]
                slot -= gap
            values[slot] = value
        gap //= 3
    return (values[(n - 1) // 2] + values[n // 2]) / 2


@kernel
def median_of(values: Floats, scratch: Floats) -> float:
    for i in range(len(values)):
        scratch[i] = values[i]
    return median(scratch[: len(values)])


@kernel
def _floor(prices: Floats, scratch: Floats) -> float:
    """The usual move is the median of the moves that are not zero, in an even sample of the prices."""
    count = 0
    for i in range(1, len(prices), 1 + len(prices) // len(scratch)):
        if prices[i] != prices[i - 1]:
            scratch[count] = abs(prices[i] - prices[i - 1])
            count += 1
    usual = median(scratch[:count]) if count else 0.0
    return max(SMALLEST_DISTANCE, min(USUAL_MOVES * usual, LARGEST_FLOOR))


@kernel
def _range(prices: Floats) -> float:
    low = high = prices[0]
    for i in range(len(prices)):
        low, high = min(low, prices[i]), max(high, prices[i])
    return float(high - low)


@kernel
def _stands_apart(window: Floats, price: float, floor: float, deviations: float) -> bool:
    """A quick test that every outlier passes: by Markov's inequality few neighbours can be near it."""
    not_below, not_above = 0, 0
    for i in range(len(window)):
        not_below += window[i] >= price - floor / 2
        not_above += window[i] <= price + floor / 2
    return min(not_below, not_above) - 1 <= 2 / deviations * (len(window) - 1)


@kernel
def _is_far_from_the_mean(others: Floats, price: float, deviations: float) -> bool:
    """Every outlier is, as the mean lies within a mean deviation of the median. Finding out needs no sort."""
    mean, spread = others.mean(), 0.0
    for other in others:
        spread += abs(other - mean)
    return bool(abs(price - mean) >= 0.49 * (deviations - 1) * spread / len(others))


@kernel
def _is_outlier(window: Floats, at: int, floor: float, deviations: float, scratch: Floats) -> bool:
    price, others = window[at], len(window) - 1
    for i in range(others):
        scratch[i] = window[i + (i >= at)]
    if not _is_far_from_the_mean(scratch[:others], price, deviations):
        return False
    centre = median(scratch[:others])
    spread = 0.0
    for i in range(others):
        spread += abs(scratch[i] - centre)
    limit = max(floor, deviations * spread / others)
    if abs(price - centre) <= limit:
        return False
    # A real jump is far from one side only: the later prices follow it.
    direction = 1.0 if price > centre else -1.0
    for side in (window[:at], window[at + 1 :]):
        if len(side) and direction * (price - median_of(side, scratch)) <= limit:
            return False
    return True


@kernel
def find_outliers(prices: Floats, deviations: float, look_back: bool, found: np.ndarray) -> None:
    n, scratch = len(prices), np.empty(200)
    floor = SMALLEST_DISTANCE if look_back else _floor(prices, scratch)
    # So many prices close together are too many near neighbours for any of them to stand apart.
    crowd = int(4 * NEIGHBOURS / deviations) + 2
    found[:] = False
    for first in range(0, n, crowd):
        if (
            not look_back
            and crowd <= min(NEIGHBOURS, n - first)
            and _range(prices[first : first + crowd]) < 0.49 * floor
        ):
            continue
        for i in range(first, min(first + crowd, n)):
            start = max(i - (2 if look_back else 1) * NEIGHBOURS, 0)
            window = prices[start : i + 1 if look_back else min(i + NEIGHBOURS + 1, n)]
            if len(window) > FEWEST_NEIGHBOURS and _stands_apart(window, prices[i], floor, deviations):
                least = floor if 0 < i < n - 1 else UNCONTRADICTED_DISTANCE
                if look_back:
                    least = _floor(window[:-1], scratch)
                found[i] = _is_outlier(window, i - start, least, deviations, scratch)
