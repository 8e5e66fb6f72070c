"""Cuts work into tasks and runs them on an executor, so that one symbol's failure stops no other."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail.core.engine import Resources, is_disk_full, open_engine
from quantail.core.progress import Progress, log
from quantail.store.results import Cutoffs, Results


@dataclass
class Outcome:
    files: Results
    cutoffs: Cutoffs = field(default_factory=dict)
    models: dict[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Task(ABC):
    """It only writes new files, so it can be run again, or on another machine."""

    root: Path
    memory_bytes: int

    @property
    @abstractmethod
    def symbols(self) -> list[str]: ...

    @abstractmethod
    def only(self, symbol: str) -> Self: ...

    @abstractmethod
    def work(self, con: DuckDBPyConnection) -> Outcome: ...

    def run(self) -> Outcome:
        # On one thread, sums of floats come out the same however many cores the machine has.
        with open_engine(self.root, Resources(1, self.memory_bytes)) as con:
            return self.work(con)


@dataclass
class Runner:
    root: Path
    executor: Executor
    workers: int
    task_memory_bytes: int
    progress: Progress
    failed: dict[str, str] = field(default_factory=dict)
    cleaned_days: int = 0

    def share(self, total: float, smallest: float, largest: float = np.inf, turns: int = 3) -> float:
        """The size of a task: within these bounds, such that every worker gets the same number.

        That number is `turns` if the bounds allow. Several even out tasks whose cost is hard to foresee, but each
        has its own queries to plan.
        """
        each = max(np.ceil(total / self.workers / largest), min(turns, total // self.workers // smallest), 1)
        return max(total / self.workers / each, min(smallest, largest), 1)

    def run(self, stage: str, tasks: Sequence[Task]) -> list[Outcome]:
        if tasks:
            self.progress.start(stage, len(tasks))
        outcomes, running = [], {self.executor.submit(task.run): task for task in tasks}
        planned = set(running)
        try:
            while running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    task = running.pop(future)
                    if future in planned:
                        self.progress.advance()
                    if (error := future.exception()) is None:
                        outcomes.append(future.result())
                    elif is_disk_full(error) or not isinstance(error, Exception):
                        raise error
                    elif len(task.symbols) > 1:
                        singles = map(task.only, task.symbols)
                        running |= {self.executor.submit(single.run): single for single in singles}
                    else:
                        log.debug("%s failed", stage, exc_info=error)
                        cause = " ".join(str(error).split("\n\n")[0].split()) or type(error).__name__
                        self.failed.setdefault(task.symbols[0], f"{stage}: {cause}")
        finally:
            for future in running:
                future.cancel()
        return outcomes


def cut(rows: pa.Table, *measures: np.ndarray) -> list[pa.Table]:
    """Runs of consecutive rows. A new run starts where the running total of a measure passes a whole number."""
    starts = {0, len(rows)}
    for measure in measures:
        before = np.floor(np.cumsum(measure) - measure + 1e-9)
        starts.update(np.flatnonzero(np.diff(before)) + 1)
    # `take` copies, so that a task does not carry the whole plan to its worker.
    return [rows.take(np.arange(start, stop)) for start, stop in pairwise(sorted(starts))]


def symbols_of(days: pa.Table) -> list[str]:
    return sorted(days["symbol"].unique().to_pylist())


def last_dates(days: pa.Table) -> dict[str, date]:
    """Of days in order of date."""
    return dict(zip(days["symbol"].to_pylist(), days["date"].to_pylist(), strict=True))


def first_dates(days: pa.Table) -> dict[str, date]:
    return last_dates(days.select(["symbol", "date"])[::-1])


def days_of(days: pa.Table, symbol: str) -> pa.Table:
    return days.filter(pa.array([name == symbol for name in days["symbol"].to_pylist()]))


def create_days(con: DuckDBPyConnection, days: pa.Table) -> None:
    """The table `days`, with a small integer `day` that stands for the symbol and date, in their order."""
    con.register("planned_days", days)
    con.sql(
        "create table days as select row_number() over (order by symbol, date)::integer as day, * from planned_days"
    )
