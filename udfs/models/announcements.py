"""How much larger than usual a symbol's moves are on the sessions that an announcement reaches.

Those days are divided by their multiple before a model sees them, so that they do not inflate the week after, and
their forecasts are multiplied by it. Each multiple is learnt from the symbol's earlier announcements of the same kind.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.jit import kernel

# The prior multiples of the first session that it can reach and of the next, by (is_own, is_timed).
_PRIORS = {(True, False): (2.2, 2.2), (True, True): (3.0, 1.2), (False, False): (1.2, 1.1), (False, True): (1.2, 1.0)}
# Much of the move comes overnight, so the prior for a measure of the session is this share of the way from 1.
_SESSION_SHARE = 0.5
_PRIOR_WEIGHT, _LARGEST = 2.0, 12.0
_USUAL_DECAY, _WARM_UP_DAYS = 0.97, 10


class Due(NamedTuple):
    """An announcement for one symbol. It reaches the first session on or after `day`, in days since 1970."""

    day: int
    kind: str
    # False for one that concerns every symbol.
    is_own: bool
    is_timed: bool


@kernel
def _learn(values: Floats, is_due: np.ndarray, priors: Floats) -> tuple[Floats, Floats]:
    """Each day's multiple, and each group's multiple as known at each day's close."""
    divisors, known = np.ones(len(values)), np.empty((len(values), len(priors)))
    sums, weights = priors * _PRIOR_WEIGHT, np.full(len(priors), _PRIOR_WEIGHT)
    total, weight, days = 0.0, 0.0, 0
    for day in range(len(values)):
        # Of two on one day, the larger explains it.
        largest = -1
        for group in range(len(priors)):
            if is_due[day, group] and (largest < 0 or sums[group] / weights[group] > sums[largest] / weights[largest]):
                largest = group
        size = abs(values[day])
        if largest >= 0:
            divisors[day] = max(sums[largest] / weights[largest], 1.0)
            if days >= _WARM_UP_DAYS and total > 0 and not np.isnan(size):
                sums[largest] += min(size * weight / total, _LARGEST)
                weights[largest] += 1
        elif not np.isnan(size):
            total, weight, days = _USUAL_DECAY * total + size, _USUAL_DECAY * weight + 1, days + 1
        for group in range(len(priors)):
            known[day, group] = max(sums[group] / weights[group], 1.0)
    return divisors, known


class Announced:
    """A symbol's announcements, in groups that share a multiple: by kind, and by first or second session."""

    def __init__(self, due: Sequence[Due], dates: Ints, next_sessions: Ints, returns: Floats) -> None:
        self._due = [one for one in due if one.day >= dates[0]]
        self._sorts = sorted({one[1:] for one in self._due})
        self.kinds = [kind for kind, _, _ in self._sorts for _ in range(2)]
        self.are_own = np.repeat([is_own for _, is_own, _ in self._sorts], 2)
        self._priors = np.array([_PRIORS[is_own, is_timed] for _, is_own, is_timed in self._sorts]).ravel()
        sessions = np.union1d(dates, next_sessions)
        is_due = self.on_sessions(sessions)
        self._is_due = is_due[np.searchsorted(sessions, dates)]
        self.divisors, self.known = _learn(returns, self._is_due, self._priors)
        # By origin and group: the multiple of the next session, or 0 where the group is not due.
        self.next_by_group = self.known * is_due[np.searchsorted(sessions, next_sessions)]
        self.next_multiples = self.next_by_group.max(axis=1, initial=1)

    def on_sessions(self, sessions: Ints) -> np.ndarray:
        """By session and group, whether one is due."""
        is_due = np.zeros((len(sessions) + 2, len(self._priors)), np.bool_)
        rows = np.searchsorted(sessions, [one.day for one in self._due])
        groups = 2 * np.array([self._sorts.index(one[1:]) for one in self._due], np.int64)
        is_due[rows, groups] = is_due[rows + 1, groups + 1] = True
        return is_due[:-2]

    def ordinary_measure(self, measure: Floats) -> Floats:
        return measure / _learn(measure, self._is_due, 1 + _SESSION_SHARE * (self._priors - 1))[0]
