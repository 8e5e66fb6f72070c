"""The usual variance of each step of a session, relative to the session's level."""

from collections.abc import Sequence

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.jit import kernel

# The last half hour is counted from the close, so that a half day has a closing rush too.
CLOSING_STEPS, SLOTS = 6, 320
DECAY = 0.99
# In sessions: how strongly a step is pulled towards its neighbours, and a weekday towards all days.
NEIGHBOUR_WEIGHT, WEEKDAY_WEIGHT = 10.0, 30.0
LARGEST_RATIO = 64.0
# A timed announcement multiplies its step's variance. This prior is worth two announcements of a kind.
ANNOUNCED_RATIO, ANNOUNCED_WEIGHT, LARGEST_ANNOUNCED_RATIO = 16.0, 2.0, 900.0
_AFTERMATH = np.arange(1.0, 25) ** -1.5
_ALL_DAYS = 7


def new_profile() -> Floats:
    """Sums and weights, by weekday and then for all days, by slot."""
    return np.zeros((2, _ALL_DAYS + 1, SLOTS))


def slots_of(steps: int) -> Ints:
    slots = np.minimum(np.arange(steps) + CLOSING_STEPS, SLOTS - 1)
    slots[-CLOSING_STEPS:] = np.arange(CLOSING_STEPS)[-steps:]
    return slots


@kernel
def usual_shares(profile: Floats, slots: Ints, weekday: int) -> Floats:
    """A row for the variance of each step on any day, and one for that on this weekday."""
    sums, weights, shares = profile[0], profile[1], np.empty((2, len(slots)))
    for k in range(len(slots)):
        near, near_weight, slot = 1.0, 1.0, slots[k]
        for j in range(max(k - 2, 0), min(k + 3, len(slots))):
            near, near_weight = near + sums[_ALL_DAYS, slots[j]], near_weight + weights[_ALL_DAYS, slots[j]]
        pulled = sums[_ALL_DAYS, slot] + NEIGHBOUR_WEIGHT * near / near_weight
        shares[0, k] = pulled / (weights[_ALL_DAYS, slot] + NEIGHBOUR_WEIGHT)
        shares[1, k] = shares[0, k] * (sums[weekday, slot] + WEEKDAY_WEIGHT) / (weights[weekday, slot] + WEEKDAY_WEIGHT)
    return shares


@kernel
def learn_profile(profile: Floats, slots: Ints, weekday: int, shares: Floats, variances: Floats) -> float:
    """Adds a session's variances, and returns its level: the size of its average step."""
    seen = expected = whole = 0.0
    for k in range(len(slots)):
        whole += np.sqrt(shares[1, k]) / len(slots)
        if k < len(variances) and variances[k] >= 0:
            seen, expected = seen + np.sqrt(variances[k]), expected + np.sqrt(shares[1, k])
    level = seen / expected * whole
    for part in range(2):
        for slot in range(SLOTS):
            profile[part, weekday, slot] *= DECAY
            profile[part, _ALL_DAYS, slot] *= DECAY
    for k in range(len(variances)):
        if variances[k] >= 0:
            share, slot = min(variances[k] / level**2, LARGEST_RATIO * max(shares[0, k], 1.0)), slots[k]
            profile[0, _ALL_DAYS, slot] += share
            profile[0, weekday, slot] += share / shares[0, k]
            profile[1, _ALL_DAYS, slot] += 1
            profile[1, weekday, slot] += 1
    return level


def announced_ratios(record: dict[str, Floats], announcements: Sequence[tuple[int, str]], steps: int) -> Floats:
    """What multiplies each step's variance. `record` has the sum and the count of each kind's earlier ratios."""
    ratios = np.ones(steps)
    for step, kind in announcements:
        total, count = record.get(kind, (0.0, 0.0))
        ratio = (total + ANNOUNCED_WEIGHT * ANNOUNCED_RATIO) / (count + ANNOUNCED_WEIGHT)
        after = ratios[step : step + len(_AFTERMATH)]
        np.maximum(after, 1 + (ratio - 1) * _AFTERMATH[: len(after)], out=after)
    return ratios


def learn_announcements(record: dict[str, Floats], announcements: Sequence[tuple[int, str]], ratios: Floats) -> None:
    """`ratios` has each step's variance over its usual one, at that day's level."""
    for step, kind in announcements:
        if step < len(ratios) and ratios[step] > 0:
            record[kind] = record.get(kind, 0) + np.array([min(ratios[step], LARGEST_ANNOUNCED_RATIO), 1])
