"""The paper's adaptive sampler: random-walk Metropolis in ten blocks, tuned in epochs and then left alone."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from quantail.core.progress import Progress
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.dqf.likelihood import State, copy_part, evaluate, log_prior, update
from quantail.udfs.dqf.mode import HIGHEST, LOWEST, Mode, Surface
from quantail.udfs.dqf.parameters import BLOCK_EDGES, NAMES, PARTS, omega_floors
from quantail.udfs.jit import kernel

BLOCKS = [slice(*edges) for edges in pairwise(BLOCK_EDGES.tolist())]
SIZES = np.diff(BLOCK_EDGES)
TARGET_RATES = np.select([SIZES == 1, SIZES <= 4], [0.44, 0.35], 0.234)
# The scales are retuned after each batch of sweeps.
BATCH = 200

_JUMP_WEIGHTS, _JUMP_SIZES = (0.7, 0.15, 0.15), (1.0, 10.0, 0.1)
_LEAST_EPOCHS, _SETTLED_CHANGE = 2, 0.1


def _batches(sweeps: int) -> int:
    return -(-sweeps // BATCH)


@dataclass(frozen=True)
class Schedule:
    """Sweeps for each chain. The paper has 105,000, and 12,000 to an epoch."""

    sweeps: int = 20_000
    epoch_sweeps: int = 6_000
    most_epochs: int = 30

    @property
    def least_batches(self) -> int:
        return _LEAST_EPOCHS * _batches(self.epoch_sweeps) + _batches(self.sweeps)


class Chain(NamedTuple):
    """The sampling phase, less a burn-in of one sweep in 21. `is_tuned` says whether the epochs settled."""

    draws: Floats
    log_likelihoods: Floats
    acceptance: Floats
    epochs: int
    is_tuned: bool


@kernel
def _sweep(
    theta: Floats,
    series: Floats,
    floors: Floats,
    states: tuple[State, State],
    terms: Floats,
    moves: Floats,
    log_uniforms: Floats,
    accepted: Ints,
    likelihoods: Floats,
) -> None:
    """A sweep for each row of `moves`, which is then overwritten with the draw."""
    state, trial = states
    proposal = theta.copy()
    likelihood, prior = update(theta, PARTS[-2], series, state, terms), log_prior(theta, floors)
    for sweep in range(len(moves)):
        for block in range(len(accepted)):
            first, stop = BLOCK_EDGES[block], BLOCK_EDGES[block + 1]
            for at in range(first, stop):
                proposal[at] += moves[sweep, at]
            new_prior = log_prior(proposal, floors)
            if new_prior > -np.inf:
                new_likelihood = update(proposal, PARTS[first], series, trial, terms)
                if new_likelihood + new_prior - likelihood - prior > log_uniforms[sweep, block]:
                    likelihood, prior = new_likelihood, new_prior
                    accepted[block] += 1
                    copy_part(PARTS[first], trial, state)
                    for at in range(first, stop):
                        theta[at] = proposal[at]
                else:
                    copy_part(PARTS[first], state, trial)
            for at in range(first, stop):
                moves[sweep, at] = proposal[at] = theta[at]
        likelihoods[sweep] = likelihood


class Walker:
    """A chain's place, and the parts of the likelihood there."""

    def __init__(self, theta: Floats, series: Floats) -> None:
        self.theta, self._series, self._floors = theta.copy(), series, omega_floors(series)
        self._terms, state = evaluate(self.theta, series)
        self._states = state, state.copy()

    def sweep(self, moves: Floats, log_uniforms: Floats) -> tuple[Floats, Floats, Floats]:
        """The draws, their log likelihoods, and each block's acceptance rate."""
        draws, likelihoods, accepted = moves.copy(), np.empty(len(moves)), np.zeros(len(BLOCKS), np.int64)
        _sweep(
            self.theta,
            self._series,
            self._floors,
            self._states,
            self._terms,
            draws,
            log_uniforms,
            accepted,
            likelihoods,
        )
        return draws, likelihoods, accepted / len(moves)


def propose(rng: np.random.Generator, covariance: Floats, scales: Floats, sweeps: int) -> tuple[Floats, Floats]:
    """Moves from a mixture of normals, and the log uniforms that decide them."""
    moves = rng.standard_normal((sweeps, len(NAMES)))
    for block, scale in zip(BLOCKS, scales, strict=True):
        spread = np.sqrt(np.diag(covariance)[block])
        correlation = covariance[block, block] / np.outer(spread, spread)
        root = spread[:, None] * np.linalg.cholesky(correlation + 1e-9 * np.eye(len(spread)))
        moves[:, block] = scale * rng.choice(_JUMP_SIZES, (sweeps, 1), p=_JUMP_WEIGHTS) * (moves[:, block] @ root.T)
    return moves, -rng.standard_exponential((sweeps, len(BLOCKS)))


def covariance_at(mode: Mode, series: Floats) -> Floats:
    jacobian = Surface(series).jacobian(mode.point)
    return jacobian @ np.linalg.inv(mode.information) @ jacobian.T


def _scattered_start(rng: np.random.Generator, mode: Mode, series: Floats) -> Floats:
    """Twice as far from the mode as a draw would be, so that R-hat can tell chains that have not met."""
    surface = Surface(series)
    offset = 2 * np.linalg.cholesky(np.linalg.inv(mode.information)) @ rng.standard_normal(len(NAMES))
    while log_prior(theta := surface.theta(np.clip(mode.point + offset, LOWEST, HIGHEST)), surface.floors) == -np.inf:
        offset /= 2
    return theta


def run_chain(series: Floats, mode: Mode, schedule: Schedule, rng: np.random.Generator, progress: Progress) -> Chain:
    """`progress` advances `schedule.least_batches` times, and is told of each epoch."""
    walker, covariance = Walker(_scattered_start(rng, mode, series), series), covariance_at(mode, series)
    batches, epochs, is_tuned = _batches(schedule.epoch_sweeps), 0, False
    while not is_tuned and epochs < schedule.most_epochs:
        scales, parts, used_scales = 2.38 / np.sqrt(SIZES), [], []
        for _ in range(batches):
            draws, _, rates = walker.sweep(*propose(rng, covariance, scales, BATCH))
            scales = scales * ndtri(TARGET_RATES / 2) / ndtri(np.clip(rates, 0.02, 0.9) / 2)
            parts.append(draws)
            used_scales.append(scales)
            if epochs < _LEAST_EPOCHS:
                progress.advance()
        kept = np.concatenate(parts[batches // 6 :])
        # A trace of the old covariance keeps a block that never moved able to move.
        old, covariance = covariance, np.cov(kept.T) + 1e-6 * covariance
        epochs += 1
        change = float(np.abs(np.sqrt(np.diag(covariance) / np.diag(old)) - 1).mean())
        is_tuned = epochs >= _LEAST_EPOCHS and change <= _SETTLED_CHANGE
        progress.note(f"tuning epoch {epochs} changed the spreads by {change:.0%}")

    # The allowable region is convex, so it holds the mean.
    walker, scales, runs = Walker(kept.mean(axis=0), series), np.mean(used_scales[batches // 6 :], axis=0), []
    for _ in range(_batches(schedule.sweeps)):
        runs.append(walker.sweep(*propose(rng, covariance, scales, BATCH)))
        progress.advance()
    draws, likelihoods, rates = map(np.array, zip(*runs, strict=True))
    wanted = slice(schedule.sweeps // 21, schedule.sweeps)
    return Chain(np.concatenate(draws)[wanted], likelihoods.ravel()[wanted], rates.mean(axis=0), epochs, is_tuned)
