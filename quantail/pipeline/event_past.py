"""Reads back what the event model needs of a symbol's stored sessions."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Self

import numpy as np
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from quantail import sql
from quantail.core import relations
from quantail.store import results
from quantail.store.results import Results
from quantail.udfs.events.model import SeasonDay, Steps


@dataclass(frozen=True)
class StoredEvents:
    """The files that may hold a symbol's rows before a day. Their rows from that day on are out of date."""

    root: Path
    symbol: str
    before: date
    files: Results

    @classmethod
    def of(cls, root: Path, stored: Results, symbol: str, before: date) -> Self:
        names = ("events", "event_days", "event_seasons")
        files = {name: results.touching(stored.get(name, []), {symbol: date.min}) for name in names}
        earlier = {name: [file for file in files[name] if file.first_date < before] for name in names}
        return cls(root, symbol, before, earlier)

    def scan(self, name: str, since: date = date.min) -> str:
        files = [file for file in self.files[name] if file.last_date >= since]
        return results.scan(self.root, files) if files else f"({relations.get(name).empty})"


@dataclass(frozen=True)
class StoredPast:
    con: DuckDBPyConnection
    stored: StoredEvents
    kind: str

    def _query(self, text: str, before: date, **more: int) -> DuckDBPyRelation:
        before = min(before, self.stored.before)
        return self.con.sql(text, params={"symbol": self.stored.symbol, "event": self.kind, "before": before, **more})

    def _rows(self, name: str) -> str:
        return f"from {self.stored.scan(name)} where symbol = $symbol and event = $event and date < $before"

    def days(self, before: date) -> list[tuple[date, int, float | None]]:
        return self._query(
            f"select date, events, usual_step {self._rows('event_days')} order by date", before
        ).fetchall()

    def steps(self, before: date, most: int) -> Steps:
        days = self.days(before)
        totals = np.cumsum([0, *(events for _, events, _ in days)])
        after = max(int(totals[-1]) - most, 0)
        since = next((day for (day, _, _), total in zip(days, totals[1:], strict=True) if total > after), before)
        query = sql.query("events/past_events", events=self.stored.scan("events", since))
        table = self._query(query, before, after=after).to_arrow_table()
        return Steps.of(*(np.array(column.to_numpy()) for column in table.columns))

    def seasons(self, before: date, most: int) -> list[SeasonDay]:
        query = f"select date, counts, durations, squares {self._rows('event_seasons')} order by date desc limit $most"
        rows = self._query(query, before, most=most).fetchall()[::-1]
        return [SeasonDay(day.weekday(), *(np.array(row, np.float64) for row in sums)) for day, *sums in rows]
