"""The posterior kernel: four margins, a Student-t copula and the priors. A move recomputes only its own part."""

import math
from typing import NamedTuple, Self

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.dqf.margins import apatosaurus_margin, garch_margin, sums
from quantail.udfs.dqf.parameters import CORRELATIONS, H_PART, IOTA_PRIOR_SCALE, MOST_DEGREES, NU, NU_PART, H, burn_in
from quantail.udfs.dqf.t_tables import QUANTILE_CELLS, fill_quantile_table, peak, quantile
from quantail.udfs.jit import kernel
from quantail.udfs.vector_math import log

DENSITY, TRANSFORM, SCORE = range(3)


class State(NamedTuple):
    """`margins` is margin by (log density, probability transform, its t quantile) by day."""

    margins: Floats
    quantiles: Floats

    @classmethod
    def empty(cls, days: int) -> Self:
        return cls(np.zeros((4, 3, days)), np.zeros((QUANTILE_CELLS, 4)))

    def copy(self) -> "State":
        return State(self.margins.copy(), self.quantiles.copy())


@kernel
def _regressions(theta: Floats) -> tuple[float, float, float, float, float, float, float, float, float]:
    """The correlation matrix as L D L': the six entries of L by column, then the last three of D."""
    l21, l31, l41 = theta[CORRELATIONS], theta[CORRELATIONS + 1], theta[CORRELATIONS + 2]
    d2 = 1 - l21 * l21
    l32, l42 = (theta[CORRELATIONS + 3] - l31 * l21) / d2, (theta[CORRELATIONS + 4] - l41 * l21) / d2
    d3 = 1 - l31 * l31 - l32 * l32 * d2
    l43 = (theta[CORRELATIONS + 5] - l41 * l31 - l42 * l32 * d2) / d3
    return l21, l31, l41, l32, l42, l43, d2, d3, 1 - l41 * l41 - l42 * l42 * d2 - l43 * l43 * d3


@kernel
def log_prior(theta: Floats, omega_floors: Floats) -> float:
    """Minus infinity outside the allowable region."""
    total = 0.0
    for margin in range(4):
        own = theta[8 * margin :]
        psi, phi, eta = own[1], own[2], own[6]
        inside = (abs(psi + phi) < 1) & (abs(phi) < 1) & (eta > 2) & (eta <= MOST_DEGREES) & (abs(own[7]) < 1)
        if margin < H_PART:
            inside &= (own[3] > omega_floors[margin]) & (own[4] >= 0) & (own[5] >= 0) & (own[4] + own[5] < 1)
            total -= math.log(own[3])
        else:
            inside &= (own[0] >= 0) & (psi >= 0) & (phi >= 0) & (abs(own[3]) <= 6) & (own[4] >= 0) & (own[4] <= 1)
            inside &= (own[5] > 0) & (own[8] > 0)
        if not inside:
            return -np.inf
        total -= 2 * math.log(eta)
    _, _, _, _, _, _, d2, d3, d4 = _regressions(theta)
    if not ((d2 > 0) & (d3 > 0) & (d4 > 0) & (theta[NU] > 2) & (theta[NU] <= MOST_DEGREES)):
        return -np.inf
    return total - 2 * math.log(theta[NU]) - math.log(1 + (theta[H + 8] / IOTA_PRIOR_SCALE) ** 2)


@kernel
def _join(theta: Floats, margins: Floats, terms: Floats) -> float:
    """Fills in the log likelihood of as many last days as `terms` holds, and returns their sum."""
    nu, first = theta[NU], margins.shape[2] - len(terms)
    l21, l31, l41, l32, l42, l43, d2, d3, d4 = _regressions(theta)
    constant = math.log((nu + 2) / nu / (4 * math.pi**2) / math.sqrt(d2 * d3 * d4)) - 4 * math.log(peak(nu))
    w, w2, w3, w4 = 1 / nu, 1 / (nu * d2), 1 / (nu * d3), 1 / (nu * d4)
    s1, s2, s3, s4 = margins[0, 2, first:], margins[1, 2, first:], margins[2, 2, first:], margins[3, 2, first:]
    f1, f2, f3, f4 = margins[0, 0, first:], margins[1, 0, first:], margins[2, 0, first:], margins[3, 0, first:]
    for day in range(len(terms)):
        x1, x2, x3, x4 = s1[day], s2[day], s3[day], s4[day]
        e2 = x2 - l21 * x1
        e3 = x3 - l31 * x1 - l32 * e2
        e4 = x4 - l41 * x1 - l42 * e2 - l43 * e3
        apart = (1 + w * x1 * x1) * (1 + w * x2 * x2) * (1 + w * x3 * x3) * (1 + w * x4 * x4)
        together = 1 + w * x1 * x1 + w2 * e2 * e2 + w3 * e3 * e3 + w4 * e4 * e4
        terms[day] = constant + (nu + 1) / 2 * log(apart) - (nu + 4) / 2 * log(together)
    for day in range(len(terms)):
        terms[day] += f1[day] + f2[day] + f3[day] + f4[day]
    return sums(terms)[0]


@kernel
def update(theta: Floats, part: int, series: Floats, state: State, terms: Floats) -> float:
    """The log likelihood, when `state` is right for all but one part of `theta`, which must be allowable."""
    margins, table = state.margins, state.quantiles
    if part < H_PART:
        garch_margin(theta[8 * part :], series[part], margins[part, DENSITY], margins[part, TRANSFORM])
    elif part == H_PART:
        rows = margins[part]
        apatosaurus_margin(theta[H:], series[part], rows[DENSITY], rows[TRANSFORM], rows[SCORE])
    elif part == NU_PART:
        fill_quantile_table(theta[NU], table)
    for margin in range(4):
        if part == margin or part == NU_PART:  # noqa: SIM109
            transforms, scores = margins[margin, TRANSFORM], margins[margin, SCORE]
            for day in range(len(scores)):
                scores[day] = quantile(table, transforms[day])
    return _join(theta, margins, terms)


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        one, other = source[row], target[row]
        for at in range(len(one)):
            other[at] = one[at]


@kernel
def copy_part(part: int, source: State, target: State) -> None:
    if part <= H_PART:
        _copy(source.margins[part], target.margins[part])
    elif part == NU_PART:
        _copy(source.quantiles, target.quantiles)
        for margin in range(4):
            _copy(source.margins[margin, SCORE:], target.margins[margin, SCORE:])


def evaluate(theta: Floats, series: Floats) -> tuple[Floats, State]:
    """The log likelihood of each day after the burn-in, from scratch."""
    days = series.shape[1]
    state, terms = State.empty(days), np.empty(days - burn_in(days))
    for part in range(H_PART + 1):
        update(theta, part, series, state, terms[:0])
    update(theta, NU_PART, series, state, terms)
    return terms, state
