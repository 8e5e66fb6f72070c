"""Thins a session's clean prices into events."""

import math
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.jit import kernel

# Default thresholds, as multiples of the usual step. A price event must exceed the bid-ask bounce of one tick.
USUAL_STEPS = {"price": 1.5, "volume": 10.0}


class Stamps(NamedTuple):
    """One clean price for each stamp. `part` is 1 after the session's break, and 0 before it."""

    ts_ns: Ints
    price: Floats
    size: Floats
    part: Ints


class EventSeries(NamedTuple):
    """Events, with what happened since the one before. That is NaN for the first of a part."""

    ts_ns: Ints
    price: Floats
    volume: Floats
    ret: Floats
    duration: Floats


class LastEvent(NamedTuple):
    """The last event, and the volume since."""

    ts_ns: int = 0
    part: int = -1
    price: float = math.nan
    volume: float = 0.0


@kernel
def _thin(
    stamps: Stamps, least_move: float, least_volume: float, last: LastEvent, rows: Ints, since: Floats
) -> tuple[int, int, int, float, float]:
    count, (ts_ns, part, price, volume) = 0, last
    for i in range(len(stamps.ts_ns)):
        volume += stamps.size[i] if stamps.size[i] > 0 else 0.0
        ret, goes_on = math.log(stamps.price[i] / price), stamps.part[i] == part
        if goes_on and (abs(ret) < least_move or volume < least_volume):
            continue
        rows[count] = i
        since[0, count] = volume if goes_on and volume > 0 else math.nan
        since[1, count] = ret if goes_on else math.nan
        since[2, count] = (stamps.ts_ns[i] - ts_ns) / 1e9 if goes_on else math.nan
        count, ts_ns, part, price, volume = count + 1, stamps.ts_ns[i], stamps.part[i], stamps.price[i], 0.0
    return count, ts_ns, part, price, volume


def thin(stamps: Stamps, kind: str, threshold: float, last: LastEvent) -> tuple[EventSeries, LastEvent]:
    rows, since = np.empty(len(stamps.ts_ns), np.int64), np.empty((3, len(stamps.ts_ns)))
    # A move or a sum of sizes that equals the threshold must count, whatever its last digit.
    least = threshold * (1 - 1e-9)
    count, *state = _thin(
        stamps, least if kind == "price" else 0.0, least if kind == "volume" else 0.0, last, rows, since
    )
    rows = rows[:count]
    return EventSeries(stamps.ts_ns[rows], stamps.price[rows], *since[:, :count]), LastEvent._make(state)


def usual_step(stamps: Stamps, kind: str) -> float:
    """The day's typical move or trade size, from which later days' thresholds come. NaN if it has none."""
    if kind == "trade":
        return math.nan
    steps = np.abs(np.diff(np.log(stamps.price))) if kind == "price" else stamps.size
    # The median of two prices can differ from an equal price in its last digit.
    steps = steps[steps > 1e-12]
    if not len(steps):
        return math.nan
    return float(np.median(steps) if kind == "price" else steps.mean())
