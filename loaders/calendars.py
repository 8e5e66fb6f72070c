"""Trading sessions of an exchange, of `fx` and `24/7`, or of hours that the user states."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from difflib import get_close_matches
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from quantail.core.errors import CalendarError

# Raised when a calendar's days change here, so that warehouses compare theirs.
REVISION = 2

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEK: tuple[Weekday, ...] = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def _whole_minute(moment: time) -> time:
    if moment.second or moment.microsecond or moment.tzinfo:
        raise ValueError("give local hours and minutes, such as 09:30")
    return moment


Minute = Annotated[time, AfterValidator(_whole_minute)]


class ExtraSession(BaseModel):
    """A day that the calendar lacks, or has other hours for. A bare date takes the usual hours."""

    model_config = ConfigDict(extra="forbid", frozen=True)
    date: date
    open: Minute | None = None
    close: Minute | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_date(cls, value: Any) -> Any:
        return value if isinstance(value, dict | cls) else {"date": value}


class OwnCalendar(BaseModel):
    """A `[calendars.NAME]` table: changes to the calendar `base` (by default NAME), or hours of its own."""

    model_config = ConfigDict(extra="forbid", frozen=True)
    base: str | None = None
    zone: str | None = None
    open: Minute | None = None
    close: Minute | None = None
    break_start: Minute | None = None
    break_end: Minute | None = None
    weekdays: tuple[Weekday, ...] | None = None
    extra_sessions: tuple[ExtraSession, ...] = ()
    closures: tuple[date, ...] = ()
    # How long after the close the closing auction may print.
    auction_minutes: Annotated[float, Field(ge=0, le=120)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.break_start is None) != (self.break_end is None):
            raise ValueError("break_start and break_end go together")
        if self.weekdays == ():
            raise ValueError("weekdays is empty")
        if self.zone is not None:
            if self.base is not None or self.open is None or self.close is None:
                raise ValueError("a calendar with its own zone takes open and close, and no base")
            try:
                ZoneInfo(self.zone)
            except (KeyError, ValueError, OSError):
                raise ValueError(f"unknown zone {self.zone!r}") from None
        return self


class Day(NamedTuple):
    """One calendar day, in microseconds of UTC. A day without a session has its midnight alone."""

    date: date
    midnight: int
    open: int | None = None
    close: int | None = None
    break_start: int | None = None
    break_end: int | None = None
    assumed: bool = False


@dataclass(frozen=True)
class Hours:
    """Local hours. A session that opens at or after its closing time opens on the day before."""

    zone: ZoneInfo
    open: time
    close: time
    break_start: time | None = None
    break_end: time | None = None

    def instant(self, day: date, moment: time) -> int:
        return int(datetime.combine(day, moment, self.zone).timestamp()) * 1_000_000

    def closed(self, day: date) -> Day:
        return Day(day, self.instant(day, time(0)))

    def session(self, day: date) -> Day:
        closing_day = day + timedelta(1) if self.close == time(0) else day

        def before_close(moment: time) -> int:
            return self.instant(closing_day - timedelta(moment >= self.close), moment)

        opens, closes = before_close(self.open), self.instant(closing_day, self.close)
        pause = [before_close(moment) for moment in (self.break_start, self.break_end) if moment is not None]
        return _with_break(self.closed(day)._replace(open=opens, close=closes), pause)


def _with_break(session: Day, pause: list[int]) -> Day:
    """A break counts only where trading goes on at both its ends."""
    assert session.open is not None and session.close is not None
    if len(pause) == 2 and session.open < pause[0] < pause[1] < session.close:
        return session._replace(break_start=pause[0], break_end=pause[1])
    return session._replace(break_start=None, break_end=None)


_BUILT_IN = {
    "fx": (Hours(ZoneInfo("America/New_York"), time(17), time(17)), WEEK[:5]),
    "24/7": (Hours(ZoneInfo("UTC"), time(0), time(0)), WEEK),
}
# As (month, day).
_YEARLY_CLOSURES = {"fx": {(12, 25), (1, 1)}}


def canonical_name(name: str, own: Mapping[str, OwnCalendar]) -> str:
    """The name that a calendar is stored under: `nyse` is `XNYS`."""
    return name if name in own else _published_name(name)


def _has_own_module(code: str) -> bool:
    """Importing the library takes as long as loading a night's file. Most codes, and no alias, name a module of it."""
    library = find_spec("exchange_calendars")
    folder = Path(library.origin).parent if library and library.origin else None
    return bool(
        folder and re.fullmatch("X[A-Z]{3}", code) and (folder / f"exchange_calendar_{code.lower()}.py").is_file()
    )


