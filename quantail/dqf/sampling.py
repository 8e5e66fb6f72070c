"""The dynamic quantile function model on demand: its full posterior, and days simulated from it."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from threading import Event
from typing import Any

import numpy as np
import polars as pl

from quantail.core.errors import OptionError
from quantail.core.progress import Progress
from quantail.dqf import storage
from quantail.dqf.posterior_tables import Sample
from quantail.loaders.daily_frames import GH, checked_days
from quantail.udfs.arrays import Floats
from quantail.udfs.dqf import simulation
from quantail.udfs.dqf.daily import Days
from quantail.udfs.dqf.likelihood import log_prior
from quantail.udfs.dqf.mode import Mode, posterior_mode
from quantail.udfs.dqf.parameters import NAMES, from_series
from quantail.udfs.dqf.sampler import BATCH, Chain, Schedule, run_chain
from quantail.udfs.errors import UnfittableError
from quantail.udfs.notices import on_first_compile

DEFAULT_PROBABILITIES = (0.01, 0.025, 0.05)


@dataclass(frozen=True)
class DqfPosterior:
    """`tables` has the rows of each `dqf_` relation. `draws` has `chain` and a column for each parameter."""

    tables: dict[str, pl.DataFrame]
    draws: pl.DataFrame
    warning: str | None

    @property
    def converged(self) -> bool:
        return self.warning is None


class _ChainProgress(Progress):
    """Also the place where a chain learns that the run was interrupted."""

    def __init__(self, progress: Progress, chain: int, stopped: Event) -> None:
        self._progress, self._chain, self._stopped = progress, chain, stopped

    def _check(self) -> None:
        if self._stopped.is_set():
            raise InterruptedError

    def advance(self) -> None:
        self._check()
        self._progress.advance()

    def note(self, text: str) -> None:
        self._check()
        self._progress.note(f"chain {self._chain}: {text}")


def _run_chains(
    series: Floats, mode: Mode, schedule: Schedule, rngs: list[np.random.Generator], threads: int, progress: Progress
) -> list[Chain]:
    progress.start("sampling", len(rngs) * schedule.least_batches)
    stopped = Event()
    with ThreadPoolExecutor(threads) as pool:
        try:
            runs = [
                pool.submit(run_chain, series, mode, schedule, rng, _ChainProgress(progress, number, stopped))
                for number, rng in enumerate(rngs, 1)
            ]
            return [run.result() for run in runs]
        finally:
            stopped.set()


def _require_counts(**counts: tuple[object, int]) -> None:
    for name, (count, least) in counts.items():
        if not isinstance(count, int | np.integer) or not least <= count < 2**63:
            raise OptionError(f"{name} is {count!r}, but must be a whole number of at least {least}")


def _symbol_days(frame: Any, symbol: str | None) -> pl.DataFrame:
    days = checked_days(frame)
    if missing := [name for name in GH if name not in days.columns]:
        raise OptionError(f"the frame lacks {', '.join(missing)}: the model needs the columns {', '.join(GH)}")
    if symbol is None and days["symbol"].n_unique() > 1:
        raise OptionError(f"there are {days['symbol'].n_unique()} symbols: name the one to sample")
    days = days.filter(pl.col("symbol") == symbol if symbol is not None else True).drop_nulls(GH)
    if days.is_empty():
        raise OptionError(f"no day{'' if symbol is None else f' of {symbol!r}'} has a g-and-h fit")
    return days


def sample_dqf(
    source: Any,
    symbol: str | None = None,
    *,
    until: date | None = None,
    window: int | None = None,
    probabilities: Sequence[float] = DEFAULT_PROBABILITIES,
    chains: int = 4,
    sweeps: int = Schedule.sweeps,
    epoch_sweeps: int = Schedule.epoch_sweeps,
    most_epochs: int = Schedule.most_epochs,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> DqfPosterior:
    """Sample one symbol's posterior on its last `window` days up to `until`, and forecast from each day since.

    `source` is a frame as `forecast` takes it, with the four `gh_` columns; or a warehouse, which then stores the
    tables in place of the symbol's last run. The same seed gives the same draws on any number of threads.
    """
    progress, threads = progress or Progress(), (os.cpu_count() or 1) if threads is None else threads
    _require_counts(chains=(chains, 1), sweeps=(sweeps, BATCH), epoch_sweeps=(epoch_sweeps, 2 * BATCH))
    _require_counts(seed=(seed, 0), threads=(threads, 1), window=(100 if window is None else window, 100))
    _require_counts(most_epochs=(most_epochs, 2))
    if not len(probabilities) or not all(0 < probability < 1 for probability in probabilities):
        raise OptionError(f"probabilities must be strictly between 0 and 1, not {list(probabilities)}")
    if until is not None and not isinstance(until, date):
        raise OptionError(f"until must be a date, not {until!r}")
    is_warehouse = isinstance(source, str | os.PathLike)
    frame, trimmed_at = storage.read_days(source, symbol) if is_warehouse else (source, None)
    days = _symbol_days(frame, symbol)
    symbol, stop = days["symbol"][0], len(days if until is None else days.filter(pl.col("date") <= until))
    start = max(stop - (window or stop), 0)
    days, count = days[start:], stop - start
    known = Days(days.select(GH).to_numpy())
    try:
        series = known.window(0, count - 1)
    except UnfittableError as reason:
        raise OptionError(f"cannot sample {symbol!r} on {count} days: {reason}") from None
    if trimmed_at and count != window:
        progress.warn(f"{symbol}: the warehouse's tables start at {trimmed_at}, so no earlier day is sampled on")

    signal_rng, *rngs = np.random.default_rng(seed).spawn(chains + 1)
    with on_first_compile(lambda: progress.note("compiling the sampler; this happens once")):
        mode = posterior_mode(series)
        runs = _run_chains(series, mode, Schedule(sweeps, epoch_sweeps, most_epochs), rngs, threads, progress)
    progress.start("summarising")
    sample = Sample(runs, mode.theta, known.series, days["date"], days["ret"].to_numpy(), count)
    run = {
        "first_date": days["date"][0],
        "days": count,
        "chains": chains,
        "sweeps": sweeps,
        "epochs": max(chain.epochs for chain in runs),
        "seed": seed,
        "r_hat": sample.posterior["r_hat"].max(),
        "effective_size": sample.posterior["effective_size"].min(),
        "warning": sample.warning,
    }
    tables = {
        "dqf_runs": pl.DataFrame([run]),
        "dqf_days": days.select("date", "ret", a="gh_a", b=pl.col("gh_log_b").exp(), g="gh_g", h="gh_h"),
        "dqf_posterior": sample.posterior,
        "dqf_blocks": sample.blocks(),
        "dqf_dic": sample.dic(),
        "dqf_signal_ratios": sample.signal_ratios(signal_rng),
        "dqf_transforms": sample.transforms,
        "dqf_adequacy": sample.adequacy(),
        "dqf_forecasts": sample.forecasts(sorted(set(map(float, probabilities)))),
    }
    shared = {"symbol": symbol, "origin": days["date"][count - 1], "converged": sample.warning is None}
    tables = {name: storage.as_declared(name, rows, shared) for name, rows in tables.items()}
    if sample.warning:
        progress.warn(f"{symbol}: {sample.warning}; run more sweeps")
    if is_warehouse:
        storage.store(source, days["symbol"][0], tables, progress)
    draws = [pl.DataFrame(chain.draws, NAMES, orient="row").with_columns(chain=n) for n, chain in enumerate(runs, 1)]
    return DqfPosterior(tables, pl.concat(draws), sample.warning)


def simulate_dqf(parameters: Mapping[str, float], days: int, seed: int = 0) -> pl.DataFrame:
    """The four `gh_` columns of so many days, for returns as fractions. Parameters go by their stored names."""
    _require_counts(days=(days, 1), seed=(seed, 0))
    if missing := [name for name in NAMES if parameters.get(name) is None]:
        raise OptionError(f"the parameters lack {', '.join(missing)}")
    theta = np.array([parameters[name] for name in NAMES], np.float64)
    if not np.isfinite(theta).all() or log_prior(theta, np.zeros(3)) == -np.inf:
        raise OptionError("the parameters are outside the model's allowable region: see docs/quantile-functions.md")
    return pl.DataFrame(from_series(simulation.simulate(theta, days, np.random.default_rng(seed))), GH, orient="row")
