"""The pieces of a quasi-Newton search within bounds, for a handful of parameters."""

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel


@kernel
def solve_positive(matrix: Floats, vector: Floats) -> bool:
    """Solves in place, from the lower triangle, by Cholesky. False if the matrix is all but singular."""
    n = len(vector)
    for i in range(n):
        for j in range(i + 1):
            value = matrix[i, j]
            for k in range(j):
                value -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = value / matrix[j, j]
            elif value > 1e-12 * matrix[i, i]:
                matrix[i, i] = np.sqrt(value)
            else:
                return False
        for k in range(i):
            vector[i] -= matrix[i, k] * vector[k]
        vector[i] /= matrix[i, i]
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            vector[i] -= matrix[k, i] * vector[k]
        vector[i] /= matrix[i, i]
    return True


@kernel
def ascent_step(point: Floats, slope: Floats, curvature: Floats, bounds: Floats, step: Floats) -> float:
    """Newton's step, holding at its bound each parameter that would cross it. Returns the gain foreseen."""
    n = len(point)
    held, system = np.zeros(n, np.bool_), np.empty((n, n))
    for i in range(n):
        held[i] = (point[i] <= bounds[0, i] and slope[i] <= 0) or (point[i] >= bounds[1, i] and slope[i] >= 0)
    for _ in range(n + 1):
        for i in range(n):
            step[i] = 0.0 if held[i] else slope[i]
            for j in range(i):
                system[i, j] = 0.0 if held[i] or held[j] else curvature[i, j]
            system[i, i] = curvature[i, i] * (1 + 1e-9) + 1e-9
        if not solve_positive(system, step):
            return np.nan
        blocked, gain = False, 0.0
        for i in range(n):
            gain += step[i] * slope[i]
            if (point[i] <= bounds[0, i] and step[i] < 0) or (point[i] >= bounds[1, i] and step[i] > 0):
                held[i] = blocked = True
        if not blocked:
            return gain
    return np.nan


@kernel
def length_to_bound(point: Floats, step: Floats, bounds: Floats) -> float:
    """The multiple of `step` that just reaches a bound."""
    length = np.inf
    for i in range(len(point)):
        if step[i] != 0:
            length = min(length, (bounds[1 if step[i] > 0 else 0, i] - point[i]) / step[i])
    return length * (1 + 1e-9)


@kernel
def update_curvature(curvature: Floats, moved: Floats, slope_drop: Floats) -> None:
    """BFGS, skipped where it would lose definiteness."""
    n = len(moved)
    foreseen, along, along_foreseen = np.zeros(n), 0.0, 0.0
    for i in range(n):
        for j in range(n):
            foreseen[i] += curvature[i, j] * moved[j]
        along += moved[i] * slope_drop[i]
        along_foreseen += moved[i] * foreseen[i]
    if along > 0.01 * along_foreseen > 0:
        for i in range(n):
            for j in range(n):
                curvature[i, j] += slope_drop[i] * slope_drop[j] / along - foreseen[i] * foreseen[j] / along_foreseen
