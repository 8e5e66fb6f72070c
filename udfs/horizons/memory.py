"""The memory parameter d of a series, from the lowest frequencies of its periodogram."""

import numpy as np

from quantail.udfs.arrays import Floats

BANDWIDTH = 0.6
LOWEST_D, HIGHEST_D = -0.5, 1.5


def fractional_weights(d: float, lags: int) -> Floats:
    """(1 - L)^d as an autoregression: the weights of yesterday, the day before, and so on."""
    lag = np.arange(1, lags + 1)
    return np.asarray(-np.cumprod((lag - 1 - d) / lag), np.float64)


def fractional_difference(values: Floats, weights: Floats) -> Floats:
    """Each value less the weighted ones before it, which count as zero before the first."""
    size = 1 << (len(values) + len(weights)).bit_length()
    spectrum = np.fft.rfft(values, size) * np.fft.rfft(np.concatenate(([1.0], -weights)), size)
    return np.fft.irfft(spectrum, size)[: len(values)]


def frequency_count(days: int, bandwidth: float) -> int:
    return min(int(days**bandwidth + 1e-9), (days - 1) // 2)


def _periodogram(values: Floats, count: int) -> tuple[Floats, Floats]:
    """With the logarithms of its squared frequencies, centred."""
    logs = 2 * np.log(np.arange(1, count + 1))
    return np.abs(np.fft.rfft(values)[1 : count + 1]) ** 2 + 1e-300, logs - logs.sum() / count


def whittle_d(values: Floats, count: int) -> float:
    """Robinson's local Whittle estimate. Its objective is convex, so damped Newton steps find the minimum."""
    power, logs = _periodogram(values, count)
    d = 0.4
    for _ in range(50):
        shares = power * np.exp(d * logs)
        shares /= shares.sum()
        slope = float(shares @ logs)
        step = slope / max(float(shares @ logs**2) - slope**2, 4 * abs(slope), 1e-12)
        d, previous = min(max(d - step, LOWEST_D), HIGHEST_D), d
        if abs(d - previous) < 1e-8:
            break
    return d


def exact_whittle_d(values: Floats, count: int) -> float:
    """Shimotsu and Phillips's exact form, which differences the series itself, here about its mean."""
    from scipy.optimize import minimize_scalar

    centred = values - values.mean()

    def objective(d: float) -> float:
        power, _ = _periodogram(fractional_difference(centred, fractional_weights(d, len(values))), count)
        return float(np.log(power.mean()) - 2 * d * np.log(2 * np.pi * np.arange(1, count + 1) / len(values)).mean())

    return float(minimize_scalar(objective, bounds=(LOWEST_D, HIGHEST_D), method="bounded").x)


def gph_d(values: Floats, count: int) -> float:
    """Geweke and Porter-Hudak's regression of the log periodogram."""
    gain = 2 * np.log(2 * np.sin(np.pi * np.arange(1, count + 1) / len(values)))
    return -float(np.polyfit(gain, np.log(_periodogram(values, count)[0]), 1)[0])
