"""The AR(1) mean, Ljung and Box's test, and the tails of residuals.

Sums of products avoid BLAS, whose threads would change their last digits.
"""

import numpy as np
from scipy.special import chdtrc

from quantail.udfs.arrays import Floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.events.scoring import Estimate
from quantail.udfs.realized.diagnostics import ljung_box_statistics

LJUNG_BOX_LAGS = (10, 20)


def fit_ar1(returns: Floats, lagged: Floats) -> Estimate:
    """Least squares, with White's standard errors."""
    centred = lagged - lagged.mean()
    spread = np.square(centred).sum()
    if not spread > 1e-24 * len(lagged):
        raise UnfittableError("flat prices")
    on_rho = centred / spread
    on_theta = 1 / len(returns) - lagged.mean() * on_rho
    theta, rho = (on_theta * returns).sum(), (on_rho * returns).sum()
    residuals = returns - theta - rho * lagged
    errors = [np.sqrt(np.square(weights * residuals).sum()) for weights in (on_theta, on_rho)]
    return Estimate(("theta", "rho"), np.array([theta, rho]), np.array(errors), True)


def ljung_box(values: Floats, lags: tuple[int, ...] = LJUNG_BOX_LAGS) -> list[tuple[int, float, float]]:
    """Each number of lags, with its statistic and p-value. They are NaN for a constant series."""
    running = ljung_box_statistics(values[None], max(lags))[:, 0] if np.ptp(values) else np.full(max(lags), np.nan)
    return [(lag, float(running[lag - 1]), float(chdtrc(lag, running[lag - 1]))) for lag in lags]


def lower_tails(residuals: Floats, alphas: Floats) -> Floats:
    """For each row and alpha, Hazen's quantile; then, likewise, the mean of the values up to it."""
    n = residuals.shape[1]
    position = np.clip(n * alphas - 0.5, 0, n - 2)
    below = (position + 1e-9).astype(np.int64)
    needed = int(below.max()) + 1
    lowest = np.sort(np.partition(residuals, needed, axis=1)[:, : needed + 1], axis=1)
    quantiles = lowest[:, below] + np.maximum(position - below, 0) * (lowest[:, below + 1] - lowest[:, below])
    return np.stack([quantiles, np.minimum(lowest.cumsum(axis=1)[:, below] / (below + 1), quantiles)])
