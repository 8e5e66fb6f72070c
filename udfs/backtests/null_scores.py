"""The scores of the backtests on simulated correct models. Only `tabulating` runs these; SQL scores real ones."""

import numpy as np
from numpy.typing import NDArray

from quantail.udfs.jit import kernel

Floats = NDArray[np.float64]
Days = NDArray[np.int64]

# The degrees of freedom of each score's chi-squared limit, or None for a standard normal. The order is that of
# `duration_scores`, then `forecast_scores`, then acerbi_szekely_z1.
LIMITS = {
    "weibull_duration": 1,
    "gmm_independence": 2,
    "weibull_joint": 2,
    "gmm_coverage": 1,
    "gmm_joint": 3,
    "dynamic_quantile": 7,
    "dynamic_quantile_gas": 7,
    "acerbi_szekely_z2": None,
    "nolde_ziegel": 2,
    "acerbi_szekely_z1": None,
}


@kernel
def weibull_scores(hits: Days, n: int, alpha: float, drift: Floats) -> tuple[float, float]:
    """`drift` is `weibull_drift` at each number of breaches."""
    x = len(hits)
    if x < 2 or 2 * x > n:
        return np.nan, np.nan
    full = np.log(hits[1:] - hits[:-1])
    censored = np.array([hits[0] if hits[0] > 1 else 0, n - hits[-1]])
    logs, mean = np.concatenate((full, np.log(censored[censored > 0]))), full.mean()
    shape = 1.0
    for _ in range(40):
        total = first = second = 0.0
        for z in logs:
            weight = np.exp(shape * z)
            total, first, second = total + weight, first + weight * z, second + weight * z * z
        step = (1 / shape + mean - first / total) / (shape**-2 + second / total - (first / total) ** 2)
        moved = min(max(shape + step, shape / 2), 10.0)
        if abs(moved - shape) < 1e-5:
            break
        shape = moved
    exposure = np.exp(logs).sum()
    ratio = max(2 * (x - 1) * (np.log(shape * exposure / total) + (shape - 1) * mean), 0.0)
    memory = (np.sign(shape - 1) * np.sqrt(ratio) - np.sqrt(x - 1) * drift[x]) ** 2
    return memory, memory + 2 * ((x - 1) * (np.log((x - 1) / exposure / alpha) - 1) + alpha * exposure)


@kernel
def gmm_scores(hits: Days, rate: float) -> tuple[float, float]:
    """Of the first polynomial, and of the first three."""
    if len(hits) < 2 or rate >= 1:
        return np.nan, np.nan
    sums, last, root = np.zeros(3), 0, np.sqrt(1 - rate)
    for hit in hits:
        before, now = 0.0, 1.0
        for j in range(3):
            slope = ((1 - rate) * (2 * j + 1) + rate * (j - (hit - last) + 1)) / root
            before, now = now, (slope * now - j * before) / (j + 1)
            sums[j] += now
        last = hit
    return sums[0] ** 2 / len(hits), (sums**2).sum() / len(hits)


@kernel
def duration_scores(n: int, count: float, drift: Floats, runs: int, rng: np.random.Generator) -> Floats:
    """weibull_duration and gmm_independence given the count; weibull_joint, gmm_coverage and gmm_joint expecting it."""
    alpha, x, scores = count / n, int(np.ceil(count)), np.empty((5, runs))
    taken, hits = np.zeros(n + 1, np.bool_), np.empty(n, np.int64)
    for run in range(runs):
        for i in range(x):
            day = 0
            while day == 0 or taken[day]:
                day = 1 + int(n * rng.random())
            taken[day], hits[i] = True, day
        given = np.sort(hits[:x])
        taken[given] = False
        scores[0, run] = weibull_scores(given, n, alpha, drift)[0]
        scores[1, run] = gmm_scores(given, x / given[-1])[1]
        found, day = 0, rng.geometric(alpha)
        while day <= n:
            hits[found] = day
            found, day = found + 1, day + rng.geometric(alpha)
        scores[2, run] = weibull_scores(hits[:found], n, alpha, drift)[1]
        scores[3, run], scores[4, run] = gmm_scores(hits[:found], alpha)
    return scores


