"""Realized GARCH's measurement equation (Hansen, Huang and Shek 2012), with h the variance and z the shock:

    log rv = xi + phi log h + tau_1 z + tau_2 (z^2 - 1) + u,   u normal

Given h it is a regression, so its five parameters are solved for, and the search is over the others only.
"""

import math

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel
from quantail.udfs.models.optimizer import solve_positive

PARAMETERS = ("xi", "phi", "tau_1", "tau_2", "sigma_u")


@kernel
def fit_measurement(states: Floats, shocks: Floats, logs: Floats, residuals: Floats) -> Floats:
    """The parameters. `states` is log h. A day that lacks a figure gets a NaN residual."""
    gram, row, estimates = np.zeros((4, 4)), np.ones(4), np.zeros(5)
    for t in range(len(logs)):
        if not np.isnan(shocks[t] + logs[t]):
            row[1], row[2], row[3] = states[t], shocks[t], shocks[t] ** 2 - 1
            for i in range(4):
                estimates[i] += row[i] * logs[t]
                for j in range(i + 1):
                    gram[i, j] += row[i] * row[j]
    if not solve_positive(gram, estimates[:4]):
        estimates[:] = np.nan
    squares, days = 0.0, 0
    for t in range(len(logs)):
        leverage = estimates[2] * shocks[t] + estimates[3] * (shocks[t] ** 2 - 1)
        residuals[t] = logs[t] - estimates[0] - estimates[1] * states[t] - leverage
        if not np.isnan(residuals[t]):
            squares, days = squares + residuals[t] ** 2, days + 1
    estimates[4] = math.sqrt(squares / days)
    return estimates


@kernel
def add_measurement(
    returns: Floats, drivers: Floats, state: float, logs: Floats, parameters: Floats, slope: Floats, outer: Floats
) -> float:
    """The equation's highest log-likelihood. Adds its part to what `log_likelihood` has filled in."""
    days, width = len(returns), len(drivers)
    states, shocks, residuals = np.empty(days), np.empty(days), np.empty(days)
    state_slopes, beta = np.zeros((days + 1, width + 1)), float(parameters[width])
    for t in range(days):
        state_slopes[t + 1, width] = beta * state_slopes[t, width] + state
        state *= beta
        for k in range(width):
            state += float(drivers[k, t] * parameters[k])
            state_slopes[t + 1, k] = beta * state_slopes[t, k] + drivers[k, t]
        states[t], shocks[t] = state, returns[t] * math.exp(-state / 2)
    _, phi, tau_1, tau_2, sigma = fit_measurement(states, shocks, logs, residuals)
    used = 0
    for t in range(days):
        if not np.isnan(residuals[t]):
            used += 1
            # At the regression's own optimum, how its coefficients move adds nothing to the slope.
            by_state = residuals[t] / sigma**2 * (phi - tau_1 * shocks[t] / 2 - tau_2 * shocks[t] ** 2)
            for i in range(width + 1):
                slope[i] += by_state * state_slopes[t + 1, i]
                for j in range(min(len(outer), width + 1)):
                    outer[i, j] += by_state**2 * state_slopes[t + 1, i] * state_slopes[t + 1, j]
    return -used * (math.log(sigma) + math.log(2 * math.pi * math.e) / 2)
