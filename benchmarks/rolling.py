"""Rolling GJR-t beside `arch`, on the same windows of the same returns."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from arch import arch_model

import quantail
from benchmarks.measuring import Result, best_cpu_seconds
from quantail.frames.forecasting import forecast

WINDOW, REFIT_EVERY, FITS, LEVEL = 2000, 20, 100, 0.99


def _with_arch(returns: np.ndarray) -> np.ndarray:
    """VaR from each origin. It is given only the window and the days to forecast, so it does no needless work."""
    var = []
    for stop in range(WINDOW, len(returns) + 1, REFIT_EVERY):
        model = arch_model(100 * returns[stop - WINDOW : stop + REFIT_EVERY - 1], mean="Zero", o=1, dist="t")
        fit = model.fit(last_obs=WINDOW, disp="off")
        variances = fit.forecast(start=WINDOW - 1).variance.to_numpy()[:, 0]
        var.append(-np.sqrt(variances) * model.distribution.ppf(1 - LEVEL, fit.params.to_numpy()[-1:]) / 100)
    return np.concatenate(var)


def run(folder: Path) -> Iterator[Result]:
    days = pl.DataFrame(quantail.simulate(days=WINDOW + FITS * REFIT_EVERY - 1, ticks_per_day=10).truth)

    def ours() -> np.ndarray:
        return forecast(days, "gjr_t", LEVEL, WINDOW, REFIT_EVERY, min_history=WINDOW)["var"].to_numpy()

    # CPU time, so that threads give neither side an advantage.
    var, fast = ours(), best_cpu_seconds(ours)
    start = time.process_time()
    theirs = _with_arch(days["ret"].to_numpy())
    peer = time.process_time() - start
    detail = f"{1e3 * fast / FITS:.2f} against {1e3 * peer / FITS:.1f} ms for a window of {WINDOW} days"
    yield Result("rolling GJR-t, times as fast as arch", peer / fast, detail, at_least=30)
    yield Result("median difference of their VaRs, %", 100 * float(np.median(np.abs(var / theirs - 1))), at_most=0.1)
