"""The posterior mode, by quasi-Newton steps from a start that depends on the window alone.

The search runs in coordinates where the allowable region is about a box, and where the priors of omega, eta
and nu are flat: log omega, 1 / eta and 1 / nu. The mode is that of the density in these coordinates.
"""

from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.dqf.likelihood import State, copy_part, evaluate, log_prior, update
from quantail.udfs.dqf.parameters import (
    CORRELATIONS,
    IOTA_PRIOR_SCALE,
    LEAST_OMEGA,
    MOST_DEGREES,
    NU,
    PARTS,
    H,
    omega_floors,
)
from quantail.udfs.jit import kernel, vector_kernel
from quantail.udfs.newton import descent_step

_NUDGE = 1e-6
_MOST_STEPS, _OUTER_PRODUCT_STEPS = 300, 8
_TOLERANCE = 2e-3
_IOTA = H + 8

# Each row is (lowest, start, highest). A recursion's weight phi is searched as log(1 - phi), and its psi as a
# share of 1 - phi; so are beta and alpha.
_MEMORY, _SHARE = np.log(1e-3), 0.9999
_TAILS = [(1.001 / MOST_DEGREES, 0.1, 0.49), (-0.95, 0, 0.95)]
_GARCH = [(np.log(LEAST_OMEGA * 1.01), -4.5, 1), (0, 0.8, _SHARE), (_MEMORY, -2.5, -1e-5), *_TAILS]
_NOISY = [(-5, 0, 5), (-0.9, 0.4, _SHARE), (_MEMORY, -2.5, 0), *_GARCH]
_PERSISTENT = [(-5, 0, 5), (-0.9, 0.92, _SHARE), (_MEMORY, -0.8, 0), *_GARCH]
_H = [(0, 0.12, 5), (0, 0.85, _SHARE), (_MEMORY, -1.5, -1e-5), (-6, 3.5, 5.999), (0, 0.02, 0.999), (-6, -0.3, 2)]
LOWEST, _START, HIGHEST = np.array(
    [*_NOISY, *_PERSISTENT, *_NOISY, *_H, *_TAILS, (-3, 1.5, 7), *[(-0.99, 0, 0.99)] * 6, _TAILS[0]]
).T


class Mode(NamedTuple):
    """`information` is the outer product of the daily scores at `point`, in the search's coordinates."""

    theta: Floats
    converged: bool
    point: Floats
    information: Floats


@kernel
def _nudged_terms(thetas: Floats, series: Floats, state: State, trial: State, terms: Floats) -> None:
    for row in range(len(thetas)):
        update(thetas[row], PARTS[row], series, trial, terms[row])
        copy_part(PARTS[row], state, trial)


class Surface:
    """The log posterior of one window, in the search's coordinates."""

    def __init__(self, series: Floats) -> None:
        self.series, self.floors = series, omega_floors(series)
        self.mean, self.spread = series.mean(axis=1), series.std(axis=1)

    def theta(self, points: Floats) -> Floats:
        theta = points.copy()
        level, share, forgetting = points[..., 0:32:8], points[..., 1:32:8], np.exp(points[..., 2:32:8])
        theta[..., 0:32:8] = forgetting * (self.mean * (1 - share) + self.spread * level)
        theta[..., H] = forgetting[..., 3] * self.mean[3] * level[..., 3]
        theta[..., 1:32:8], theta[..., 2:32:8] = forgetting * share, 1 - forgetting
        forgetting = np.exp(points[..., 5:H:8])
        theta[..., 3:H:8] = self.spread[:3] ** 2 * np.exp(points[..., 3:H:8])
        theta[..., 4:H:8], theta[..., 5:H:8] = forgetting * points[..., 4:H:8], 1 - forgetting
        theta[..., 6:32:8], theta[..., NU] = 1 / points[..., 6:32:8], 1 / points[..., NU]
        theta[..., H + 5] = self.spread[3] * np.exp(points[..., H + 5])
        theta[..., _IOTA] = IOTA_PRIOR_SCALE * np.exp(points[..., _IOTA])
        return theta

    def nudged(self, point: Floats) -> Floats:
        """A row of parameters for a small step along each coordinate."""
        return self.theta(point + _NUDGE * np.eye(len(point)))

    def jacobian(self, point: Floats) -> Floats:
        return (self.nudged(point) - self.theta(point)).T / _NUDGE

    def height(self, point: Floats) -> float:
        """Also moves to the point, if it is allowable."""
        theta = self.theta(point)
        if log_prior(theta, self.floors) == -np.inf:
            return -np.inf
        self._terms, self._state = evaluate(theta, self.series)
        # The half-Cauchy prior of iota, as a density of its logarithm.
        return float(self._terms.sum() - np.log(np.cosh(point[_IOTA])))

    def slope(self, point: Floats) -> tuple[Floats, Floats]:
        """The gradient and the daily scores, at the point last given to `height`."""
        scores = np.empty((len(point), len(self._terms)))
        _nudged_terms(self.nudged(point), self.series, self._state, self._state.copy(), scores)
        scores -= self._terms
        scores /= _NUDGE
        gradient = scores.sum(axis=1)
        gradient[_IOTA] -= np.tanh(point[_IOTA])
        return gradient, scores


