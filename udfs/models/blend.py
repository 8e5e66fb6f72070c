"""The default model: two forecasts of tomorrow's scale, each with two kinds of tail, averaged.

Both scales are fitted to close-to-close returns, so they cover the overnight gap that a realized measure
misses. Priors hold them steady, and wild days are tamed before they drive either. docs/models.md gives the reasons.
"""

import math

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.jit import kernel
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.models.filtered import INVERSE_NU, scaled_tails
from quantail.udfs.models.garch import signed_squares
from quantail.udfs.models.rolling import Fits, History, Stored
from quantail.udfs.models.scales import CHAIN, Parameter, exponential_mean, fit_scales, fixed
from quantail.udfs.models.tails import fitted_tails
from quantail.udfs.models.windows import Series
from quantail.udfs.vector_math import log

# The priors are near what most markets' fits come to. Even 2,000 days say less than they do.
_SHAPE = {"inverse_nu": INVERSE_NU._replace(spread=0.05), "skew": Parameter(-0.06, -0.9, 0.9, 0.06)}
_GARCH = {
    "omega": Parameter(0.02, 1e-8, 10, 0.015),
    "alpha": Parameter(0.005, 0, 1, 0.02),
    "alpha_of_losses": Parameter(0.12, 0, 2, 0.02),
    "measure": Parameter(0.25, 0, 3, 0.03),
    "beta": Parameter(0.69, 0, 0.9999, 0.03),
    **_SHAPE,
}
# The priors of the three measure terms sum to just under 1, so that variance follows its own past.
_LOG_LINEAR = {
    "constant": Parameter(-0.3),
    "measure_fast": Parameter(0.4, spread=0.025),
    "measure_medium": Parameter(0.4, spread=0.025),
    "measure_slow": Parameter(0.16, spread=0.025),
    "leverage_fast": Parameter(-0.25, spread=0.1),
    "leverage_slow": Parameter(-0.45, spread=0.2),
    "beta": fixed(0),
    **_SHAPE,
}
_MEASURE_DECAYS, _LEVERAGE_DECAYS, _SHOCK_DECAY, _RATIO_DECAY = (0.4, 0.85, 0.98), (0.55, 0.89), 0.985, 0.99
_GARCH_SHARES, _LOG_SHARES = np.array([0.5, 0.5, 1]), np.array([1.0, 1, 1, 0, 0])
_WARM_UP_DAYS = 10
# Where a range can serve meanwhile, a realized measure waits until its ratio to returns is better known.
_SWITCH_DAYS = 60
# The variance of a t with 5 degrees of freedom, over the square of its mean size.
_VARIANCE_PER_SQUARED_SIZE = 1.85
_WILD, _USUAL_DECAY = 4.0, 0.97


@kernel
def tamed(values: Floats) -> Floats:
    """Beyond `_WILD` times their recent root mean square, values grow only as the root of their size."""
    result, total, weight, days = values.copy(), 0.0, 0.0, 0
    largest = place = 0
    for day, value in enumerate(values):
        if not np.isnan(value):
            if days >= _WARM_UP_DAYS and value * value * weight > _WILD**2 * total > 0:
                result[day] = math.copysign(math.sqrt(_WILD * math.sqrt(total / weight) * abs(value)), value)
            total, weight, days = _USUAL_DECAY * total + result[day] ** 2, _USUAL_DECAY * weight + 1, days + 1
            if days <= _WARM_UP_DAYS and (days == 1 or abs(value) > abs(values[largest])):
                largest, place = day, days
            # No forecast has used the first days yet, so the largest of them can still be judged by the others.
            if days == _WARM_UP_DAYS:
                share, size = _USUAL_DECAY ** (days - place), abs(values[largest])
                limit = _WILD * math.sqrt((total - share * size**2) / (weight - share))
                if size > limit > 1e-6 * size:
                    result[largest] = math.copysign(math.sqrt(limit * size), values[largest])
                    total += share * (limit * size - size**2)
    return result


@kernel
def _take_measure(variances: Floats, measure: Floats, ranges: Floats, returns: Floats) -> None:
    """Puts in a measure as a variance of returns: by their ratio over all days so far, and over recent ones."""
    sizes, measured = np.empty(len(measure)), 0
    for day in range(len(measure)):
        sizes[day] = measure[day] if measure[day] > 0 else np.nan
        measured += measure[day] > 0
    if not measured:
        return
    sizes, paired, lead_of_ranges = tamed(sizes), 0, 0
    return_squares = measure_squares = return_sizes = measure_sizes = 0.0
    for day in range(len(measure)):
        size, ret = sizes[day], returns[day]
        lead_of_ranges += int(ranges[day] > 0) - int(measure[day] > 0)
        if not np.isnan(ret + size):
            paired, return_squares, measure_squares = paired + 1, return_squares + ret**2, measure_squares + size**2
            # Sizes, not squares: one wild day would rule a mean of squares over so few.
            return_sizes, measure_sizes = _RATIO_DECAY * return_sizes + abs(ret), _RATIO_DECAY * measure_sizes + size
        # A ratio says little until some days have gone into it.
        if paired >= (_SWITCH_DAYS if lead_of_ranges > _WARM_UP_DAYS else _WARM_UP_DAYS) and not np.isnan(size):
            variances[0, day] = size**2 * (return_squares / measure_squares)
            variances[1, day] = size**2 * (return_sizes / measure_sizes) ** 2 * _VARIANCE_PER_SQUARED_SIZE


