"""Runs a stage that computes each symbol's results from that symbol's rows of earlier stages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail.core.engine import register_rows
from quantail.pipeline.stage import Refresh
from quantail.pipeline.tasks import Outcome, Task, cut
from quantail.settings import Settings
from quantail.store import results
from quantail.store.actions import Action, register_actions
from quantail.store.announcements import Announcement, register_announcements
from quantail.store.manifest import StoredFile
from quantail.store.pending import Rows
from quantail.store.results import Cutoffs
from quantail.udfs.models import MODELS, Model, own_models

FEWEST_DAYS, MOST_DAYS = 2_000, 150_000
_DAY_US = 86_400_000_000


@dataclass(frozen=True)
class Computed:
    """The rows of each relation, as a select or a table; any cutoffs that had to move back; and any chosen models."""

    selects: Mapping[str, str | pa.Table]
    cutoffs: Cutoffs = field(default_factory=dict)
    models: dict[str, list[str]] = field(default_factory=dict)


# Finds a view for each of the stage's inputs, and `task_symbols`, `actions`, `announcements` and `calendar_days`.
# It is a module-level function, so that it can be sent to a worker.
Compute = Callable[[DuckDBPyConnection, Settings], Computed]


class TaskSymbol(NamedTuple):
    symbol: str
    calendar: str | None
    default_model: str | None
    cutoff: date
    models: list[str]


@dataclass(frozen=True)
class SymbolTask(Task):
    wanted: list[TaskSymbol]
    inputs: list[Rows]
    calendars: StoredFile
    actions: list[Action]
    announcements: dict[str, list[Announcement]]
    settings: Settings
    # A worker on another machine has not seen them registered.
    own_models: list[Model]
    compute: Compute

    @property
    def symbols(self) -> list[str]:
        return [wanted.symbol for wanted in self.wanted]

    def only(self, symbol: str) -> Self:
        wanted = [wanted for wanted in self.wanted if wanted.symbol == symbol]
        return replace(self, wanted=wanted, inputs=[rows.only(symbol) for rows in self.inputs])

    def create_inputs(self, con: DuckDBPyConnection) -> None:
        types = dict.fromkeys(("symbol", "calendar", "default_model"), "string")
        register_rows(con, "task_symbols", types | {"cutoff": "date32", "models": pa.list_(pa.string())}, self.wanted)
        register_actions(con, self.actions)
        register_announcements(con, {symbol: self.announcements[symbol] for symbol in self.symbols})
        con.sql(f"create view calendar_days as from {results.scan(self.root, [self.calendars])}")
        for rows in self.inputs:
            select = rows.select(con, self.root)
            con.sql(f"create view {rows.relation} as from ({select}) semi join task_symbols using (symbol)")

    def work(self, con: DuckDBPyConnection) -> Outcome:
        MODELS.update({model.name: model for model in self.own_models})
        self.create_inputs(con)
        computed = self.compute(con, self.settings)
        files = {
            name: results.write_table(
                self.root, name, con.sql(rows).to_arrow_table() if isinstance(rows, str) else rows
            )
            for name, rows in computed.selects.items()
        }
        return Outcome(files, computed.cutoffs, computed.models)


def materialize(con: DuckDBPyConnection, *inputs: str) -> None:
    """For the inputs that a task reads several times."""
    for name in inputs:
        con.sql(f"create temp table {name} as from memory.main.{name}")


def history_days(refresh: Refresh, symbols: Sequence[str]) -> np.ndarray:
    states = [refresh.manifest.symbols[symbol] for symbol in symbols]
    return np.array([(state.last_us - state.first_us) / _DAY_US for state in states])


def symbol_groups(
    refresh: Refresh, symbols: Sequence[str], days: np.ndarray, fewest_days: int, turns: int
) -> list[list[str]]:
    """Runs of symbols with about the same work. `days` has each symbol's, and `turns` is as in `Runner.share`."""
    size = refresh.runner.share(days.sum(), fewest_days, MOST_DAYS, turns)
    return [part["symbol"].to_pylist() for part in cut(pa.table({"symbol": symbols}), days / size)]


def _groups(refresh: Refresh, symbols: Sequence[str]) -> list[list[str]]:
    return symbol_groups(refresh, symbols, history_days(refresh, symbols) + 100, FEWEST_DAYS, turns=3)


def symbol_task(compute: Compute, refresh: Refresh, cutoffs: Cutoffs) -> SymbolTask:
    runner, manifest, group = refresh.runner, refresh.manifest, sorted(cutoffs)
    assert manifest.calendars is not None
    wanted = [
        TaskSymbol(
            name, manifest.symbols[name].calendar, refresh.default_model(name), cutoffs[name], refresh.models_of(name)
        )
        for name in group
    ]
    rows = [refresh.rows(relation, cutoffs) for relation in refresh.stage.inputs]
    actions = [action for name in group for action in refresh.subjects[name].actions if action.symbol == name]
    own = {name: own for name in group if (own := refresh.settings.symbols.get(name))}
    settings = refresh.settings.model_copy(update={"symbols": own})
    announcements = {name: list(refresh.subjects[name].announcements) for name in group}
    given = wanted, rows, manifest.calendars, actions, announcements, settings, own_models(settings.models)
    return SymbolTask(runner.root, runner.task_memory_bytes, *given, compute)


def symbol_tasks(compute: Compute, refresh: Refresh, cutoffs: Cutoffs, one_task_up_to: int = 1) -> list[SymbolTask]:
    symbols = sorted(cutoffs)
    groups = [symbols] if 0 < len(symbols) <= one_task_up_to else _groups(refresh, symbols)
    return [symbol_task(compute, refresh, {name: cutoffs[name] for name in group}) for group in groups]


def run_tasks(refresh: Refresh, tasks: Sequence[Task]) -> Cutoffs:
    """Returns the cutoffs that had to move back."""
    used = dict[str, date]()
    for outcome in refresh.runner.run(refresh.stage.label, tasks):
        refresh.pending.add(outcome.files)
        refresh.models.update(outcome.models)
        used |= outcome.cutoffs
    return used


def run_by_symbol(compute: Compute, refresh: Refresh, cutoffs: Cutoffs, one_task_up_to: int = 1) -> Cutoffs:
    return {**cutoffs, **run_tasks(refresh, symbol_tasks(compute, refresh, cutoffs, one_task_up_to))}
