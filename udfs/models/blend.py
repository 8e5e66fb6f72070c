"""The default model: two forecasts of tomorrow's scale, each with two kinds of tail, averaged.

Both scales are fitted to close-to-close returns, so they cover the overnight gap that a realized measure
misses. Priors hold them steady while the window is short. docs/models.md gives the reasons.
"""

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.models.filtered import INVERSE_NU, empirical_risk
from quantail.udfs.models.garch import fit_garch, signed_squares
from quantail.udfs.models.likelihood import Sample
from quantail.udfs.models.rolling import Fit, History
from quantail.udfs.models.scales import (
    Parameter,
    Scale,
    exponential_mean,
    fit_scale,
    fixed,
    tail_probabilities,
    window_unit,
)
from quantail.udfs.models.tails import skewed_t_risk

_INVERSE_NU = INVERSE_NU._replace(spread=0.1)
_GARCH = {
    "omega": Parameter(0.03, 1e-8, 10, 0.05),
    "alpha": Parameter(0.02, 0, 1, 0.05),
    "alpha_of_losses": Parameter(0.08, 0, 2, 0.05),
    "measure": Parameter(0.25, 0, 3, 0.15),
    "beta": Parameter(0.7, 0, 0.9999, 0.15),
    "inverse_nu": _INVERSE_NU,
    "skew": fixed(0),
}
# The priors of the three measure terms sum to just under 1, so that variance follows its own past.
_LOG_LINEAR = {
    "constant": Parameter(-0.3),
    "measure_fast": Parameter(0.4, spread=0.08),
    "measure_medium": Parameter(0.4, spread=0.08),
    "measure_slow": Parameter(0.15, spread=0.08),
    "leverage_fast": Parameter(-0.2, spread=0.1),
    "leverage_slow": Parameter(-0.3, spread=0.2),
    "beta": fixed(0),
    "inverse_nu": _INVERSE_NU,
    "skew": Parameter(0, -0.9, 0.9, 0.1),
}
_MEASURE_DECAYS, _LEVERAGE_DECAYS, _RATIO_DECAY = (0.4, 0.85, 0.98), (0.6, 0.93), 0.99
_WARM_UP_DAYS = 10
# The variance of a t with 5 degrees of freedom, over the square of its mean size.
_VARIANCE_PER_SQUARED_SIZE = 1.85


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def _daily_variances(history: History) -> tuple[Floats, Floats]:
    """The realized measure as a variance of returns, by their ratio over all days so far, and over recent ones."""
    measure = _positive(history.measure)
    both = np.where(np.isnan(history.ret + measure), np.nan, 1.0)
    sizes, paired = np.abs(history.ret) * both, measure * both
    overall = exponential_mean(sizes**2, 1.0) / exponential_mean(paired**2, 1.0)
    # Sizes, not squares: one wild day would rule a mean of squares over so few.
    recent = (exponential_mean(sizes, _RATIO_DECAY) / exponential_mean(paired, _RATIO_DECAY)) ** 2
    # A ratio says little until some days have gone into it.
    squares = np.where(np.nancumsum(both) >= _WARM_UP_DAYS, measure**2, np.nan)
    variances = np.array([squares * overall, squares * recent * _VARIANCE_PER_SQUARED_SIZE])
    steady, adaptive = np.where(np.isnan(variances), exponential_mean(history.ret**2, 0.8), variances)
    return steady, adaptive


def _log_linear_terms(returns: Floats, variance: Floats) -> Floats:
    """Row t is what was known before day t."""
    shocks = np.nan_to_num(returns / np.sqrt(_positive(exponential_mean(returns**2, 0.94))))
    # Logarithms of means rise at once in a crash and hardly fall on a thin holiday; means of logarithms do neither.
    terms = [np.log(_positive(exponential_mean(variance, decay))) for decay in _MEASURE_DECAYS]
    terms += [exponential_mean(shocks, decay) for decay in _LEVERAGE_DECAYS]
    by_day = np.vstack((np.full(len(terms), np.nan), np.column_stack(terms)))
    by_day[: _WARM_UP_DAYS + 1] = np.nan
    return by_day


class Blend:
    def __init__(self, history: History, levels: list[float]) -> None:
        steady, adaptive = _daily_variances(history)
        self._returns, self._alpha = history.ret, tail_probabilities(levels)
        self._squares = np.column_stack((signed_squares(history.ret), steady))
        self._terms = _log_linear_terms(history.ret, adaptive)
        self._has_terms = np.isfinite(self._terms.sum(axis=1))

    def _fit_log_linear(self, start: int, origin: int, stop: int) -> Scale:
        days, measures = origin + 1 - start, len(_MEASURE_DECAYS)
        terms, known = self._terms[start : stop + 1], self._has_terms[start : stop + 1]
        window = np.where(known[:days], self._returns[start : origin + 1], np.nan)
        unit = window_unit(window)
        drivers = np.ones((len(terms), 1 + terms.shape[1]))
        drivers[:, 1:] = terms
        drivers[:, 1 : 1 + measures] -= terms[:days, :measures][known[:days]].mean(axis=0)
        drivers[~known] = 0
        scale = fit_scale(Sample(window / unit, drivers, 0.0, True), _LOG_LINEAR)
        del scale.parameters["beta"]
        return scale._replace(deviations=np.where(known, scale.deviations * unit, np.nan))

    def fit(self, start: int, origin: int, stop: int) -> Fit:
        scales = {
            "garch": fit_garch(self._returns, self._squares, start, origin, stop, _GARCH, losses_only=True),
            "log": self._fit_log_linear(start, origin, stop),
        }
        parameters: dict[str, float] = {}
        days, risks = origin + 1 - start, []
        for name, (estimates, _, deviations) in scales.items():
            shocks = self._returns[start : origin + 1] / deviations[:days]
            fitted = np.array(skewed_t_risk(estimates["nu"], estimates["skew"], self._alpha))
            # A sample shows nothing of a tail in which it has no day.
            is_seen = self._alpha * np.count_nonzero(~np.isnan(shocks)) >= 1
            unit_risk = np.where(is_seen, (empirical_risk(shocks, self._alpha) + fitted) / 2, fitted)
            risks.append(unit_risk[:, None, :] * deviations[days:, None])
            parameters |= {f"{name}_{key}": value for key, value in estimates.items()}
        var, es = np.mean(risks, axis=0)
        return Fit(parameters, all(scale.converged for scale in scales.values()), var, es)
