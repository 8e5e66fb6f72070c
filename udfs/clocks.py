"""Intrinsic clocks: how fast one runs in each slot of a day, and where its steps end. Slot 0 is the open."""

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Floats, Ints, Lists
from quantail.udfs.jit import kernel

# The tripower clock counts the triples of returns that lie wholly within so many slots.
_REACH = 15


@kernel
def _tripower(offsets: Ints, paths: Floats) -> Floats:
    intensity, triples = np.zeros(len(paths)), np.zeros(len(paths))
    for day in range(len(offsets) - 1):
        start, stop, last, before_last = offsets[day], offsets[day + 1], 0.0, 0.0
        for at in range(start + 1, stop):
            power = abs(paths[at] - paths[at - 1]) ** (2 / 3)
            triples[at], last, before_last = power * last * before_last, power, last
        # A running sum would leave a remainder where prices stand still.
        for shift in range(3 - _REACH, _REACH + 1):
            sums, terms = intensity[start + max(-shift, 0) : stop], triples[start + max(shift, 0) : stop]
            for at in range(min(len(sums), len(terms))):
                sums[at] += terms[at]
    return intensity


@kernel
def _fill_grid(intensity: Floats, grid: Ints) -> None:
    """Each step ends on the last slot within its share. None is empty, and the last ends at the close."""
    slots, steps, total = len(intensity) - 1, len(grid) - 1, intensity.sum()
    elapsed, step = intensity[0], 0
    for slot in range(1, slots + 1):
        elapsed += intensity[slot]
        # The allowance keeps an exact tie from going either way by rounding.
        wanted = min(max(int(np.ceil(elapsed / total * steps - 1e-7)), 1), steps)
        step = max(min(wanted, step + 1), steps - slots + slot)
        grid[step] = slot


@kernel
def _sample(paths: Lists, intensities: Lists, starts: Ints, returns: Floats, is_still: np.ndarray) -> None:
    for day in range(len(starts) - 1):
        path = paths.values[paths.offsets[day] : paths.offsets[day + 1]]
        intensity = intensities.values[intensities.offsets[day] : intensities.offsets[day + 1]]
        steps = starts[day + 1] - starts[day]
        grid = np.zeros(steps + 1, np.int64)
        if not len(intensity):
            for step in range(steps + 1):
                grid[step] = step * (len(path) - 1) // steps
        elif intensity.sum() > 0:
            _fill_grid(intensity, grid)
        else:
            is_still[day] = True
        for step in range(steps):
            returns[starts[day] + step] = path[grid[step + 1]] - path[grid[step]]


def tripower_intensity(paths: Lists) -> list[pa.Array]:
    return [pa.LargeListArray.from_arrays(paths.offsets, _tripower(*paths))]


def returns_on_clock(paths: Lists, intensities: Lists, steps: Floats) -> list[pa.Array]:
    """Without intensities the clock is the calendar. Any other has more slots than steps; one that stops gives NULL."""
    starts = np.append(0, np.cumsum(steps.astype(np.int64)))
    returns, is_still = np.empty(starts[-1]), np.zeros(len(steps), np.bool_)
    _sample(paths, intensities, starts, returns, is_still)
    return [pa.LargeListArray.from_arrays(starts, returns, mask=pa.array(is_still))]
