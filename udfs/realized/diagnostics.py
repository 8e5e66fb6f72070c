"""Tests of what the realized estimators assume, and of how they describe their own days."""

import numpy as np
from scipy import special

from quantail.core.errors import OptionError
from quantail.udfs.arrays import Floats, Labels, Lists
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.realized.days import Figures, day, matrices, require, statuses
from quantail.udfs.realized.status import FEW_BREACHES, FLAT, NULL_ARGUMENT, OK, REASONS

RESAMPLES = 1999
FEWEST_BREACHES = 3


def ljung_box_statistics(series: Floats, longest: int) -> Floats:
    """For each number of lags from one, and each row of `series`, none of which is constant."""
    n, centred = series.shape[1], series - series.mean(axis=1, keepdims=True)
    sums = np.array([np.einsum("ij,ij->i", centred[:, lag:], centred[:, : n - lag]) for lag in range(longest + 1)])
    return n * (n + 2) * np.cumsum((sums[1:] / sums[0]) ** 2 / (n - np.arange(1, longest + 1))[:, None], axis=0)


def ljung_box(returns: Lists, lags: Floats) -> tuple[Floats, Floats, Labels]:
    require("lags", lags, lags >= 1, "at least 1")
    status, statistic = statuses(returns, lags + 2, lags), np.full(len(lags), np.nan)
    for rows, days, longest in matrices(returns, status, lags):
        varies = np.ptp(days, axis=1) > 0
        status[rows[~varies]] = FLAT
        statistic[rows[varies]] = ljung_box_statistics(days[varies], int(longest))[-1]
    return statistic, special.chdtrc(lags, statistic), Labels(status, REASONS)


def _zero_mean_test(values: Floats) -> tuple[float, float]:
    """The mean, and its two-sided p-value by a studentised bootstrap. A resample with no spread counts as extreme."""
    rng, mean, extreme = np.random.default_rng(0), values.mean(), 0
    for batch in np.array_split(np.arange(RESAMPLES), len(values) // 500 + 1):
        draws = rng.choice(values - mean, (len(batch), len(values)))
        extreme += int((np.abs(draws.mean(axis=1)) * values.std() >= abs(mean) * draws.std(axis=1)).sum())
    return mean, (1 + extreme) / (1 + RESAMPLES)


def realized_es_tests(returns: Lists, var: Lists, es: Lists, level: Floats) -> Figures:
    alpha, out = tail_probabilities(level), np.full((4, len(level)), np.nan)
    status = np.where(np.isnan(alpha), NULL_ARGUMENT, FEW_BREACHES)
    for row in np.flatnonzero(~np.isnan(alpha)).tolist():
        columns = [day(column, row) for column in (returns, var, es)]
        # A NULL list arrives empty.
        if not all(map(len, columns)):
            continue
        if len(set(map(len, columns))) > 1:
            raise OptionError(f"returns, var and es have {[*map(len, columns)]} values, but must be equally long")
        usable = np.isfinite(columns).all(axis=0) & (columns[2] > 0)
        losses, limits, means = -columns[0][usable], columns[1][usable], columns[2][usable]
        breached = losses > limits
        if breached.sum() >= FEWEST_BREACHES:
            status[row] = OK
            out[:2, row] = _zero_mean_test(1 - (losses / means)[breached])
            out[2:, row] = _zero_mean_test(1 - breached * losses / means / alpha[row])
    return *out, Labels(status, REASONS)
