"""Confidence levels and their tail probabilities."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from quantail.core.errors import LevelError

if TYPE_CHECKING:
    from quantail.udfs.arrays import Floats

HIGHEST_LEVEL = 0.99999


def tail_probability(level: float) -> float:
    """1 - level, rounded because in floating point 1 - 0.99 is not 0.01."""
    if 0 < level < 0.5:
        raise LevelError(f"level {level:g} is a tail probability: give the confidence level, {1 - level:g}")
    if 50 <= level < 100:
        raise LevelError(f"level {level:g} is in percent: give a fraction, {level / 100:g}")
    if not 0.5 <= level <= HIGHEST_LEVEL:
        raise LevelError(f"level {level:g} is not a confidence level between 0.5 and {HIGHEST_LEVEL}")
    return round(1 - level, 12)


def tail_probabilities(levels: "Floats | Sequence[float]") -> "Floats":
    """NaN where a column's level is NULL."""
    import numpy as np  # Settings check levels too, and load without NumPy.

    if isinstance(levels, list):
        return np.array([tail_probability(level) for level in levels])
    distinct, positions = np.unique(levels, return_inverse=True)
    return np.array([level if np.isnan(level) else tail_probability(level) for level in distinct.tolist()])[positions]