@lru_cache(maxsize=256)
def _published_name(name: str) -> str:
    if name.lower() in _BUILT_IN:
        return name.lower()
    if _has_own_module(name.upper()):
        return name.upper()
    import exchange_calendars

    names = {known.upper(): known for known in exchange_calendars.get_calendar_names()}
    if name.upper() in names:
        return str(exchange_calendars.resolve_alias(names[name.upper()]))
    near = get_close_matches(name.upper(), names, n=1)
    hint = f" (did you mean {names[near[0]]}?)" if near else ""
    raise CalendarError(
        f"unknown calendar {name!r}{hint}: give an exchange code such as XNYS, fx, 24/7, "
        "or a calendar from quantail.toml"
    )


def _exchange_class(code: str) -> Any:
    """Building a calendar only to learn its class would take a second."""
    from exchange_calendars import calendar_utils

    known = getattr(calendar_utils, "_default_calendar_factories", {})
    return known.get(code) or type(calendar_utils.get_calendar(code))


@lru_cache(maxsize=64)
def _exchange(code: str, first_year: int, last_year: int) -> tuple[Any, dict[date, list[int]], date, date]:
    """The library's calendar, its sessions, and the span within which it knows the holidays."""
    import pandas as pd

    factory = _exchange_class(code)
    known_from = (factory.bound_min() or pd.Timestamp(1900, 1, 1)).date()
    known_to = (factory.bound_max() or pd.Timestamp(2200, 1, 1)).date()
    start = min(max(date(first_year, 1, 1), known_from), known_to - timedelta(60))
    end = max(min(date(last_year, 12, 31), known_to), known_from + timedelta(60))
    calendar = factory(start=pd.Timestamp(start), end=pd.Timestamp(end))
    times = calendar.schedule[["open", "close", "break_start", "break_end"]]
    sessions = {
        day.date(): [stamp.value // 1000 for stamp in stamps if stamp is not pd.NaT]
        for day, *stamps in times.itertuples()
    }
    return calendar, sessions, known_from, known_to


def _histories(calendar: Any) -> list[Any]:
    times = calendar.open_times, calendar.close_times, calendar.break_start_times, calendar.break_end_times
    return [changes or () for changes in times]


def _usual_hours(calendar: Any, day: date) -> Hours:
    def in_force(changes: Any) -> Any:
        moments = [moment for since, moment in changes if since is None or since.date() <= day]
        return moments[-1] if moments else None

    return Hours(ZoneInfo(str(calendar.tz)), *map(in_force, _histories(calendar)))


def _base_days(name: str, own: OwnCalendar, days: list[date]) -> Iterator[tuple[Day, Hours]]:
    """Each day before the user's changes, with the usual hours at that time."""
    closures: set[tuple[int, int]] = set()
    if own.zone is not None:
        assert own.open is not None and own.close is not None
        hours, weekdays = Hours(ZoneInfo(own.zone), own.open, own.close), WEEK[:5]
    elif (code := _published_name(own.base or name)) in _BUILT_IN:
        (hours, weekdays), closures = _BUILT_IN[code], _YEARLY_CLOSURES.get(code, closures)
    else:
        yield from _exchange_days(code, days)
        return
    for day in days:
        trades = WEEK[day.weekday()] in (own.weekdays or weekdays) and (day.month, day.day) not in closures
        yield hours.session(day) if trades else hours.closed(day), hours


def _last_listed_year(calendar: Any) -> int:
    """Some calendars state no end, but list several holidays a year by hand, and that list runs out."""
    if calendar.bound_max() is None:
        listed = Counter(int(str(holiday)[:4]) for holiday in calendar.adhoc_holidays)
        full_years = {year for year, count in listed.items() if count >= 3}
        ends = (year for year in full_years if year >= 2015 and full_years.issuperset(range(year - 7, year)))
        return max(ends, default=date.max.year)
    return date.max.year


@lru_cache(maxsize=64)
def _yearly_closures(code: str, last_year: int) -> set[tuple[int, int]]:
    """The dates, as (month, day), that had no session in any of the last eight known years."""
    _, sessions, known_from, _ = _exchange(code, last_year - 7, last_year)
    if known_from.year > last_year - 3:
        return set()
    year = (date(2023, 1, 1) + timedelta(offset) for offset in range(365))
    return {(day.month, day.day) for day in year} - {(day.month, day.day) for day in sessions}


def _exchange_days(code: str, days: list[date]) -> Iterator[tuple[Day, Hours]]:
    calendar, sessions, known_from, known_to = _exchange(code, days[0].year, days[-1].year)
    last_listed_year = _last_listed_year(calendar)
    changes = {since.date() for history in _histories(calendar) for since, _ in history if since is not None}
    for day in days:
        if day == days[0] or day in changes:
            hours = _usual_hours(calendar, day)
        if day in sessions:
            opens, closes, *pause = sessions[day]
            session = hours.closed(day)._replace(open=opens, close=closes, assumed=day.year > last_listed_year)
            yield _with_break(session, pause), hours
        elif calendar.weekmask[day.weekday()] == "1" and (
            day < known_from or (day > known_to and (day.month, day.day) not in _yearly_closures(code, known_to.year))
        ):
            yield hours.session(day)._replace(assumed=True), hours
        else:
            yield hours.closed(day), hours


def _amended(day: Day, usual: Hours, own: OwnCalendar, extra: ExtraSession | None) -> Day:
    stated = own.model_dump(include={"open", "close", "break_start", "break_end"}, exclude_none=True)
    hours = replace(usual, **stated)
    if extra is not None:
        return replace(hours, **extra.model_dump(exclude={"date"}, exclude_none=True)).session(day.date)
    if day.close is None or day.date in own.closures or WEEK[day.date.weekday()] not in (own.weekdays or WEEK):
        return usual.closed(day.date)
    if not stated:
        return day
    session = hours.session(day.date)._replace(assumed=day.assumed)
    assert session.open is not None and session.close is not None
    # A half day stays a half day.
    if session.open < day.close < min(session.close, usual.session(day.date).close or 0):
        session = session._replace(close=day.close)
    return _with_break(session, [edge for edge in (session.break_start, session.break_end) if edge])


def zone_of(name: str, own_calendars: Mapping[str, OwnCalendar]) -> str:
    own = own_calendars.get(name, OwnCalendar())
    if own.zone:
        return own.zone
    code = _published_name(own.base or name)
    return str(_BUILT_IN[code][0].zone if code in _BUILT_IN else _exchange_class(code).tz)


def calendar_days(name: str, own_calendars: Mapping[str, OwnCalendar], first: date, last: date) -> list[Day]:
    """Every day from `first` to `last`. Beyond the known holidays, weekdays are `assumed` to trade."""
    own = own_calendars.get(name, OwnCalendar())
    dates = [first + timedelta(offset) for offset in range((last - first).days + 1)]
    if name not in own_calendars:
        return [day for day, _ in _base_days(name, own, dates)]
    extras = {extra.date: extra for extra in own.extra_sessions}
    return [_amended(day, usual, own, extras.get(day.date)) for day, usual in _base_days(name, own, dates)]
