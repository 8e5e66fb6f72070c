"""Rolling GJR-t beside `arch` with warm starts, on the same windows of real returns."""

import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from arch import arch_model
from arch.utility.exceptions import StartingValueWarning

from benchmarks.index_data import indices_daily
from benchmarks.measuring import Result, best_cpu_seconds, has_real_data
from quantail.frames.forecasting import forecast

WINDOW, REFIT_EVERY, LEVEL, INDICES = 2000, 20, 0.99, ("DAX", "SPX")


def _with_arch(returns: np.ndarray) -> np.ndarray:
    """VaR from each origin. Each fit starts from the last, and is given only its window and the days to forecast."""
    var, start = [], None
    for stop in range(WINDOW, len(returns) + 1, REFIT_EVERY):
        model = arch_model(100 * returns[stop - WINDOW : stop + REFIT_EVERY - 1], mean="Zero", o=1, dist="t")
        # A start that arch refused would make its fit a cold one.
        with warnings.catch_warnings(action="error", category=StartingValueWarning):
            fit = model.fit(last_obs=WINDOW, disp="off", starting_values=start)
        variances = fit.forecast(start=WINDOW - 1).variance.to_numpy()[:, 0]
        # arch refuses a start that rounding has put just outside its bounds.
        start = np.maximum(fit.params.to_numpy(), 1e-6)
        var.append(-np.sqrt(variances) * model.distribution.ppf(1 - LEVEL, start[-1:]) / 100)
    return np.concatenate(var)


def run(folder: Path) -> Iterator[Result]:
    if not has_real_data():
        return
    days = indices_daily().select("symbol", "date", "ret").drop_nulls()
    days = days.filter(days["symbol"].is_in(INDICES))

    def ours() -> np.ndarray:
        return forecast(days, "gjr_t", LEVEL, WINDOW, REFIT_EVERY, min_history=WINDOW)["var"].to_numpy()

    # CPU time, so that threads give neither side an advantage.
    var, fast = ours(), best_cpu_seconds(ours)
    _with_arch(days["ret"].to_numpy()[:WINDOW])
    # On this thread alone, so that arch does not pay for idle BLAS threads.
    start = time.thread_time()
    theirs = np.concatenate([_with_arch(days.filter(symbol=symbol)["ret"].to_numpy()) for symbol in INDICES])
    peer, fits = time.thread_time() - start, len(var) / REFIT_EVERY
    detail = f"{1e3 * fast / fits:.2f} against {1e3 * peer / fits:.1f} ms for a window of {WINDOW} real returns"
    yield Result("rolling GJR-t, times as fast as warm-started arch", peer / fast, detail, at_least=60)
    yield Result("median difference of their VaRs, %", 100 * float(np.median(np.abs(var / theirs - 1))), at_most=0.1)
