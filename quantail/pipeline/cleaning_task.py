"""Cleans the ticks of some symbol-days, and writes their bars, rejected ticks and statistics."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import create_enum, joins_as_written
from quantail.loaders.schema import Kind
from quantail.pipeline.cleaning_sql import CLOSING_VALUES, COMPUTED, VALUES, constant, judged_ticks
from quantail.pipeline.tasks import Outcome, Task, cut, days_of, symbols_of
from quantail.settings.cleaning import Cleaning
from quantail.store import results
from quantail.store.manifest import Load
from quantail.store.ticks import reach_lakes, select_ticks
from quantail.udfs.cleaning import rules

RELATIONS = ("bars", "rejected_ticks", "session_stats")
# Planning a batch's query costs as much as cleaning 250,000 ticks.
BATCH_TICKS, _BYTES_A_TICK = 2_000_000, 150
_CODES = ("condition", "correction")
_RARE = (*(column for column, _ in CLOSING_VALUES.values()), *_CODES)
# No rule writes to these, so those that a file lacks can share one array.
_READ_ONLY = ("size", "open", "high", "low", "trade_count")
_DAY_US = 86_400_000_000
Buffers = dict[tuple[str, np.dtype], np.ndarray]


@dataclass(frozen=True)
class CleaningTask(Task):
    days: pa.Table
    loads: list[Load]
    replaced_spans: pa.Table
    cleaning: Cleaning
    # Which of the columns that few files have are in this task's. `batches` finds out.
    _filled: set[str] = field(default_factory=set)

    @property
    def symbols(self) -> list[str]:
        return symbols_of(self.days)

    def only(self, symbol: str) -> Self:
        return replace(self, days=days_of(self.days, symbol))

    def work(self, con: DuckDBPyConnection) -> Outcome:
        with joins_as_written(con):
            return self._clean(con)

    @cached_property
    def _numbered(self) -> pa.Table:
        """Row n has `day` n, in order of symbol and date. Days start at 1: row 0 is a stand-in."""
        days = self.days.drop_columns(["files", "kinds"])
        order = pc.sort_indices(days, [("symbol", "ascending"), ("date", "ascending")]).to_numpy()
        return days.take(np.append(order[0], order)).append_column("day", [np.arange(len(days) + 1, dtype=np.int32)])

    def batches(self, con: DuckDBPyConnection) -> list[pa.Table]:
        """Prepares the connection for `cleaned_ticks`, and cuts the days into runs that fit in memory."""
        reach_lakes(con, self.loads)
        create_enum(con, "tick_status", rules.STATUSES)
        con.register("days", self._numbered[1:])
        con.register("replaced_spans", self.replaced_spans)
        counts = ", ".join(map("count({})".format, _RARE))
        some = " or ".join(map("{} is not null".format, _RARE))
        [filled] = con.sql(f"select {counts} from ({self._ticks_of(self.days)}) where {some}").fetchall()
        self._filled.update(column for column, count in zip(_RARE, filled, strict=True) if count)
        size = min(BATCH_TICKS, self.memory_bytes / _BYTES_A_TICK)
        return cut(self.days, by_file(self.days, self.days["ticks"].to_numpy() / size))

    def _clean(self, con: DuckDBPyConnection) -> Outcome:
        from quantail.pipeline.cleaning_results import CleaningResults

        batches = self.batches(con)
        found, buffers = CleaningResults(self._numbered), Buffers()
        for batch in batches:
            # Fresh memory is slow to touch. A very large day keeps none, so that sorting it frees each old column.
            is_usual = batch["ticks"].to_numpy().sum() <= 2 * BATCH_TICKS
            for kind, ticks in self.cleaned_ticks(con, batch, VALUES, buffers if is_usual else None):
                found.add(kind, ticks, self._is_signed)
                del ticks
        buffers.clear()
        return Outcome({name: results.write(con, self.root, name, select) for name, select in found.selects(con)})

    @property
    def _is_signed(self) -> bool:
        """Whether prices may be zero or less, as a spread's are. A task's days share it."""
        return bool(self.days["is_signed"][0].as_py())

    def cleaned_ticks(
        self, con: DuckDBPyConnection, batch: pa.Table, wanted: Collection[Kind], buffers: Buffers | None = None
    ) -> Iterator[tuple[Kind, dict[str, np.ndarray]]]:
        """Each kind's ticks with their statuses, a day's together and in order. `day` is that of the table `days`.

        With `buffers`, each kind's arrays are overwritten by the next.
        """
        from quantail.udfs.cleaning import session_rules

        con.register("batch", batch.select(["symbol", "date"]))
        some = "" if len(batch) == len(self.days) else "semi join batch using (symbol, date)"
        con.sql(f"create or replace view batch_days as from days {some}")
        kinds = set(batch["kinds"].combine_chunks().flatten().unique().to_pylist())
        # The outlier rule compares logarithms.
        cleaning = self.cleaning.model_copy(update={"outlier": False}) if self._is_signed else self.cleaning
        sessions = session_rules.sessions_of(self._numbered)
        quotes: dict[int, session_rules.Stamps] = {}
        for kind in (kind for kind in VALUES if kind in kinds and kind in wanted):
            if ticks := self._judged_ticks(con, batch, kind, buffers):
                quotes = session_rules.clean_sessions(ticks, sessions, cleaning, quotes if kind == "trades" else {})
                yield kind, ticks

    def _ticks_of(self, days: pa.Table) -> str:
        return select_ticks(self.root, self.loads, set(days["files"].combine_chunks().flatten().unique().to_pylist()))

    def _judged_ticks(
        self, con: DuckDBPyConnection, batch: pa.Table, kind: Kind, buffers: Buffers | None
    ) -> dict[str, np.ndarray]:
        loaded = f"select *, epoch_us(ts) as us from ({self._ticks_of(batch)}) {_near(batch, kind)}"
        values = [f"{name}::double as {name}" for name in VALUES[kind]]
        values += [f"{value} as {name}" for name, (column, value) in CLOSING_VALUES.items() if column in self._filled]
        ticks = sql.query(
            "clean/session_ticks", ticks=loaded, kind=f"'{kind}'", days="batch_days", keys="symbol, bucket"
        )
        if len(self.replaced_spans) or batch["has_overlap"].to_numpy().any():
            ticks = sql.query("clean/overlapping_ticks", session_ticks=ticks)
        else:
            ticks = f"select *, null as overlap_status from ({ticks})"
        values += ["day", "ts_ns", "load_id::integer as load_id", "seq"]
        values += [f"{value} as {name}" for name, value in COMPUTED[kind].items()]
        settings = {name: constant(value) for name, value in self.cleaning}
        known = self._is_signed, str(not self._filled.isdisjoint(_CODES))
        judged = con.sql(judged_ticks(ticks, f"'{kind}'", ", ".join(values), settings.__getitem__, *known))
        # Parts of this size stay in the processor's cache.
        return _gather(judged.to_arrow_reader(32_768), int(batch["ticks"].to_numpy().sum()), buffers)


def by_file(days: pa.Table, shares: np.ndarray) -> np.ndarray:
    """A measure for `cut` that keeps a small file's days together, so that no two runs both read it."""
    first_file = days["first_file"].to_numpy()
    last = np.flatnonzero(np.diff(first_file, append=-1))
    totals = np.diff(np.cumsum(shares)[last], prepend=0)
    is_small = totals <= 0.5
    moved = np.where(np.repeat(is_small, np.diff(last, prepend=-1)), 0, shares)
    moved[last[is_small]] = totals[is_small]
    return moved


