"""Scheduled announcements, such as results or a central bank's decisions, and the sessions that they reach."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, timedelta
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from quantail.loaders.calendars import OwnCalendar, calendar_days

if TYPE_CHECKING:
    from quantail.udfs.models.announcements import Due

BEFORE_OPEN, AFTER_CLOSE = time(0, 0), time(23, 59)
# Stands in where no calendar is given.
_USUAL_CLOSE = time(16)
_WORDS = {
    **dict.fromkeys(
        ("bmo", "beforeopen", "beforemarketopen", "beforemarket", "premarket", "timepremarket"), BEFORE_OPEN
    ),
    **dict.fromkeys(("amc", "afterclose", "aftermarketclose", "aftermarket", "postmarket"), AFTER_CLOSE),
    **dict.fromkeys(("afterhours", "timeafterhours"), AFTER_CLOSE),
    **dict.fromkeys(("", "tns", "tas", "tbd", "unknown", "timenotsupplied"), None),
}
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::\d\d(?:\.\d+)?)?\s*([ap]m)?", re.IGNORECASE)
_EPOCH = date(1970, 1, 1)


class Announcement(NamedTuple):
    """Without a symbol it concerns all of them. Without a zone, its time is that of each symbol's exchange."""

    symbol: str | None
    date: date
    time: "time | None" = None
    zone: str | None = None
    kind: str | None = None


def _time(text: str) -> time | None:
    if (word := re.sub(r"[\s_-]", "", text).lower()) in _WORDS:
        return _WORDS[word]
    if clock := _CLOCK.fullmatch(text.strip()):
        hour, minute, half = int(clock[1]), int(clock[2]), (clock[3] or "").lower()
        if hour < (13 if half else 24) and minute < 60:
            return time(hour % 12 + 12 * (half == "pm") if half else hour, minute)
    raise ValueError(f"the time is not one such as 16:30, before open or after close: {text!r}")


def announcement(symbol: str | None, day: date, clock: object, zone: str | None, kind: str | None) -> Announcement:
    """From a row's texts. A ValueError says what is wrong with them."""
    moment = _time(str(clock or ""))
    # A word is about the symbol's own session, whatever the zone.
    zone = zone if zone and _CLOCK.match(str(clock).strip()) else None
    try:
        if zone:
            ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"the zone is not one such as America/New_York: {zone!r}") from None
    if kind and not kind.isprintable():
        raise ValueError("the kind has control characters")
    return Announcement(None if symbol in ("", "*") else symbol, day, moment, zone, (kind or "").lower() or None)


def for_symbols(announcements: Iterable[Announcement], symbols: Iterable[str]) -> dict[str, list[Announcement]]:
    """Each symbol's own, and those for all."""
    grouped = defaultdict(list)
    for one in announcements:
        grouped[one.symbol].append(one)
    return {symbol: grouped[symbol] + grouped[None] for symbol in symbols}


class Sessions:
    """Finds the first day on which each announcement can move a calendar's closing prices."""

    def __init__(self, calendar: str | None, own: Mapping[str, OwnCalendar], all_: Iterable[Announcement]) -> None:
        dates = [one.date for one in all_ if self._needs_hours(one)]
        margin = timedelta(30)
        days = calendar_days(calendar, own, min(dates) - margin, max(dates) + margin) if calendar and dates else []
        self._midnights = {day.date: day.midnight for day in days}
        self._dates = [day.date for day in days if day.close is not None]
        self._closes = [day.close for day in days if day.close is not None]

    @staticmethod
    def _needs_hours(one: Announcement) -> bool:
        return one.zone is not None or one.time not in (None, BEFORE_OPEN, AFTER_CLOSE)

    def instant(self, one: Announcement) -> int | None:
        """In microseconds since 1970, if it has a time of day."""
        if one.time is None or not self._closes or not self._needs_hours(one):
            return None
        if one.zone:
            return int(datetime.combine(one.date, one.time, ZoneInfo(one.zone)).timestamp()) * 1_000_000
        return self._midnights[one.date] + (60 * one.time.hour + one.time.minute) * 60_000_000

    def _first_day(self, one: Announcement) -> date:
        if one.time is None:
            return one.date
        if (instant := self.instant(one)) is None:
            return one.date + timedelta(one.time >= _USUAL_CLOSE)
        return self._dates[min(bisect_right(self._closes, instant), len(self._dates) - 1)]

    def due(self, announcements: Iterable[Announcement]) -> list["Due"]:
        from quantail.udfs.models.announcements import Due

        return [
            Due((self._first_day(one) - _EPOCH).days, one.kind or "", one.symbol is not None, one.time is not None)
            for one in announcements
        ]
