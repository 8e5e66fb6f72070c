"""The event model: its fit beside SciPy's, its growth to ten million events, and its breaches on real trades."""

import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import quantail
from benchmarks import plain_events as plain
from benchmarks.measuring import DATA, Result, best_cpu_seconds, has_real_data, python
from quantail.udfs.events.acd_garch import aggregate, fit_acd_garch
from quantail.udfs.events.eacd import fit_eacd
from quantail.udfs.events.forecaster import Forecaster
from quantail.udfs.events.model import Steps, fit_model

EVENTS, MOST_EVENTS = 100_000, 10_000_000
SETTINGS = {"": "", " paper": 'model = "paper"', " fixed": 'parameters = "fixed"'}
FILES = ("ibm_1990_trades", "ibm_1999_trades", "spy_2013_trades")
RECORDS = """
    with both_measures as (
        select symbol, event, seq, unnest(['var', 'tar']) as measure, unnest([var, tar]) as bound,
            unnest([-ret, duration]) as outcome, outcome > bound as breach
        from event_risk where level = 0.99 and var is not null and ret is not null
    ),
    rates as (
        select symbol, event, measure, 100 * avg(breach::integer) as rate,
            100 * avg(breach::integer) filter (follows_breach) as repeats,
            avg((outcome - bound) * (breach::integer - 0.01)) as loss
        from (
            select *, lag(breach) over (partition by symbol, event, measure order by seq) as follows_breach
            from both_measures
        )
        group by all
    )
    select symbol, event, measure, n, rate, repeats, tests_failed, verdict, loss
    from rates join (from event_verdicts where level = 0.99) using (symbol, event, measure)
    order by symbol, event != 'trade', event, measure desc
"""

# Table 3's alpha and beta, its means of the aggregated ones, and Table 1's mean duration and kurtosis.
TABLE_3 = {
    "SPY trades": (0.005, 0.992, 0.014, 0.976, 4.396, 14.944),
    "SPY price events": (0.009, 0.989, 0.023, 0.957, 8.870, 7.448),
    "BAC trades": (0.034, 0.951, 0.075, 0.753, 12.552, 9.815),
    "BAC price events": (0.034, 0.963, 0.061, 0.822, 32.283, 3.826),
    "MSFT trades": (0.019, 0.974, 0.026, 0.957, 2.271, 4.627),
    "MSFT price events": (0.022, 0.974, 0.046, 0.933, 4.535, 2.468),
}


def rows() -> Iterator[tuple[str, str, float, float]]:
    """A rough check: the paper averages over events, and does not give the kurtosis that it used.

    We aggregate its rounded estimates at the mean duration, with the kurtosis of its raw returns.
    """
    for name, (alpha, beta, *printed, duration, kurtosis) in TABLE_3.items():
        ours = aggregate(1.0, alpha, beta, kurtosis, duration)[1:]
        for parameter, theirs, found in zip(("alpha", "beta"), printed, ours, strict=True):
            yield "Banulescu et al. 2013, Table 3", f"{name}: aggregated {parameter}", theirs, found


def _beside_plain_python(sample: plain.Sample) -> Iterator[Result]:
    def ours() -> tuple[float, np.ndarray, np.ndarray]:
        start = time.process_time()
        first = fit_eacd(sample.durations, 2, 2)
        second = fit_acd_garch(sample.returns**2, first.expectations(sample.durations, first.start()), plain.KURTOSIS)
        values, errors = (np.append(first.estimate[part], second.estimate[part]) for part in (1, 2))
        return time.process_time() - start, values, errors

    fast, values, errors = min((ours() for _ in range(3)), key=lambda found: found[0])
    start = time.process_time()
    theirs = np.concatenate(plain.fit(sample, plain.KURTOSIS))
    slow = time.process_time() - start
    detail = f"{fast * 1e3:.0f} ms against {slow:.1f} s"
    yield Result(
        f"a fit on {EVENTS:,} simulated events, times as fast as plain Python", slow / fast, detail, at_least=50
    )
    compiled = best_cpu_seconds(lambda: plain.fit(sample, plain.KURTOSIS, is_compiled=True))
    yield Result("times as fast as the same under numba", compiled / fast, f"{compiled * 1e3:.0f} ms")
    yield Result("the two fits' largest difference, in standard errors", np.abs((values - theirs) / errors).max())
    missed = np.abs((values - (plain.EACD + plain.GARCH)) / errors).max()
    yield Result("the largest error of a simulated parameter, in standard errors", missed, at_most=3)


