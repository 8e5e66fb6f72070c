"""The size of the move over a window: its usual size, times a regression on how the day has run so far.

The regression is of the logarithm of the window's realized size over its usual one. Windows of similar length form
a group, which has its own coefficients and its own tail.
"""

import math

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.jit import kernel
from quantail.udfs.models.optimizer import solve_positive

HOUR_STEPS = 12
# The longest window of each group but the last, in steps.
GROUP_STEPS = (1, 5, 17, 53)
GROUPS = len(GROUP_STEPS) + 1
# Of the exponential means of each step's size over its usual one.
DECAYS = (0.6, 0.92, 0.98)
# The first regressors change through the day, and the rest are known at the open. A new symbol starts from these
# coefficients, which are worth `PRIOR_WEIGHT` windows.
PRIOR = {
    "fast mean": 0.2,
    "medium mean": 0.3,
    "slow mean": 0.1,
    "the day's mean": 0.2,
    "direction of the last moves": 0.0,
    "size of the overnight move, fading": 0.05,
    "overnight move, fading": 0.0,
    "slow mean, fading": 0.0,
    "constant": 0.0,
    "yesterday's level": 0.05,
    "last week's level": 0.05,
    "daily forecast": 0.1,
    "announcement multiple": 0.5,
}
REGRESSORS, CHANGING = len(PRIOR), 8
PRIOR_WEIGHT, DECAY = 3.0, 0.999
LARGEST_SURPRISE = 8.0
HALT_STEPS = 3
_PRIOR = np.array(list(PRIOR.values()))


@kernel
def _size(variance: float, usual: float, medium: float) -> float:
    return min(math.sqrt(variance / usual), LARGEST_SURPRISE * max(medium, 1.0))


@kernel
def follow_session(
    steps: Floats, usual: Floats, overnight: float, means: Floats, regressors: Floats, pending: Floats, still: Ints
) -> None:
    """Fills the changing regressors at each mark, and updates `means`. `steps` has the three arrays of a `Steps`.

    While the price stands still, as in a halt, the steps' usual variance adds up in `pending` for the next price.
    """
    total = count = waiting = 0.0
    for k in range(steps.shape[1]):
        variance, unconfirmed = steps[1, k], steps[2, k]
        if variance >= 0:
            waiting += usual[k - 1]
        if variance > 0:
            size, move = _size(variance, waiting, means[1]), (steps[0, k] - steps[0, k - 1]) / math.sqrt(waiting)
            means[3] += 0.1 * (max(-6.0, min(move / means[1], 6.0)) - means[3])
            for j in range(3):
                means[j] += (1 - DECAYS[j]) * (size - means[j])
            total, count, waiting = total + size, count + 1, 0.0
        pending[k], still[k] = waiting, still[k - 1] + 1 if variance == 0 else 0
        # A move that may be real raises the figures of this mark only.
        doubt = _size(unconfirmed**2, usual[k - 1], means[1]) if unconfirmed else 0.0
        for j in range(3):
            regressors[k, j] = math.log(means[j] + (1 - DECAYS[j]) * doubt)
        fading = 6 / (6 + count)
        regressors[k, 3], regressors[k, 4] = math.log((total + 3 * means[2]) / (count + 3)), means[3]
        regressors[k, 5] = fading * math.log(0.5 + min(abs(overnight), 30.0))
        regressors[k, 6], regressors[k, 7] = fading * max(-3.0, min(overnight, 3.0)), fading * math.log(means[2])


@kernel
def coefficients(sums: Floats) -> Floats:
    """Each group's ridge regression, from its cross products with the outcome last."""
    found, matrix = np.empty((GROUPS, REGRESSORS)), np.empty((REGRESSORS, REGRESSORS))
    for group in range(GROUPS):
        for i in range(REGRESSORS):
            found[group, i] = sums[group, REGRESSORS, i] + PRIOR_WEIGHT * _PRIOR[i]
            for j in range(i + 1):
                matrix[i, j] = sums[group, i, j] + PRIOR_WEIGHT * (i == j)
        solve_positive(matrix, found[group])
    return found


@kernel
def forecast_windows(
    regressors: Floats, weights: Floats, usual: Floats, pending: Floats, windows: Ints, sizes: Floats
) -> None:
    """For each mark and span, fills the last mark and the group in `windows`, and the usual and the forecast size."""
    running = np.zeros(len(usual) + 1)
    for k in range(len(usual)):
        running[k + 1] = running[k] + usual[k]
    for k in range(windows.shape[1]):
        for span, length in enumerate((1, HOUR_STEPS, len(usual))):
            end, group, log_ratio = min(k + length, len(usual)), 0, 0.0
            for longest in GROUP_STEPS:
                group += end - k > longest
            for j in range(REGRESSORS):
                log_ratio += weights[group, j] * regressors[k, j]
            windows[0, k, span], windows[1, k, span] = end, group
            sizes[0, k, span] = math.sqrt(running[end] - running[k] + pending[k])
            sizes[1, k, span] = sizes[0, k, span] * math.exp(log_ratio)


@kernel
def learn_windows(sums: Floats, regressors: Floats, ends: Ints, groups: Ints, sizes: Floats, realized: Floats) -> None:
    """`realized` has each window's variance, or NaN where it is not to be learned from."""
    row = np.empty(REGRESSORS + 1)
    for k in range(len(realized)):
        for span in range(3):
            if not realized[k, span] > 0:
                continue
            usual, forecast, group = sizes[0, k, span], sizes[1, k, span], groups[k, span]
            # Bounded on both sides, so that neither a dead window nor a bad print rules the regression.
            surprise = min(math.log(realized[k, span] / forecast**2 + 0.05) / 2, 3.0)
            for j in range(REGRESSORS):
                row[j] = regressors[k, j]
            row[REGRESSORS], weight = math.log(forecast / usual) + surprise, 1 / math.sqrt(ends[k, span] - k)
            for i in range(REGRESSORS + 1):
                for j in range(i + 1):
                    sums[group, i, j] += weight * row[i] * row[j]
