"""Spots a VaR or ES with the other sign, or in another unit than the outcomes."""

from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from quantail.core.errors import OptionError

Floats = NDArray[np.float64]
FEWEST_DAYS = 10


def _typical(values: Floats, share: float = 0.5) -> float:
    known = np.abs(values[np.isfinite(values)])
    return float(np.quantile(known, share)) if len(known) >= FEWEST_DAYS else 0.0


def as_losses(values: Floats, name: str, notes: list[str]) -> Floats:
    if np.sum(values < 0) <= np.sum(values > 0):
        return values
    notes.append(f"{name} is negative, so it is taken for a quantile of the outcome and its sign is flipped")
    return -values


def usual_var(ret: Floats, level: float) -> float:
    """About what VaR should be, from the body of the outcomes."""
    normal = NormalDist()
    return _typical(ret, 0.9) * max(normal.inv_cdf(level), 0.5) / normal.inv_cdf(0.95)


def usual_es(var: Floats) -> float:
    return 1.2 * _typical(var)


def in_unit(values: Floats, usual: float, name: str, other: str, notes: list[str]) -> Floats:
    """No model is wrong by a factor of 30, but a unit often is."""
    ratio = _typical(values) / usual if usual else 0
    if ratio == 0 or 0.1 < ratio < 10:
        return values
    size = f"{name} is about {max(ratio, 1 / ratio):,.0f} times too {'large' if ratio > 1 else 'small'} for {other}"
    if 30 <= ratio <= 300:
        notes.append(f"{size}, so it is taken for percent and divided by 100")
        return values / 100
    if 30 <= 1 / ratio <= 300:
        notes.append(f"{size}, which is taken for percent: {name} is multiplied by 100")
        return values * 100
    if 1 / 30 < ratio < 30:
        notes.append(f"{size}, and is tested as it is: check the units")
        return values
    raise OptionError(f"{size}: give --scale N to multiply VaR and ES by N, or --scale 1 to test them as they are")