def _fit_and_forecast(path: str, events: int) -> float:
    """The CPU seconds to fit the whole model on all the events, and to forecast each at three levels."""
    durations, returns = (np.resize(column, events) for column in np.load(path))
    constants = (np.broadcast_to(value, events) for value in (0, 0.0, 1e-4))
    steps = Steps.of(*constants, returns, durations)
    del durations, returns
    start = time.process_time()
    model = fit_model(steps, (), 2, 2)
    forecaster = Forecaster.after(model, steps.rows(slice(10_000)), np.array([0.05, 0.025, 0.01]), 10_000)
    for first in range(10_000, events, 50_000):
        _, forecaster = forecaster.advance(steps.rows(slice(first, first + 50_000)))
    return time.process_time() - start


def _growth(folder: Path, sample: plain.Sample) -> Iterator[Result]:
    np.save(folder / "sample.npy", np.array(sample))
    run = python("-m", "benchmarks.events", folder / "sample.npy")
    small, large = json.loads(run.output.splitlines()[-1])
    detail = f"{large:.1f} s against {small:.2f} s, fitting and forecasting"
    yield Result("time for each event on 10 million, over that on 1 million", large / small / 10, detail, at_most=1.25)
    yield Result("peak memory on 10 million events, GB", run.gigabytes, at_most=2)


def real_trades(folder: Path) -> Iterator[Result]:
    """Each file under the default model, and its trade events under the paper's, rolling and fixed."""
    (folder / "wh").mkdir()
    symbols = {file + suffix: (file, suffix) for file in FILES for suffix in SETTINGS}
    # Five days are too few for fixed parameters.
    del symbols["spy_2013_trades fixed"]
    tables = (
        f'[symbols."{name}"]\ncalendar = "XNYS"\nevents = {{ kinds = ["trade"], {SETTINGS[suffix]} }}\n'
        for name, (_, suffix) in symbols.items()
        if suffix
    )
    (folder / "wh" / "quantail.toml").write_text("".join(tables))
    for symbol, (file, _) in symbols.items():
        options = {"symbol": symbol, "calendar": "XNYS", "tz": "America/New_York", "kind": "trades"}
        quantail.load(folder / "wh", DATA / "ticks" / f"{file}.parquet", events=True, **options)
    assert not quantail.refresh(folder / "wh").failed
    with quantail.connect(folder / "wh") as con:
        records = con.sql(RECORDS).fetchall()
    losses = {row[:3]: row[-1] for row in records}
    for symbol, event, measure, n, rate, repeats, rejections, verdict, loss in records:
        what, is_default = f"{symbol}, {event} events, 99% {measure}", event == "trade" and symbol in FILES
        detail = f"{n:,} forecasts; {rejections} of 8 tests reject; {verdict}"
        yield Result(f"{what}: % breached", rate, detail, *((0.8, 1.2) if is_default else ()))
        if event == "trade":
            yield Result(f"{what}: % straight after a breach", repeats, "", *((0.4, 2.5) if is_default else ()))
        if is_default:
            yield Result(f"{what}: pinball loss over the paper's", loss / losses[f"{symbol} paper", event, measure])


def run(folder: Path) -> Iterator[Result]:
    sample = plain.simulate(EVENTS)
    yield from _beside_plain_python(sample)
    yield from _growth(folder, sample)
    if has_real_data():
        yield from real_trades(folder)


if __name__ == "__main__":
    print(
        json.dumps([_fit_and_forecast(sys.argv[1], events) for events in (EVENTS, MOST_EVENTS // 10, MOST_EVENTS)][1:])
    )
