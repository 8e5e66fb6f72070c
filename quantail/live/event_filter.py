"""The next event's VaR and Time-at-Risk, from ticks as they arrive."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from numbers import Integral
from os import PathLike
from pathlib import Path

import duckdb

from quantail import sql
from quantail.core.errors import OptionError, WarehouseError, ZoneError
from quantail.live.cleaning import Tick
from quantail.live.session import LiveSession, NextEvent, Source
from quantail.loaders.calendars import Day, calendar_days
from quantail.pipeline.event_past import StoredEvents, StoredPast
from quantail.pipeline.event_ticks import rules_for_events
from quantail.pipeline.fingerprints import Fingerprints
from quantail.pipeline.stage import Subject
from quantail.settings import settings_file
from quantail.store.calendar_days import utc_date
from quantail.store.connection import connect
from quantail.store.manifest import read_manifest
from quantail.udfs.events.rolling import RollingModel
from quantail.udfs.levels import tail_probability

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PLAUSIBLE_NS = range(10**17, 7 * 10**18)
_MINUTE_US = 60_000_000


def _nanoseconds(ts: datetime | int) -> int:
    if isinstance(ts, datetime):
        if ts.tzinfo is None:
            raise ZoneError(f"the tick at {ts} has no time zone")
        return (ts - _EPOCH) // timedelta(microseconds=1) * 1000 + getattr(ts, "nanosecond", 0)
    if not isinstance(ts, Integral) or int(ts) not in _PLAUSIBLE_NS:
        raise OptionError(f"a tick's time is a datetime with a zone, or whole nanoseconds since 1970, not {ts!r}")
    return int(ts)


class EventFilter:
    """Feed it a symbol's raw ticks in time order. Each call gives what a refresh would give on the ticks so far.

    It starts from the warehouse's ticks before the first that it is fed, refits as the settings say when a new
    session begins, and writes nothing. A call returns None until the session has an event.
    """

    def __init__(self, warehouse: str | PathLike[str], symbol: str, event: str = "trade", level: float = 0.99) -> None:
        tail_probability(level)
        self._root, self._symbol, self._event, self._level = Path(warehouse).resolve(), symbol, event, level
        self._rolling: RollingModel | None = None
        self._session: LiveSession | None = None
        self._last_ns = self._day_ends_us = 0
        self._read_warehouse()

    def _read_warehouse(self) -> None:
        symbol, event = self._symbol, self._event
        self._manifest = read_manifest(self._root)
        self._settings = settings_file.parse(self._root, self._manifest.settings)
        state, own = self._manifest.symbols.get(symbol), self._settings.symbols.get(symbol)
        if state is None or own is None or not state.kinds:
            raise OptionError(f"{self._root} has no symbol {symbol}")
        if own.events is None:
            raise OptionError(f"{symbol} has no events: load it with --events, and refresh")
        if event not in own.events.kinds:
            raise OptionError(f"{symbol} has {' and '.join(own.events.kinds)} events, not {event!r}")
        wanted = Fingerprints.of(Subject(symbol, state, self._settings))
        if state.stale_from_us is not None or any(wanted.first_change(stage, state) for stage in ("clean", "events")):
            raise WarehouseError(f"{symbol} has changes that are not computed yet: run `quantail refresh`")
        if state.source == "bars":
            raise OptionError(f"{symbol} takes its prices from bars, and events need trades or quotes")
        rules = rules_for_events(self._settings.cleaning_of(symbol))
        self._source = Source(state.source == "quotes", own.events.prices == "midquotes", rules)
        self._events, self._bad_days, self._calendar = own.events, own.bad_days, state.calendar or own.calendar

    def trade(
        self,
        ts: datetime | int,
        price: float,
        size: float | None = None,
        *,
        venue: str | None = None,
        condition: str | int | None = None,
        correction: int | None = None,
    ) -> NextEvent | None:
        """`condition` is TAQ's letters, or Lean's mask as an integer."""
        code = int(condition) if isinstance(condition, Integral) else condition
        return self._feed(Tick(_nanoseconds(ts), float(price), size, None, None, venue, code, correction))

    def quote(self, ts: datetime | int, bid: float, ask: float, *, venue: str | None = None) -> NextEvent | None:
        """Both sides as they now stand. Where the symbol has trades too, they are checked against it."""
        bid, ask = float(bid), float(ask)
        return self._feed(Tick(_nanoseconds(ts), (bid + ask) / 2, None, bid, ask, venue))

    def _feed(self, tick: Tick) -> NextEvent | None:
        if tick.ts_ns < self._last_ns:
            raise OptionError(f"ticks must come in time order, but this is {self._last_ns - tick.ts_ns:,} ns back")
        if tick.ts_ns // 1000 >= self._day_ends_us:
            self._begin_day(tick.ts_ns)
        self._last_ns = tick.ts_ns
        return self._session.feed(tick) if self._session else None

    def _day_at(self, us: int) -> tuple[Day, int]:
        """The day that holds an instant, and its end. Days leave no gaps, as in `store/calendar_days.sql`."""
        around = utc_date(us) - timedelta(2), utc_date(us) + timedelta(3)
        days = calendar_days(self._calendar, self._settings.calendars, *around)
        ends = (
            max(day.close or 0, min(after.midnight, after.open or after.midnight)) // _MINUTE_US * _MINUTE_US
            for day, after in pairwise(days)
        )
        return next((day, end) for day, end in zip(days, ends, strict=False) if us < end)

    def _begin_day(self, ts_ns: int) -> None:
        if self._session:
            self._session.close()
        if self._rolling is None:
            # The nightly refresh may have run since the filter was made.
            self._read_warehouse()
        (day, self._day_ends_us), self._session = self._day_at(ts_ns // 1000), None
        if day.open is None or day.date in self._bad_days:
            return
        is_first = self._rolling is None
        if self._rolling is None:
            stored = StoredEvents.of(self._root, self._manifest.results, self._symbol, day.date)
            past = StoredPast(duckdb.connect(config={"threads": "1"}), stored, self._event)
            self._rolling = RollingModel(self._event, self._events, (self._level,), past, day.date)
        self._session = LiveSession(day, self._rolling, self._source)
        if is_first and not self._last_ns and self._manifest.symbols[self._symbol].last_us >= day.open:
            parameters = {"symbol": self._symbol, "date": day.date, "open_us": day.open, "before_ns": ts_ns}
            with connect(self._root) as con:
                for row in con.sql(sql.query("events/session_so_far"), params=parameters).fetchall():
                    *fields, letters, mask, correction = row
                    self._session.feed(Tick._make((*fields, letters or mask, correction)))
