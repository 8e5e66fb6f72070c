"""The four margins: each day's log density, probability transform and conditional mean.

`own` is a margin's stretch of the parameters. Hansen's skewed t is two halves of a t, stretched by 1 -+ lambda.

A loop that writes an array has a vector and a scalar form, and the arrays' addresses pick between them. Such loops
are in strict kernels, where both forms round alike: otherwise a fit would not repeat to the last digit.
"""

import math

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.dqf.parameters import H
from quantail.udfs.dqf.t_tables import peak, tail_beyond, tail_table
from quantail.udfs.jit import kernel, vector_kernel
from quantail.udfs.vector_math import log


@vector_kernel
def sums(values: Floats) -> tuple[float, float]:
    """Of the values, and of their squares."""
    total, squares = 0.0, 0.0
    for day in range(len(values)):
        total += values[day]
        squares += values[day] * values[day]
    return total, squares


@vector_kernel
def smooth(own: Floats, values: Floats, first: float, centres: Floats) -> float:
    """Fills in each day's centre, known the day before, and returns the next day's."""
    delta, psi, phi, centre = own[0], own[1], own[2], first
    for day in range(len(values)):
        centres[day] = centre
        centre = delta + psi * values[day] + phi * centre
    return centre


@kernel
def standardising(eta: float, skew: float) -> tuple[float, float]:
    """The mean and the standard deviation of the two stretched halves of a t with unit variance."""
    mean = 4 * skew * peak(eta) * math.sqrt(eta * (eta - 2)) / (eta - 1)
    return mean, math.sqrt(1 + 3 * skew * skew - mean * mean)


@vector_kernel
def _skewed_cdf(tails: Floats, t: float, skew: float) -> float:
    """`t` is already divided by the stretch of its half."""
    side = math.copysign(1.0, t)
    return (1 + side) / 2 - (side + skew) * tail_beyond(tails, t)


@kernel
def garch_margin(own: Floats, values: Floats, densities: Floats, transforms: Floats) -> None:
    """Of a, log b or g. The two outputs hold the variances and the residuals on the way."""
    omega, alpha, beta, eta, skew, days = own[3], own[4], own[5], own[6], own[7], len(values)
    smooth(own, values, sums(values)[0] / days, transforms)
    for day in range(days):
        transforms[day] = values[day] - transforms[day]
    variance = sums(transforms)[1] / days
    for day in range(days):
        densities[day] = variance
        variance = omega + alpha * transforms[day] * transforms[day] + beta * variance
    shift, spread = standardising(eta, skew)
    widening = math.sqrt(eta / (eta - 2))
    constant, left, right = math.log(peak(eta) * widening * spread), widening / (1 - skew), widening / (1 + skew)
    for day in range(days):
        z = shift + spread * transforms[day] / math.sqrt(densities[day])
        t = z * (left if z < 0 else right)
        densities[day] = constant - log(densities[day]) / 2 - (eta + 1) / 2 * log(1 + t * t * (1 / eta))
        transforms[day] = t
    tails = tail_table(eta)
    for day in range(days):
        transforms[day] = _skewed_cdf(tails, transforms[day], skew)


@kernel
def _weight(own: Floats, steepness: float, mode: float) -> float:
    return 0.5 + 0.5 / (1 + math.exp(steepness * (own[4] - mode)))


@kernel
def _inverse_scales(own: Floats) -> tuple[float, float]:
    """What turns a distance below and above the mode of h into a plain t."""
    unit = math.sqrt(own[6] / (own[6] - 2)) / own[5]
    return unit / (1 - own[7]), unit / (1 + own[7])


@kernel
def apatosaurus_margin(own: Floats, values: Floats, densities: Floats, transforms: Floats, modes: Floats) -> None:
    """Of h: a skewed t cut off at zero, mixed with an exponential that takes the days at h = 0."""
    steepness, eta, skew, iota, days = math.exp(own[3]), own[6], own[7], own[8], len(values)
    left, right = _inverse_scales(own)
    tails = tail_table(eta)
    smooth(own, values, sums(values)[0] / days, modes)
    for day in range(days):
        densities[day] = _weight(own, steepness, modes[day])
    for day in range(days):
        z = values[day] - modes[day]
        densities[day] /= 1 - (1 - skew) * tail_beyond(tails, modes[day] * left)
        transforms[day] = 1 - densities[day] * (1 - _skewed_cdf(tails, z * (left if z < 0 else right), skew))
    constant = math.log(peak(eta) * left * (1 - skew))
    for day in range(days):
        z = values[day] - modes[day]
        t = z * (left if z < 0 else right)
        densities[day] = constant + log(densities[day]) - (eta + 1) / 2 * log(1 + t * t * (1 / eta))
    for day in range(days):
        if values[day] < 100 * iota:
            beyond = (1 - _weight(own, steepness, modes[day])) * math.exp(-values[day] / iota)
            transforms[day] -= beyond
            densities[day] = math.log(math.exp(densities[day]) + beyond / iota)


@kernel
def _to_h_means(own: Floats, modes: Floats) -> None:
    steepness, eta, skew, iota = math.exp(own[3]), own[6], own[7], own[8]
    left, right = _inverse_scales(own)
    tails, half_mean = tail_table(eta), peak(eta) * eta / (eta - 1)
    for day in range(len(modes)):
        mode = modes[day]
        below = 1 - (1 + (mode * left) ** 2 / eta) ** ((1 - eta) / 2)
        excess = half_mean * ((1 + skew) / right - (1 - skew) / left * below)
        weight = _weight(own, steepness, mode)
        modes[day] = weight * (mode + excess / (1 - (1 - skew) * tail_beyond(tails, mode * left))) + (1 - weight) * iota


def conditional_means(theta: Floats, series: Floats, first: Floats) -> tuple[Floats, Floats]:
    """The means of each day and of the next, from the centres of the `first`; and the centres of the next."""
    means = np.empty((4, series.shape[1] + 1))
    for margin in range(4):
        means[margin, -1] = smooth(theta[8 * margin :], series[margin], first[margin], means[margin])
    centres = means[:, -1].copy()
    _to_h_means(theta[H:], means[3])
    return means, centres


def mixing_weights(theta: Floats, h: Floats) -> Floats:
    """Each day's weight on the skewed t."""
    modes = np.empty(len(h))
    smooth(theta[H:], h, h.mean(), modes)
    return 0.75 + 0.25 * np.tanh(math.exp(theta[H + 3]) * (modes - theta[H + 4]) / 2)


@kernel
def draw_h(own: Floats, uniforms: Floats, values: Floats) -> None:
    """Inverts the whole mixture, by bisection, so that h keeps its place in the copula."""
    steepness, skew, iota = math.exp(own[3]), own[7], own[8]
    left, right = _inverse_scales(own)
    tails, mode = tail_table(own[6]), own[0] / (1 - own[1] - own[2])
    for day in range(len(values)):
        weight = _weight(own, steepness, mode)
        kept = weight / (1 - (1 - skew) * tail_beyond(tails, mode * left))
        low, high = 1e-12, 1e4
        for _ in range(36):
            h = math.sqrt(low * high)
            above = kept * (1 - _skewed_cdf(tails, (h - mode) * (left if h < mode else right), skew))
            if h < 100 * iota:
                above += (1 - weight) * math.exp(-h / iota)
            low, high = (h, high) if 1 - above < uniforms[day] else (low, h)
        values[day] = low
        mode = own[0] + own[1] * low + own[2] * mode
