"""Pieces of loops that the processor's vector units can run, unlike calls to the C library."""

import math

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel, vector_kernel

_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@kernel
def log(x: float) -> float:
    """Of a positive, finite number."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    r = (mantissa - 1) / (mantissa + 1)
    s = r * r
    rest = 1 / 9 + s * (1 / 11 + s * (1 / 13 + s * (1 / 15 + s * (1 / 17))))
    return float(
        np.int32(exponent) * 0.6931471805599453 + 2 * r * (1 + s * (1 / 3 + s * (0.2 + s * (1 / 7 + s * rest))))
    )


@vector_kernel
def exponentiate(values: Floats, factor: float) -> None:
    """Replaces each value by exp(factor x value), for exponents of up to 700 in size."""
    for at in range(len(values)):
        x = min(max(factor * values[at], -700.0), 700.0)
        twos = np.floor(x * 1.4426950408889634 + 0.5)
        r = x - twos * 0.6931471805599453
        # The series goes by fours, so that few products wait for the one before.
        square = r * r
        low = (1 + r) + square * (1 / 2 + r * (1 / 6))
        middle = (1 / 24 + r * (1 / 120)) + square * (1 / 720 + r * (1 / 5040))
        high = (1 / 40320 + r * (1 / 362880)) + square * (1 / 3628800 + r * (1 / 39916800))
        series = low + square * square * (middle + square * square * high)
        values[at] = series * np.int64((np.int64(np.int32(twos)) + 1023) << 52).view(np.float64)


@kernel
def accumulate(values: Floats, decay: float, before: float) -> None:
    """values[t] += decay x values[t - 1], in place. Four at a time, so that few products wait for the one before."""
    if decay == 0:
        return
    square, whole = decay * decay, len(values) // 4
    cube, fourth = square * decay, square * square
    for block in range(whole):
        t = 4 * block
        a = float(values[t])
        b = float(values[t + 1]) + decay * a
        c = float(values[t + 2]) + decay * b
        d = float(values[t + 3]) + decay * c
        values[t], values[t + 1], values[t + 2] = a + decay * before, b + square * before, c + cube * before
        values[t + 3] = before = d + fourth * before
    # The same arithmetic for the last few, so that a value does not depend on how many follow it.
    own = 0.0
    for t in range(4 * whole, len(values)):
        own = float(values[t]) + decay * own
        values[t] = own + (decay, square, cube)[t % 4] * before
