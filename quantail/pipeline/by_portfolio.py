"""Runs a stage that computes each portfolio's results from its members' rows of earlier stages."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Self

import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.pipeline.stage import Refresh
from quantail.pipeline.tasks import Outcome, Task
from quantail.portfolios.composition import Composition
from quantail.portfolios.exposures import Exposures
from quantail.portfolios.market import read_market
from quantail.settings import Settings
from quantail.store import results
from quantail.store.manifest import StoredFile
from quantail.store.pending import Rows
from quantail.store.results import Cutoffs, Results

# A member's session can be dated a day after the portfolio's session in which it opens.
_OVERLAP = timedelta(2)


@dataclass
class Output:
    """Writes a portfolio's result files."""

    con: DuckDBPyConnection
    task: "PortfolioTask"
    files: Results = field(default_factory=dict)

    def write_select(self, relation: str, rows: pa.Table, select: str) -> None:
        """`select` reads `new_rows`, in which `symbol` is the portfolio, and a position's symbol is `held_symbol`."""
        name = pa.DictionaryArray.from_arrays(pa.repeat(pa.scalar(0, pa.int8()), len(rows)), [self.task.portfolio.name])
        rows = rows.rename_columns(["held_symbol" if column == "symbol" else column for column in rows.column_names])
        self.con.register("new_rows", rows.add_column(0, "symbol", name))
        self.files.setdefault(relation, []).extend(results.write(self.con, self.task.root, relation, select))

    def write(self, name: str, tables: list[pa.Table], day: date | None = None, since: date = date.min) -> None:
        """In the declared columns, with NULL for NaN and for what is not given. `day` dates all the rows."""
        if not (tables := [table for table in tables if len(table)]):
            return
        relation, rows = relations.get(name), pa.concat_tables(tables, promote_options="permissive")
        stored = {"portfolio": "symbol", "symbol": "held_symbol"} if relation.key[0] == "portfolio" else {}
        cells = []
        for column, kind, _ in relation.columns:
            cell = f'"{stored.get(column, column)}"'
            given = cell if column in (*rows.column_names, relation.key[0]) else "null"
            if day and column == relation.dated_by:
                given = sql.literal(day)
            elif column in rows.column_names and pa.types.is_floating(rows[column].type):
                given = f"if(isfinite({given}), {given}, null)"
            cells.append(f"{given}::{kind} as {cell}")
        recent = "true" if day else f"{relation.dated_by} >= {sql.literal(since)}"
        self.write_select(name, rows, f"select {', '.join(cells)} from new_rows where {recent}")


# Returns the date from which the rows that it wrote replace the stored ones.
Compute = Callable[[Exposures, "PortfolioTask", Output], date]


@dataclass(frozen=True)
class PortfolioTask(Task):
    portfolio: Composition
    cutoff: date
    inputs: list[Rows]
    calendars: StoredFile
    # Each member's default model.
    models: dict[str, str | None]
    settings: Settings
    compute: Compute

    @property
    def symbols(self) -> list[str]:
        return [self.portfolio.name]

    def only(self, symbol: str) -> Self:
        return self

    def work(self, con: DuckDBPyConnection) -> Outcome:
        con.sql(f"create table calendar_days as from {results.scan(self.root, [self.calendars])}")
        for rows in self.inputs:
            con.sql(f"create view {rows.relation} as {rows.select(con, self.root)}")
        output = Output(con, self)
        cutoff = self.compute(Exposures(read_market(con, self.portfolio, self.models)), self, output)
        return Outcome(output.files, {self.portfolio.name: cutoff})


def run_by_portfolio(compute: Compute, refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    """Returns the cutoffs that were used, which are earlier than those asked for."""
    runner, calendars, tasks = refresh.runner, refresh.manifest.calendars, []
    assert calendars is not None
    settings = refresh.settings.model_copy(update={"symbols": {}})
    for name, cutoff in cutoffs.items():
        portfolio, since = refresh.subjects[name].portfolio, max(cutoff, date.min + _OVERLAP) - _OVERLAP
        assert portfolio is not None
        history = dict.fromkeys(portfolio.members, date.min)
        own, stage = {name: date.min} if since > date.min else {}, refresh.stage
        inputs = [
            refresh.rows(
                relation,
                (history if relation in stage.member_inputs else {}) | (own if relation in stage.inputs else {}),
            )
            for relation in {**stage.member_inputs, **stage.inputs}
        ]
        models = {member: refresh.default_model(member) for member in portfolio.members}
        given = portfolio, since, inputs, calendars, models, settings, compute
        tasks.append(PortfolioTask(runner.root, runner.task_memory_bytes, *given))
    used: dict[str, date] = {}
    for outcome in runner.run(refresh.stage.label, tasks):
        refresh.pending.add(outcome.files)
        used |= outcome.cutoffs
    return used
