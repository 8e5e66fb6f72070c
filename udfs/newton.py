"""Newton's step within bounds, for the searches that run in NumPy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from quantail.udfs.arrays import Floats


def descent_step(
    point: Floats,
    gradient: Floats,
    curvature: Floats,
    bounds: Floats,
    solve: Callable[..., Any] = np.linalg.solve,
    one_at_a_time: bool = False,
) -> Floats:
    """A parameter that would cross its bound stops there, and the others are solved for again.

    `bounds` has the lower in its first row. With `one_at_a_time`, each round stops only the first to cross.
    """
    step = np.zeros(len(point))
    free = ~(((point <= bounds[0]) & (gradient > 0)) | ((point >= bounds[1]) & (gradient < 0)))
    while free.any():
        step[free] = -solve(
            curvature[np.ix_(free, free)], gradient[free] + curvature[np.ix_(free, ~free)] @ step[~free]
        )
        room = np.clip(step, *(bounds - point))
        stopped = room != step
        if not stopped.any():
            break
        if one_at_a_time:
            stopped = np.arange(len(step)) == np.divide(room, step, out=np.ones(len(step)), where=stopped).argmin()
        step[stopped], free[stopped] = room[stopped], False
    return step
