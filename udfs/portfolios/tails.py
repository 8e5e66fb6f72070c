"""Stretches each symbol's past shocks so that their tails are those of its own forecast.

A few hundred past shocks put a 99% quantile up to a tenth away from the model's. After this, a position by itself
has its symbol's VaR and ES, and the past says only how the symbols move together.
"""

import numpy as np

from quantail.udfs.arrays import Floats

FEWEST_SHOCKS = 200
_DEEPEST_TAIL, _LARGEST_STRETCH = 0.25, 2
_FAR = 100.0


def _knots(worst_first: Floats, counts: Floats, alphas: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """For one tail, by symbol: rising sizes of a shock, and what they become."""
    tail_days = counts[:, None] * alphas
    place = np.maximum(tail_days - 0.5, 0)
    low = place.astype(int)
    nearer, further = (np.take_along_axis(worst_first, index, axis=1) for index in (low + 1, low))
    var = further + (nearer - further) * (place - low)
    beyond = np.take_along_axis(np.cumsum(worst_first, axis=1), low[:, -1:], axis=1)
    excess = (beyond - (low[:, -1:] + 1) * var[:, -1:]) / tail_days[:, -1:]
    bounds = 1 / _LARGEST_STRETCH, _LARGEST_STRETCH
    with np.errstate(all="ignore"):
        wanted = np.maximum.accumulate(var * np.clip(targets[:, 0] / var, *bounds), axis=1)
        slope = np.clip((targets[:, 1, -1:] - targets[:, 0, -1:]) / excess, *bounds)
    sizes, stretched = np.hstack((var, var[:, -1:] + _FAR)), np.hstack((wanted, wanted[:, -1:] + slope * _FAR))
    is_known = (counts >= FEWEST_SHOCKS) & (var[:, 0] > 0) & np.isfinite(stretched).all(axis=1)
    unchanged = np.linspace(1, _FAR, sizes.shape[1])
    return np.where(is_known[:, None], sizes, unchanged), np.where(is_known[:, None], stretched, unchanged)


def match_tails(shocks: Floats, known: int, alphas: Floats, targets: Floats) -> Floats:
    """`shocks` is symbols by days, with NaN for none, of which the first `known` are measured.

    `targets` is symbols by (long, short) by (VaR, ES) by falling `alphas`, in shocks. A side with NaN is left alone.
    """
    in_tail = alphas <= _DEEPEST_TAIL
    if known < FEWEST_SHOCKS or not in_tail.any() or not len(shocks):
        return shocks
    ordered = np.sort(shocks[:, :known], axis=1)
    counts, ranks = (~np.isnan(ordered)).sum(axis=1), np.arange(int(known * alphas[in_tail][0]) + 2)
    falls, rises = -ordered[:, ranks], np.take_along_axis(ordered, np.maximum(counts[:, None] - 1 - ranks, 0), axis=1)
    down, up = (
        _knots(side, counts, alphas[in_tail], targets[:, n][..., in_tail]) for n, side in enumerate((falls, rises))
    )
    sizes, stretched = (
        np.hstack((-left[:, ::-1], 0 * left[:, :1], right)) for left, right in zip(down, up, strict=True)
    )
    return np.array([np.interp(*symbol) for symbol in zip(shocks, sizes, stretched, strict=True)])
