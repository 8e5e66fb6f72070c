"""Reads what the intraday model needs of each session, for a refresh and for the live filter alike."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import Any, Self

import numpy as np
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import register_rows
from quantail.loaders.announcements import Announcement, Sessions
from quantail.pipeline.symbol_days import has_scenarios
from quantail.settings import Settings
from quantail.udfs.arrays import Floats, Ints, to_lists
from quantail.udfs.intraday import STEP_MINUTES
from quantail.udfs.intraday.model import IntradayModel, Session
from quantail.udfs.intraday.steps import Steps

_MINUTE_US = 60_000_000
_LISTS = Steps._fields[:3]


@dataclass(frozen=True)
class Day:
    """A row of `intraday/sessions.sql`, without its steps. What is not known is NaN."""

    symbol: str
    cutoff: date
    origin: date | None
    date: date
    open_us: int
    minutes: int
    morning_minutes: int
    break_us: int
    follows_gap: bool
    previous_close: float
    split: float
    dividend: float
    close: float
    is_incomplete: bool | None
    day_var: list[float | None] | None
    daily_size: float
    multiple: float
    announcements: list[dict[str, Any]] | None

    def minute_of(self, us: int) -> int:
        """The trading minute that holds an instant, from 1. A break counts as the last minute before it."""
        minute = 1 + (us - self.open_us) // _MINUTE_US
        if minute > self.morning_minutes:
            minute = max(minute - self.break_us // _MINUTE_US, self.morning_minutes)
        return min(minute, self.minutes)

    def end_us(self, minutes: Ints) -> Ints:
        return self.open_us + minutes * _MINUTE_US + self.break_us * (minutes > self.morning_minutes)

    def ret_so_far(self, log_prices: Floats) -> Floats:
        return np.log(self.split * (np.exp(log_prices) + self.dividend) / self.previous_close)

    def _step_of(self, us: int) -> int:
        """The step in which prices can first react."""
        reopens_us = self.open_us + self.morning_minutes * _MINUTE_US + self.break_us
        in_break = reopens_us - self.break_us <= us < reopens_us
        return (self.minute_of(reopens_us if in_break else us) - 1) // STEP_MINUTES

    def session(self, steps: Steps) -> Session:
        timed = [(self._step_of(due["us"]), due["kind"]) for due in self.announcements or ()]
        overnight = float(self.ret_so_far(steps.prices[:1])[0]) if self.previous_close > 0 else math.nan
        known = overnight, self.daily_size, self.multiple, timed, self.close
        return Session(self.date.weekday(), self.minutes, steps, *known)


def _register_timed_announcements(con: DuckDBPyConnection, settings: Settings, since: date) -> None:
    query = """select calendar, symbol, date, time, zone, kind from announcements join task_symbols using (symbol)
        where time is not null and date + 2 >= $since order by calendar"""
    rows = []
    for calendar, group in groupby(con.sql(query, params={"since": since}).fetchall(), lambda row: row[0]):
        due = [Announcement(*row[1:]) for row in group]
        sessions = Sessions(calendar, settings.calendars, due)
        rows += [(one.symbol, sessions.instant(one), one.kind or "") for one in due]
    register_rows(con, "timed_announcements", {"symbol": "string", "us": "int64", "kind": "string"}, rows)


@dataclass(frozen=True)
class StoredSessions:
    """For a connection with the views of a `SymbolTask` of the stage `intraday_risk`."""

    con: DuckDBPyConnection
    settings: Settings
    models: dict[str, IntradayModel]

    @classmethod
    def read(cls, con: DuckDBPyConnection, settings: Settings) -> Self:
        con.sql(f"create temp table resumed as {sql.query('intraday/resumed')}")
        table = con.sql("from resumed").to_arrow_table()
        offsets, numbers = to_lists(table["numbers"].combine_chunks())
        rows = zip(table["symbol"].to_pylist(), table["kinds"].to_pylist(), offsets, strict=False)
        return cls(con, settings, {name: IntradayModel.unpacked(kinds, numbers[start:]) for name, kinds, start in rows})

    def __iter__(self) -> Iterator[tuple[Day, Steps]]:
        """By symbol and date, from each stored model's session on."""
        first = "select min(coalesce(date, date '0001-01-01')) from task_symbols left join resumed using (symbol)"
        [(since,)] = self.con.sql(first).fetchall()
        _register_timed_announcements(self.con, self.settings, since)
        portfolios = {
            "with_scenarios": [name for name in self.settings.portfolios if has_scenarios(self.settings, name)]
        }
        wanted = sql.query("intraday/with_origins", since=since)
        self.con.sql(f"create or replace temp table with_origins as {wanted}", params=portfolios)
        # A date in the query lets it skip older files.
        [(first_origin,)] = self.con.sql("select min(coalesce(origin, date)) from with_origins").fetchall()
        table = self.con.sql(sql.query("intraday/sessions", first_origin=first_origin or since)).to_arrow_table()
        for batch in table.to_batches(2000):
            lists = [to_lists(batch[name]) for name in _LISTS]
            for i, row in enumerate(batch.drop_columns(_LISTS).to_pylist()):
                arrays = (values[offsets[i] : offsets[i + 1]] for offsets, values in lists)
                steps = Steps._make((*arrays, *map(row.pop, Steps._fields[3:])))
                yield Day(**row), steps
