"""One symbol's rows of `daily`, and what the models take from them."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Ints, Labels
from quantail.udfs.jit import brief_kernel
from quantail.udfs.models import GH
from quantail.udfs.models.announcements import Announced, Due
from quantail.udfs.models.ranges import range_sizes
from quantail.udfs.models.rolling import History

# A doubtful move counts as a fall to a fifth or a rise to five times at most, as it may be a change of unit.
_LARGEST_DOUBT = float(np.log(5))
_FIRST_DAYS, _COARSEST_MINUTES = 20, 60
_RECENT_DAYS, _LONGEST_USUAL_STEP = 60, 4


def _either(first: Floats, second: Floats) -> Floats:
    return np.where(np.isnan(first), second, first)


@brief_kernel
def _across_gaps(ret: Floats, gap_ret: Floats, gap_sessions: Floats) -> Floats:
    """The moves, the roots of their sessions, and the `returns`, `outcomes` and `gap_factors` of `Days`."""
    figures = np.empty((5, len(ret)))
    for day in range(len(ret)):
        move, root, ordinary = ret[day], 1.0, ret[day]
        if np.isnan(move):
            move, root = gap_ret[day], math.sqrt(gap_sessions[day]) if gap_sessions[day] > 1 else 1.0
            ordinary = move / root
        figures[0, day], figures[1, day], figures[2, day] = move, root, ordinary
        figures[3, day], figures[4, day] = np.nan, 1.0
        if day and not np.isnan(move):
            figures[3, day - 1], figures[4, day - 1] = move, root
    return figures


class Earlier(NamedTuple):
    """What matters of the days that were not read."""

    days: int = 0
    starts_coarse: bool = False
    was_measured: bool = False


class Days:
    """`columns` are as `tables.by_symbol` gives them, without incomplete sessions. Any but the dates may be absent."""

    def __init__(
        self, symbol: str, columns: Mapping[str, Any], due: Sequence[Due] = (), earlier: Earlier | None = None
    ) -> None:
        self.symbol, self._columns, self.due, self.earlier = symbol, columns, due, earlier or Earlier()
        self._parts: dict[tuple[int, int], Days] = {}
        self._histories: dict[int, History] = {}
        self.dates: Ints = columns["date"].astype(np.int64)
        self.in_points = self.lacks("ret") and not self.lacks("change")

    # All else is worked out when first asked for, so that a task holds it for one symbol at a time.
    @cached_property
    def _figures(self) -> Floats:
        return _across_gaps(self["ret"], self["change" if self.in_points else "gap_ret"], self["gap_sessions"])

    @cached_property
    def _nothing(self) -> Floats:
        return np.full(len(self), np.nan)

    @cached_property
    def next_sessions(self) -> Ints:
        return self["next_session"].astype(np.int64)

    @property
    def moves(self) -> Floats:
        """Each row's move from the price before it, also across a gap."""
        return self._figures[0]

    @property
    def returns(self) -> Floats:
        """A move across k sessions enters the models once, divided by the root of k."""
        return self._figures[2]

    @property
    def outcomes(self) -> Floats:
        return self._figures[3]

    @property
    def gap_factors(self) -> Floats:
        """By origin: what its forecast is multiplied by to cover its outcome."""
        return self._figures[4]

    def outcome_dates(self, origins: slice) -> Ints:
        """The last session that each one's forecast then covers."""
        dates, gaps = self.next_sessions[origins].copy(), np.flatnonzero(self.gap_factors[origins] > 1)
        dates[gaps] = self.dates[origins.start + 1 :][gaps]
        return dates

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def count(self) -> int:
        """With the days that were not read."""
        return self.earlier.days + len(self)

    def part(self, start: int, stop: int) -> "Days":
        """Those rows, as if there were no others."""
        if (start, stop) == (0, len(self)):
            return self
        if (start, stop) not in self._parts:
            columns = {
                name: Labels(own.codes[start:stop], own.names) if isinstance(own, Labels) else own[start:stop]
                for name, own in self._columns.items()
            }
            self._parts[start, stop] = Days(self.symbol, columns, self.due)
        return self._parts[start, stop]

    def __getitem__(self, name: str) -> Floats:
        values: Floats | None = self._columns.get(name)
        return self._nothing if values is None else values

    def lacks(self, name: str) -> bool:
        """Whether no day has that figure."""
        values = self._columns.get(name)
        return values is None or (math.isnan(values[-1]) and bool(np.isnan(values).all()))

    def text(self, name: str, row: int) -> str:
        labels: Labels | None = self._columns.get(name)
        return labels.names[labels.codes[row]] if labels else ""

    @cached_property
    def _first_measured(self) -> float:
        """The first row whose bars are fine enough for a realized measure."""
        is_fine = self["bar_minutes"] <= _COARSEST_MINUTES
        for name in ("rv", "measure"):
            if not self.lacks(name):
                is_fine |= ~np.isnan(self[name])
        first = int(is_fine.argmax())
        return first if is_fine[first] and not self.in_points else math.inf

    @property
    def coarseness(self) -> tuple[bool, bool]:
        """Whether its bars were too coarse for a realized measure at first, and whether they always were."""
        known = self.before(len(self))
        return known.starts_coarse, not known.was_measured

    def before(self, row: int) -> Earlier:
        days, starts_coarse, was_measured = self.earlier
        starts_coarse = starts_coarse if days else self._first_measured >= _FIRST_DAYS
        return Earlier(days + row, starts_coarse, was_measured or self._first_measured < row)

    @property
    def are_far_apart(self) -> bool:
        """Whether its recent rows look like weeks or months, not days."""
        recent = self.dates[-_RECENT_DAYS:]
        steps = recent[1:] - recent[:-1]
        return len(steps) >= 3 and bool(2 * np.count_nonzero(steps > _LONGEST_USUAL_STEP) > len(steps))

    @cached_property
    def session_returns(self) -> Floats:
        status: Labels | None = self._columns.get("status")
        if not status or "suspect" not in status.names:
            return self["session_ret"]
        return np.where(status.codes == status.names.index("suspect"), np.nan, self["session_ret"])

    @property
    def session_outcomes(self) -> Floats:
        return np.append(np.where(self.dates[1:] == self.next_sessions[:-1], self.session_returns[1:], np.nan), np.nan)

    @cached_property
    def returns_with_doubts(self) -> Floats:
        return _either(self.returns, np.clip(self["doubtful_ret"], -_LARGEST_DOUBT, _LARGEST_DOUBT) / self._figures[1])

    @cached_property
    def ranges(self) -> tuple[Floats, np.ndarray]:
        """As `range_sizes` gives them."""
        moves = self.moves if self.lacks("doubtful_ret") else _either(self.moves, self["doubtful_ret"])
        return range_sizes(self["open"], self["high"], self["low"], self["close"], moves)

    def faulty_ranges(self, days: int) -> int:
        """Among the last days. `daily` has dropped the grossest, which leaves a day that moved without a range."""
        high, measure, moves = (values[-days:] for values in (self["high"], self["measure"], self.moves))
        is_dropped = np.isnan(high) & np.isnan(measure) & (np.abs(moves) > 0) & ~np.isnan(high).all()
        return int((self.ranges[1][-days:] | is_dropped).sum())

    @cached_property
    def announced(self) -> Announced | None:
        return Announced(self.due, self.dates, self.next_sessions, self.returns) if self.due else None

    def history(self, levels: int) -> History:
        if levels not in self._histories:
            self._histories[levels] = self._history(levels)
        return self._histories[levels]

    def _history(self, levels: int) -> History:
        if self.in_points:
            return History.of(self.returns, levels)
        known = {"rv": self["rv"], "session_ret": self.session_returns, "range": self.ranges[0]}
        # A warehouse's rows say where they have no measure. Other rows fall back on realized variance.
        if not (self.lacks("bar_minutes") and self.lacks("measure")):
            known["measure"] = self["measure"]
        if GH[0] in self._columns:
            known["gh"] = np.column_stack([self[name] for name in GH])
        return History.of(self.returns, levels, **known)
