"""Makes one symbol's events and forecasts, session by session, and writes them as it goes."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail.core import relations
from quantail.pipeline.cleaning_task import CleaningTask
from quantail.pipeline.event_past import StoredEvents, StoredPast
from quantail.pipeline.event_ticks import Day, sessions
from quantail.pipeline.tasks import Outcome, Task
from quantail.store import results
from quantail.store.results import Results
from quantail.udfs.events.forecaster import Forecasts
from quantail.udfs.events.model import Steps
from quantail.udfs.events.options import Events
from quantail.udfs.events.rolling import RollingModel, SessionStart
from quantail.udfs.events.thinning import EventSeries, LastEvent, Stamps, thin, usual_step

EVENTS_AT_ONCE, FILE_ROWS = 50_000, 600_000


def _finite(values: Any) -> pa.Array:
    """NaN and infinity are stored as NULL."""
    column = np.asarray(values, np.float64).ravel()
    return pa.array(column, mask=~np.isfinite(column))


@dataclass
class _Output:
    """Buffers each relation's rows, and writes them a file at a time."""

    con: DuckDBPyConnection
    root: Path
    symbol: str
    files: Results = field(default_factory=lambda: defaultdict(list))
    waiting: dict[str, list[pa.Table]] = field(default_factory=lambda: defaultdict(list))

    def add(self, name: str, kind: str, day: date, columns: dict[str, Any], **constants: str) -> None:
        types = {column.name: column.type for column in relations.get(name).columns}
        table = pa.table({key: _finite(rows) if types[key] == "double" else rows for key, rows in columns.items()})
        for key, text in {"symbol": self.symbol, "event": kind, **constants}.items():
            table = table.append_column(key, pa.DictionaryArray.from_arrays(np.zeros(len(table), np.int8), [text]))
        self.waiting[name].append(table.append_column("date", pa.repeat(day, len(table))))
        if len(table) > 100 and sum(map(len, self.waiting[name])) >= FILE_ROWS:
            self.flush(name)

    def add_rows(self, name: str, kind: str, day: date, rows: list[Any]) -> None:
        """`rows` have the relation's columns after symbol, event and date."""
        names = [column.name for column in relations.get(name).columns[3:]]
        self.add(name, kind, day, dict(zip(names, map(list, zip(*rows, strict=True)), strict=True)))

    def flush(self, name: str) -> None:
        self.con.register("waiting", pa.concat_tables(self.waiting.pop(name)))
        select = f"select {relations.get(name).projection} from waiting"
        self.files[name] += results.write(self.con, self.root, name, select)
        self.con.unregister("waiting")


@dataclass(frozen=True)
class EventTask(Task):
    ticks: CleaningTask
    stored: StoredEvents
    settings: Events
    levels: tuple[float, ...]

    @property
    def symbols(self) -> list[str]:
        return [self.stored.symbol]

    def only(self, symbol: str) -> Self:
        return self

    def work(self, con: DuckDBPyConnection) -> Outcome:
        output, first_day = _Output(con, self.root, self.stored.symbol), self.ticks.days["date"][0].as_py()
        models = [
            RollingModel(kind, self.settings, self.levels, StoredPast(con, self.stored, kind), first_day)
            for kind in self.settings.kinds
        ]
        for day, stamps, why_empty in sessions(con, self.ticks, self.settings.prices == "midquotes"):
            for rolling in models:
                self._session(output, rolling, day, stamps, why_empty)
        for name in list(output.waiting):
            output.flush(name)
        return Outcome(dict(output.files))

    def _session(self, output: _Output, rolling: RollingModel, day: Day, stamps: Stamps, why_empty: str) -> None:
        kind, today, threshold = rolling.kind, day["date"], rolling.threshold()
        usual, steps = usual_step(stamps, kind), None
        if not len(stamps.ts_ns):
            status = why_empty
        elif threshold is None:
            status = "no sizes" if kind == "volume" and np.isnan(usual) else "too little history"
        else:
            series, _ = thin(stamps, kind, threshold, LastEvent())
            steps, start = rolling.steps_of(today, day["open_us"] * 1000, series), rolling.open()
            self._write_events(output, rolling, today, series, steps, start)
            if start.forecaster and start.trained_on:
                model = start.forecaster.model
                output.add_rows("event_fits", kind, today, model.parameters())
                output.add_rows("event_diagnostics", kind, today, model.diagnostics(start.trained_on))
            status = start.status
        output.add_rows("event_days", kind, today, [(len(steps.ret) if steps else 0, threshold, usual, status)])
        if season := rolling.close(steps, usual):
            output.add_rows("event_seasons", kind, today, [season[1:]])

    def _write_events(
        self, output: _Output, rolling: RollingModel, day: date, series: EventSeries, steps: Steps, start: SessionStart
    ) -> None:
        forecaster, levels = start.forecaster, len(self.levels)
        count = len(series.ts_ns)
        refits = rolling.refit_places(count) if forecaster else range(0)
        for first, stop in pairwise(sorted({*range(0, count, EVENTS_AT_ONCE), *refits, count})):
            if first in refits and (refitted := rolling.refit(steps.rows(slice(first)))):
                forecaster, fit = refitted, refitted.model.parameters()
                output.add_rows(
                    "refits_by_count", rolling.kind, day, [(rolling.events + first + 1, *row) for row in fit]
                )
            rows = slice(first, stop)
            part, ts = steps.rows(rows), pa.array(series.ts_ns[rows] // 1000, pa.timestamp("us", "UTC"))
            seq = rolling.events + first + 1 + np.arange(len(ts))
            own = {name: getattr(series, name)[rows] for name in ("price", "volume", "ret", "duration")}
            known = {"session_seconds": part.seconds, "threshold": np.full(len(ts), rolling.threshold())}
            output.add("events", rolling.kind, day, {"seq": seq, "ts": ts} | known | own)

            if forecaster:
                forecasts, forecaster = forecaster.advance(part)
            else:
                forecasts = Forecasts._make(np.full((len(Forecasts._fields), len(ts), levels), np.nan))
            each = np.arange(len(ts)).repeat(levels)
            keys = {"seq": seq[each], "level": np.tile(self.levels, len(ts)), "ts": ts.take(each)}
            outcome = {"ret": part.ret[each], "duration": part.duration[each]}
            output.add("event_risk", rolling.kind, day, keys | forecasts._asdict() | outcome, status=start.status)
