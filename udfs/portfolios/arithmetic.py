"""The arithmetic of a portfolio: its positions' prices on one clock, and their shares in its risk."""

from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Ints

# Smaller than any real move, and larger than the rounding in a perfect hedge.
NOISE = 1e-12
_VOLATILITY_MEMORY, _PORTFOLIO_MEMORY = 0.94, 0.97
_TAIL_SHARE, _FEWEST_TAIL_DAYS = 0.05, 50
_SLIGHT_CHANGE = 0.2


class Marks(NamedTuple):
    """A symbol's prices in order of time. `growth` has splits and dividends in it, and `worth` splits alone."""

    moments: Ints
    growth: Floats
    worth: Floats
    ticks: Floats
    volume: Floats

    def places(self, moments: Ints) -> Ints:
        """Of the last mark at or before each moment. The first mark stands in before it."""
        return np.maximum(np.searchsorted(self.moments, moments, "right") - 1, 0)

    def total_between(self, values: Floats, starts: Ints, ends: Ints) -> Floats:
        totals = np.concatenate(([0], np.cumsum(values)))
        return (
            totals[np.searchsorted(self.moments, ends, "right")]
            - totals[np.searchsorted(self.moments, starts, "right")]
        )


def converted(members: list[Marks], fx_exponents: Floats, field: str, moments: Ints) -> Floats:
    """One position's `growth` or `worth` at these moments, in the portfolio's currency."""
    prices = np.ones(len(moments))
    for member in np.flatnonzero(fx_exponents):
        marks = members[member]
        if len(marks.moments):
            prices *= getattr(marks, field)[marks.places(moments)] ** fx_exponents[member]
    return prices


def _weights(days: int, memory: float) -> Floats:
    return memory ** np.arange(days - 1, -1, -1.0)


def _at_todays_volatility(returns: Floats) -> Floats:
    variances = np.empty((len(returns) + 1, returns.shape[1]))
    variances[0] = np.mean(returns**2, axis=0)
    for day, row in enumerate(returns):
        variances[day + 1] = _VOLATILITY_MEMORY * variances[day] + (1 - _VOLATILITY_MEMORY) * row**2
    # Without a floor, the first move after a frozen feed would be scaled without bound.
    variances = np.maximum(variances, 0.01 * variances[0] + NOISE**2)
    return returns * np.sqrt(variances[-1] / variances[:-1])


def tail_shares(returns: Floats, weights: Floats) -> Floats | None:
    """Each position's part of the loss on the portfolio's worst days, or None if it has lost on none.

    `returns` is days by positions. The shares sum to 1, and a hedge's is negative.
    """
    if not len(returns):
        return None
    gains = _at_todays_volatility(returns) * weights
    days = max(round(_TAIL_SHARE * len(gains)), min(_FEWEST_TAIL_DAYS, len(gains) // 5), 1)
    parts = gains[np.argsort(gains.sum(axis=1), kind="stable")[:days]].mean(axis=0)
    return parts / parts.sum() if parts.sum() < -NOISE else None


def are_alike(returns: Floats, other: Floats) -> bool:
    """Whether they differ by a small part of `other`, both lately and throughout."""
    room = (_SLIGHT_CHANGE * other) ** 2 - (returns - other) ** 2
    return bool(room.sum() > 0 and _weights(len(room), _PORTFOLIO_MEMORY) @ room > 0)


def volatility_ratio(returns: Floats, other: Floats) -> float:
    """Recent days count most. `other` is not flat."""
    weights = _weights(len(returns), _PORTFOLIO_MEMORY)
    return float(np.sqrt(weights @ returns**2 / (weights @ other**2)))
