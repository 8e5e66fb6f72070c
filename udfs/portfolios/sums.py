"""Sums by group."""

import numpy as np

from quantail.udfs.arrays import Floats, Ints


def sums_by(groups: Ints, values: Floats, count: int = 0) -> Floats:
    """At least `count` of them. NumPy's own gives whole numbers where there are no values."""
    return np.asarray(np.bincount(groups, values, count), float)
