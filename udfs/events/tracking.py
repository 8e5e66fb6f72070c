"""The adaptive event model: it corrects the paper's VaR and TaR by a quantile regression that learns at every event.

The logarithm of each correction is linear in what is known at the event. After the outcome, its weights take one
gradient step on the pinball loss. They settle where breaches are uncorrelated with every regressor, and the
regressors include the forecast's own recent breaches.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel

REGRESSORS = 7
# Of the exponential means of moves and waits, and of the forecast's own breaches.
DECAYS, BREACH_DECAYS = (0.8, 0.97, 0.997), (0.0, 0.9, 0.99)
# Step sizes: for the regressors of VaR and of TaR, and for the breaches.
GAINS, BREACH_GAINS = (0.01, 0.005), (0.5, 0.2, 0.2)
LARGEST_LOG_CORRECTION = 4.0
# The places in `memory` after the three means of moves and the three of waits.
_LAST_RETURN, _RECENT_RETURNS, _LAST_WAIT, _LOG_EXPECTED, _EVENTS = range(6, 11)


@kernel
def _regressors(events: Floats, memory: Floats, out: Floats) -> None:
    """The rows of `events` are deviation, expected duration, return and duration. NaN outcomes change nothing."""
    for i in range(events.shape[1]):
        deviation, expected, ret, wait = events[0, i], events[1, i], events[2, i], events[3, i]
        if memory[_LAST_WAIT] < 0:
            memory[0] = memory[1] = memory[2] = deviation
            memory[3] = memory[4] = memory[5] = memory[_LAST_WAIT] = expected
            memory[_LOG_EXPECTED] = math.log(expected)
        for j in range(3):
            out[0, i, j] = math.log(memory[j] / deviation + 0.05)
            out[1, i, j] = math.log(memory[3 + j] / expected + 1e-6)
        last_return = max(-5.0, min(memory[_LAST_RETURN] / deviation, 5.0))
        out[0, i, 3] = out[1, i, 3] = abs(last_return)
        out[0, i, 4] = out[1, i, 4] = math.log(memory[_LAST_WAIT] / expected + 0.05)
        # Prices bounce between the bid and the ask, so the direction of the last moves matters.
        out[0, i, 5], out[0, i, 6] = last_return, max(-5.0, min(memory[_RECENT_RETURNS] / deviation, 5.0))
        out[1, i, 5], out[1, i, 6] = min(memory[_LAST_WAIT] / expected, 6.0), math.log(expected) - memory[_LOG_EXPECTED]
        if not math.isnan(wait):
            for j in range(3):
                memory[j] += (1 - DECAYS[j]) * (abs(ret) - memory[j])
                memory[3 + j] += (1 - DECAYS[j]) * (wait - memory[3 + j])
            memory[_LAST_RETURN], memory[_LAST_WAIT] = ret, wait
            memory[_RECENT_RETURNS] = 0.7 * memory[_RECENT_RETURNS] + ret
            memory[_LOG_EXPECTED] += 0.1 * (math.log(expected) - memory[_LOG_EXPECTED])


@kernel
def _correct(
    regressors: Floats,
    whitening: Floats,
    outcomes: Floats,
    alphas: Floats,
    usual_gain: float,
    seen: float,
    weights: Floats,
    breaches: Floats,
    bounds: Floats,
) -> None:
    """Corrects `bounds`, events by levels, in place. The last row of `whitening` holds the regressors' means."""
    x = np.ones(REGRESSORS + 1)
    for i in range(len(outcomes)):
        length = 0.0
        for j in range(REGRESSORS):
            total = 0.0
            for k in range(REGRESSORS):
                total += whitening[j, k] * (regressors[i, k] - whitening[REGRESSORS, k])
            x[j] = max(-4.0, min(total, 4.0))
            length += x[j] ** 2 / len(x)
        for level in range(len(alphas)):
            total = 0.0
            for j in range(len(x)):
                total += weights[level, j] * x[j]
            for j in range(3):
                total += weights[level, len(x) + j] * breaches[level, j]
            bound = bounds[i, level] * math.exp(max(-LARGEST_LOG_CORRECTION, min(total, LARGEST_LOG_CORRECTION)))
            bounds[i, level] = bound = max(bound, bounds[i, level - 1]) if level else bound
            error = (outcomes[i] > bound) - alphas[level]
            if math.isnan(outcomes[i]):
                continue
            # Where prices hardly move, no bound is breached often enough, and the weights must not run away.
            push = error if total * math.copysign(1.0, error) < LARGEST_LOG_CORRECTION else 0.0
            # Steps are longer at first, and shorter after an unusual event. The constant's are not shortened, so
            # that every breach counts alike towards the overall rate.
            gain = usual_gain * (1 + 3 / (1 + seen * alphas[level] / 20))
            weights[level, REGRESSORS] += gain * push
            for j in range(REGRESSORS):
                weights[level, j] += gain * push * x[j] / max(length, 1.0)
            for j in range(3):
                weights[level, len(x) + j] += BREACH_GAINS[j] * push * breaches[level, j]
                breaches[level, j] *= BREACH_DECAYS[j]
                breaches[level, j] += error * math.sqrt(1 - BREACH_DECAYS[j] ** 2)
        seen += not math.isnan(outcomes[i])


def _new_memory() -> Floats:
    memory = np.zeros(_EVENTS + 1)
    memory[_LAST_WAIT] = -1
    return memory


def _whitening(regressors: Floats) -> Floats:
    """Makes the regressors uncorrelated, so that one step size suits them all."""
    means, spreads = regressors.mean(axis=0), regressors.std(axis=0) + 1e-3
    scaled = (regressors - means) / spreads
    values, vectors = np.linalg.eigh(np.einsum("ij,ik->jk", scaled, scaled) / len(scaled))
    return np.vstack([vectors / np.sqrt(np.abs(values) + 0.05) @ vectors.T / spreads, means])


@dataclass(frozen=True)
class Tracker:
    """Immutable, like the forecaster that holds it. Arrays have VaR first and TaR second; levels must be rising."""

    alphas: Floats
    whitening: Floats
    memory: Floats
    weights: Floats
    breaches: Floats

    @classmethod
    def for_events(cls, events: Floats, alphas: Floats) -> Self:
        """One that has learned nothing yet. `events` is as for `correct`, and only scales the regressors."""
        regressors = np.empty((2, events.shape[1], REGRESSORS))
        _regressors(events, _new_memory(), regressors)
        whitening = np.array([_whitening(part) for part in regressors])
        weights, breaches = np.zeros((2, len(alphas), REGRESSORS + 4)), np.zeros((2, len(alphas), 3))
        return cls(alphas, whitening, _new_memory(), weights, breaches)

    def correct(self, events: Floats, losses: Floats, bounds: Floats) -> Self:
        """Corrects the bounds on the demeaned loss and on the wait in place, and returns the tracker after them.

        `events` has a row each for the deviation, the expected duration, and the return and duration that followed.
        """
        memory, weights, breaches = self.memory.copy(), self.weights.copy(), self.breaches.copy()
        regressors = np.empty((2, events.shape[1], REGRESSORS))
        _regressors(events, memory, regressors)
        for i, outcomes in enumerate((losses, events[3])):
            known = regressors[i], self.whitening[i], outcomes, self.alphas, GAINS[i], memory[_EVENTS]
            _correct(*known, weights[i], breaches[i], bounds[i])
        memory[_EVENTS] += np.count_nonzero(events[3] >= 0)
        return replace(self, memory=memory, weights=weights, breaches=breaches)
