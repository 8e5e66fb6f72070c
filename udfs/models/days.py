"""One symbol's rows of `daily`, and what the models take from them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Ints, Labels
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
        self.next_sessions: Ints = columns["next_session"].astype(np.int64)
        self.in_points = bool(np.isnan(self["ret"]).all() and not np.isnan(self["change"]).all())
        # Each row's move from the price before it, also across a gap.
        self.moves = self["change"] if self.in_points else _either(self["ret"], self["gap_ret"])
        self._roots = np.sqrt(np.where(np.isnan(self["ret"]) & (self["gap_sessions"] > 1), self["gap_sessions"], 1))
        # A move across k sessions enters the models once, divided by the root of k.
        self.returns = self.moves / self._roots
        self.outcomes = np.append(self.moves[1:], np.nan)
        # By origin: what its forecast is multiplied by to cover its outcome, and the last session that it then covers.
        self.gap_factors = np.where(np.isnan(self.outcomes), 1, np.append(self._roots[1:], 1))
        self.outcome_dates = np.where(self.gap_factors > 1, np.append(self.dates[1:], 0), self.next_sessions)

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
        return self._columns[name] if name in self._columns else np.full(len(self), np.nan)

    def text(self, name: str, row: int) -> str:
        labels: Labels | None = self._columns.get(name)
        return labels.names[labels.codes[row]] if labels else ""

    @cached_property
    def _is_measured(self) -> np.ndarray:
        is_fine = ~np.isnan(self["rv"]) | ~np.isnan(self["measure"]) | (self["bar_minutes"] <= _COARSEST_MINUTES)
        return is_fine & (not self.in_points)

    @property
    def coarseness(self) -> tuple[bool, bool]:
        """Whether its bars were too coarse for a realized measure at first, and whether they always were."""
        known = self.before(len(self))
        return known.starts_coarse, not known.was_measured

    def before(self, row: int) -> Earlier:
        days, starts_coarse, was_measured = self.earlier
        starts_coarse = starts_coarse if days else not self._is_measured[:_FIRST_DAYS].any()
        return Earlier(days + row, starts_coarse, was_measured or bool(self._is_measured[:row].any()))

    @property
    def are_far_apart(self) -> bool:
        """Whether its recent rows look like weeks or months, not days."""
        steps = np.diff(self.dates[-_RECENT_DAYS:])
        return len(steps) >= 3 and bool(2 * np.count_nonzero(steps > _LONGEST_USUAL_STEP) > len(steps))

    @cached_property
    def session_returns(self) -> Floats:
        status: Labels | None = self._columns.get("status")
        is_suspect = np.array([name == "suspect" for name in status.names])[status.codes] if status else False
        return np.where(is_suspect, np.nan, self["session_ret"])

    @property
    def session_outcomes(self) -> Floats:
        return np.append(np.where(self.dates[1:] == self.next_sessions[:-1], self.session_returns[1:], np.nan), np.nan)

    @cached_property
    def returns_with_doubts(self) -> Floats:
        return _either(self.returns, np.clip(self["doubtful_ret"], -_LARGEST_DOUBT, _LARGEST_DOUBT) / self._roots)

    @cached_property
    def ranges(self) -> tuple[Floats, np.ndarray]:
        """As `range_sizes` gives them."""
        moves = _either(self.moves, self["doubtful_ret"])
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
        if not np.isnan(_either(self["measure"], self["bar_minutes"])).all():
            known["measure"] = self["measure"]
        if GH[0] in self._columns:
            known["gh"] = np.column_stack([self[name] for name in GH])
        return History.of(self.returns, levels, **known)
