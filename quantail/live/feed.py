"""What the live filters share: taking ticks in time order, finding their session, and reading the warehouse."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Generic, Protocol, TypeVar

from quantail import sql
from quantail.core.errors import OptionError, WarehouseError, ZoneError
from quantail.live.cleaning import Tick
from quantail.loaders.calendars import Day, calendar_days
from quantail.pipeline.fingerprints import Fingerprints
from quantail.pipeline.stage import Subject
from quantail.settings import settings_file
from quantail.store.calendar_days import utc_date
from quantail.store.connection import connect
from quantail.store.manifest import read_manifest
from quantail.udfs.levels import tail_probability

Risk = TypeVar("Risk")
Risk_co = TypeVar("Risk_co", covariant=True)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PLAUSIBLE_NS = range(10**17, 7 * 10**18)
_MINUTE_US = 60_000_000


def nanoseconds(ts: datetime | int) -> int:
    if isinstance(ts, datetime):
        if ts.tzinfo is None:
            raise ZoneError(f"the tick at {ts} has no time zone")
        return (ts - _EPOCH) // timedelta(microseconds=1) * 1000 + getattr(ts, "nanosecond", 0)
    if not isinstance(ts, Integral) or int(ts) not in _PLAUSIBLE_NS:
        raise OptionError(f"a tick's time is a datetime with a zone, or whole nanoseconds since 1970, not {ts!r}")
    return int(ts)


class SessionFilter(Protocol[Risk_co]):
    def feed(self, tick: Tick) -> Risk_co | None: ...


class TickFeed(ABC, Generic[Risk]):
    def __init__(self, warehouse: str | PathLike[str], symbol: str, level: float) -> None:
        tail_probability(level)
        self._root, self._symbol, self._level = Path(warehouse).resolve(), symbol, level
        self._session: SessionFilter[Risk] | None = None
        self._last_ns = self._day_ends_us = 0
        self._read_warehouse()

    @abstractmethod
    def _check(self, subject: Subject) -> None:
        """Raises an error if this filter cannot run on the symbol."""

    @abstractmethod
    def _open(self, day: Day) -> SessionFilter[Risk]: ...

    def _read_warehouse(self) -> None:
        self._manifest = read_manifest(self._root)
        settings = settings_file.parse(self._root, self._manifest.settings)
        state = self._manifest.symbols.get(self._symbol)
        if state is None or self._symbol not in settings.symbols or not state.kinds:
            raise OptionError(f"{self._root} has no symbol {self._symbol}")
        self._subject = Subject(self._symbol, state, settings)
        self._check(self._subject)

    def _require_refreshed(self, *stages: str) -> None:
        state, wanted = self._subject.state, Fingerprints.of(self._subject)
        changes = (wanted.whole[stage] != state.fingerprints.get(stage) for stage in stages)
        if state.stale_from_us is not None or wanted.first_change("clean", state) or any(changes):
            raise WarehouseError(f"{self._symbol} has changes that are not computed yet: run `quantail refresh`")

    def trade(
        self,
        ts: datetime | int,
        price: float,
        size: float | None = None,
        *,
        venue: str | None = None,
        condition: str | int | None = None,
        correction: int | None = None,
    ) -> Risk | None:
        """`condition` is TAQ's letters, or Lean's mask as an integer."""
        code = int(condition) if isinstance(condition, Integral) else condition
        return self._feed(Tick(nanoseconds(ts), float(price), size, None, None, venue, code, correction))

    def quote(self, ts: datetime | int, bid: float, ask: float, *, venue: str | None = None) -> Risk | None:
        """Both sides as they now stand at the venue, or without one, the best. Trades are checked against it."""
        bid, ask = float(bid), float(ask)
        return self._feed(Tick(nanoseconds(ts), (bid + ask) / 2, None, bid, ask, venue))

    def _feed(self, tick: Tick) -> Risk | None:
        if tick.ts_ns < self._last_ns:
            raise OptionError(f"ticks must come in time order, but this is {self._last_ns - tick.ts_ns:,} ns back")
        if tick.ts_ns // 1000 >= self._day_ends_us:
            self._begin_day(tick.ts_ns)
        self._last_ns = tick.ts_ns
        return self._session.feed(tick) if self._session else None

    def _day_at(self, us: int) -> tuple[Day, int]:
        """The day that holds an instant, and its end. Days leave no gaps, as in `store/calendar_days.sql`."""
        calendar = self._subject.state.calendar or self._subject.own.calendar
        around = utc_date(us) - timedelta(2), utc_date(us) + timedelta(3)
        days = calendar_days(calendar, self._subject.settings.calendars, *around)
        ends = (
            max(day.close or 0, min(after.midnight, after.open or after.midnight)) // _MINUTE_US * _MINUTE_US
            for day, after in pairwise(days)
        )
        return next((day, end) for day, end in zip(days, ends, strict=False) if us < end)

    def _begin_day(self, ts_ns: int) -> None:
        day, ends_us = self._day_at(ts_ns // 1000)
        session = None if day.open is None or day.date in self._subject.own.bad_days else self._open(day)
        if session and not self._last_ns and self._subject.state.last_us >= (day.open or 0):
            for tick in self._loaded_ticks(day, ts_ns):
                session.feed(tick)
        self._session, self._day_ends_us = session, ends_us

    def _loaded_ticks(self, day: Day, before_ns: int) -> Iterator[Tick]:
        parameters = {"symbol": self._symbol, "date": day.date, "open_us": day.open, "before_ns": before_ns}
        parameters["of_bars"] = self._subject.state.source == "bars"
        with connect(self._root) as con:
            rows = con.sql(sql.query("events/session_so_far"), params=parameters).fetchall()
        return (
            Tick._make((*fields, letters or mask, correction, False)) for *fields, letters, mask, correction in rows
        )
