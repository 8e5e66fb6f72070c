"""Tukey's g-and-h distribution: its quantile function, and its fit to a day's returns by L-moments."""

import math
from itertools import pairwise

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Floats, Ints, Labels, Lists
from quantail.udfs.dqf import PROBABILITIES
from quantail.udfs.jit import kernel
from quantail.udfs.realized.status import FLAT, MOSTLY_ZERO, NOT_CONVERGED, NOT_FINITE, OK, REASONS, TOO_FEW

FEWEST_RETURNS, FEWEST_MINUTES = 4, 59
LONGEST_STANDSTILL = 29
_LARGEST_H = 0.999

# The trapezoid rule on the normal score z > 0, for what L-moments 3 and 4 lack of L-moments 1 and 2.
_STEP = 0.45
_Z = _STEP * np.arange(1, 25)
_TAIL = np.array([math.erfc(z / math.sqrt(2)) / 2 for z in _Z])
_EVEN_WEIGHTS = 2 * _STEP * _TAIL * (1 - _TAIL) * np.exp(-(_Z**2) / 2) / math.sqrt(2 * math.pi)
_ODD_WEIGHTS = _EVEN_WEIGHTS * (1 - 2 * _TAIL)


@kernel
def _unit_moments(g: float, h: float) -> tuple[float, float, float, float]:
    """The mean, L-scale, L-skewness and L-kurtosis at a = 0 and b = 1."""
    g = g if abs(g) > 1e-12 else 1e-12
    growth, divisor = math.expm1(g * g / (2 * (1 - h))), g * math.sqrt(1 - h)
    mean = growth / divisor
    scale = (growth + 1) * math.erf(g / math.sqrt(2 * (1 - h) * (2 - h))) / divisor
    # cosh(gz) - 1, sinh(gz) and exp(hz^2 / 2) follow from node to node without another exponential.
    half = math.sinh(g * _STEP / 2)
    cosh_step, sinh_step = 2 * half * half, 2 * half * math.sqrt(1 + half * half)
    ratio = math.exp(h * _STEP * _STEP / 2)
    ratio_growth, stretch, cosh, sinh, even, odd = ratio * ratio, 1.0, 0.0, 0.0, 0.0, 0.0
    for node in range(len(_Z)):
        cosh, sinh = (
            cosh + (1 + cosh) * cosh_step + sinh * sinh_step,
            sinh + sinh * cosh_step + (1 + cosh) * sinh_step,
        )
        stretch *= ratio
        ratio *= ratio_growth
        even += _EVEN_WEIGHTS[node] * stretch * cosh
        odd += _ODD_WEIGHTS[node] * stretch * sinh
    return mean, scale, (mean - 6 * even / g) / scale, 1 - 10 * odd / g / scale


@kernel
def _match_shape(skewness: float, kurtosis: float) -> tuple[float, float]:
    """The g and h >= 0 nearest to these L-moment ratios, by Gauss-Newton steps. NaN if they do not settle."""
    h = 1.8 * (kurtosis - 0.1226)
    h = h if h > 0 else 0.0
    h = h if h < 0.7 else 0.7
    g = 2 * skewness * (1 - h)
    for _ in range(200):
        _, _, tau3, tau4 = _unit_moments(g, h)
        _, _, g3, g4 = _unit_moments(g + 1e-7, h)
        _, _, h3, h4 = _unit_moments(g, h + 1e-7)
        g3, g4, h3, h4 = (g3 - tau3) / 1e-7, (g4 - tau4) / 1e-7, (h3 - tau3) / 1e-7, (h4 - tau4) / 1e-7
        miss3, miss4 = skewness - tau3, kurtosis - tau4
        move_h = (g3 * miss4 - g4 * miss3) / (g3 * h4 - g4 * h3)
        if move_h < -h:
            move_h = -h
        elif move_h > (_LARGEST_H - h) / 2:
            move_h = (_LARGEST_H - h) / 2
        move_g = (g3 * (miss3 - h3 * move_h) + g4 * (miss4 - h4 * move_h)) / (g3 * g3 + g4 * g4)
        size = abs(move_g) + abs(move_h)
        g, h = g + (move_g if abs(move_g) < 0.5 else math.copysign(0.5, move_g)), h + move_h
        if size < 1e-7:
            return (g, h) if h < _LARGEST_H - 1e-6 else (np.nan, np.nan)
    return np.nan, np.nan


