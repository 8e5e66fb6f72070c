"""The task of a stage that works on each symbol's days as arrays, and so has little use for SQL."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail.core.engine import Resources, open_engine
from quantail.pipeline.by_symbol import SymbolTask
from quantail.pipeline.stored_rows import StoredRows
from quantail.pipeline.tasks import Outcome, Task
from quantail.store import results
from quantail.store.results import Cutoffs
from quantail.udfs.models import MODELS


@dataclass(frozen=True)
class DaysTask(Task):
    given: SymbolTask
    # For each input, each symbol's first date to read.
    since: Mapping[str, Cutoffs]
    compute: Callable[["DaysTask"], Outcome]

    @property
    def symbols(self) -> list[str]:
        return self.given.symbols

    def only(self, symbol: str) -> Self:
        since = {name: {symbol: dates[symbol]} for name, dates in self.since.items()}
        return replace(self, given=self.given.only(symbol), since=since)

    def rows(self, relation: str) -> StoredRows:
        [rows] = (rows for rows in self.given.inputs if rows.relation == relation)
        return StoredRows(self.root, rows, self.since[relation])

    @contextmanager
    def connection(self, *inputs: str) -> Iterator[DuckDBPyConnection]:
        """With the views of a `SymbolTask` that has these inputs."""
        wanted = [rows for rows in self.given.inputs if rows.relation in inputs]
        with open_engine(self.root, Resources(1, self.memory_bytes)) as con:
            replace(self.given, inputs=wanted).create_inputs(con)
            yield con

    def write(self, tables: Mapping[str, pa.Table]) -> results.Results:
        return {name: results.write_table(self.root, name, table) for name, table in tables.items()}

    def work(self, con: DuckDBPyConnection | None = None) -> Outcome:
        MODELS.update({model.name: model for model in self.given.own_models})
        return self.compute(self)

    def run(self) -> Outcome:
        # Opening DuckDB would be a tenth of a night's work.
        return self.work()
