"""The risk of the next five minutes, the next hour and the rest of the session, from ticks as they arrive."""

import math
from dataclasses import dataclass, replace
from datetime import date, datetime
from os import PathLike
from typing import NamedTuple

import numpy as np

from quantail.core.errors import OptionError
from quantail.live.cleaning import Memory, Tick, admitted, judge_stamp
from quantail.live.feed import TickFeed, nanoseconds
from quantail.live.intraday_start import at_open
from quantail.loaders.calendars import Day
from quantail.pipeline import intraday_sessions
from quantail.pipeline.intraday_rows import last_marks
from quantail.pipeline.stage import Subject
from quantail.udfs.intraday.model import IntradayModel
from quantail.udfs.intraday.steps import by_minute, to_steps
from quantail.udfs.levels import tail_probability


@dataclass(frozen=True)
class RiskNow:
    """The rows of `latest_intraday_risk` for one level. `var` and `es` are by span ahead, and empty unless it is ok."""

    date: date
    # The last five-minute mark.
    ts_ns: int
    status: str
    ret_so_far: float | None
    doubtful_ret: float | None
    day_var: float | None
    var: dict[str, float]
    es: dict[str, float]
    # Whether the warehouse lacks the previous session, so that the daily figures are from an earlier one.
    follows_gap: bool

    @property
    def var_used(self) -> float | None:
        if self.ret_so_far is None or not self.day_var:
            return None
        return max(-self.ret_so_far - min(self.doubtful_ret or 0, 0), 0) / self.day_var


class _Prices(NamedTuple):
    memory: Memory
    # The trading minute, the price, and whether it is an outlier.
    rows: tuple[tuple[int, float, bool], ...]


class _Session:
    def __init__(
        self, hours: Day, day: intraday_sessions.Day, model: IntradayModel, subject: Subject, level: float
    ) -> None:
        self._hours, self._model, self._level = hours, model, level
        self._rules = subject.settings.cleaning_of(subject.name).looking_back()
        self._unit = math.prod(factor for since, factor in subject.own.unit_changes.items() if since <= day.date)
        self._of_quotes = subject.state.source == "quotes"
        self._day = replace(day, day_var=day.day_var and [day.day_var[subject.settings.levels.index(level)]])
        self._settled = self._newest = _Prices(Memory(), ())
        self._ticks: list[Tick] = []
        self._risk: RiskNow | None = None

    def feed(self, tick: Tick) -> RiskNow | None:
        if not (judged := admitted(tick, self._hours, self._rules)):
            return self._risk
        if self._ticks and tick.ts_ns != self._ticks[0].ts_ns:
            self._settled, self._ticks = self._newest, []
        self._ticks.append(judged)
        before, self._newest = self._newest, self._with_stamp(self._settled)
        if self._newest.rows != before.rows:
            self._risk = self._forecast() if self._newest.rows else None
        return self._risk

    def _with_stamp(self, before: _Prices) -> _Prices:
        memory, price, outliers = judge_stamp(before.memory, self._ticks, self._of_quotes, self._rules)
        minute, rows = self._day.minute_of(self._ticks[0].ts_ns // 1000), before.rows
        if price is None:
            return _Prices(memory, (*rows, *((minute, outlier, True) for outlier in outliers)))
        # A clean price makes the minute's earlier ones irrelevant.
        while rows and rows[-1][0] == minute:
            rows = rows[:-1]
        return _Prices(memory, (*rows, (minute, price, False)))

    def _forecast(self) -> RiskNow:
        minutes, prices, is_outlier = map(np.array, zip(*self._newest.rows, strict=True))
        steps, model = to_steps(by_minute(minutes, prices * self._unit, is_outlier), self._day.minutes), self._model
        run = model.run(self._day.session(steps))
        risk = model.risk(run, np.array([tail_probability(self._level)]))
        rows = list(last_marks(self._day, steps, run, risk, (self._level,), model.status))
        var, es = ({row["ahead"]: row[name] for row in rows if row[name] is not None} for name in ("var", "es"))
        shared = {name: rows[0][name] for name in ("date", "status", "ret_so_far", "doubtful_ret", "day_var")}
        return RiskNow(ts_ns=rows[0]["ts"] * 1000, var=var, es=es, follows_gap=self._day.follows_gap, **shared)


class IntradayFilter(TickFeed[RiskNow]):
    """Feed it a symbol's raw ticks or bars in time order. Each call gives what a refresh would give on those so far.

    At each session's first tick it reads the warehouse, which should by then hold the session before. It writes
    nothing. A call returns None until the session has a price.
    """

    def __init__(self, warehouse: str | PathLike[str], symbol: str, level: float = 0.99) -> None:
        super().__init__(warehouse, symbol, level)

    def bar(self, end: datetime | int, close: float) -> RiskNow | None:
        """A bar of up to five minutes, by the time at which it ends."""
        return self._feed(Tick(nanoseconds(end) - 1, float(close)))

    def _check(self, subject: Subject) -> None:
        if not subject.own.intraday:
            raise OptionError(f"{subject.name} has no intraday risk: load it with --intraday, and refresh")
        if subject.own.returns == "differences":
            raise OptionError(f"{subject.name} is modelled by differences, and intraday risk needs log returns")
        if self._level not in subject.settings.levels:
            levels = ", ".join(f"{level:g}" for level in subject.settings.levels)
            raise OptionError(f"level {self._level:g} is not among the warehouse's levels: {levels}")
        self._require_refreshed("intraday_risk")

    def _open(self, day: Day) -> _Session:
        self._read_warehouse()
        return _Session(day, *at_open(self._root, self._manifest, self._subject, day.date), self._subject, self._level)
