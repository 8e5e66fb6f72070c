"""Timing, peak memory, and a figure beside its target."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

DATA = Path(__file__).parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Result:
    what: str
    value: float
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def is_met(self) -> bool:
        too_low = self.at_least is not None and not self.value >= self.at_least
        return not too_low and (self.at_most is None or self.value <= self.at_most)

    def __str__(self) -> str:
        bounds = [
            f"{sign} {bound:g}" for sign, bound in ((">=", self.at_least), ("<=", self.at_most)) if bound is not None
        ]
        mark = "    " if not bounds else "ok  " if self.is_met else "MISS"
        notes = "; ".join(filter(None, [*(f"target {bound}" for bound in bounds), self.detail]))
        return f"{mark} {self.what}: {self.value:.5g}" + (f" ({notes})" if notes else "")


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    output: str


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def best_cpu_seconds(work: Callable[[], object]) -> float:
    """Of three runs, so that compiling is left out."""
    return min(cpu_seconds(work) for _ in range(3))


def python(*arguments: object, cores: int | None = None, **environment: str) -> Run:
    """A fresh process, timed from its start to its exit, and pinned to so many cores."""

    def pin() -> None:
        if cores:
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])

    with TemporaryFile("w+") as output:
        start = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=output, stderr=output, env=os.environ | environment, preexec_fn=pin)
        # The system's own count of a child's peak starts from its parent's size, so the child's is sampled.
        peak = 0
        while process.poll() is None:
            peak = max(peak, _peak_bytes(process.pid) if time.perf_counter() - start > 0.05 else 0)
            time.sleep(0.01)
        elapsed = time.perf_counter() - start
        output.seek(0)
        text = output.read()
    if process.returncode:
        raise RuntimeError(f"{command} failed:\n{text}")
    return Run(elapsed, peak / 1e9, text)


def _peak_bytes(pid: int) -> int:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) * 1024 for line in lines if line.startswith("VmHWM")), 0)


def quantail(*arguments: object, cores: int | None = None, **environment: str) -> Run:
    return python("-m", "quantail", *arguments, cores=cores, **environment)


def has_real_data() -> bool:
    if not DATA.is_dir():
        print(f"skipped: the real market data is not in {DATA}")
    return DATA.is_dir()
