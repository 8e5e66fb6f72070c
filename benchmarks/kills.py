"""Kills loads and refreshes at random moments, with a reader attached throughout. The tests run a few of these."""

import random
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import pyarrow.parquet as pq

import quantail
from benchmarks.comparing import differences
from benchmarks.measuring import Result

KILLS, HISTORY_DAYS, TICKS_A_DAY, SYMBOLS = 100, 270, 100, ("SIM_A", "SIM_B")

# The writer says when its imports are done, so that the kill falls into its real work.
WRITER = """
import sys, pandas, quantail.ingest.loading, quantail.pipeline.runner
import quantail.udfs.cleaning.session_rules, quantail.udfs.models.blend
from quantail.cli import main
print("ready", flush=True)
main()
"""

# Each is true of every whole commit, and false of a mixture of two.
INVARIANTS = f"""
    select
        (select count(*) from ticks) = (select sum(rows) from loads),
        (select count(*) from daily) = (select count(*) from (select distinct symbol, date from bars)),
        (select count(*) from daily) = (select count(*) from intraday_returns where clock = 'calendar'),
        (select sum(loaded) from data_quality) = (select count(*) from daily) * {TICKS_A_DAY},
        (select sum(rejected) from data_quality) = (select count(*) from rejected_ticks),
        (select max(date) from daily) = all (select origin from latest_risk where status = 'ok'),
        (select max(date) from daily) = (select max(date) from realized_risk),
        (select max(date) from daily) = (select max(origin) from issued_forecasts),
        (select bool_or(is_stale) from symbols) or (select sum(loaded) from data_quality) = (select count(*) from ticks)
"""
GROWING = "select (select count(*) from ticks), (select count(*) from daily), (select count(*) from issued_forecasts)"


def _write_files(folder: Path, nights: int) -> list[Path]:
    markets = [
        quantail.simulate(name, HISTORY_DAYS + nights, TICKS_A_DAY, seed=seed).ticks
        for seed, name in enumerate(SYMBOLS)
    ]
    spans = [(0, HISTORY_DAYS), *((HISTORY_DAYS + night, 1) for night in range(nights))]
    paths = [folder / f"part-{first}.parquet" for first, _ in spans]
    for path, (first, days) in zip(paths, spans, strict=True):
        with pq.ParquetWriter(path, markets[0].schema) as writer:
            for ticks in markets:
                writer.write_table(ticks.slice(first * TICKS_A_DAY, days * TICKS_A_DAY))
    return paths


def _read_until(stop: Event, warehouse: Path) -> Counter[str]:
    """One connection stays open from start to end; others come and go."""
    seen: Counter[str] = Counter()
    with quantail.connect(warehouse) as held:
        at_start = previous = held.sql(GROWING).fetchall()[0]
        while not stop.wait(0.1):
            with quantail.connect(warehouse) as fresh:
                counts = fresh.sql(GROWING).fetchall()[0]
                seen["torn"] += not all(fresh.sql(INVARIANTS).fetchall()[0])
            seen["torn"] += held.sql(GROWING).fetchall()[0] != at_start
            seen["lost"] += any(now < before for now, before in zip(counts, previous, strict=True))
            seen["reads"] += 1
            previous = counts
    return seen


def _write(arguments: list[object], kill_after: float) -> float | None:
    """Returns how long the command took, or None if it was killed."""
    command = [sys.executable, "-c", WRITER, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        assert process.stdout is not None
        process.stdout.readline()
        start = time.perf_counter()
        try:
            output, _ = process.communicate(timeout=kill_after)
        except subprocess.TimeoutExpired:
            process.kill()
            return None
    if process.returncode:
        raise RuntimeError(f"{arguments} failed after an earlier kill:\n{output}")
    return time.perf_counter() - start


def survive(folder: Path, kills: int, seed: int = 0) -> Counter[str]:
    rng, warehouse, seen = random.Random(seed), folder / "wh", Counter[str]()
    history, *nights = _write_files(folder, kills + 1)
    quantail.load(warehouse, history, calendar="XNYS")
    quantail.refresh(warehouse)
    stop, loaded, durations = Event(), [history], {}
    with ThreadPoolExecutor(1) as pool:
        reader = pool.submit(_read_until, stop, warehouse)
        try:
            for night in nights:
                loaded.append(night)
                for command in (
                    ["load", warehouse, night],
                    ["refresh", warehouse, *["--full"] * (rng.random() < 0.2)],
                ):
                    # The first of each command shows how long it takes. Later ones are retried until they end.
                    patience = durations.get(command[0], 0.0)
                    while True:
                        deadline = rng.uniform(0, patience) if patience and seen["kills"] < kills else 600
                        if (took := _write(command, deadline)) is not None:
                            break
                        seen["kills"] += 1
                        patience *= 1.5
                    durations.setdefault(command[0], took)
                if seen["kills"] >= kills:
                    break
        finally:
            stop.set()
    quantail.load(folder / "undisturbed", loaded, calendar="XNYS")
    quantail.refresh(folder / "undisturbed")
    seen["differences"] = len(differences(warehouse, folder / "undisturbed", ignore=("loads",)))
    seen["damaged"] = len(quantail.status(warehouse, check=True)["problems"])
    [(origins,)] = quantail.connect(warehouse).sql("select count(distinct origin) from issued_forecasts").fetchall()
    seen["lost"] += origins != len(loaded)
    seen.update(reader.result())
    return seen


def run(folder: Path) -> Iterator[Result]:
    seen = survive(folder, KILLS)
    yield Result("kills", seen["kills"], at_least=KILLS)
    yield Result("reads that saw a torn state", seen["torn"], f"of {seen['reads']}", at_most=0)
    yield Result("losses of ticks, days or issued forecasts", seen["lost"], at_most=0)
    yield Result("relations that differ from an undisturbed build", seen["differences"], at_most=0)
    yield Result("damaged files", seen["damaged"], at_most=0)
