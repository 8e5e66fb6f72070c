"""The task that cleans symbols' ticks looking back only, for their own five-minute steps and for portfolios."""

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
from quantail.pipeline.cleaning_task import CleaningTask
from quantail.pipeline.tasks import Outcome, Task
from quantail.store import results
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.cleaning import rules
from quantail.udfs.intraday.steps import by_minute, to_steps

_OUTLIER = rules.STATUSES.index("outlier")
_SELECTS = {
    "intraday_steps": f"select {relations.get('intraday_steps').projection} from new_rows order by symbol, date",
    "look_back_bars": sql.query("intraday/look_back_bars"),
}


@dataclass(frozen=True)
class StepsTask(Task):
    ticks: CleaningTask
    # The symbols that have `intraday` on, and those that a portfolio with it on holds.
    opted_in: frozenset[str]
    held: frozenset[str]

    @property
    def symbols(self) -> list[str]:
        return self.ticks.symbols

    def only(self, symbol: str) -> Self:
        return replace(self, ticks=self.ticks.only(symbol))

    def work(self, con: DuckDBPyConnection) -> Outcome:
        steps, bars, files = [], [], {}
        with joins_as_written(con):
            for day, known_at, settled in self._sessions(con):
                if day["symbol"] in self.opted_in:
                    steps.append(day | to_steps(settled, day["minutes"])._asdict())
                if day["symbol"] in self.held:
                    minutes = np.unique(known_at)
                    prices, unconfirmed = settled[:, minutes - 1]
                    bars.append(day | {"known_at": minutes, "prices": prices, "unconfirmed": unconfirmed})
        for (name, select), rows in zip(_SELECTS.items(), (steps, bars), strict=True):
            if rows:
                con.register("new_rows", pa.Table.from_pylist(rows))
                files[name] = results.write_by_age(con, self.root, name, select)
        return Outcome(files)

    def _sessions(self, con: DuckDBPyConnection) -> Iterator[tuple[dict[str, Any], Ints, Floats]]:
        batches = self.ticks.batches(con)
        query = "select day, symbol, date, source, slot_minutes, minutes, unit from days"
        days = {day["day"]: day for day in con.sql(query).to_arrow_table().to_pylist()}
        for batch in batches:
            sources = set(batch["source"].to_pylist())
            sources |= {"quotes"} if "trades" in sources else set()
            for kind, ticks in self.ticks.cleaned_ticks(con, batch, sources):
                # A repeated bar is the same bar again, whereas the trades of one stamp share their price.
                used = (ticks["status"] == rules.KEPT) | (ticks["status"] == _OUTLIER)
                numbers, slots, prices, statuses = (ticks[name][used] for name in ("day", "slot", "price", "status"))
                for start, stop in pairwise([*np.flatnonzero(np.diff(numbers, prepend=-1)), len(numbers)]):
                    day, rows = days[numbers[start]], slice(start, stop)
                    if kind == day["source"]:
                        known_at = np.minimum(slots[rows].astype(np.int64) * day["slot_minutes"], day["minutes"])
                        yield day, known_at, by_minute(known_at, prices[rows] * day["unit"], statuses[rows] == _OUTLIER)
