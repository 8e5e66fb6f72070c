"""The model's 40 parameters, in the paper's order, and the series that they describe."""

import math

import numpy as np

from quantail.udfs.arrays import Floats

MARGINS = ("a", "log_b", "g", "h")
_SMOOTHING = ("delta", "psi", "phi")
NAMES = (
    *(
        f"{margin}_{name}"
        for margin in MARGINS[:3]
        for name in (*_SMOOTHING, "omega", "alpha", "beta", "eta", "lambda")
    ),
    *(f"h_{name}" for name in (*_SMOOTHING, "log_gamma", "c", "sigma", "eta", "lambda", "iota")),
    *(f"r_{one}_{other}" for at, one in enumerate(MARGINS) for other in MARGINS[at + 1 :]),
    "nu",
)
# Margin m starts at 8 m.
H, CORRELATIONS, NU = 24, 33, 39

# A part is what must be recomputed when a parameter moves: a margin (0 to 3), the copula alone, or all the scores.
H_PART, COPULA_PART, NU_PART = 3, 4, 5
PARTS = np.repeat(np.arange(6), (8, 8, 8, 9, 6, 1))
BLOCK_EDGES = np.array([0, 3, 8, 11, 16, 19, 24, 29, 33, 39, 40])

MOST_DEGREES = 40.0
IOTA_PRIOR_SCALE = 1e-5
# The 1 / omega prior has no mode and no finite mass, so omega stays above this share of its series' variance.
LEAST_OMEGA = 1e-5
# The copula cannot take an exact h = 0. A search within bounds stops about this far from it.
ZERO_H = 5e-5

_LOG_PERCENT = math.log(100)


def to_series(gh: Floats) -> Floats:
    """Days by (a, log b, g, h) of fractions, as the four rows that the model takes. Its priors are for percent."""
    a, log_b, g, h = gh.T
    return np.array([100 * a, log_b + _LOG_PERCENT, g, np.where(h < 1e-9, ZERO_H, h)])


def from_series(series: Floats) -> Floats:
    a, log_b, g, h = series
    return np.column_stack([a / 100, log_b - _LOG_PERCENT, g, h])


def omega_floors(series: Floats) -> Floats:
    return LEAST_OMEGA * series[:3].var(axis=1)


def burn_in(days: int) -> int:
    """The first days start the recursions, and are left out of the likelihood."""
    return min(50, days // 10)
