"""Gathers what a cleaning task finds in its batches, and turns it into the stored relations."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.loaders.schema import ROW_BITS, Kind
from quantail.pipeline.cleaning_sql import CLOSING_VALUES, session_prices
from quantail.udfs.cleaning import bar_kernels
from quantail.udfs.cleaning.bars import Bars, as_table
from quantail.udfs.cleaning.rules import MERGED, STATUSES
from quantail.udfs.cleaning.session_rules import Columns

_OF_REJECTED = {"day": np.int32, "ts_ns": np.int64, "load_id": np.int32, "seq": np.int64, "status": np.uint8} | (
    dict.fromkeys(("price", "size", "open", "adjustment"), np.float64)
)
_LABELS = ("symbol", "source", "calendar")
_PRICES = ("price", "open", "high", "low")


class CleaningResults:
    """Its arrays, like the rows of `days`, are indexed by the ticks' `day`."""

    def __init__(self, days: pa.Table) -> None:
        slots, slot_minutes = days["slots"].fill_null(0).to_numpy(), days["slot_minutes"].fill_null(1).to_numpy()
        self._unit = days["unit"].to_numpy()
        self._sources = days["source"].combine_chunks().dictionary_encode()
        self._bars = Bars(slots, slot_minutes)
        self._counts = np.zeros((len(STATUSES), len(slots)), np.int64)
        self._closing = {name: np.full(len(slots), np.nan) for name in ("load_id", "load_file", *CLOSING_VALUES)}
        self._closing["contract"] = np.full(len(slots), None)
        no_rows = as_table({name: np.zeros(0, dtype) for name, dtype in _OF_REJECTED.items()})
        self._rejected = [no_rows.append_column("kind", pa.array([], pa.string()))]

    def add(self, kind: Kind, ticks: Columns, signed: bool) -> None:
        bar_kernels.count_statuses(ticks["day"], ticks["status"], self._counts)
        rows = np.flatnonzero(ticks["status"] > MERGED)
        rejected = {name: ticks[name][rows] if name in ticks else np.full(len(rows), np.nan) for name in _OF_REJECTED}
        self._rejected.append(as_table(rejected).append_column("kind", pa.repeat(kind, len(rows))))
        if (self._unit != 1).any():
            ticks = ticks | {name: ticks[name] * self._unit[ticks["day"]] for name in _PRICES if name in ticks}
        is_source = np.array([source == kind for source in self._sources.dictionary.to_pylist()])
        days, rows = self._bars.add(ticks, is_source[self._sources.indices.to_numpy()], signed)
        self._closing["load_file"][days] = ticks["seq"][rows] >> ROW_BITS
        for name in ticks.keys() & {"load_id", *CLOSING_VALUES}:
            self._closing[name][days] = ticks[name][rows]
        # An action counts whichever of the day's rows states it.
        for name in ticks.keys() & {"split", "dividend"}:
            rows = np.flatnonzero(~np.isnan(ticks[name]) & (ticks["status"] <= MERGED))
            rows = rows[np.isnan(self._closing[name][ticks["day"][rows]])]
            np.fmax.at(self._closing[name], ticks["day"][rows], ticks[name][rows])

    def selects(self, con: DuckDBPyConnection) -> Iterator[tuple[str, str]]:
        slots, summaries = self._bars.finish()
        summaries |= self._closing
        summaries |= {"day": np.arange(len(self._unit), dtype=np.int32), "loaded": self._counts.sum(axis=0)}
        summaries |= dict(zip(STATUSES, self._counts, strict=True))
        summaries |= {"has_open": self._bars.has_open, "counts_ticks": self._bars.counts_ticks}
        con.register("filled_slots", as_table(slots))
        con.register("summaries", as_table(summaries))
        con.register("rejected", pa.concat_tables(self._rejected))
        # An enum is stored as text, and is written six times as fast.
        for name in _LABELS:
            con.sql(f"create type {name}_label as enum (select distinct {name} from days order by all)")
        labels = ", ".join(map("{0}::{0}_label as {0}".format, _LABELS))
        con.sql(f"create view labelled_days as select * replace ({labels}) from days")
        yield "bars", sql.query("clean/bars", slots="from filled_slots join labelled_days using (day)")
        yield "rejected_ticks", sql.query("clean/rejected_ticks")
        yield "session_stats", session_prices(sql.query("clean/day_summaries"))
