"""Random numbers for the filtered simulation, steered towards losses, with the weights that make up for it.

A bad year is mostly one bad quarter. So each path's normal scores drift down throughout, and in one spell they
drift further and scatter more. The numbers depend on no data, so all symbols share them.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from quantail.udfs.arrays import Floats
from quantail.udfs.horizons import Sampling
from quantail.udfs.jit import kernel
from quantail.udfs.models.tails import normal_quantiles

# Path j is in batch j % BATCHES. Batches are independent, so their scatter gives the standard error.
BATCHES = 16
_SPELLS, _SPELL_DAYS = 16, 63
# The drifts are in standard deviations of the sum over their days.
_DRIFT, _SPELL_DRIFT, _SPELL_SCATTER = -0.7, -1.3, 1.1


def path_count(paths: int, days: int) -> int:
    """Short horizons are cheap, and get up to four times as many."""
    return paths * min(max(252 // days, 1), 4)


@kernel
def _uniforms(scores: Floats) -> NDArray[np.float32]:
    """Days by paths, from normal scores that are paths by days."""
    paths, days = scores.shape
    uniforms = np.empty((days, paths), np.float32)
    for day in range(days):
        for path in range(paths):
            uniforms[day, path] = min(math.erfc(-math.sqrt(0.5) * scores[path, day]) / 2, 1 - 1e-7)
    return uniforms


@lru_cache(maxsize=16)
def steered_draws(sampling: Sampling, days: int) -> tuple[NDArray[np.float32], Floats]:
    """Uniforms, days by paths, and the paths' weights. The number of paths is a multiple of 256."""
    rng, paths = np.random.default_rng([sampling.seed, days]), path_count(sampling.paths, days)
    length = min(days, _SPELL_DAYS)
    since = np.arange(days) - np.linspace(0, days - length, _SPELLS).round()[:, None]
    in_spell = (since >= 0) & (since < length)
    drifts = _DRIFT / days**0.5 + _SPELL_DRIFT / length**0.5 * in_spell
    scatters = np.where(in_spell, _SPELL_SCATTER, 1)
    spell = np.arange(paths) // BATCHES % _SPELLS

    # Within a batch, the paths are stratified along their drift.
    strata = paths // BATCHES
    ranks = rng.permuted(np.tile(np.arange(strata)[:, None], BATCHES), axis=0)
    along = normal_quantiles((ranks + rng.random(ranks.shape)) / strata).ravel()
    directions = (drifts / np.linalg.norm(drifts, axis=1, keepdims=True))[spell]
    scores = rng.standard_normal((paths, days))
    scores += directions * (along - np.einsum("pd,pd->p", scores, directions))[:, None]
    scores = drifts[spell] + scatters[spell] * scores

    # Each spell's density over the plain normal one. `einsum`, unlike BLAS, sums alike on any number of threads.
    log_ratios = np.einsum("pd,sd->ps", scores**2, (1 - scatters**-2) / 2)
    log_ratios += np.einsum("pd,sd->ps", scores, drifts / scatters**2)
    log_ratios -= ((drifts / scatters) ** 2 / 2 + np.log(scatters)).sum(axis=1)
    return _uniforms(scores), 1 / (paths * np.exp(log_ratios).mean(axis=1))