@kernel
def _fit_sorted(offsets: Ints, returns: Floats, fewest: int, fits: Floats, status: Ints) -> None:
    for row in range(len(status)):
        first, n = offsets[row], offsets[row + 1] - offsets[row]
        m0, m1, m2, m3, zeros = 0.0, 0.0, 0.0, 0.0, 0
        for i in range(n):
            value = returns[first + i]
            zeros += value == 0
            m0 += value
            m1 += value * i
            m2 += value * i * (i - 1.0)
            m3 += value * i * (i - 1.0) * (i - 2.0)
        if n < fewest:
            status[row] = TOO_FEW
        elif not abs(m0) + abs(m3) < np.inf:
            status[row] = NOT_FINITE
        elif returns[first] == returns[first + n - 1]:
            status[row] = FLAT
        elif 3 * zeros > 2 * n:
            status[row] = MOSTLY_ZERO
        else:
            m0, m1 = m0 / n, m1 / n / (n - 1)
            m2, m3 = m2 / n / (n - 1) / (n - 2), m3 / n / (n - 1) / (n - 2) / (n - 3)
            spread = 2 * m1 - m0
            g, h = _match_shape((6 * m2 - 6 * m1 + m0) / spread, (20 * m3 - 30 * m2 + 12 * m1 - m0) / spread)
            mean, scale, _, _ = _unit_moments(g, h)
            b = spread / scale
            status[row] = OK if b > 0 else NOT_CONVERGED
            if b > 0:
                fits[0, row], fits[1, row], fits[2, row], fits[3, row] = m0 - b * mean, b, g, h


@kernel
def _moving_returns(offsets: Ints, paths: Floats, kept: Ints, returns: Floats) -> None:
    """Each path's steps, less the standstills at its ends and the long ones inside: late opens and halts."""
    count = 0
    for row in range(len(offsets) - 1):
        still = 0
        for slot in range(offsets[row] + 1, offsets[row + 1]):
            step = paths[slot] - paths[slot - 1]
            if step == 0:
                still += 1
                continue
            if still <= LONGEST_STANDSTILL and count > kept[row]:
                count += still
            returns[count] = step
            count, still = count + 1, 0
        kept[row + 1] = count


def _sort_and_fit(offsets: Ints, returns: Floats, fewest: int) -> tuple[Floats, Ints]:
    # NumPy's vectorized sort is several times as fast as numba's, even called row by row.
    for start, stop in pairwise(offsets.tolist()):
        returns[start:stop].sort()
    fits, status = np.full((4, len(offsets) - 1), np.nan), np.empty(len(offsets) - 1, np.int64)
    _fit_sorted(offsets, returns, fewest, fits, status)
    return fits, status


def gh_fit(returns: Lists) -> tuple[Floats | Labels, ...]:
    fits, status = _sort_and_fit(returns.offsets, returns.values.copy(), FEWEST_RETURNS)
    return *fits, Labels(status, REASONS)


def hazen_quantiles(offsets: Ints, ordered: Floats) -> Floats:
    """Days by `PROBABILITIES`, from each day's sorted returns. A day without any gets an arbitrary figure."""
    last = np.maximum(np.diff(offsets)[:, None] - 1, 0)
    position = np.clip((last + 1) * np.array(PROBABILITIES) - 0.5, 0, last)
    below = position.astype(np.int64)
    low, high = (ordered.take(offsets[:-1, None] + at, mode="clip") for at in (below, np.minimum(below + 1, last)))
    return low + (position - below) * (high - low)


def gh_fit_path(path: Lists) -> tuple[Floats | Labels | pa.Array, ...]:
    offsets, returns = np.zeros_like(path.offsets), np.zeros(len(path.values) + 1)
    _moving_returns(path.offsets, path.values, offsets, returns)
    fits, status = _sort_and_fit(offsets, returns, FEWEST_MINUTES)
    counts = np.diff(offsets)
    status[(counts == 0) & (np.diff(path.offsets) > FEWEST_MINUTES)] = FLAT
    ends = np.arange(len(offsets), dtype=np.int32) * len(PROBABILITIES)
    quantiles = pa.ListArray.from_arrays(ends, hazen_quantiles(offsets, returns).ravel(), mask=pa.array(status != OK))
    return *fits, pa.array(counts), quantiles, Labels(status, REASONS)
