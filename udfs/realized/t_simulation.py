"""VaR and ES of a sum of Student-t steps by antithetic Monte Carlo."""

from functools import lru_cache

import numpy as np

from quantail.udfs.arrays import Floats

MOST_PATHS = 10_000_000
_DRAWS_AT_ONCE = 250_000


# One day's levels are asked for in turn, and share its paths.
@lru_cache(maxsize=2)
def _sums(nu: float, steps: int, phi: float, pairs: int, seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    weights = np.array([phi, *[1 + phi] * (steps - 1), 1])
    batch = _DRAWS_AT_ONCE // len(weights) + 1
    sizes = [min(batch, pairs - done) for done in range(0, pairs, batch)]
    sums = np.concatenate([np.einsum("ij,j", rng.standard_t(nu, (size, len(weights))), weights) for size in sizes])
    return np.concatenate((sums, -sums))


def simulated_risk(nu: float, steps: int, alpha: float, phi: float, paths: int, seed: int) -> tuple[float, float]:
    """Half of the paths mirror the others."""
    sums = _sums(nu, steps, phi, (paths + 1) // 2, seed)
    quantile = np.quantile(sums, alpha, method="hazen")
    return float(-quantile), float(-sums[sums <= quantile].mean())
