"""What the tick macros settle before they clean: that the input is sound, its sessions, and its bars' length."""

from collections.abc import Iterable
from datetime import date, timedelta
from threading import Lock
from typing import Any, TypeVar, cast

import duckdb
import pyarrow as pa
from pydantic import BaseModel, ValidationError

from quantail.core.errors import CalendarError, OptionError, QuantailError
from quantail.loaders import conditions
from quantail.loaders.bar_length import settle_bar_length
from quantail.loaders.calendars import OwnCalendar, canonical_name
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.options import ReadOptions
from quantail.pipeline.own_tables.declarations import HOURS, SESSION, check_columns
from quantail.pipeline.own_tables.lists import as_lists, private_engine
from quantail.settings import Settings
from quantail.settings.cleaning import Cleaning
from quantail.store.calendar_days import create_calendar_days

Options = dict[str, Any]
_Table = TypeVar("_Table", bound=BaseModel)

_EPOCH, _DAY_US = date(1970, 1, 1), 86_400_000_000
_PLAUSIBLE_YEARS = range(1900, 2200)
_USUAL_HOURS = OwnCalendar()
_known: dict[tuple[str, OwnCalendar], tuple[date, date, pa.Table]] = {}
_building = Lock()


def calendar_named(name: str | None) -> str:
    if name is None:
        raise OptionError("name the market's calendar, as in calendar := 'XNYS', 'fx' or '24/7'")
    try:
        return canonical_name(name, {})
    except CalendarError as error:
        raise CalendarError(str(error).replace(", 24/7, or a calendar from quantail.toml", " or 24/7")) from None


def calendar_days(calendar: str, first: date, last: date, hours: OwnCalendar = _USUAL_HOURS) -> pa.Table:
    """`calendar_days` rows for at least these dates. Building them is slow, so the widest so far are kept."""
    with _building:
        start, end, days = _known.get((calendar, hours), (first, last, None))
        if days is None or first < start or last > end:
            start, end = min(start, first), max(end, last)
            with private_engine() as con:
                first_us, last_us = ((day - _EPOCH).days * _DAY_US for day in (start, end))
                create_calendar_days(con, Settings(calendars={calendar: hours}), {calendar: first_us}, last_us)
                days = con.sql("from calendar_days order by date").to_arrow_table().combine_chunks()
            _known[calendar, hours] = start, end, days
        return days


def _validated(table: type[_Table], names: Iterable[str], options: Options) -> _Table:
    try:
        return table(**{name: options[name] for name in names})
    except ValidationError as error:
        [problem, *_] = error.errors()
        argument = f"{problem['loc'][0]} := {problem['input']!r}: " if problem["loc"] else ""
        raise OptionError(argument + problem["msg"].removeprefix("Value error, ")) from None


def cleaning_of(options: Options) -> Cleaning:
    return _validated(Cleaning, Cleaning.model_fields, options)


def hours_of(options: Options) -> OwnCalendar:
    return _validated(OwnCalendar, HOURS, options)


def _check_options(options: Options) -> None:
    cleaning_of(options)
    for name, choices in (("stamp", ("start", "end")), ("conditions", (*conditions.SCHEMES, "none"))):
        if options[name] not in (None, *choices):
            raise OptionError(f"{name} is one of {', '.join(choices)}, not {options[name]!r}")


def _check_columns(survey: dict[str, Any]) -> None:
    present = set(survey["present"].split())
    check_columns("session_bars", present)
    column, kind = "ts" if "ts" in present else "date", survey["time_type"]
    if not kind.startswith(("TIMESTAMP", "DATE")) or (column == "date" and kind not in ("TIMESTAMP", "DATE")):
        raise OptionError(f"{column} is of the type {kind}: make it a timestamp, and name it ts")
    if unstamped := survey["rows"] - survey["stamps"]:
        raise OptionError(f"{column} is NULL in {unstamped:,} row(s): leave those out with a `where`")


def quantail_sessions(surveys: pa.Array, samples: pa.Array, all_options: pa.Array) -> list[pa.Array]:
    [survey], [sample], [options] = surveys.to_pylist(), samples.to_pylist(), all_options.to_pylist()
    calendar, hours = calendar_named(options["calendar"]), hours_of(options)
    _check_options(options)
    if not survey["rows"]:
        return [pa.array([[]], pa.list_(pa.null())), pa.array([None], pa.string())]
    _check_columns(survey)
    first, last = (_EPOCH + timedelta(survey[end] // 1000 // _DAY_US) for end in ("first_ns", "last_ns"))
    if wrong := [day for day in (first, last) if day.year not in _PLAUSIBLE_YEARS]:
        raise OptionError(f"a row is dated {wrong[0]}, which cannot be right: leave it out with a `where`")
    days = calendar_days(calendar, first, last, hours).select(list(SESSION))
    dates = days["date"].to_numpy()
    days = days.filter((dates >= first - timedelta(3)) & (dates <= last + timedelta(3)))
    is_lean = "suspicious" in survey["present"].split()
    scheme = options["conditions"] or ("lean" if is_lean else conditions.scheme_of(sample or []))
    return [as_lists([len(days)], days), pa.array([scheme], pa.string())]


def _bar_seconds(con: duckdb.DuckDBPyConnection, stamps: pa.Array, only_dates: bool, bar: str | None) -> int:
    con.register("stamps_given", pa.table({"wall_ns": stamps}))
    rows = "select '' as symbol, wall_ns, 0 as offset_ns, null as cause from stamps_given"
    inquiry = Inquiry(con, cast(Any, None), ReadOptions(bar=bar), lambda _: None)
    return settle_bar_length(inquiry, rows, only_dates, daily_at=())


def quantail_bar_length(stamps: pa.Array, time_types: pa.Array, all_options: pa.Array) -> list[pa.Array]:
    """As the loader finds it, from each symbol's first stamps."""
    only_dates = time_types[0].as_py() == "DATE"
    with private_engine() as con:
        try:
            seconds = [_bar_seconds(con, own.values, only_dates, all_options[0]["bar"].as_py()) for own in stamps]
        except QuantailError as error:
            raise OptionError(str(error).replace("--bar", "bar :=").replace(", or --kind trades", "")) from None
    return [pa.array(seconds, pa.int32())]
