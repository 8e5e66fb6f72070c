"""The macros `independence_tail` and `conditional_coverage_tail`, compiled.

They count some ten thousand outcomes for each series, which in SQL would take most of a nightly refresh.
"""

from math import exp, lgamma, log, sqrt

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel

TIE = 1e-8


@kernel
def _tables(most: float) -> Floats:
    """x ln x and ln x!, for each whole x."""
    tables = np.zeros((2, int(most) + 2))
    for x in range(1, tables.shape[1]):
        tables[0, x], tables[1, x] = x * log(x), lgamma(x + 1)
    return tables


@kernel
def _log_choose(n: int, k: int, tables: Floats) -> float:
    if k == n:
        return 0.0
    return -np.inf if k < 0 or k > n else tables[1, n] - tables[1, k] - tables[1, n - k]


@kernel
def _independence_tail(n: int, breaches: int, threshold: float, tables: Floats) -> float:
    xlx, total, orders = tables[0], 0.0, _log_choose(n, breaches, tables)
    for ends in range(3):
        chance = 0.0
        for repeats in range(int(min(breaches, breaches * (breaches / n + 8 / sqrt(n)) + 10) + 0.5) + 1):
            runs = breaches - repeats
            n00, n01, n10 = n - breaches - runs - 1 + ends, runs - (ends + 1) // 2, runs - ends // 2
            if min(n00, n01, n10) < 0:
                continue
            # Each chance follows from the one before, unless that is too small to have kept its digits.
            if chance > 1e-200:
                chance *= runs * (runs + 1 - ends) / (repeats * n00)
            else:
                ways = _log_choose(breaches - 1, runs - 1, tables) + _log_choose(n - breaches - 1, runs - ends, tables)
                chance = (2 if ends == 1 else 1) * exp(ways - orders)
            cells = xlx[n00] + xlx[n01] + xlx[n10] + xlx[repeats]
            ratio = cells - xlx[n00 + n01] - xlx[n10 + repeats] - xlx[n00 + n10] - xlx[n01 + repeats] + xlx[n - 1]
            if max(2 * ratio, 0) >= threshold - TIE:
                total += chance
    return total


@kernel
def independence_tails(days: Floats, breaches: Floats, thresholds: Floats) -> Floats:
    tables, tails = _tables(days.max()), np.empty(len(days))
    for row in range(len(days)):
        tails[row] = _independence_tail(int(days[row]), int(breaches[row]), thresholds[row], tables)
    return tails


@kernel
def conditional_coverage_tails(days: Floats, alphas: Floats, thresholds: Floats) -> Floats:
    tables, tails = _tables(days.max()), np.zeros(len(days))
    for row in range(len(days)):
        n, alpha = int(days[row]), alphas[row]
        mean, reach = n * alpha, 8 * sqrt(n * alpha)
        for k in range(int(max(mean - reach, 0) + 0.5), int(min(mean + reach + 16, n) + 0.5) + 1):
            log_chance = k * log(alpha) + (n - k) * log(1 - alpha)
            rest = thresholds[row] - max(2 * (tables[0, k] + tables[0, n - k] - tables[0, n] - log_chance), 0)
            chance = exp(_log_choose(n, k, tables) + log_chance)
            if rest <= TIE:
                tails[row] += chance
            elif chance >= 1e-15:
                tails[row] += chance * _independence_tail(n, k, rest, tables)
    return tails
