"""A day's realized VaR and ES from its intraday returns: argument checks around the kernels."""

import numpy as np

from quantail.udfs.arrays import Floats, Ints, Labels, Lists
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.realized import quantiles, t_sum
from quantail.udfs.realized.days import fit_t, groups, require, require_hurst
from quantail.udfs.realized.status import NULL_ARGUMENT, OK, REASONS


def tabulated(rows: Ints, nu: Floats, steps: Ints, alpha: Floats) -> Floats:
    risk = np.full((2, len(nu)), np.nan)
    for group, count, tail in groups(rows, steps, alpha):
        risk[0, group], risk[1, group] = t_sum.tabulated_risk(nu[group], count, tail)
    return risk


def realized_t(returns: Lists, level: Floats) -> tuple[Floats, Floats, Floats, Floats, Labels]:
    alpha = tail_probabilities(level)
    nu, scale, status = fit_t(returns)
    status[np.isnan(alpha)] = NULL_ARGUMENT
    nu[status != OK] = scale[status != OK] = np.nan
    var, es = tabulated(np.flatnonzero(status == OK), nu, np.diff(returns.offsets), alpha) * scale
    return var, es, nu, scale, Labels(status, REASONS)


def scaled_quantile(returns: Lists, level: Floats, hurst: Floats) -> tuple[Floats, Floats, Labels]:
    require_hurst(hurst)
    alpha = tail_probabilities(level)
    risk, status = np.empty((2, len(level))), np.empty(len(level), np.int64)
    quantiles.hazen_tail_each(returns.offsets, returns.values, np.nan_to_num(alpha), risk, status)
    status[np.isnan(alpha + hurst)] = NULL_ARGUMENT
    risk[:, status != OK] = np.nan
    var, es = risk * np.diff(returns.offsets) ** hurst
    return var, es, Labels(status, REASONS)


def require_t_sum(nu: Floats, steps: Floats, phi: Floats) -> None:
    require("nu", nu, (nu >= 1.5) & (nu <= 1e9), "between 1.5 and 1e9")
    require("steps", steps, steps >= 1, "at least 1")
    require("phi", phi, np.abs(phi) <= 1, "between -1 and 1")


def t_sum_risk(nu: Floats, steps: Floats, level: Floats, phi: Floats) -> tuple[Floats, Floats]:
    require_t_sum(nu, steps, phi)
    alpha = tail_probabilities(level)
    known = ~np.isnan(nu + steps + alpha + phi)
    counts = np.nan_to_num(steps).astype(np.int64)
    in_table = known & (phi == 0) & (nu >= 2)
    risk = tabulated(np.flatnonzero(in_table), nu, counts, alpha)
    for row in np.flatnonzero(known & ~in_table):
        risk[:, row] = t_sum.exact_risk(float(nu[row]), int(counts[row]), float(alpha[row]), float(phi[row]))
    return risk[0], risk[1]
