"""Forecasts for a history too short to fit: exponential means and a tail that are stated, not estimated."""

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.models.blend import daily_variances, tamed
from quantail.udfs.models.rolling import History, without_frozen
from quantail.udfs.models.scales import exponential_mean
from quantail.udfs.models.tails import skewed_t_risk

FIRST_DAY = 20
_FEWEST_RETURNS = 10
_DECAYS, _NU = (0.85, 0.98), 4.0
# A variance from n days is widened by 1 + this / n, for its own error.
_WIDENING = 4.0
# The prior that the symbol is as volatile as its proxy is worth so many days. It only ever raises a figure.
_PROXY_DAYS = 10


def _variances(history: History) -> Floats:
    """Tomorrow's, from each origin."""
    returns = tamed(without_frozen(history.ret))
    daily = (returns**2 + daily_variances(returns, history.measure, history.range)[0]) / 2
    return np.mean([exponential_mean(daily, decay) for decay in _DECAYS], axis=0)


def proxy_variances(history: History, dates: Ints, wanted: Ints) -> Floats:
    """A proxy's forecast variance as known on each of the `wanted` dates."""
    return np.append(np.nan, _variances(history))[np.searchsorted(dates, wanted, "right")]


def early_risk(history: History, alpha: Floats, of_proxy: Floats | None = None) -> Floats:
    """By origin, figure and level; NaN before the twentieth day. It is the same for both sides."""
    variances, seen = _variances(history), np.cumsum(~np.isnan(history.ret))
    if of_proxy is not None:
        known = np.where(of_proxy > 0, of_proxy, np.nan)
        ratios = tamed(history.ret / np.sqrt(np.append(np.nan, known[:-1]))) ** 2
        ratio, shared = exponential_mean(ratios, _DECAYS[-1]), np.cumsum(~np.isnan(ratios))
        leaning = known * np.maximum(ratio, (shared * ratio + _PROXY_DAYS) / (shared + _PROXY_DAYS))
        variances = np.where(shared >= _FEWEST_RETURNS, (variances + leaning) / 2, variances)
    is_usable = (seen >= _FEWEST_RETURNS) & (np.arange(len(seen)) >= FIRST_DAY - 1) & (variances > 0)
    deviations = np.sqrt(np.where(is_usable, variances, np.nan) * (1 + _WIDENING / np.maximum(seen, 1)))
    return deviations[:, None, None] * np.array(skewed_t_risk(_NU, 0.0, alpha))
