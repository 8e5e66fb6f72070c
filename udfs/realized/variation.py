"""Realized variance and its relatives."""

import math

import numpy as np

from quantail.udfs.arrays import Floats, Ints, Labels, Lists
from quantail.udfs.jit import kernel, vector_kernel
from quantail.udfs.realized.status import NOT_FINITE, OK, REASONS, TOO_FEW

FEWEST_RETURNS = 3
_MEDRV = math.pi / (6 - 4 * math.sqrt(3) + math.pi)
# One over the cube of E|Z|^(4/3).
_TRIPOWER = (2 ** (2 / 3) * math.gamma(7 / 6) / math.sqrt(math.pi)) ** -3
_JUMP_VARIANCE = math.pi**2 / 4 + math.pi - 5
_PARZEN_BANDWIDTH = 3.5134
_SPARSE_STEPS = 20


@kernel
def _measure_each(offsets: Ints, returns: Floats, out: Floats) -> None:
    for row in range(len(offsets) - 1):
        n = offsets[row + 1] - offsets[row]
        down = up = fourth = pairs = medians = triples = last = before = 0.0
        for i in range(n):
            value = returns[offsets[row] + i]
            size, square = abs(value), value * value
            down += square if value < 0 else 0.0
            up += 0.0 if value < 0 else square
            fourth += square * square
            pairs += size * last
            if i >= 2:
                median = max(min(size, last), min(max(size, last), before))
                medians += median * median
                triples += (size * last * before) ** (4 / 3)
            before, last = last, size
        rv, bipower = down + up, math.pi / 2 * pairs * n / (n - 1)
        quarticity_ratio = max(_TRIPOWER * triples * n * n / (n - 2) / (bipower * bipower), 1.0) if pairs else 1.0
        z = (1 - bipower / rv) / math.sqrt(_JUMP_VARIANCE * quarticity_ratio / n)
        out[0, row], out[1, row], out[2, row] = rv, bipower, _MEDRV * medians * n / (n - 2)
        out[3, row], out[4, row], out[5, row] = down, up, fourth * n / 3
        out[6, row], out[7, row] = z, math.erfc(z / math.sqrt(2.0)) / 2


@vector_kernel
def _kernel_each(offsets: Ints, returns: Floats, out: Floats) -> None:
    for row in range(len(offsets) - 1):
        day = returns[offsets[row] : offsets[row + 1]]
        n, stride = len(day), max(len(day) // _SPARSE_STEPS, 1)
        rv = sparse = window = 0.0
        for i in range(n):
            rv += day[i] * day[i]
            window += day[i] - (day[i - stride] if i >= stride else 0.0)
            sparse += window * window / stride
        # The noise is rv / 2n, and the signal the variance on a sparse grid, averaged over its shifts.
        wanted = _PARZEN_BANDWIDTH * (rv / (2 * n * sparse)) ** 0.4 * n**0.6
        bandwidth = math.ceil(wanted) if wanted < n - 1 else max(n - 1, 0)
        total = rv
        for lag in range(1, bandwidth + 1):
            x, covariance, later = lag / (bandwidth + 1), 0.0, day[lag:]
            for i in range(len(later)):
                covariance += day[i] * later[i]
            total += 2 * covariance * (1 - 6 * x * x * (1 - x) if x <= 0.5 else 2 * (1 - x) * (1 - x) * (1 - x))
        # These weights cannot give a negative sum, but rounding can.
        out[0, row], out[1, row] = 0.0 if total < 0 else total, bandwidth if rv else 0


def _judged(returns: Lists, out: Floats) -> tuple[Floats | Labels, ...]:
    status = np.select([np.diff(returns.offsets) < FEWEST_RETURNS, ~np.isfinite(out[0])], [TOO_FEW, NOT_FINITE], OK)
    out[:, status != OK] = np.nan
    return *out, Labels(status, REASONS)


def realized_measures(returns: Lists) -> tuple[Floats | Labels, ...]:
    out = np.empty((8, len(returns.offsets) - 1))
    _measure_each(*returns, out)
    return _judged(returns, out)


def realized_kernel(returns: Lists) -> tuple[Floats | Labels, ...]:
    out = np.empty((2, len(returns.offsets) - 1))
    _kernel_each(*returns, out)
    return _judged(returns, out)
