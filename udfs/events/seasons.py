"""Time-of-day patterns: cubic splines through the logarithms of half-hour means, by weekday where the data allows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from quantail.udfs.arrays import Floats, Ints

BIN_SECONDS = 1800
FEWEST_IN_A_BIN = 20
# A weekday gets its own curve with this many days, and this many values in its average half hour.
OWN_DAYS, OWN_VALUES = 3, 100
_GRID_SECONDS = 10


class DaySums(NamedTuple):
    """One day's counts and sums, by half hour since the open."""

    weekday: int
    counts: Floats
    sums: Floats


class Curve(NamedTuple):
    """The spline on a fine grid, which is quicker to read for a single event."""

    seconds: Floats
    factors: Floats


def half_hour_sums(seconds: Floats, values: Floats) -> Floats:
    return np.bincount((seconds // BIN_SECONDS).astype(np.int64), values).astype(np.float64)


def _added(rows: Sequence[Floats]) -> Floats:
    total = np.zeros(max(map(len, rows), default=0))
    for row in rows:
        total[: len(row)] += row
    return total


def _curve(days: Sequence[DaySums]) -> Curve:
    counts, sums = _added([day.counts for day in days]), _added([day.sums for day in days])
    bins = np.flatnonzero((counts >= FEWEST_IN_A_BIN) & (sums > 0))
    if len(bins) < 2:
        return Curve(np.zeros(1), np.array([sums.sum() / counts.sum() if sums.sum() > 0 else 1.0]))
    spline = CubicSpline((bins + 0.5) * BIN_SECONDS, np.log(sums[bins] / counts[bins]), bc_type="natural")
    seconds = np.arange(bins[0] * BIN_SECONDS, (bins[-1] + 1) * BIN_SECONDS + 1, _GRID_SECONDS, dtype=np.float64)
    return Curve(seconds, np.exp(spline(seconds)))


@dataclass(frozen=True)
class Seasons:
    pooled: Curve
    by_weekday: dict[int, Curve]

    def factors(self, weekdays: Ints, seconds: Floats) -> Floats:
        if len(seconds) == 1:
            return np.interp(seconds, *self.by_weekday.get(int(weekdays[0]), self.pooled))
        factors = np.interp(seconds, *self.pooled)
        for weekday, curve in self.by_weekday.items():
            rows = weekdays == weekday
            factors[rows] = np.interp(seconds[rows], *curve)
        return factors


def fit_seasons(days: Sequence[DaySums]) -> Seasons:
    by_weekday = {}
    for weekday in {day.weekday for day in days}:
        own = [day for day in days if day.weekday == weekday and len(day.counts)]
        counts = _added([day.counts for day in own])
        if len(own) >= OWN_DAYS and counts.sum() >= OWN_VALUES * len(counts):
            by_weekday[weekday] = _curve(own)
    return Seasons(_curve(days), by_weekday)
