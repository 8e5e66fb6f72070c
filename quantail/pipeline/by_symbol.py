"""Runs a stage that computes each symbol's results from that symbol's rows of earlier stages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail.actions import Action
from quantail.engine import register_rows
from quantail.pipeline.draft import Draft, Rows
from quantail.pipeline.tasks import Outcome, Runner, Task, cut
from quantail.settings import Settings
from quantail.store import results
from quantail.store.manifest import Manifest, StoredFile
from quantail.store.results import Cutoffs
from quantail.udfs.models import MODELS

FEWEST_DAYS, MOST_DAYS = 2_000, 150_000
_DAY_US = 86_400_000_000

# Finds a view for each input, `task_symbols` and `calendar_days`. Returns a select for each relation to write.
# It is a module-level function, so that it can be sent to a worker.
Compute = Callable[[DuckDBPyConnection, Settings], Mapping[str, str]]


@dataclass(frozen=True)
class Refresh:
    """What the stages of one refresh share. `models` has those of the symbols that it has forecast."""

    con: DuckDBPyConnection
    runner: Runner
    draft: Draft
    manifest: Manifest
    settings: Settings
    actions: list[Action]
    models: dict[str, list[str]] = field(default_factory=dict)

    def default_model(self, symbol: str) -> str | None:
        models = self.models.get(symbol, self.manifest.symbols[symbol].models)
        return next((name for name in models if name in MODELS and MODELS[name].span == "close_to_close"), None)

    def groups(self, symbols: Sequence[str]) -> list[list[str]]:
        """Runs of symbols with about the same number of days."""
        states = [self.manifest.symbols[symbol] for symbol in symbols]
        days = np.array([(state.last_us - state.first_us) / _DAY_US + 100 for state in states])
        parts = cut(pa.table({"symbol": symbols}), days / self.runner.share(days.sum(), FEWEST_DAYS, MOST_DAYS))
        return [part["symbol"].to_pylist() for part in parts]


class TaskSymbol(NamedTuple):
    symbol: str
    calendar: str | None
    default_model: str | None
    cutoff: date


@dataclass(frozen=True)
class SymbolTask(Task):
    wanted: list[TaskSymbol]
    inputs: list[Rows]
    calendars: StoredFile
    settings: Settings
    compute: Compute

    @property
    def symbols(self) -> list[str]:
        return [wanted.symbol for wanted in self.wanted]

    def only(self, symbol: str) -> Self:
        wanted = [wanted for wanted in self.wanted if wanted.symbol == symbol]
        return replace(self, wanted=wanted, inputs=[rows.only(symbol) for rows in self.inputs])

    def create_inputs(self, con: DuckDBPyConnection) -> None:
        types = dict.fromkeys(("symbol", "calendar", "default_model"), "string") | {"cutoff": "date32"}
        register_rows(con, "task_symbols", types, self.wanted)
        con.sql(f"create view calendar_days as from {results.scan(self.root, [self.calendars])}")
        for rows in self.inputs:
            select = rows.select(con, self.root)
            con.sql(f"create view {rows.relation} as from ({select}) semi join task_symbols using (symbol)")

    def work(self, con: DuckDBPyConnection) -> Outcome:
        self.create_inputs(con)
        selects = self.compute(con, self.settings)
        return Outcome({name: results.write(con, self.root, name, select) for name, select in selects.items()})


def run_by_symbol(refresh: Refresh, label: str, compute: Compute, inputs: Sequence[str], cutoffs: Cutoffs) -> None:
    """`inputs` come whole. The caller supersedes the stored rows that the new ones replace."""
    runner, manifest = refresh.runner, refresh.manifest
    assert manifest.calendars is not None
    tasks = []
    for group in refresh.groups(sorted(cutoffs)):
        wanted = [
            TaskSymbol(name, manifest.symbols[name].calendar, refresh.default_model(name), cutoffs[name])
            for name in group
        ]
        rows = [refresh.draft.rows(name, dict.fromkeys(group, date.min)) for name in inputs]
        own = {name: own for name in group if (own := refresh.settings.symbols.get(name))}
        settings = refresh.settings.model_copy(update={"symbols": own})
        tasks.append(
            SymbolTask(runner.root, runner.task_memory_bytes, wanted, rows, manifest.calendars, settings, compute)
        )
    for outcome in runner.run(label, tasks):
        refresh.draft.add(outcome.files)
