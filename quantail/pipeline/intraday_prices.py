"""The tasks that make five-minute steps: from a symbol's ticks, cleaned looking back only, or a portfolio's bars."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.core.engine import joins_as_written
from quantail.pipeline.by_symbol import Computed
from quantail.pipeline.cleaning_task import CleaningTask
from quantail.pipeline.tasks import Outcome, Task
from quantail.settings import Settings
from quantail.store import results
from quantail.udfs.arrays import to_lists
from quantail.udfs.cleaning import rules
from quantail.udfs.intraday.steps import to_steps

RELATION = "intraday_steps"
_OUTLIER = rules.STATUSES.index("outlier")


def _select(con: DuckDBPyConnection, rows: list[dict[str, Any]]) -> str:
    if not rows:
        return relations.get(RELATION).empty
    con.register("steps", pa.Table.from_pylist(rows))
    return f"select {relations.get(RELATION).projection} from steps order by symbol, date"


@dataclass(frozen=True)
class StepsTask(Task):
    ticks: CleaningTask

    @property
    def symbols(self) -> list[str]:
        return self.ticks.symbols

    def only(self, symbol: str) -> Self:
        return replace(self, ticks=self.ticks.only(symbol))

    def work(self, con: DuckDBPyConnection) -> Outcome:
        with joins_as_written(con):
            rows = [row for batch in self.ticks.batches(con) for row in self._steps(con, batch)]
        return Outcome({RELATION: results.write_by_age(con, self.root, RELATION, _select(con, rows))})

    def _steps(self, con: DuckDBPyConnection, batch: pa.Table) -> Iterator[dict[str, Any]]:
        query = "select day, symbol, date, source, slot_minutes, minutes from days"
        days = {day: rest for day, *rest in con.sql(query).fetchall()}
        sources = set(batch["source"].to_pylist())
        for kind, ticks in self.ticks.cleaned_ticks(
            con, batch, sources | ({"quotes"} if "trades" in sources else set())
        ):
            # A repeated bar is the same bar again, whereas the trades of one stamp share their price.
            used = (ticks["status"] == rules.KEPT) | (ticks["status"] == _OUTLIER)
            numbers, slots, prices, statuses = (ticks[name][used] for name in ("day", "slot", "price", "status"))
            for start, stop in pairwise([*np.flatnonzero(np.diff(numbers, prepend=-1)), len(numbers)]):
                symbol, day, source, slot_minutes, minutes = days[numbers[start]]
                if kind == source:
                    rows = slice(start, stop)
                    known_at = np.minimum(slots[rows].astype(np.int64) * slot_minutes, minutes)
                    steps = to_steps(known_at, prices[rows], statuses[rows] == _OUTLIER, minutes)
                    yield {"symbol": symbol, "date": day} | steps._asdict()


def from_bars(con: DuckDBPyConnection, settings: Settings) -> Computed:
    table, rows = con.sql(sql.query("intraday/portfolio_prices")).to_arrow_table(), []
    (offsets, minutes), (_, prices) = (to_lists(table[name].combine_chunks()) for name in ("known_at", "prices"))
    for day, (start, stop) in zip(
        table.select(["symbol", "date", "minutes"]).to_pylist(), pairwise(offsets), strict=True
    ):
        known_at, no_outliers = minutes[start:stop].astype(np.int64), np.zeros(stop - start, np.bool_)
        rows.append(day | to_steps(known_at, prices[start:stop], no_outliers, day["minutes"])._asdict())
    return Computed({RELATION: _select(con, rows)})
