"""The public functions for long horizons: argument checks around the models, one row at a time."""

from collections.abc import Collection
from typing import Any

import numpy as np

from quantail.core.errors import OptionError
from quantail.udfs.arrays import Floats
from quantail.udfs.by_row import by_row
from quantail.udfs.errors import UnfittableError
from quantail.udfs.horizons import (
    LONGEST_HORIZON,
    STARTS,
    VARIANCE_MODELS,
    Sampling,
    filtered,
    log_variance,
    memory,
    mixture,
)
from quantail.udfs.horizons.figures import Figures
from quantail.udfs.horizons.log_variance import Process
from quantail.udfs.levels import tail_probability
from quantail.udfs.models.rolling import without_frozen

MIXTURE, FILTERED, DRAWS = Sampling(512), Sampling(8192), Sampling(10_000)
_QUARTILES = {"low": 0.25, "median": 0.5, "high": 0.75}

Row = dict[str, Any]


def _require(name: str, value: object, is_valid: object, rule: str) -> None:
    if not is_valid:
        raise OptionError(f"{name} is {value}, but must be {rule}")


def _require_one_of(name: str, value: str, choices: Collection[str]) -> None:
    _require(name, repr(value), value in choices, f"one of {', '.join(choices)}")


def _require_finite(**lists: Floats) -> None:
    for name, values in lists.items():
        if not np.isfinite(values).all():
            raise OptionError(f"{name} has an element that is NULL or not finite")


def _days(horizon: float) -> int:
    _require("horizon", int(horizon), 1 <= horizon <= LONGEST_HORIZON, f"between 1 and {LONGEST_HORIZON}")
    return int(horizon)


def _process(weights: Floats, omega: float, median: float, past: Floats) -> Process:
    _require_finite(weights=weights, past=past)
    _require("omega", omega, 0 <= omega < np.inf, "zero or more")
    _require("median", median, abs(median) < 100, "the logarithm of a daily variance")
    return Process(weights, omega, median, past)


def _risk_row(figures: Figures, days: int) -> Row:
    """`figures` are for one day and for `days`, at one level."""
    row = {name: values[1, 0] for name, values in figures._asdict().items()}
    return row | {"sqrt_ratio": row["var"] / (figures.var[0, 0] * days**0.5) if figures.var[0, 0] > 0 else None}


def _mixture_row(process: Process, days: int, alpha: float) -> Row:
    return _risk_row(mixture.mixture_figures(process, (1, days), np.array([alpha]), MIXTURE), days)


def _filtered_row(returns: Floats, start: str, days: int, alpha: float) -> Row:
    returns = without_frozen(np.where(np.isfinite(returns), returns, np.nan))
    if np.isfinite(returns).sum() < 100:
        raise UnfittableError("too few usable days")
    dynamics, alphas = filtered.fit_dynamics(returns), np.array([alpha])
    deviation = dynamics.deviations[-1] if start == "today" else np.quantile(dynamics.deviations, _QUARTILES[start])
    anchored = filtered.Anchored(dynamics, deviation * filtered.unit_risk(dynamics, alphas)[:, None], alphas, FILTERED)
    return _risk_row(Figures(*(values[:, 0] for values in anchored.figures((1, days)))), days)


@by_row
def mixture_risk(weights: Floats, omega: float, median: float, horizon: float, level: float) -> Row:
    process, days, alpha = _process(weights, omega, median, np.empty(0)), _days(horizon), tail_probability(level)
    return _mixture_row(process, days, alpha) if len(weights) else {}


@by_row
def mixture_risk_from(weights: Floats, omega: float, median: float, past: Floats, horizon: float, level: float) -> Row:
    process, days, alpha = _process(weights, omega, median, past), _days(horizon), tail_probability(level)
    return _mixture_row(process, days, alpha) if len(weights) else {}


@by_row
def long_horizon_risk(returns: Floats, variances: Floats, model: str, start: str, horizon: float, level: float) -> Row:
    _require_one_of("model", model, (*VARIANCE_MODELS, "filtered"))
    _require_one_of("start", start, STARTS)
    days, alpha = _days(horizon), tail_probability(level)
    if model == "filtered":
        return _filtered_row(returns, start, days, alpha)
    if len(returns) and len(variances):
        rule = f"that of returns, {len(returns)}"
        _require("the length of variances", len(variances), len(variances) == len(returns), rule)
        variances = log_variance.with_gaps(returns, variances)
    record = log_variance.record_of(variances)
    return _mixture_row(log_variance.process_of(record, log_variance.estimate(record, model), start), days, alpha)


@by_row
def variance_model(variances: Floats, model: str) -> Row:
    _require_one_of("model", model, VARIANCE_MODELS)
    record = log_variance.record_of(variances)
    fit = log_variance.estimate(record, model)
    return record._asdict() | fit._asdict() | {"persistence": log_variance.persistence_of(model, fit.parameters)}


@by_row
def lag_weights(model: str, parameters: Floats) -> Row:
    _require_one_of("model", model, VARIANCE_MODELS)
    _require_finite(parameters=parameters)
    if not len(parameters):
        return {}
    wanted = len(log_variance.SPANS.get(model, (1,)))
    _require("the number of parameters", len(parameters), len(parameters) == wanted, f"{wanted} for {model}")
    _require("a parameter", np.abs(parameters).max(), np.abs(parameters).max() <= 2, "between -2 and 2")
    weights = log_variance.weights_of(model, parameters)
    return {"weights": weights, "persistence": log_variance.persistence_of(model, parameters)}


@by_row
def integrated_variance(weights: Floats, omega: float, median: float, past: Floats, horizon: float) -> Row:
    process, days = _process(weights, omega, median, past), _days(horizon)
    if not len(weights):
        return {}
    mean, sd = mixture.integrated_moments(process, days)
    return {"mean": mean, "sd": sd, "draws": mixture.integrated_draws(process, days, DRAWS)}


@by_row
def impulse_response(weights: Floats, horizon: float) -> Row:
    _require_finite(weights=weights)
    responses = log_variance.responses_of(weights, _days(horizon) + 1)
    if not len(weights) or not np.abs(responses).max() < 1e300:
        return {}
    return {"response": responses[-1], "cumulative": responses.sum(), "standardized": responses.sum() / horizon}


@by_row
def local_whittle(series: Floats, bandwidth: float) -> Row:
    _require("bandwidth", bandwidth, 0 < bandwidth < 1, "between 0 and 1")
    if not np.isfinite(series).all():
        raise UnfittableError("a value is missing or not finite")
    if (count := memory.frequency_count(len(series), bandwidth)) < 4:
        raise UnfittableError("too few values")
    if not np.ptp(series):
        raise UnfittableError("the values do not vary")
    series = (series - series.mean()) / np.ptp(series)
    estimates = {"d": memory.whittle_d, "exact_d": memory.exact_whittle_d, "gph_d": memory.gph_d}
    return {name: estimate(series, count) for name, estimate in estimates.items()} | {"d_se": 0.5 / count**0.5}