@kernel
def _mean_squares(returns: Floats, decay: float) -> Floats:
    squares = np.empty(len(returns))
    for day in range(len(returns)):
        squares[day] = returns[day] ** 2
    return exponential_mean(squares, decay)


@kernel
def daily_variances(returns: Floats, measure: Floats, ranges: Floats) -> Floats:
    """Two rows, as `_take_measure`. Each day has the best that is known: a realized measure, a range, or returns."""
    variances, recent = np.empty((2, len(returns))), _mean_squares(returns, 0.8)
    for day in range(len(returns)):
        variances[0, day] = variances[1, day] = recent[day]
    _take_measure(variances, ranges, ranges, returns)
    _take_measure(variances, measure, ranges, returns)
    return variances


@kernel
def _log_linear_drivers(tamed_returns: Floats, variances: Floats) -> Floats:
    """Logarithms of means rise at once in a crash and hardly fall on a thin holiday; means of logarithms do neither."""
    days, shocks = len(variances), _mean_squares(tamed_returns, _SHOCK_DECAY)
    for day in range(days):
        shock = tamed_returns[day] / math.sqrt(shocks[day])
        shocks[day] = shock if abs(shock) < np.inf else 0.0
    drivers = np.empty((len(_LOG_SHARES), days + 1))
    for row, decay in enumerate(_MEASURE_DECAYS + _LEVERAGE_DECAYS):
        late, is_measure = drivers[row, 1:], row < len(_MEASURE_DECAYS)
        means = exponential_mean(variances if is_measure else shocks, decay)
        for day in range(days):
            late[day] = (log(means[day]) if means[day] > 0 else np.nan) if is_measure else means[day]
        for day in range(min(_WARM_UP_DAYS, days) + 1):
            drivers[row, day] = np.nan
    return drivers


@kernel
def _series(returns: Floats, measure: Floats, ranges: Floats) -> tuple[Floats, Floats, Floats, Ints]:
    """The drivers of the two scales; the returns that have all the second's; and how many come before each day."""
    days, tamed_returns = len(returns), tamed(returns)
    variances = daily_variances(tamed_returns, measure, ranges)
    of_garch, of_log = signed_squares(tamed_returns, 3), _log_linear_drivers(tamed_returns, variances[1])
    driven, before = np.empty(days), np.zeros(days + 1, np.int64)
    for day in range(days):
        of_garch[2, day + 1], before[day + 1] = variances[0, day], before[day] + (returns[day] == returns[day])
        driven[day] = np.nan if np.isnan(of_log[0, day] + of_log[1, day] + of_log[2, day]) else returns[day]
    return of_garch, of_log, driven, before


class Blend:
    chain = CHAIN

    def __init__(self, history: History, levels: list[float]) -> None:
        self._alpha = tail_probabilities(levels)
        of_garch, of_log, driven, self._returns_before = _series(history.ret, history.measure, history.range)
        self._scales = {
            "garch": (Series(history.ret, of_garch, _GARCH_SHARES, False), _GARCH),
            "log": (Series(driven, of_log, _LOG_SHARES, True), _LOG_LINEAR),
        }

    def fit_all(self, spans: Ints, sides: int, stored: Stored) -> Fits:
        # A sample shows nothing of a tail in which it has no day.
        days = self._returns_before[spans[:, 1] + 1] - self._returns_before[spans[:, 0]]
        is_seen = days[:, None, None, None] * self._alpha >= 1
        parameters, risks, fits = dict[str, Floats](), [], []
        for name, (series, priors) in self._scales.items():
            its = {key[len(name) + 1 :]: value for key, value in stored.items() if key.startswith(name)}
            fits.append(fit := fit_scales(series, priors, spans, self._alpha, its))
            own = slice(-len(fit.tails), None)
            fitted = fitted_tails(fit.parameters["nu"][own], fit.parameters["skew"][own], self._alpha, sides)
            tails = np.where(is_seen[own], (fit.tails[:, :sides] + fitted) / 2, fitted)
            risks.append(scaled_tails(tails, fit.ahead, spans))
            parameters |= {f"{name}_{key}": values for key, values in fit.parameters.items()}
        del parameters["log_beta"]
        garch, linear = fits
        reasons = [one or other or None for one, other in zip(garch.reasons, linear.reasons, strict=True)]
        return Fits(parameters, garch.converged & linear.converged, reasons, (risks[0] + risks[1]) / 2)
