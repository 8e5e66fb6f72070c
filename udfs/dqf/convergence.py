"""Whether chains have met, and what their draws are worth (Vehtari, Gelman, Simpson, Carpenter and Buerkner 2021).

Both functions take one parameter's draws, as chains by sweeps.
"""

import numpy as np
from scipy.special import ndtri

from quantail.udfs.arrays import Floats


def _split_scores(draws: Floats) -> Floats:
    """Each chain cut in two, and each draw replaced by the normal score of its rank."""
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    _, positions, counts = np.unique(halves, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (halves.size + 1 / 4))[positions].reshape(halves.shape)


def _variances(scores: Floats) -> tuple[float, float]:
    """Within the chains, and overall."""
    within = max(float(scores.var(axis=1, ddof=1).mean()), 1e-12)
    return within, within * (1 - 1 / scores.shape[1]) + float(scores.mean(axis=1).var(ddof=1))


def r_hat(draws: Floats) -> float:
    """The worse of the figures for location and for spread. Near 1 when the chains agree."""
    pairs = (_variances(_split_scores(values)) for values in (draws, np.abs(draws - np.median(draws))))
    return max(float(np.sqrt(overall / within)) for within, overall in pairs)


def effective_size(draws: Floats) -> float:
    """Autocorrelations are summed in pairs while these are positive and falling, which is Geyer's rule."""
    scores = _split_scores(draws)
    length = scores.shape[1]
    within, overall = _variances(scores)
    spectrum = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariances = np.fft.irfft(spectrum.mean(axis=0))[: length - length % 2] / length
    pairs = (1 - (within - covariances) / overall).reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(scores.size / max(time, 1)) if np.ptp(draws) > 0 else 1.0
