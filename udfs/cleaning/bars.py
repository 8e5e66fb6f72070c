"""Gathers clean ticks into each session's bars."""

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Floats, Ints, to_arrow
from quantail.udfs.cleaning import bar_kernels
from quantail.udfs.cleaning.bar_kernels import FIGURES, OPEN, SUMMARY
from quantail.udfs.cleaning.rules import KEPT, LONG_JUMP, MERGED, SHORT_BAR_MINUTES, SHORT_JUMP
from quantail.udfs.cleaning.session_rules import Columns

_UNKNOWN = np.zeros(0)


def as_table(columns: Columns) -> pa.Table:
    return pa.table(
        {name: to_arrow(values) if values.dtype.kind == "f" else values for name, values in columns.items()}
    )


def summary_of(starts: Ints, grid: Floats) -> Columns:
    summary = np.full((len(starts) - 1, len(SUMMARY)), np.nan)
    bar_kernels.summarize(starts, grid, summary)
    return dict(zip(SUMMARY, summary.T.copy(), strict=True))


class Bars:
    """The bars of sessions that are numbered from 0. Each session's ticks are added once, all together."""

    def __init__(self, slots: Ints, slot_minutes: Ints) -> None:
        self._slots, self._jump = slots, np.where(slot_minutes <= SHORT_BAR_MINUTES, SHORT_JUMP, LONG_JUMP)
        self._starts = np.concatenate(([0], np.cumsum(slots, dtype=np.int64)))
        self._grid = np.full((len(FIGURES), self._starts[-1]), np.nan)
        self.has_price, self.has_open, self.counts_ticks = np.zeros((3, len(slots)), np.bool_)

    def add(self, ticks: Columns, is_source: np.ndarray, signed: bool = False) -> tuple[Ints, Ints]:
        """Takes the ticks of the days with `is_source`. Returns those with a price, and the row of each one's close."""
        day, price, are_bars = ticks["day"], ticks["price"], "open" in ticks
        # A repeated bar is the same bar again, whereas trades on one stamp are separate trades.
        is_clean = ticks["status"] <= (KEPT if are_bars else MERGED)
        if not is_source.all():
            is_clean &= is_source[day]
        ranges = (ticks["open"], ticks["high"], ticks["low"]) if are_bars else (_UNKNOWN,) * 3
        values = (price, *ranges, ticks.get("adjustment", _UNKNOWN), ticks["size"], ticks.get("trade_count", _UNKNOWN))
        ends = np.full((2, len(self._slots)), -1)
        bar_kernels.add_ticks(day, ticks["slot"], is_clean, values, self._jump, signed, self._starts, self._grid, ends)

        days = np.flatnonzero(ends[0] >= 0)
        first, last = ends[:, days]
        self.has_price[days] = self.counts_ticks[days] = True
        if are_bars:
            opens = self._starts[days] + ticks["slot"][first] - 1
            self.has_open[days] = ~np.isnan(self._grid[OPEN, opens])
            self.counts_ticks[day[is_clean & np.isnan(ticks["trade_count"])]] = False
            # Without an open of its own, a session of several bars opens at its first price.
            lacks_open = ~self.has_open[days] & (self._slots[days] > 1)
            self._grid[OPEN, opens[lacks_open]] = price[first[lacks_open]]
        return days, last

    def finish(self) -> tuple[Columns, Columns]:
        """The bars of the sessions with a price, in order, and every session's summary."""
        summary = summary_of(self._starts, self._grid)
        bar_kernels.carry_forward(self._starts, self._grid)
        day = np.repeat(np.arange(len(self._slots), dtype=np.int32), self._slots)
        slot = (np.arange(1, len(day) + 1) - self._starts[day]).astype(np.int16)
        bars: Columns = {"day": day, "slot": slot, "counts_ticks": self.counts_ticks[day]}
        bars |= zip(FIGURES, self._grid, strict=True)
        if not (priced := self.has_price[day]).all():
            bars = {name: column[priced] for name, column in bars.items()}
        return bars, summary
