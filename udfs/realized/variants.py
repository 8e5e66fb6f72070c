"""The other forms of Gatta, Lillo and Mazzarisi's estimator: an MA(1), a drift, and their routes to a day."""

from zlib import crc32

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Floats, Ints, Labels, Lists
from quantail.udfs.catalog.realized import PROCESSES, ROUTES
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.realized import student_t, student_t_ma, t_sum
from quantail.udfs.realized.days import (
    Figures,
    choices,
    counts,
    day,
    fit_t,
    groups,
    require,
    statuses,
    with_values,
)
from quantail.udfs.realized.estimators import require_t_sum, tabulated
from quantail.udfs.realized.status import MOSTLY_ZERO, NULL_ARGUMENT, OK, REASONS
from quantail.udfs.realized.t_simulation import MOST_PATHS, simulated_risk

PATHS = 50_000
# One day says little of phi: left free, it adds more error than it removes. The authors' own code has this bound.
LARGEST_PHI, LARGEST_FREE_PHI = 0.1, 0.99


def _fit_about(returns: Lists, drift: Floats) -> tuple[Lists, Floats, Floats, Ints]:
    """The returns less their share of the drift, and the independent fit to those."""
    if not drift.any():
        return returns, *fit_t(returns)
    steps = np.diff(returns.offsets)
    centred = with_values(returns.offsets, returns.values - np.repeat(drift / np.maximum(steps, 1), steps))
    nu, scale, status = fit_t(centred)
    # The shift would hide unchanged prices, on which the scale collapses all the same.
    unshifted = statuses(returns, student_t.FEWEST_RETURNS)
    unshifted[(unshifted == OK) & (counts(returns, returns.values == 0) >= student_t.MOST_ZEROS * steps)] = MOSTLY_ZERO
    return centred, nu, scale, np.where(unshifted == OK, status, unshifted)


def _by_route(route: str, returns: Floats, nu: float, alpha: float, phi: float) -> Floats:
    risks = []
    if route == "average":
        risks.append(t_sum.exact_risk(nu, len(returns), alpha, phi))
    if route in ("ten_quantiles", "paper"):
        risks.append(t_sum.ten_quantile_risk(nu, len(returns), alpha, phi))
    if route != "ten_quantiles":
        # Seeded by the day's ups and downs, so that errors differ between days, but not with the unit.
        seed = crc32((returns > 0).tobytes())
        risks.append(simulated_risk(nu, len(returns), alpha, phi, max(PATHS, round(100 / alpha)), seed))
    return np.mean(risks, axis=0)


def _estimate(returns: Lists, level: Floats, process: Floats, drift: Floats, route: Floats) -> Figures:
    require("drift", drift, np.isfinite(drift), "finite")
    alpha, steps, is_ma = tail_probabilities(level), np.diff(returns.offsets), process > PROCESSES.index("iid")
    centred, nu, scale, status = _fit_about(returns, drift)
    status[np.isnan(alpha + process + drift + route)] = NULL_ARGUMENT
    phi = np.zeros(len(level))
    if is_ma.any():
        bounds = np.where(process == PROCESSES.index("ma"), LARGEST_PHI, LARGEST_FREE_PHI)
        student_t_ma.refine_each(*centred, np.flatnonzero(is_ma & (status == OK)), bounds, nu, scale, phi, status)
    nu[status != OK] = scale[status != OK] = phi[status != OK] = np.nan

    is_exact = (status == OK) & (route == ROUTES.index("exact"))
    risk = tabulated(np.flatnonzero(is_exact & ~is_ma), nu, steps, alpha)
    for rows, count, tail in groups(np.flatnonzero(is_exact & is_ma), steps, alpha):
        risk[:, rows] = t_sum.tabulated_ma_risk(nu[rows], phi[rows], count, tail)
    for row in np.flatnonzero((status == OK) & ~is_exact).tolist():
        risk[:, row] = _by_route(ROUTES[int(route[row])], day(returns, row), nu[row], alpha[row], phi[row])
    var, es = risk * scale - drift
    return var, es, nu, scale, phi, Labels(status, REASONS)


def _exactly(returns: Lists, level: Floats, process: str, drift: Floats) -> Figures:
    same = np.ones(len(level))
    return _estimate(returns, level, same * PROCESSES.index(process), drift, same * ROUTES.index("exact"))


def realized_t_ma(returns: Lists, level: Floats) -> Figures:
    return _exactly(returns, level, "ma", np.zeros(len(level)))


def realized_t_ma_drift(returns: Lists, level: Floats, drift: Floats) -> Figures:
    return _exactly(returns, level, "ma", drift)


def realized_t_drift(returns: Lists, level: Floats, drift: Floats) -> Figures:
    *figures, _, status = _exactly(returns, level, "iid", drift)
    return *figures, status


def realized_t_custom(returns: Lists, level: Floats, process: pa.Array, drift: Floats, route: pa.Array) -> Figures:
    return _estimate(returns, level, choices("process", process, PROCESSES), drift, choices("route", route, ROUTES))


def t_sum_ten_quantiles(nu: Floats, steps: Floats, level: Floats, phi: Floats) -> Figures:
    require_t_sum(nu, steps, phi)
    alpha, risk = tail_probabilities(level), np.full((2, len(nu)), np.nan)
    for row in np.flatnonzero(~np.isnan(nu + steps + alpha + phi)):
        risk[:, row] = t_sum.ten_quantile_risk(nu[row], int(steps[row]), alpha[row], phi[row])
    return tuple(risk)


def t_sum_monte_carlo(nu: Floats, steps: Floats, level: Floats, phi: Floats, paths: Floats, seed: Floats) -> Figures:
    require_t_sum(nu, steps, phi)
    alpha, risk = tail_probabilities(level), np.full((2, len(nu)), np.nan)
    require("steps", steps, steps <= 100_000, "at most 100000")
    require("paths", paths, ~(paths * alpha < 10 - 1e-9), "enough to put ten in the tail")
    require("paths", paths, paths <= MOST_PATHS, f"at most {MOST_PATHS}")
    require("seed", seed, seed >= 0, "zero or more")
    for row in np.flatnonzero(~np.isnan(nu + steps + alpha + phi + paths + seed)):
        risk[:, row] = simulated_risk(nu[row], int(steps[row]), alpha[row], phi[row], int(paths[row]), int(seed[row]))
    return tuple(risk)
