"""Student's t from tables of cubics, which take microseconds to build and nanoseconds to read.

The likelihood needs the distribution function and its inverse for thousands of days at one number of degrees.
"""

import math

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel, vector_kernel

# The tail table is even in t / (t + _KNEE), which runs from 0 to 1.
_CELLS, _KNEE = 256, 4.0

# The quantile table has 8 cells for each halving of the tail, so a probability's leading bits are its cell.
SMALLEST_TAIL = 2.0**-30
QUANTILE_CELLS = 29 * 8 + 1
_CELL_BITS = 52 - 3
_FIRST_CELL = (1023 - 30) * 8


@kernel
def peak(degrees: float) -> float:
    """The density at zero."""
    return math.exp(math.lgamma((degrees + 1) / 2) - math.lgamma(degrees / 2)) / math.sqrt(math.pi * degrees)


@kernel
def _set_cubic(table: Floats, cell: int, left: float, right: float, left_slope: float, right_slope: float) -> None:
    table[cell, 0], table[cell, 1] = left, left_slope
    table[cell, 2] = 3 * (right - left) - 2 * left_slope - right_slope
    table[cell, 3] = 2 * (left - right) + left_slope + right_slope


@vector_kernel
def _cubic(table: Floats, cell: np.uint64, x: float) -> float:
    return table[cell, 0] + x * (table[cell, 1] + x * (table[cell, 2] + x * table[cell, 3]))


@kernel
def _mass_per_cell(position: float, degrees: float) -> float:
    t = _KNEE * position / (_CELLS - position)
    return math.exp(-(degrees + 1) / 2 * math.log(1 + t * t / degrees)) * (t + _KNEE) * (t + _KNEE) / (_KNEE * _CELLS)


@kernel
def tail_table(degrees: float) -> Floats:
    """Simpson's rule from infinity inwards, so that small tails keep their digits."""
    table, height = np.empty((_CELLS + 1, 4)), peak(degrees)
    tail, slope = 0.0, 0.0
    _set_cubic(table, np.int64(_CELLS), 0.0, 0.0, 0.0, 0.0)  # type: ignore[arg-type]
    for cell in range(_CELLS - 1, -1, -1):
        inner_slope = height * _mass_per_cell(cell + 0.0, degrees)
        inner = tail + (slope + 4 * height * _mass_per_cell(cell + 0.5, degrees) + inner_slope) / 6
        _set_cubic(table, cell, inner if cell else 0.5, tail, -inner_slope, -slope)
        tail, slope = inner, inner_slope
    return table


@vector_kernel
def tail_beyond(tails: Floats, t: float) -> float:
    """P(T > |t|)."""
    position = _CELLS - _CELLS * _KNEE / (abs(t) + _KNEE)
    position = position if position < _CELLS else _CELLS
    cell = np.int64(position)
    return _cubic(tails, np.uint64(cell), float(position - cell))


@kernel
def fill_quantile_table(degrees: float, table: Floats) -> None:
    """Inverts the tail table by Newton's steps, from the centre outwards."""
    tails, cell = tail_table(degrees), 0
    inner, inner_slope = 0.0, 0.0
    for node in range(QUANTILE_CELLS - 1, -1, -1):
        width = math.ldexp(SMALLEST_TAIL / 8, node // 8)
        tail = width * (8 + node % 8)
        while tails[cell + 1, 0] > tail:
            cell += 1
        x, slope = 0.0, 0.0
        for _ in range(60):
            slope = tails[cell, 1] + x * (2 * tails[cell, 2] + 3 * x * tails[cell, 3])
            step = (tail - _cubic(tails, np.uint64(cell), x)) / slope
            x += step
            if abs(step) < 1e-11:
                break
        t = _KNEE * (cell + x) / (_CELLS - cell - x)
        t_slope = (t + _KNEE) * (t + _KNEE) / (_KNEE * _CELLS) / slope
        _set_cubic(table, node, t, inner, t_slope * width, inner_slope * width)
        inner, inner_slope = t, t_slope


@vector_kernel
def quantile(table: Floats, probability: float) -> float:
    """Tails are clipped at `SMALLEST_TAIL`."""
    tail = probability if probability < 1 - probability else 1 - probability
    bits = np.float64(tail if tail > SMALLEST_TAIL else SMALLEST_TAIL).view(np.int64)
    x = (bits & ((1 << _CELL_BITS) - 1)) * (1.0 / (1 << _CELL_BITS))
    return math.copysign(_cubic(table, np.uint64((bits >> _CELL_BITS) - _FIRST_CELL), float(x)), probability - 0.5)
