"""VaR and ES from scenarios of P&L, filtered for correlation. The macro `scenario_risk` does the same in SQL.

Scenarios run along the last axis, oldest first. `apart` is the sum of the positions' `running_scale`.
"""

import numpy as np

from quantail.udfs.arrays import Floats

MEMORY, SEED_DAYS, MOST_SCENARIOS = 0.97, 30, 2000
_DECAY = MEMORY ** np.arange(1.0, MOST_SCENARIOS + 1)
# Under this share of its legs' risk, what is left of a hedge is rounding.
_HEDGED = 1e-4
_LARGEST_FACTOR = 5


def running_scale(pnl: Floats) -> Floats:
    """The exponential root mean square up to and with each scenario."""
    squares, decay = pnl * pnl, _DECAY[: pnl.shape[-1]]
    seed = squares[..., :SEED_DAYS].mean(axis=-1, keepdims=True)
    return np.sqrt(decay * (seed + (1 - MEMORY) * np.cumsum(squares / decay, axis=-1)))


def correlation_factors(pnl: Floats, apart: Floats) -> Floats:
    """How far the positions move together now, over how far they did before each scenario. For one position, 1."""
    ratios = np.maximum(np.divide(running_scale(pnl), apart, out=np.ones_like(pnl), where=apart > 0), _HEDGED)
    before = np.concatenate((ratios[..., :1], ratios[..., :-1]), axis=-1)
    return np.clip(ratios[..., -1:] / before, 1 / _LARGEST_FACTOR, _LARGEST_FACTOR)


def scenario_risk(pnl: Floats, apart: Floats, alphas: Floats, factors: Floats | None = None) -> Floats:
    """VaR and ES along a new first axis, with the tail probabilities along the last."""
    factors = correlation_factors(pnl, apart) if factors is None else factors
    losses, tail_days = -np.sort(pnl * factors, axis=-1), alphas * pnl.shape[-1]
    # Hazen's quantile, and the mean loss beyond it.
    place = np.clip(tail_days - 0.5, 0, pnl.shape[-1] - 1)
    low, high = np.floor(place).astype(int), np.ceil(place).astype(int)
    var = losses[..., low] + (losses[..., high] - losses[..., low]) * (place - low)
    beyond = np.cumsum(losses[..., : low.max() + 1], axis=-1)[..., low]
    es = var + (beyond - (low + 1) * var) / tail_days
    return np.where(np.abs(es) <= _HEDGED * apart[..., -1:], 0, [var, es])


def risk_shares(pnl: Floats, factors: Floats, is_own: Floats) -> Floats:
    """Each position's part of the variance of the filtered scenarios. `pnl` is positions by scenarios.

    All the scenarios count, since the worst few alone would make a hedge's part jump from day to day.
    A position is judged on the days with its own returns, if it has enough.
    """
    total = pnl.sum(axis=0) * factors
    counted = np.where(is_own.sum(axis=1, keepdims=True) >= 2 * SEED_DAYS, is_own, 1)
    variances = counted @ total**2
    shares = np.divide((pnl * counted) @ (total * factors), variances, out=np.zeros(len(pnl)), where=variances > 0)
    if not 0.5 < shares.sum() < 2:
        shares = pnl @ (total * factors)
    return shares / shares.sum() if shares.sum() > 0 else np.zeros(len(pnl))
