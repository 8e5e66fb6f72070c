"""Runs the intraday model through each symbol's sessions, and lays its figures out as rows."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.pipeline.by_symbol import Computed
from quantail.pipeline.intraday_sessions import Day, StoredSessions
from quantail.settings import Settings
from quantail.udfs.arrays import Floats, to_arrow
from quantail.udfs.intraday import AHEAD, STEP_MINUTES
from quantail.udfs.intraday.model import IntradayModel, Run, outcomes
from quantail.udfs.intraday.steps import Steps
from quantail.udfs.levels import tail_probabilities

STATUSES = ("ok", "too little history")
_MARKS_AT_ONCE = 100_000
Columns = dict[str, np.ndarray]


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and np.isfinite(value) else None


def last_marks(
    day: Day, steps: Steps, run: Run, risk: Floats, levels: tuple[float, ...], status: str
) -> Iterator[dict[str, Any]]:
    """The rows of `intraday_last_marks`, with times in microseconds. Before the first mark, they are from the open."""
    mark = len(run.ends) - 1
    ts, priced_at = day.end_us(np.array([mark * STEP_MINUTES, steps.last_minute])).tolist()
    price = day.close if status == "closed" and np.isfinite(day.close) else steps.last_price
    shared = {
        "symbol": day.symbol,
        "date": day.date,
        "ts": ts,
        "priced_at": priced_at,
        "last_price": float(f"{np.exp(price):.12g}"),
        "ret_so_far": _finite(day.ret_so_far(np.array([price]))[0]),
        "doubtful_ret": None if status == "closed" else steps.last_unconfirmed or None,
        "status": status,
    }
    for span, ahead in enumerate(AHEAD):
        minutes = min(int(run.ends[mark, span]) * STEP_MINUTES, day.minutes) - mark * STEP_MINUTES
        for i, level in enumerate(levels):
            var, es = risk[:, mark, span, i].tolist() if status == "ok" else (None, None)
            own = {"ahead": ahead, "level": level, "minutes_ahead": minutes, "var": var, "es": es}
            yield shared | own | {"day_var": _finite(day.day_var[i]) if day.day_var else None}


def _marks(day: Day, steps: Steps, run: Run, risk: Floats, returns: Floats, status: str) -> Columns:
    """A row for each mark with a price, and span."""
    marks = np.flatnonzero(steps.variances[: len(run.ends)] >= 0)
    minutes, rows = marks * STEP_MINUTES, len(marks) * len(AHEAD)
    return {
        "date": np.full(rows, day.date, "datetime64[D]"),
        "us": day.end_us(minutes).repeat(len(AHEAD)),
        "span": np.arange(rows) % len(AHEAD),
        "minute": minutes.repeat(len(AHEAD)),
        "minutes_ahead": (np.minimum(run.ends[marks] * STEP_MINUTES, day.minutes) - minutes[:, None]).ravel(),
        "ret_so_far": day.ret_so_far(steps.prices[marks]).repeat(len(AHEAD)),
        "var": risk[0, marks].ravel(),
        "es": risk[1, marks].ravel(),
        "ret": returns[marks].ravel(),
        "status": np.full(rows, STATUSES.index(status), np.int8),
    }


class _Marks:
    """Gathers sessions into the table `marks`, which DuckDB can spill to disk."""

    def __init__(self, con: DuckDBPyConnection, levels: int) -> None:
        self._con, self._levels, self._rows = con, levels, 0
        self._waiting: list[tuple[str, Columns]] = []
        con.sql(
            """create table marks (symbol varchar, date date, us bigint, span tinyint, minute smallint,
            minutes_ahead smallint, ret_so_far double, var double[], es double[], ret double, status varchar)"""
        )

    def add(self, symbol: str, columns: Columns) -> None:
        self._waiting.append((symbol, columns))
        self._rows += len(columns["us"])
        if self._rows >= _MARKS_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        if not self._waiting:
            return
        symbols, parts = zip(*self._waiting, strict=True)
        joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        columns = {name: to_arrow(rows) if rows.dtype == np.float64 else rows for name, rows in joined.items()}
        columns |= {name: pa.FixedSizeListArray.from_arrays(columns[name], self._levels) for name in ("var", "es")}
        columns["symbol"] = pa.array(symbols).take(np.arange(len(parts)).repeat([len(part["us"]) for part in parts]))
        columns["status"] = pa.array(STATUSES).take(joined["status"])
        self._con.register("waiting", pa.table(columns))
        self._con.sql("insert into marks by name from waiting")
        self._waiting, self._rows = [], 0


def compute(con: DuckDBPyConnection, settings: Settings) -> Computed:
    stored, marks = StoredSessions.read(con, settings), _Marks(con, len(settings.levels))
    alphas, states, latest = tail_probabilities(settings.levels), [], list[dict[str, Any]]()
    for symbol, group in groupby(stored, lambda found: found[0].symbol):
        model, days = stored.models.get(symbol) or IntradayModel(), list(group)
        for days_left, (day, steps) in zip(range(len(days), 0, -1), days, strict=True):
            # A refresh starts a session before the first that has changed.
            if days_left <= 2:
                states.append(
                    dict(zip(("kinds", "numbers"), model.packed(), strict=True), symbol=symbol, date=day.date)
                )
            session = day.session(steps)
            run = model.run(session)
            is_closed = days_left > 1 or (not day.is_incomplete and model.reaches_close(session))
            if day.date >= day.cutoff or days_left == 1:
                risk = model.risk(run, alphas)
                if day.date >= day.cutoff:
                    marks.add(symbol, _marks(day, steps, run, risk, outcomes(session, run, is_closed)[0], model.status))
                if days_left == 1:
                    latest += last_marks(
                        day, steps, run, risk, settings.levels, "closed" if is_closed else model.status
                    )
            if days_left > 1:
                model.learn(session, run)
    marks.flush()
    selects = {"intraday_risk": sql.query("intraday/intraday_risk", ahead=list(AHEAD), levels=list(settings.levels))}
    if latest:
        con.register("states", pa.Table.from_pylist(states))
        con.register("latest", pa.Table.from_pylist(latest))
        timed = "select * replace (make_timestamptz(ts) as ts, make_timestamptz(priced_at) as priced_at) from latest"
        for name, rows in (("intraday_states", sql.query("intraday/kept_states")), ("intraday_last_marks", timed)):
            selects[name] = f"select {relations.get(name).projection} from ({rows})"
    return Computed(selects)
