"""The sampler beside the same sweeps in vectorized NumPy and SciPy, and the cost of the nightly route."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import dqf_twin
from benchmarks.dqf_printed import TABLE_1
from benchmarks.measuring import Result, best_cpu_seconds
from quantail.udfs.arrays import Lists
from quantail.udfs.dqf.gh import gh_fit
from quantail.udfs.dqf.mode import posterior_mode
from quantail.udfs.dqf.sampler import SIZES, Walker, covariance_at, propose
from quantail.udfs.dqf.simulation import simulate

DAYS, SWEEPS = 5_000, 60


def run(folder: Path) -> Iterator[Result]:
    rng = np.random.default_rng(0)
    series = simulate(np.array(list(TABLE_1.values())), DAYS, rng)
    mode = posterior_mode(series)
    proposals = propose(rng, covariance_at(mode, series), 2.38 / np.sqrt(SIZES), SWEEPS)
    start, draws = dqf_twin.evaluate(mode.theta, series), {}
    ours = best_cpu_seconds(lambda: draws.update(ours=Walker(mode.theta, series).sweep(*proposals)[0]))
    theirs = best_cpu_seconds(lambda: draws.update(peer=dqf_twin.sweeps(mode.theta, series, *proposals, *start)))
    ours, theirs = ours / SWEEPS, theirs / SWEEPS
    detail = f"{ours * 1e3:.2f} ms against {theirs * 1e3:.1f} ms"
    yield Result(f"a sweep on {DAYS:,} days, times as fast as NumPy and SciPy", theirs / ours, detail, at_least=15)
    yield Result("share of the two chains' draws that are equal", np.mean(draws["ours"] == draws["peer"]), at_least=1)

    window = series[:, :2000].copy()
    yield Result("the posterior mode on 2,000 days, ms", 1e3 * best_cpu_seconds(lambda: posterior_mode(window)))
    days = Lists(390 * np.arange(DAYS + 1), rng.standard_t(4, 390 * DAYS))
    yield Result(
        "gh_fit on 390 returns with their sort, microseconds", 1e6 * best_cpu_seconds(lambda: gh_fit(days)) / DAYS
    )
