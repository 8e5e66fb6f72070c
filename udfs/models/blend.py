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
from quantail.udfs.models.garch import a_day_late, garch_series, signed_squares
from quantail.udfs.models.rolling import Fits, History
from quantail.udfs.models.scales import CHAIN, Parameter, exponential_mean, fit_scales, fixed
from quantail.udfs.models.tails import fitted_tails
from quantail.udfs.models.windows import Series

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
            limit = _WILD * math.sqrt(total / weight)
            if days >= _WARM_UP_DAYS and abs(value) > limit > 0:
                result[day] = math.copysign(math.sqrt(limit * abs(value)), value)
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


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def _as_variances(measure: Floats, returns: Floats, warm_up: Ints | int) -> Floats:
    """A measure as a variance of returns, by their ratio over all days so far, and over recent ones."""
    measure = tamed(_positive(measure))
    is_paired = ~np.isnan(returns + measure)
    sizes, paired = np.where(is_paired, [np.abs(returns), measure], np.nan)
    overall = exponential_mean(sizes**2, 1.0) / exponential_mean(paired**2, 1.0)
    # Sizes, not squares: one wild day would rule a mean of squares over so few.
    recent = (exponential_mean(sizes, _RATIO_DECAY) / exponential_mean(paired, _RATIO_DECAY)) ** 2
    # A ratio says little until some days have gone into it.
    squares = np.where(np.cumsum(is_paired) >= warm_up, measure**2, np.nan)
    return np.array([squares * overall, squares * recent * _VARIANCE_PER_SQUARED_SIZE])


def daily_variances(history: History, returns: Floats) -> Floats:
    """Two rows, as `_as_variances`. Each day has the best that is known: a realized measure, a range, or returns."""
    variances = np.array([exponential_mean(returns**2, 0.8)] * 2)
    has_range = np.cumsum(history.range > 0) > np.cumsum(history.measure > 0) + _WARM_UP_DAYS
    for measure, warm_up in (
        (history.range, _WARM_UP_DAYS),
        (history.measure, np.where(has_range, _SWITCH_DAYS, _WARM_UP_DAYS)),
    ):
        if (measure > 0).any():
            better = _as_variances(measure, returns, warm_up)
            variances = np.where(np.isnan(better), variances, better)
    return variances


def _log_linear_series(returns: Floats, tamed_returns: Floats, variance: Floats) -> Series:
    shocks = np.nan_to_num(tamed_returns / np.sqrt(_positive(exponential_mean(tamed_returns**2, _SHOCK_DECAY))))
    # Logarithms of means rise at once in a crash and hardly fall on a thin holiday; means of logarithms do neither.
    terms = [np.log(_positive(exponential_mean(variance, decay))) for decay in _MEASURE_DECAYS]
    terms += [exponential_mean(shocks, decay) for decay in _LEVERAGE_DECAYS]
    drivers = a_day_late(terms)
    drivers[:, : _WARM_UP_DAYS + 1] = np.nan
    shares = np.repeat([1.0, 0.0], (len(_MEASURE_DECAYS), len(_LEVERAGE_DECAYS)))
    return Series(np.where(np.isnan(drivers[:, :-1].sum(axis=0)), np.nan, returns), drivers, shares, True)


class Blend:
    chain = CHAIN

    def __init__(self, history: History, levels: list[float]) -> None:
        returns, self._alpha = tamed(history.ret), tail_probabilities(levels)
        steady, adaptive = daily_variances(history, returns)
        self._scales = {
            "garch": (garch_series(history.ret, np.vstack((signed_squares(returns), steady))), _GARCH),
            "log": (_log_linear_series(history.ret, returns, adaptive), _LOG_LINEAR),
        }
        self._returns_before = np.append(0, np.cumsum(~np.isnan(history.ret)))

    def fit_all(self, spans: Ints, sides: int) -> Fits:
        # A sample shows nothing of a tail in which it has no day.
        days = self._returns_before[spans[:, 1] + 1] - self._returns_before[spans[:, 0]]
        is_seen = days[:, None, None, None] * self._alpha >= 1
        parameters, risks, fits = dict[str, Floats](), [], []
        for name, (series, priors) in self._scales.items():
            fits.append(fit := fit_scales(series, priors, spans, self._alpha))
            fitted = fitted_tails(fit.parameters["nu"], fit.parameters["skew"], self._alpha, sides)
            tails = np.where(is_seen, (fit.tails[:, :sides] + fitted) / 2, fitted)
            risks.append(scaled_tails(tails, fit.ahead, spans))
            parameters |= {f"{name}_{key}": values for key, values in fit.parameters.items()}
        del parameters["log_beta"]
        garch, log = fits
        reasons = [one or other or None for one, other in zip(garch.reasons, log.reasons, strict=True)]
        return Fits(parameters, garch.converged & log.converged, reasons, (risks[0] + risks[1]) / 2)
