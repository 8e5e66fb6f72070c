"""The default model: two forecasts of tomorrow's scale, each with two kinds of tail, averaged.

Both scales are fitted to close-to-close returns, so they cover the overnight gap that a realized measure
misses. Weak priors hold them steady while the window is short. docs/methods.md gives the reasons.
"""

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.models.garch import INVERSE_NU, fit_garch, signed_squares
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
from quantail.udfs.quantiles import hazen_tail

_TAIL = {"inverse_nu": INVERSE_NU._replace(spread=0.1), "skew": Parameter(0, -0.9, 0.9, 0.1)}
_GARCH = {
    "omega": Parameter(0.03, 1e-8, 10, 0.05),
    "alpha": Parameter(0.02, 0, 1, 0.05),
    "alpha_of_losses": Parameter(0.08, 0, 2, 0.05),
    "measure": Parameter(0.25, 0, 3, 0.15),
    "beta": Parameter(0.7, 0, 0.9999, 0.15),
    **_TAIL,
}
# The priors of the five size terms sum to just under 1, so that variance follows its own past.
_LOG_LINEAR = {
    "constant": Parameter(-0.3),
    "measure_fast": Parameter(0.35, spread=0.15),
    "measure_medium": Parameter(0.3, spread=0.15),
    "measure_slow": Parameter(0.05, spread=0.15),
    "size_fast": Parameter(0.15, spread=0.15),
    "size_slow": Parameter(0.1, spread=0.15),
    "leverage_fast": Parameter(-0.1, spread=0.15),
    "leverage_slow": Parameter(-0.2, spread=0.3),
    "beta": fixed(0),
    **_TAIL,
}
_SIZE_TERMS = 5
_WARM_UP_DAYS = 10


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def _daily_variance(history: History) -> Floats:
    """The realized measure, scaled to the variance of returns so far. Without one, recent squared returns."""
    squares, measure = history.ret**2, _positive(history.measure) ** 2
    both = np.where(np.isnan(squares + measure), np.nan, 1.0)
    ratio = exponential_mean(squares * both, 1.0) / exponential_mean(measure * both, 1.0)
    # The ratio says little until some days have gone into it.
    scaled = np.where(np.nancumsum(both) >= _WARM_UP_DAYS, measure * ratio, np.nan)
    return np.where(np.isnan(scaled), exponential_mean(squares, 0.8), scaled)


def _log_linear_terms(returns: Floats, variance: Floats) -> Floats:
    usual_size = _positive(exponential_mean(np.abs(returns), 1.0))
    logs = np.log(np.maximum(variance, (usual_size / 20) ** 2))
    # A thin holiday session says little about the next day, but its logarithm would say a lot.
    logs[1:] = np.fmax(logs[1:], exponential_mean(logs, 0.85)[:-1] - 2)
    shocks = np.nan_to_num(returns / np.sqrt(_positive(exponential_mean(returns**2, 0.94))))
    terms = [exponential_mean(logs, decay) for decay in (0.4, 0.85, 0.98)]
    terms += [
        2 * np.log(np.maximum(exponential_mean(np.abs(returns), decay), usual_size / 20)) for decay in (0.9, 0.985)
    ]
    terms += [exponential_mean(shocks, decay) for decay in (0.6, 0.93)]
    by_day = np.column_stack(terms)
    by_day[:_WARM_UP_DAYS] = np.nan
    # Row t is what was known before day t.
    return np.vstack((np.full(len(terms), np.nan), by_day))


class Blend:
    def __init__(self, history: History, levels: list[float]) -> None:
        variance = _daily_variance(history)
        self._returns, self._alpha = history.ret, tail_probabilities(levels)
        self._squares = np.column_stack((signed_squares(history.ret), variance))
        self._terms = _log_linear_terms(history.ret, variance)

    def _fit_log_linear(self, start: int, origin: int, stop: int) -> Scale:
        days = origin + 1 - start
        terms = self._terms[start : stop + 1]
        known = np.isfinite(terms.sum(axis=1))
        window = np.where(known[:days], self._returns[start : origin + 1], np.nan)
        unit = window_unit(window)
        drivers = np.ones((len(terms), 1 + terms.shape[1]))
        drivers[:, 1:] = terms
        drivers[:, 1 : 1 + _SIZE_TERMS] -= terms[:days][known[:days], :_SIZE_TERMS].mean(axis=0)
        drivers[~known] = 0
        scale = fit_scale(Sample(window / unit, drivers, 0.0, True), _LOG_LINEAR)
        del scale.parameters["beta"]
        return scale._replace(deviations=np.where(known, scale.deviations * unit, np.nan))

    def fit(self, start: int, origin: int, stop: int) -> Fit:
        scales = {
            "garch": fit_garch(self._returns, self._squares, start, origin, stop, _GARCH),
            "log": self._fit_log_linear(start, origin, stop),
        }
        parameters: dict[str, float] = {}
        days, risks = origin + 1 - start, []
        for name, (estimates, _, deviations) in scales.items():
            shocks = self._returns[start : origin + 1] / deviations[:days]
            shocks = shocks[~np.isnan(shocks)]
            empirical = np.array([hazen_tail(shocks, alpha) for alpha in self._alpha]).T
            fitted = np.array(skewed_t_risk(estimates["nu"], estimates["skew"], self._alpha))
            # A sample shows nothing of a tail in which it has no day.
            unit_risk = np.where(self._alpha * len(shocks) >= 1, (empirical + fitted) / 2, fitted)
            risks.append(unit_risk[:, None, :] * deviations[days:, None])
            parameters |= {f"{name}_{key}": value for key, value in estimates.items()}
        var, es = np.mean(risks, axis=0)
        return Fit(parameters, all(scale.converged for scale in scales.values()), var, es)