@vector_kernel
def _information(scores: Floats) -> Floats:
    """Not a matrix product, whose last digits could depend on the number of threads."""
    information = np.empty((len(scores), len(scores)))
    for row in range(len(scores)):
        for column in range(row + 1):
            # The ridge bounds the steps that the window says nothing about, such as iota's without a day at h = 0.
            one, other, total = scores[row], scores[column], 1.0 if row == column else 0.0
            for day in range(len(one)):
                total += one[day] * other[day]
            information[row, column] = information[column, row] = total
    return information


def _start(series: Floats) -> Floats:
    point = _START.copy()
    point[CORRELATIONS:NU] = np.round(0.9 * np.asarray(np.corrcoef(np.diff(series)))[np.triu_indices(4, 1)], 3)
    return point


def posterior_mode(series: Floats) -> Mode:
    """`series` has four rows that each vary, and no missing day."""
    surface, point = Surface(series), _start(series)
    height = surface.height(point)
    gradient, scores = surface.slope(point)
    curvature, is_fresh, converged = _information(scores), True, False
    for count in range(_MOST_STEPS):
        step = descent_step(point, -gradient, curvature, np.array([LOWEST, HIGHEST]), one_at_a_time=True)
        foreseen = step @ gradient
        if converged := bool(0 <= foreseen < _TOLERANCE):
            break
        length, has_risen = min(1.0, 1.5 / np.abs(step).max()), False
        while foreseen > 0 and length > 1e-6 and not has_risen:
            moved = np.clip(point + length * step, LOWEST, HIGHEST)
            new_height = surface.height(moved)
            has_risen = bool(new_height > height + 0.05 * length * foreseen)
            length *= 0.35
        if not has_risen:
            if is_fresh:
                break
            curvature, is_fresh = _information(scores), True
            continue
        new_gradient, scores = surface.slope(moved)
        shift, drop = moved - point, gradient - new_gradient
        if is_fresh := count < _OUTER_PRODUCT_STEPS:
            curvature = _information(scores)
        else:
            curvature = _damped_bfgs(curvature, shift, drop)
        point, height, gradient = moved, new_height, new_gradient
    return Mode(surface.theta(point), converged, point, _information(scores))


def _damped_bfgs(curvature: Floats, shift: Floats, drop: Floats) -> Floats:
    """Powell's damping keeps the matrix positive where the surface is not concave."""
    foreseen = curvature @ shift
    along, along_foreseen = shift @ drop, shift @ foreseen
    if along < 0.2 * along_foreseen:
        drop = foreseen + 0.8 * along_foreseen / (along_foreseen - along) * (drop - foreseen)
    return curvature + np.outer(drop, drop) / (shift @ drop) - np.outer(foreseen, foreseen) / along_foreseen
