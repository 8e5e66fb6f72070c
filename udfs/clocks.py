"""Intrinsic clocks: how fast one runs in each slot of a day, and where its steps end. Slot 0 is the open."""

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Floats, Ints, Lists
from quantail.udfs.jit import kernel

# The tripower clock counts the triples of returns that lie wholly within so many slots.
_REACH = 15


@kernel
def _tripower(offsets: Ints, paths: Floats) -> Floats:
    intensity, triples = np.empty(len(paths)), np.zeros(len(paths))
    for day in range(len(offsets) - 1):
        start, stop, last, before_last = offsets[day], offsets[day + 1], 0.0, 0.0
        for at in range(start + 1, stop):
            power = abs(paths[at] - paths[at - 1]) ** (2 / 3)
            triples[at], last, before_last = power * last * before_last, power, last
        # A running sum would leave a remainder where prices stand still.
        for at in range(start, stop):
            intensity[at] = triples[max(at - _REACH + 3, start) : min(at + _REACH + 1, stop)].sum()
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
def _grids(offsets: Ints, intensities: Floats, starts: Ints) -> Ints:
    grids = np.zeros(starts[-1], np.int64)
    for day in range(len(offsets) - 1):
        _fill_grid(intensities[offsets[day] : offsets[day + 1]], grids[starts[day] : starts[day + 1]])
    return grids


def tripower_intensity(paths: Lists) -> list[pa.Array]:
    return [pa.LargeListArray.from_arrays(paths.offsets, _tripower(*paths))]


def clock_grid(intensities: Lists, steps: Floats) -> list[pa.Array]:
    """Each list has a positive sum, and more slots than steps."""
    starts = np.append(0, np.cumsum(steps.astype(np.int64) + 1))
    return [pa.LargeListArray.from_arrays(starts, _grids(*intensities, starts))]
