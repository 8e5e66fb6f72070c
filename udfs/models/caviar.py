"""The symmetric absolute value CAViaR of Engle and Manganelli (2004), by least pinball loss.

    VaR[t] = omega + beta VaR[t - 1] + alpha |ret[t - 1]|

For a given beta, that is a line in an exponential mean of |ret|, which quantile regression finds exactly. So the
search is over beta alone, and needs no random starts.
"""

import numpy as np

from quantail.udfs.arrays import Floats
from quantail.udfs.jit import kernel
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.models.filtered import SHORT_SAMPLE, shows_tail
from quantail.udfs.models.quantile_line import quantile_line
from quantail.udfs.models.rolling import Fit, History
from quantail.udfs.models.scales import window_unit

# The search is over log(1 - beta): a grid from beta = 0.2 to 0.995, and then halvings around its best point.
_WIDEST, _NARROWEST, _GRID_POINTS, _HALVINGS = -0.223, -5.298, 12, 4
_FIRST_DAYS = 50


@kernel
def _mean_sizes(losses: Floats, beta: float) -> Floats:
    """Entry t is known before day t. It starts from the mean of the first days, and passes over missing ones."""
    total, count = 0.0, 0
    for loss in losses:
        if count < _FIRST_DAYS and not np.isnan(loss):
            total, count = total + abs(loss), count + 1
    sizes = np.full(len(losses) + 1, total / count)
    for day, loss in enumerate(losses):
        sizes[day + 1] = sizes[day] if np.isnan(loss) else beta * sizes[day] + (1 - beta) * abs(loss)
    return sizes


@kernel
def _search(losses: Floats, level: float) -> tuple[float, float, float]:
    """Beta, and the line's intercept and slope."""
    step, row = (_WIDEST - _NARROWEST) / (_GRID_POINTS - 1), 0
    least, best, centre, line = np.inf, _WIDEST, _WIDEST, (0.0, 0.0)
    for trial in range(_GRID_POINTS + 2 * _HALVINGS):
        if trial < _GRID_POINTS:
            position = _WIDEST - trial * step
        elif trial % 2 == _GRID_POINTS % 2:
            centre, step = best, step / 2
            position = min(centre + step, _WIDEST)
        else:
            position = max(centre - step, _NARROWEST)
        sizes = _mean_sizes(losses, 1 - np.exp(position))
        loss, intercept, slope, row = quantile_line(sizes[:-1], losses, level, row)
        if loss < least * (1 - 1e-12):
            least, best, line = loss, position, (intercept, slope)
    return 1 - np.exp(best), line[0], line[1]


class Caviar:
    """Each level has its own fit. ES is VaR times the ratio of losses to VaR on the window's breaches."""

    def __init__(self, history: History, levels: list[float]) -> None:
        self._losses, self._levels = -history.ret, levels
        self._alpha = tail_probabilities(levels)

    def fit(self, start: int, origin: int, stop: int) -> Fit:
        window = self._losses[start : origin + 1]
        window_unit(window)
        known = window[~np.isnan(window)]
        parameters: dict[str, float] = {}
        var, es = np.full((2, stop - origin, len(self._levels)), np.nan)
        shown = np.flatnonzero(shows_tail(len(known), self._alpha))
        for column in shown:
            beta, intercept, slope = _search(known, 1 - self._alpha[column])
            path = intercept + slope * _mean_sizes(np.append(known, self._losses[origin + 1 : stop]), beta)
            inside = path[: len(known)]
            # The line passes through two of the days, which rounding must not turn into breaches.
            beyond = (known > inside * (1 + 1e-9)) & (inside > 0)
            ratio = known[beyond].sum() / inside[beyond].sum() if beyond.any() else 1.0
            var[:, column], es[:, column] = path[len(known) :], ratio * path[len(known) :]
            estimates = {"omega": intercept * (1 - beta), "alpha": slope * (1 - beta), "beta": beta, "es_ratio": ratio}
            parameters |= {f"{name}_{self._levels[column]:g}": float(value) for name, value in estimates.items()}
        # Separate fits can cross. Putting them in order brings them no further from the truth.
        return Fit(parameters, True, np.sort(var, axis=1), np.sort(es, axis=1), SHORT_SAMPLE)
