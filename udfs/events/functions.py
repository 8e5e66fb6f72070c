"""The SQL functions of the event model: each checks a row's arguments, and calls the numerics."""

import math
from functools import partial
from typing import Any

import numpy as np

from quantail.core.errors import OptionError
from quantail.udfs.arrays import Floats
from quantail.udfs.by_row import by_row
from quantail.udfs.errors import UnfittableError
from quantail.udfs.events import acd_garch, statistics
from quantail.udfs.events.eacd import fit_eacd
from quantail.udfs.events.forecaster import Forecaster
from quantail.udfs.events.model import FEWEST_EVENTS, Steps, fit_model
from quantail.udfs.events.seasons import DaySums, fit_seasons, half_hour_sums
from quantail.udfs.events.thinning import LastEvent, Stamps, thin
from quantail.udfs.levels import tail_probability

_RECENT_RESIDUALS = 10_000


_by_row = partial(by_row, checks_range=True)


def _check(*lists: Floats, fewest: int = FEWEST_EVENTS) -> None:
    if len({len(values) for values in lists}) > 1:
        raise UnfittableError("the lists differ in length")
    if any(len(values) < fewest for values in lists):
        raise UnfittableError("too few events")
    if not all(np.isfinite(values).all() for values in lists):
        raise UnfittableError("a value is missing or not finite")


def _require(holds: np.ndarray | bool, status: str) -> None:
    if not np.all(holds):
        raise UnfittableError(status)


def _positions(prices: Floats, sizes: Floats, kind: str, threshold: float) -> tuple[np.ndarray]:
    if not threshold > 0:
        raise OptionError(f"the threshold of {kind} events must be above zero, not {threshold:g}")
    stamps = Stamps(np.arange(1, len(prices) + 1), prices, sizes, np.zeros(len(prices), np.int64))
    return (thin(stamps, kind, threshold, LastEvent())[0].ts_ns,)


@_by_row
def price_events(prices: Floats, move: float) -> tuple[Any, ...]:
    _check(prices, fewest=0)
    _require(prices > 0, "a price is not above zero")
    return _positions(prices, np.zeros(len(prices)), "price", move)


@_by_row
def volume_events(sizes: Floats, volume: float) -> tuple[Any, ...]:
    _check(sizes, fewest=0)
    _require(sizes >= 0, "a size is negative")
    return _positions(np.ones(len(sizes)), sizes, "volume", volume)


@_by_row
def ar1_fit(returns: Floats) -> tuple[Any, ...]:
    _check(returns, fewest=3)
    lagged = np.append(0, returns[:-1])
    fit = statistics.fit_ar1(returns, lagged)
    theta, rho = fit.values
    return theta, rho, fit.standard_errors, returns - theta - rho * lagged


@_by_row
def seasonal_factors(values: Floats, days: Floats, seconds: Floats) -> tuple[Any, ...]:
    _check(values, days, seconds, fewest=1)
    _require(values >= 0, "a value is negative")
    _require((seconds >= 0) & (seconds <= 2 * 86_400), "seconds are not counted from the open")
    numbers = days.astype(np.int64)
    order = np.argsort(numbers, kind="stable")
    sums = [
        DaySums(
            int(numbers[rows[0]] % 7), *(half_hour_sums(seconds[rows], y) for y in (np.ones(len(rows)), values[rows]))
        )
        for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
    ]
    return (fit_seasons(sums).factors(numbers % 7, seconds),)


@_by_row
def eacd_fit(durations: Floats, p: float, q: float) -> tuple[Any, ...]:
    _check(durations)
    if not (1 <= p <= 4 and 1 <= q <= 4):
        raise OptionError(f"eacd_fit takes orders from 1 to 4, not ({p:g}, {q:g})")
    _require(durations >= 0, "a duration is negative")
    fit = fit_eacd(durations, int(p), int(q))
    _, values, errors, converged = fit.estimate
    expected = fit.expectations(durations, fit.start())
    return values[0], values[1 : 1 + fit.p], values[1 + fit.p :], errors, expected, converged


@partial(_by_row, optional=[2])
def acd_garch_fit(returns: Floats, expected: Floats, kurtosis: float | None) -> tuple[Any, ...]:
    _check(returns, expected)
    _require(expected > 0, "an expected duration is not above zero")
    _require(kurtosis is None or kurtosis > 1, "the kurtosis is not above one")
    fit = acd_garch.fit_acd_garch(returns**2, expected, kurtosis)
    _, values, errors, converged = fit.estimate
    return *values, fit.kurtosis, fit.unit_seconds, errors, fit.variances(returns**2, expected, fit.start()), converged


@_by_row
def aggregate_garch(omega: float, alpha: float, beta: float, kurtosis: float, steps: float) -> tuple[Any, ...]:
    _require(0 < omega < math.inf and alpha >= 0 and beta >= 0 and 0 < alpha + beta < 1, "not a stationary GARCH")
    _require(kurtosis > 1, "the kurtosis is not above one")
    _require(1 <= steps < math.inf, "less than one step")
    return acd_garch.aggregate(omega, alpha, beta, kurtosis, steps)


@_by_row
def next_event_risk(returns: Floats, durations: Floats, level: float) -> tuple[Any, ...]:
    _check(returns, durations)
    alphas, rows = np.array([tail_probability(level)]), len(returns) + 1
    _require(durations >= 0, "a duration is negative")
    own = (np.append(np.nan, column) for column in (returns, durations))
    steps = Steps.of(np.zeros(rows, np.int64), np.zeros(rows), np.full(rows, np.nan), *own)
    forecaster = Forecaster.after(fit_model(steps, (), 2, 2), steps, alphas, _RECENT_RESIDUALS)
    risk, _ = forecaster.advance(steps.rows(slice(-1, None)))
    return risk.var.item(), risk.es.item(), risk.tar.item(), risk.expected_duration.item()
