"""A day's realized VaR and ES from its intraday returns: argument checks around the kernels."""

from collections.abc import Iterator

import numpy as np

from quantail.errors import OptionError
from quantail.udfs import quantiles, student_t, t_sum
from quantail.udfs.arrays import Floats, Ints, Labels, Lists
from quantail.udfs.levels import tail_probability
from quantail.udfs.status import NULL_ARGUMENT, OK, REASONS


def _tail_probabilities(level: Floats) -> Floats:
    """NaN where the level is NULL."""
    alpha = np.full(len(level), np.nan)
    for value in np.unique(level[~np.isnan(level)]):
        alpha[level == value] = tail_probability(float(value))
    return alpha


def _require(name: str, values: Floats, valid: np.ndarray, rule: str) -> None:
    wrong = ~valid & ~np.isnan(values)
    if wrong.any():
        raise OptionError(f"{name} is {values[wrong][0]:g}, but must be {rule}")


def _groups(rows: Ints, steps: Ints, alpha: Floats) -> Iterator[tuple[Ints, int, float]]:
    for one_alpha in np.unique(alpha[rows]):
        at_level = rows[alpha[rows] == one_alpha]
        for one_count in np.unique(steps[at_level]):
            yield at_level[steps[at_level] == one_count], int(one_count), float(one_alpha)


def _tabulated(rows: Ints, nu: Floats, steps: Ints, alpha: Floats) -> Floats:
    risk = np.full((2, len(nu)), np.nan)
    for group, count, tail in _groups(rows, steps, alpha):
        risk[0, group], risk[1, group] = t_sum.tabulated_risk(nu[group], count, tail)
    return risk


def realized_t(returns: Lists, level: Floats) -> tuple[Floats, Floats, Floats, Floats, Labels]:
    alpha = _tail_probabilities(level)
    nu, scale, status = np.empty(len(level)), np.empty(len(level)), np.empty(len(level), np.int64)
    student_t.fit_each(returns.offsets, returns.values, nu, scale, status)
    status[np.isnan(alpha)] = NULL_ARGUMENT
    nu[status != OK] = scale[status != OK] = np.nan
    var, es = _tabulated(np.flatnonzero(status == OK), nu, np.diff(returns.offsets), alpha) * scale
    return var, es, nu, scale, Labels(status, REASONS)


def scaled_quantile(returns: Lists, level: Floats, hurst: Floats) -> tuple[Floats, Floats, Labels]:
    _require("hurst", hurst, (hurst > 0) & (hurst < 1), "between 0 and 1")
    alpha = _tail_probabilities(level)
    risk, status = np.empty((2, len(level))), np.empty(len(level), np.int64)
    quantiles.hazen_tail_each(returns.offsets, returns.values, np.nan_to_num(alpha), risk, status)
    status[np.isnan(alpha + hurst)] = NULL_ARGUMENT
    risk[:, status != OK] = np.nan
    var, es = risk * np.diff(returns.offsets) ** hurst
    return var, es, Labels(status, REASONS)


def t_sum_risk(nu: Floats, steps: Floats, level: Floats, phi: Floats) -> tuple[Floats, Floats]:
    _require("nu", nu, (nu >= 1.5) & (nu <= 1e9), "between 1.5 and 1e9")
    _require("steps", steps, steps >= 1, "at least 1")
    _require("phi", phi, np.abs(phi) <= 1, "between -1 and 1")
    alpha = _tail_probabilities(level)
    known = ~np.isnan(nu + steps + alpha + phi)
    counts = np.nan_to_num(steps).astype(np.int64)
    in_table = known & (phi == 0) & (nu >= 2)
    risk = _tabulated(np.flatnonzero(in_table), nu, counts, alpha)
    for row in np.flatnonzero(known & ~in_table):
        risk[:, row] = t_sum.exact_risk(float(nu[row]), int(counts[row]), float(alpha[row]), float(phi[row]))
    return risk[0], risk[1]
