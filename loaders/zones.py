"""Time zones, as SQL that needs no extension, session setting or machine zone."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from quantail.core.errors import ZoneError

SECOND = 10**9
HOUR = 3600 * SECOND
DAY = 24 * HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_START_OF_2019 = 1_546_300_800
_PROBE_SECONDS = 4 * 86_400
_SHIFTED = re.compile(r"(.*?)\s*([+-])(\d{1,2})(?::?([0-5]\d))?h?")
_MEANINGS = {
    "EST EDT ET": "America/New_York, or -05:00 for a clock without summer time",
    "CST CDT CT": "America/Chicago or Asia/Shanghai",
    "PST PDT PT": "America/Los_Angeles",
    "IST": "Asia/Kolkata, Asia/Jerusalem or Europe/Dublin",
    "BST": "Europe/London",
    "CET CEST": "Europe/Berlin, or +01:00 for a clock without summer time",
    "EET EEST": "Europe/Athens, or NY+7 for the usual broker's clock",
    "JST": "Asia/Tokyo",
    "MSK": "Europe/Moscow",
    "AEST AEDT": "Australia/Sydney",
}


class Change(NamedTuple):
    """A change of the clocks: its UTC instant and the offsets around it, all in nanoseconds."""

    at: int
    before: int
    after: int


@dataclass(frozen=True)
class Zone:
    name: str
    offset_at: Callable[[int], int]  # Seconds east of UTC, at a Unix time in seconds.

    def timetable(self, first_ns: int, last_ns: int) -> "Timetable":
        start = first_ns // SECOND - _PROBE_SECONDS
        offset = initial = self.offset_at(start)
        changes = []
        for low in range(start, last_ns // SECOND + _PROBE_SECONDS, _PROBE_SECONDS):
            high = low + _PROBE_SECONDS
            if (following := self.offset_at(high)) == offset:
                continue
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if self.offset_at(middle) == offset else (low, middle)
            changes.append(Change(high * SECOND, offset * SECOND, following * SECOND))
            offset = following
        return Timetable(initial * SECOND, changes)


@dataclass(frozen=True)
class Timetable:
    """A zone's offsets over a span of time. Each method gives a SQL expression in nanoseconds."""

    initial: int
    changes: Sequence[Change]

    def offset_of_instant(self, utc: str) -> str:
        return _lookup(utc, self.initial, [(change.at, change.after) for change in self.changes])

    def offset_of_wall(self, wall: str, repeated: str | None = None) -> str:
        """NULL for a time that the clocks skipped; for one they repeated, its 'first' or 'second' offset."""
        steps: list[tuple[int, int | None]] = []
        for at, before, after in self.changes:
            between = {"first": before, "second": after}.get(repeated or "") if after < before else None
            steps += [(at + min(before, after), between), (at + max(before, after), after)]
        return _lookup(wall, self.initial, steps)


def _lookup(column: str, initial: int | None, steps: Sequence[tuple[int, int | None]]) -> str:
    # A binary search written out as CASE is several times as fast as ICU's timezone().
    if not steps:
        return "null" if initial is None else str(initial)
    half = len(steps) // 2
    edge, value = steps[half]
    below, above = _lookup(column, initial, steps[:half]), _lookup(column, value, steps[half + 1 :])
    return f"case when {column} < {edge} then {below} else {above} end"


@cache
def parse_zone(text: str) -> Zone:
    """An IANA name, UTC, a fixed offset, a zone plus hours (`NY+7`), or `histdata`."""
    name = text.strip()
    if name.lower() == "histdata":
        return Zone("HistData's clock (New York; Europe's summer-time dates from 2019)", _histdata_offset)
    if zone := _named(name):
        return zone
    shifted = _SHIFTED.fullmatch(name)
    if shifted and int(shifted[3]) <= 14 and (base := _named(shifted[1] or "UTC")):
        sign, hours, minutes = shifted[2], int(shifted[3]), int(shifted[4] or 0)
        shift = int(f"{sign}{hours * 3600 + minutes * 60}")
        return Zone(f"{base.name}{sign}{hours:02}:{minutes:02}", lambda at: base.offset_at(at) + shift)
    for abbreviations, meaning in _MEANINGS.items():
        if name.upper() in abbreviations.split():
            raise ZoneError(f"the time zone {name!r} is ambiguous: give --tz {meaning}")
    raise ZoneError(
        f"unknown time zone {name!r}: --tz takes a name such as America/New_York, UTC, "
        "an offset such as +05:30, or NY+7 for the usual broker's clock"
    )


def _named(name: str) -> Zone | None:
    if name.upper() in ("UTC", "GMT", "Z"):
        return Zone("UTC", lambda _: 0)
    key = "America/New_York" if name.upper() == "NY" else name
    # Names without a region are abbreviations, or `localtime`, which is the machine's own zone.
    if "/" not in key:
        return None
    try:
        info = ZoneInfo(key)
    except (KeyError, ValueError, OSError):
        spelled = {known.lower(): known for known in available_timezones()}.get(key.lower().replace(" ", "_"))
        if spelled is None:
            return None
        info = ZoneInfo(spelled)

    def offset_at(seconds: int) -> int:
        offset = (_EPOCH + timedelta(seconds=seconds)).astimezone(info).utcoffset()
        return int(offset.total_seconds()) if offset else 0

    return Zone(info.key, offset_at)


def _histdata_offset(seconds: int) -> int:
    return parse_zone("NY" if seconds < _START_OF_2019 else "Europe/London-5").offset_at(seconds)