def _near(batch: pa.Table, kind: Kind) -> str:
    """A filter that lets the scan skip what lies outside the batch."""
    # A daily bar's stamp can lie outside its local day.
    margin, symbols = _DAY_US * (kind == "bars"), symbols_of(batch)
    first, last = batch["start_us"].to_numpy().min() - margin, batch["end_us"].to_numpy().max() + margin
    return (
        f"where kind = '{kind}' and ts between make_timestamptz({first}) and make_timestamptz({last}) "
        f"and symbol between {sql.literal(symbols[0])} and {sql.literal(symbols[-1])}"
    )


def _gather(reader: pa.RecordBatchReader, expected_rows: int, buffers: Buffers | None) -> dict[str, np.ndarray]:
    """Streams into one array for each column, so that a very large day is never held twice. NULL becomes NaN."""
    columns: dict[str, np.ndarray] = {}
    names, rows, spare = reader.schema.names, 0, Buffers() if buffers is None else buffers
    for part in reader:
        stop = rows + len(part)
        for name, column in zip(names, part.columns, strict=True):
            if name in _READ_ONLY and name not in columns and column.null_count == len(part):
                continue
            values = column.to_numpy(zero_copy_only=False)
            if stop > len(columns.get(name, ())):
                larger = spare.get((name, values.dtype), values[:0])
                if len(larger) < max(expected_rows, stop):
                    # Memory that is never touched costs nothing.
                    larger = spare[name, values.dtype] = np.empty(2 * max(expected_rows, stop), values.dtype)
                if rows:
                    larger[:rows] = columns[name][:rows] if name in columns else np.nan
                columns[name] = larger
            columns[name][rows:stop] = values
        rows = stop
    unknown = np.full(rows * (len(columns) < len(names)), np.nan)
    return {name: columns.get(name, unknown)[:rows] for name in names} if rows else {}
