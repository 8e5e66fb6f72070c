"""Loops from clean ticks to bars, and from bars to a session's prices. NaN stands for NULL.

A grid has a column for each slot of each session, and session d's start at `starts[d]`.
"""

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.jit import kernel

FIGURES = ("price", "open", "high", "low", "adj_close", "volume", "n_ticks")
PRICE, OPEN, HIGH, LOW, ADJ_CLOSE, VOLUME, N_TICKS = range(len(FIGURES))
SUMMARY = (
    "close", "open", "high", "low", "adj_close", "volume", "n_ticks",
    "first_slot", "last_slot", "priced_slots", "empty_slots", "still_slots", "largest_ratio",
)  # fmt: skip
FIRST_SLOT, LAST_SLOT, PRICED_SLOTS, EMPTY_SLOTS, STILL_SLOTS, LARGEST_RATIO = range(len(FIGURES), len(SUMMARY))


@kernel
def _plus(total: float, value: float) -> float:
    return value if np.isnan(total) else total if np.isnan(value) else total + value


@kernel
def count_statuses(day: np.ndarray, status: np.ndarray, counts: np.ndarray) -> None:
    for i in range(len(day)):
        counts[status[i], day[i]] += 1


@kernel
def _sound_range(
    close: float, opening: float, high: float, low: float, jump: float, signed: bool
) -> tuple[float, float, float]:
    """A bar's open, high and low. An impossible range is unknown, and one that is too narrow is widened."""
    if not (np.isfinite(opening) and (signed or opening > 0)):
        opening = np.nan
    if np.isfinite(high) and np.isfinite(low):
        top, bottom = np.fmax(opening, close), np.fmin(opening, close)
        # Some files swap the two.
        high, low = max(high, low), min(high, low)
        if signed or (high <= jump * top and jump * low >= bottom):
            return opening, np.fmax(high, top), np.fmin(low, bottom)
    return opening, np.nan, np.nan


@kernel
def add_ticks(
    day: np.ndarray,
    slot: np.ndarray,
    is_clean: np.ndarray,
    values: tuple[Floats, ...],
    jump: Floats,
    signed: bool,
    starts: Ints,
    grid: Floats,
    ends: Ints,
) -> None:
    """`values` are the ticks' `FIGURES`, in time order, and empty where their kind has none.

    `ends` gets the rows of each day's first and last clean one.
    """
    price, opens, highs, lows, adjustment, size, count = values
    for i in range(len(day)):
        if is_clean[i]:
            at = starts[day[i]] + slot[i] - 1
            opening = high = low = price[i]
            if len(opens):
                opening, high, low = _sound_range(price[i], opens[i], highs[i], lows[i], jump[day[i]], signed)
            if np.isnan(grid[PRICE, at]):
                grid[OPEN, at], grid[N_TICKS, at] = opening, 0.0
                if ends[0, day[i]] < 0:
                    ends[0, day[i]] = i
            ends[1, day[i]] = i
            grid[PRICE, at], grid[ADJ_CLOSE, at] = price[i], price[i] * adjustment[i] if len(adjustment) else np.nan
            grid[HIGH, at], grid[LOW, at] = np.fmax(grid[HIGH, at], high), np.fmin(grid[LOW, at], low)
            grid[VOLUME, at] = _plus(grid[VOLUME, at], size[i])
            grid[N_TICKS, at] += count[i] if len(count) and not np.isnan(count[i]) else 1.0


@kernel
def summarize(starts: Ints, grid: Floats, summary: Floats) -> None:
    """Each session's `SUMMARY`, from a grid in which only the slots with a tick have a price."""
    for day in range(len(starts) - 1):
        row, last, change = summary[day], 0, 0
        for at in range(starts[day], starts[day + 1]):
            price, slot = grid[PRICE, at], at - starts[day] + 1
            if np.isnan(price):
                continue
            if last == 0:
                row[OPEN] = row[PRICE] = price if np.isnan(grid[OPEN, at]) else grid[OPEN, at]
                row[HIGH] = row[LOW] = row[OPEN]
                row[FIRST_SLOT], row[PRICED_SLOTS], row[EMPTY_SLOTS], row[STILL_SLOTS] = slot, 0, 0, 0
            elif price != row[PRICE]:
                row[STILL_SLOTS], change = max(row[STILL_SLOTS], slot - change - 1), slot
            row[LARGEST_RATIO] = np.fmax(row[LARGEST_RATIO], max(price / row[PRICE], row[PRICE] / price))
            row[PRICE], row[ADJ_CLOSE] = price, grid[ADJ_CLOSE, at]
            row[HIGH] = max(row[HIGH], np.fmax(price, grid[HIGH, at]))
            row[LOW] = min(row[LOW], np.fmin(price, grid[LOW, at]))
            row[VOLUME], row[N_TICKS] = _plus(row[VOLUME], grid[VOLUME, at]), _plus(row[N_TICKS], grid[N_TICKS, at])
            row[PRICED_SLOTS] += 1
            row[EMPTY_SLOTS], last = max(row[EMPTY_SLOTS], slot - last - 1), slot
        slots = starts[day + 1] - starts[day]
        if last:
            row[LAST_SLOT], row[STILL_SLOTS] = last, max(row[STILL_SLOTS], slots - max(change, 1))
            # A close alone says nothing of the day's range.
            if slots == 1:
                row[HIGH], row[LOW] = grid[HIGH, starts[day]], grid[LOW, starts[day]]


@kernel
def carry_forward(starts: Ints, grid: Floats) -> None:
    """A slot without a tick takes the price before it, and has no volume where the data has volumes."""
    for day in range(len(starts) - 1):
        last = starts[day]
        while last < starts[day + 1] - 1 and np.isnan(grid[PRICE, last]):
            last += 1
        for at in range(starts[day], starts[day + 1]):
            if not np.isnan(grid[PRICE, at]):
                last = at
                continue
            grid[VOLUME, at], grid[N_TICKS, at] = 0 * abs(grid[VOLUME, last]), 0.0
            if last < at:
                grid[PRICE, at], grid[ADJ_CLOSE, at] = grid[PRICE, last], grid[ADJ_CLOSE, last]
