"""The model confidence set of Hansen, Lunde and Nason (2011), by their range statistic."""

import numpy as np

from quantail.udfs.arrays import Floats

FEWEST_DAYS = 30


def resampled_errors(losses: Floats, resamples: int) -> Floats:
    """Each model's mean loss in each circular block bootstrap sample, less its mean. Blocks have sqrt(n) days."""
    days = len(losses)
    block = int(np.sqrt(days))
    whole, rest = divmod(days, block)
    centred = losses - losses.mean(axis=0)
    running = np.cumsum(np.vstack((np.zeros_like(losses[:1]), centred, centred[:block])), axis=0)
    starts = np.random.default_rng(0).integers(days, size=(whole + 1, resamples))
    blocks, stubs = (running[length : days + length] - running[:days] for length in (block, rest))
    return (blocks.take(starts[1:], axis=0).sum(axis=0) + stubs[starts[0]]) / days


def eliminate(means: Floats, errors: Floats) -> Floats:
    """Each model's p-value, from its mean loss and the bootstrap's errors in it."""
    gaps, error_gaps = means[:, None] - means, errors[:, :, None] - errors[:, None, :]
    spread = np.sqrt(np.mean(error_gaps**2, axis=0))
    # Identical models would divide 0 by 0. The floor is relative, so the unit of the losses does not matter.
    spread = np.maximum(spread, 1e-12 * np.abs(means).max() + 1e-300)
    observed, simulated = gaps / spread, error_gaps / spread
    p_values, highest, left = np.ones(len(means)), 0.0, list(range(len(means)))
    while len(left) > 1:
        worst_gaps = observed[np.ix_(left, left)].max(axis=1)
        ranges = simulated[:, left][:, :, left].max(axis=(1, 2))
        highest = max(highest, float(np.mean(ranges >= worst_gaps.max())))
        p_values[left.pop(int(worst_gaps.argmax()))] = highest
    return p_values


def confidence_set(losses: Floats, resamples: int) -> Floats:
    """A p-value for each column of days x models. A model is in the 90% set if its p-value is at least 0.1."""
    return eliminate(losses.mean(axis=0), resampled_errors(losses, resamples))
