"""Cleans the ticks of some symbol-days, and writes their bars, rejected ticks and statistics."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any, Self

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import create_enum, joins_as_written
from quantail.loaders.conditions import SCHEMES
from quantail.loaders.schema import Kind
from quantail.pipeline.cleaning_sql import rule_fragments
from quantail.pipeline.tasks import Outcome, Task, create_days, cut, days_of, symbols_of
from quantail.settings.cleaning import Cleaning
from quantail.store import results
from quantail.store.manifest import Load
from quantail.store.ticks import select_ticks
from quantail.udfs.cleaning import rules

RELATIONS = ("bars", "rejected_ticks", "session_stats")
BATCH_TICKS = 1_500_000
_HOUR_US = 3_600_000_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

# Quotes come first, because trades are checked against them.
_VALUES: dict[Kind, tuple[str, ...]] = {
    "quotes": ("price", "size", "bid", "ask"),
    "trades": ("price", "size"),
    "bars": ("price", "size", "open", "trade_count"),
}


@dataclass(frozen=True)
class CleaningTask(Task):
    days: pa.Table
    loads: list[Load]
    replaced_spans: pa.Table
    cleaning: Cleaning

    @property
    def symbols(self) -> list[str]:
        return symbols_of(self.days)

    def only(self, symbol: str) -> Self:
        return replace(self, days=days_of(self.days, symbol))

    def work(self, con: DuckDBPyConnection) -> Outcome:
        with joins_as_written(con):
            return self._clean(con)

    def batches(self, con: DuckDBPyConnection) -> list[pa.Table]:
        """Prepares the connection for `cleaned_ticks`, and cuts the days into runs that fit in memory."""
        create_enum(con, "tick_status", rules.STATUSES)
        create_days(con, self.days.drop_columns(["files", "kinds"]))
        con.register("replaced_spans", self.replaced_spans)
        return cut(self.days, self.days["ticks"].to_numpy() / BATCH_TICKS)

    def _clean(self, con: DuckDBPyConnection) -> Outcome:
        batches = self.batches(con)
        con.sql(sql.query("clean/cleaning_tables"))
        for batch in batches:
            for kind, ticks in self.cleaned_ticks(con, batch, _VALUES):
                con.register("cleaned", pa.table(ticks | {"position": np.arange(len(ticks["day"]), dtype=np.int32)}))
                _record(con, kind)
                con.unregister("cleaned")
                del ticks
        counts = (
            f"coalesce(sum(row_count) filter (status = '{status}'), 0)::bigint as {status}" for status in rules.STATUSES
        )
        selects = {
            "bars": sql.query("clean/bars"),
            "rejected_ticks": sql.query("clean/rejected_ticks"),
            "session_stats": sql.query("clean/session_stats", status_counts=", ".join(counts)),
        }
        return Outcome({name: results.write(con, self.root, name, selects[name]) for name in RELATIONS})

    def cleaned_ticks(
        self, con: DuckDBPyConnection, batch: pa.Table, wanted: Collection[Kind]
    ) -> Iterator[tuple[Kind, dict[str, np.ndarray]]]:
        """Each kind's ticks with their statuses, a day's together and in order. `day` is that of the table `days`."""
        from quantail.udfs.cleaning import session_rules

        con.register("batch", batch.select(["symbol", "date"]))
        con.sql("create or replace table batch_days as from days semi join batch using (symbol, date)")
        kinds = set(batch["kinds"].combine_chunks().flatten().unique().to_pylist())
        quotes: dict[int, session_rules.Stamps] = {}
        for kind in (kind for kind in _VALUES if kind in kinds and kind in wanted):
            ticks = self._judged_ticks(con, batch, kind)
            if not ticks:
                continue
            session_rules.sort_ticks(ticks)
            quotes = session_rules.clean_sessions(ticks, self.cleaning, quotes if kind == "trades" else {})
            yield kind, ticks | {"fate": ticks["status"]}

    def _judged_ticks(self, con: DuckDBPyConnection, batch: pa.Table, kind: Kind) -> dict[str, np.ndarray]:
        files = set(batch["files"].combine_chunks().flatten().unique().to_pylist())
        ticks = sql.query("clean/session_ticks", ticks=select_ticks(self.root, self.loads, files))
        if len(self.replaced_spans) or batch["has_overlap"].to_numpy().any():
            ticks = sql.query("clean/overlapping_ticks", session_ticks=ticks)
        else:
            ticks = f"select *, null::tick_status as overlap_status from ({ticks})"
        values = ", ".join(f"coalesce({name}::double, 'nan') as {name}" for name in _VALUES[kind])
        judged = con.sql(
            sql.query("clean/judged_ticks", ticks=ticks, values=values, **rule_fragments(self.cleaning)),
            params=self._parameters(batch, kind),
        )
        return _gather(judged.to_arrow_reader(250_000), int(batch["ticks"].to_numpy().sum()))

    def _parameters(self, batch: pa.Table, kind: Kind) -> dict[str, Any]:
        starts, ends = batch["start_us"].to_numpy(), batch["end_us"].to_numpy()
        # A daily bar's stamp can lie outside its local day.
        margin = timedelta(days=kind == "bars")
        symbols = symbols_of(batch)
        return {
            "kind": kind,
            "bucket_us": int(np.gcd.reduce(np.concatenate(([_HOUR_US], starts, ends)))),
            "first_ts": _EPOCH + timedelta(microseconds=int(starts.min())) - margin,
            "last_ts": _EPOCH + timedelta(microseconds=int(ends.max())) + margin,
            "first_symbol": symbols[0],
            "last_symbol": symbols[-1],
        }


def lean_flags(conditions: str) -> int:
    return sum(1 << bit for code in set(conditions) for bit in SCHEMES["lean"].codes.get(code, ()))


def _gather(reader: pa.RecordBatchReader, expected_rows: int) -> dict[str, np.ndarray]:
    """Streams into one array for each column, so that a very large day is never held twice."""
    columns: dict[str, np.ndarray] = {}
    rows = capacity = 0
    for part in reader:
        if rows + len(part) > capacity:
            # Memory that is never touched costs nothing.
            capacity = 2 * max(expected_rows, rows + len(part))
            for name, column in zip(part.column_names, part.columns, strict=True):
                larger = np.empty(capacity, column.to_numpy().dtype)
                larger[:rows] = columns.get(name, larger)[:rows]
                columns[name] = larger
        for name, column in zip(part.column_names, part.columns, strict=True):
            columns[name][rows : rows + len(part)] = column.to_numpy()
        rows += len(part)
    return {name: column[:rows] for name, column in columns.items()}


def _record(con: DuckDBPyConnection, kind: Kind) -> None:
    absent = {"open": "'nan'::double", "trade_count": "1::double"}
    extras = {name: name if kind == "bars" else value for name, value in absent.items()}
    for table in ("priced_slots", "status_counts", "rejected"):
        con.sql(f"insert into {table} {sql.query(f'clean/{table}', **extras)}", params={"kind": kind})
