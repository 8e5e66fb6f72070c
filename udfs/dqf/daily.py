"""The nightly route: the posterior mode on a rolling window, and `qr_dqf`, its daily VaR and ES."""

from collections.abc import Mapping, Sequence
from statistics import NormalDist

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.dqf import scaling
from quantail.udfs.dqf.margins import conditional_means
from quantail.udfs.dqf.mode import posterior_mode
from quantail.udfs.dqf.parameters import MARGINS, NAMES, burn_in, from_series, to_series
from quantail.udfs.errors import UnfittableError
from quantail.udfs.levels import tail_probability
from quantail.udfs.models.filtered import SHORT_SAMPLE
from quantail.udfs.models.rolling import Fit, History

FEWEST_DAYS = 80
# A forecast stands through so many days without a fit.
LONGEST_WAIT = 10
STALE = "no recent g-and-h fit"
_ABSURD = 100

# With the parameters, these let a later night go on from a stored fit.
_NEXT_CENTRES = tuple(f"{margin}_next" for margin in MARGINS)


def gh_quantiles(gh: Floats, probabilities: Sequence[float] | Floats) -> Floats:
    """Days by (a, log b, g, h) in, days by probabilities out."""
    z = np.array([NormalDist().inv_cdf(probability) for probability in probabilities])
    a, log_b, g, h = gh.T[:, :, None]
    g = np.where(g == 0, 1e-100, g)
    return a + np.expm1(g * z) / g * np.exp(log_b + h * z * z / 2)


class Days:
    """A symbol's daily fits. The recursions step over the days that have none, as if they were holidays."""

    def __init__(self, gh: Floats) -> None:
        self._is_known = np.isfinite(gh).all(axis=1)
        self.known = np.flatnonzero(self._is_known)
        self.series = to_series(gh[self.known])
        self._before = np.concatenate(([0], np.cumsum(self._is_known)))

    def between(self, start: int, stop: int) -> slice:
        """Where those days are in `known` and `series`."""
        return slice(self._before[start], self._before[stop])

    def window(self, start: int, origin: int) -> Floats:
        series = self.series[:, self.between(start, origin + 1)].copy()
        if series.shape[1] < FEWEST_DAYS:
            raise UnfittableError("too few days with a g-and-h fit in the window")
        if np.abs(series).max() > _ABSURD:
            raise UnfittableError("a g-and-h fit in the window is out of range")
        if (np.ptp(series[:3], axis=1) < 1e-9).any():
            raise UnfittableError("the g-and-h fits do not vary")
        if np.ptp(series[3]) < 1e-9:
            raise UnfittableError("h is the same on every day in the window")
        return series

    def at_origins(self, steps: Floats, origin: int, stop: int) -> Floats:
        """A row for each origin, from one for `origin` and one after each later day that has a fit."""
        counts = self._before[origin + 1 : stop + 1]
        is_stale = np.arange(origin, stop) - self.known[counts - 1] > LONGEST_WAIT
        return np.where(is_stale[:, None], np.nan, steps[counts - counts[0]])

    def forecasts(self, parameters: Mapping[str, float], origin: int, stop: int) -> Floats:
        """The next day's (a, log b, g, h) from each origin before `stop`."""
        theta, centres = (np.array([parameters[name] for name in names]) for names in (NAMES, _NEXT_CENTRES))
        means, _ = conditional_means(theta, self.series[:, self.between(origin + 1, stop)].copy(), centres)
        return self.at_origins(from_series(means), origin, stop)


def usable_returns(returns: Floats) -> np.ndarray:
    """Which of a window's days go into the scaling regression."""
    is_usable = np.isfinite(returns) & (np.arange(len(returns)) >= burn_in(len(returns)))
    if np.count_nonzero(returns[is_usable]) < FEWEST_DAYS // 2:
        raise UnfittableError("too few usable days in the window")
    return is_usable


class QrDqf:
    """The day's VaR is a multiple of the forecast quantile of its one-minute returns."""

    def __init__(self, history: History, levels: list[float]) -> None:
        self._days, self._levels = Days(history.gh), levels
        self._returns = history.ret[self._days.known]
        self._alphas = [tail_probability(level) for level in levels]

    def fit(self, start: int, origin: int, stop: int) -> Fit:
        series, returns = self._days.window(start, origin), self._returns[self._days.between(start, origin + 1)]
        is_usable = usable_returns(returns)
        mode = posterior_mode(series)
        means, centres = conditional_means(mode.theta, series, series.mean(axis=1))
        parameters = dict(zip((*NAMES, *_NEXT_CENTRES), (*mode.theta.tolist(), *centres.tolist()), strict=True))
        quantiles = gh_quantiles(from_series(means)[:-1][is_usable], self._alphas).T
        for level, alpha, minute in zip(self._levels, self._alphas, quantiles, strict=True):
            parameters[f"scale_{level}"] = factor = scaling.scaling_factor(returns[is_usable], minute, alpha)
            parameters[f"shortfall_{level}"] = scaling.shortfall_factor(returns[is_usable], minute, alpha, factor)
        return self.resume(parameters, origin, stop)._replace(converged=mode.converged)

    def resume(self, parameters: dict[str, float], origin: int, stop: int) -> Fit:
        """The forecasts of a stored fit."""
        quantiles = gh_quantiles(self._days.forecasts(parameters, origin, stop), self._alphas)
        scales, shortfalls = (
            np.array([parameters[f"{name}_{level}"] for level in self._levels]) for name in ("scale", "shortfall")
        )
        # A window without a breach says nothing of ES. Rounding can leave a trace of one.
        is_unseen = shortfalls < 1e-9
        risk = scaling.daily_risk(quantiles, np.where(is_unseen, np.nan, scales), shortfalls)
        return Fit(parameters, True, *risk, lacking=SHORT_SAMPLE if is_unseen.any() else STALE)