@kernel
def dynamic_quantile_score(ret: Floats, var: Floats, alpha: float, lags: int) -> float:
    """With four lags, the last squared return is the seventh regressor."""
    gram, row, last_hit = np.zeros((8, 8)), np.ones(8), -lags - 1
    sums = (0.0, 0.0, 0.0, 0.0, 0.0)
    for t in range(len(ret)):
        if ret[t] < -var[t]:
            last_hit = t
        if t >= lags:
            v, s = var[t], ret[t - 1] ** 2
            sums = (sums[0] + v, sums[1] + v * v, sums[2] + s, sums[3] + s * s, sums[4] + s * v)
            if t - last_hit <= lags:
                row[5], row[6] = s, v
                for i in range(lags + 1):
                    row[i] = ret[t - i] < -var[t - i]
                for i in range(lags + 1):
                    if row[i]:
                        for j in range(i, 8):
                            gram[i, j] += row[j]
    gram[6, 7], gram[6, 6], gram[7, 7] = sums[0], sums[1], len(ret) - lags
    if lags == 4:
        gram[5, 7], gram[5, 5], gram[5, 6] = sums[2:]
    whole = np.diag(gram).copy()
    for k in range(7, 0, -1):
        if gram[k, k] > 1e-10 * whole[k]:
            for i in range(k):
                for j in range(i, k):
                    gram[i, j] -= gram[i, k] * gram[j, k] / gram[k, k]
    return (whole[0] * (1 - 2 * alpha) - gram[0, 0] + whole[7] * alpha**2) / (alpha * (1 - alpha))


@kernel
def shortfall_scores(ret: Floats, var: Floats, es_over_var: float, alpha: float) -> tuple[float, float]:
    """acerbi_szekely_z2 and nolde_ziegel."""
    n, x, losses, errors, squares, crossed = len(ret), 0, 0.0, 0.0, 0.0, 0.0
    for t in range(n):
        hit = ret[t] < -var[t]
        error = var[t] * (1 - es_over_var)
        if hit:
            x, losses, error = x + 1, losses - ret[t] / var[t] / es_over_var, error - (ret[t] + var[t]) / alpha
        errors, squares, crossed = errors + error, squares + error * error, crossed + error * (hit - alpha)
    z2 = (losses / n / alpha - 1) * np.sqrt(n * alpha / (1 - alpha + 2 * (1 - 1 / es_over_var) ** 2))
    misses, spread = x - n * alpha, x * (1 - 2 * alpha) + n * alpha**2
    wald = (misses**2 * squares - 2 * misses * errors * crossed + errors**2 * spread) / (spread * squares - crossed**2)
    return z2, wald if x >= 2 else np.nan


@kernel
def forecast_scores(returns: Floats, var: Floats, es_over_var: float, alpha: float, n: int, starts: Days) -> Floats:
    """dynamic_quantile, dynamic_quantile_gas, acerbi_szekely_z2 and nolde_ziegel on stretches of one long history."""
    scores = np.empty((4, len(starts)))
    for run, start in enumerate(starts):
        ret, limit = returns[start : start + n], var[start : start + n]
        scores[0, run] = dynamic_quantile_score(ret, limit, alpha, 5)
        scores[1, run] = dynamic_quantile_score(ret, limit, alpha, 4)
        scores[2, run], scores[3, run] = shortfall_scores(ret, limit, es_over_var, alpha)
    return scores


@kernel
def garch_scales(shocks: Floats, reaction: float, persistence: float) -> Floats:
    """The deviations of a GARCH(1, 1) with a long-run variance of 1."""
    scales, variance = np.empty(len(shocks)), 1.0
    for t, shock in enumerate(shocks):
        scales[t] = np.sqrt(variance)
        variance = 1 - persistence + (persistence + reaction * (shock * shock - 1)) * variance
    return scales
