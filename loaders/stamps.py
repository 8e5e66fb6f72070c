"""The SQL that turns a table's times, as they are written, into nanoseconds."""

import datetime
import re
from collections import Counter
from dataclasses import dataclass, field, replace

from quantail.core.errors import FileError, OptionError
from quantail.loaders.formats import Format
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.stamp_styles import (
    NO_DATE,
    NUMBER,
    ZONE_NAME,
    date_style,
    holds_dated_clocks,
    holds_only_dates,
    holds_stamps,
    is_numeric,
    stamp_pattern,
)
from quantail.loaders.tables import Table
from quantail.loaders.zones import DAY, SECOND, parse_zone
from quantail.sql import literal, query

_UTC_IN_NAME = re.compile(r"(?<![a-z])(?:utc|gmt)(?:time)?(?![a-z]|\s*[+-]\s*\d)", re.IGNORECASE)
_YEARS_AHEAD = 30  # A lake's reading is also applied to files that it gains later.
_SPREADSHEET_DAYS = range(20_000, 80_000)


@dataclass(frozen=True)
class Stamps:
    """SQL for a row's time as written, and for its offset from UTC, which is NULL if it has none."""

    wall_ns: str
    offset_ns: str = "null"
    steps: dict[str, str] = field(default_factory=dict)  # Named expressions that the two above use.
    instant: str = "null"  # The column itself, if it is already a TIMESTAMPTZ.
    zone: str | None = None  # Named after each stamp.
    header_zone: str | None = None
    only_dates: bool = False


def read_days(inquiry: Inquiry, declared: Format, column: int) -> Stamps:
    """A column of dates. A frame may hold them as local midnights, which east of Greenwich fall a day early in UTC."""
    days = _whole(inquiry, declared, column, may_be_clocks=False)
    is_zoned = inquiry.table.types[column].startswith("TIMESTAMP") and days.offset_ns == "0"
    if not is_zoned or not (name := inquiry.table.stored_zone(column) or inquiry.options.tz):
        return days
    utc = days.wall_ns
    first, last = inquiry.row(f"select min({utc}), max({utc}) from ({inquiry.table.sql})")
    if first is None:
        return days
    offset = parse_zone(name).timetable(first, last + _YEARS_AHEAD * 365 * DAY).offset_of_instant(utc)
    return replace(days, wall_ns=f"case when {utc} % {DAY} = 0 then {utc} else {utc} + {offset} end")


def read_stamps(inquiry: Inquiry, declared: Format, time: int, date: int | None, day: str | None) -> Stamps:
    table = inquiry.table
    day = inquiry.options.date or day
    if date is not None:
        days = read_days(inquiry, declared, date)
        clock = _clock(inquiry, declared, time)
        midnight = f"({days.wall_ns}) // {DAY} * {DAY}"
        stamps = replace(clock, wall_ns=f"{midnight} + {clock.wall_ns}", steps=days.steps | clock.steps)
    elif _holds_clocks(table, declared, time, day):
        if day is None:
            raise OptionError("it holds times of day but no date, and its name gives none: give --date")
        since_1970 = datetime.date.fromisoformat(day) - datetime.date(1970, 1, 1)
        clock = _clock(inquiry, declared, time)
        stamps = replace(clock, wall_ns=f"try({since_1970.days * DAY}::bigint + {clock.wall_ns})")
    else:
        stamps = _whole(inquiry, declared, time, may_be_clocks=True)
    return replace(stamps, header_zone="UTC" if _UTC_IN_NAME.search(table.names[time]) else None)


def _holds_clocks(table: Table, declared: Format, column: int, day: str | None) -> bool:
    values = table.values(column)
    if declared.clock_unit_ns or holds_dated_clocks(table, column):
        return True
    if holds_stamps(table, column, epochs=True) or date_style(values):
        return False
    if is_numeric(values):
        return day is not None or declared.no_epochs
    return any(re.match(stamp_pattern(None, ZONE_NAME), value) for value in values)


def _whole(inquiry: Inquiry, declared: Format, column: int, may_be_clocks: bool) -> Stamps:
    table, name = inquiry.table, f"c{column}"
    type_name, values = table.types[column], table.values(column)
    if type_name == "TIMESTAMP WITH TIME ZONE":
        return Stamps(f"try(epoch_ns({name}))", "0", instant=name)
    if type_name.startswith(("TIMESTAMP", "DATE")):
        offset = "0" if "TZ" in type_name else "null"
        return Stamps(f"try(epoch_ns({name}))", offset, only_dates=type_name == "DATE")
    style = date_style(values)
    if style is None and is_numeric(values):
        return _epochs(table, column, may_be_clocks)
    if style in ("dmy", "mdy"):
        style = _date_order(inquiry, declared, column)
    stamps = _written(inquiry, column, f"{name}::varchar", style or "ymd")
    return replace(stamps, only_dates=holds_only_dates(table, column))


def _epochs(table: Table, column: int, may_be_clocks: bool) -> Stamps:
    values = [value for value in table.values(column) if NUMBER.fullmatch(value)]
    if all(_SPREADSHEET_DAYS.start <= float(value) < _SPREADSHEET_DAYS.stop for value in values):
        as_clocks = "if they are seconds from midnight give --date, and " * may_be_clocks
        raise FileError(
            f"{table.label(column)} holds numbers such as {values[0]}: "
            f"{as_clocks}if they are a spreadsheet's serial days save them as dates"
        )
    name = f"c{column}"
    if table.types[column].endswith(("INT", "INTEGER")):
        count = f"try_cast({name} as bigint)"
    else:
        # A spreadsheet writes a long number as 1.71925E+12, which has lost the time of day.
        rounded = rf"regexp_matches({name}::varchar, '^\s*\d(\.\d{{0,5}})?E\+')"
        count = f"case when not {rounded} then try_cast({name}::varchar as decimal(28, 9)) end"
    step = f"epoch{column}"
    return Stamps(query("loaders/epoch_ns", count=step), "0", {step: count})


def _date_order(inquiry: Inquiry, declared: Format, column: int) -> str:
    if order := inquiry.given("dates") or declared.dates:
        return order
    over_twelve = "(?:1[3-9]|2[0-9]|3[01])"
    day_first, month_first = inquiry.evidence(
        rf"regexp_matches(c{column}, '^\s*{over_twelve}[-/.]\d\d?[-/.]\d{{4}}')",
        rf"regexp_matches(c{column}, '^\s*\d\d?[-/.]{over_twelve}[-/.]\d{{4}}')",
    )
    if bool(day_first) != bool(month_first):
        inquiry.settled["dates"] = "dmy" if day_first else "mdy"
        return inquiry.settled["dates"]
    if order := inquiry.recall("dates"):
        return order
    example = inquiry.table.values(column)[0]
    raise OptionError(f"{example!r} may have the day or the month first: give --dates dmy or --dates mdy")


def _written(inquiry: Inquiry, column: int, text: str, style: str | None) -> Stamps:
    """Stamps in text, with the date in the given style, or with no date."""
    matches = (re.match(stamp_pattern(style, ZONE_NAME), value) for value in inquiry.table.values(column)[:50])
    names = Counter(found["zone"] for found in matches if found and found["zone"])
    name = names.most_common(1)[0][0] if names else ""
    # An abbreviation proves nothing, so it is passed over and the stamps count as having no zone.
    pattern = stamp_pattern(style, name if "/" in name else "[a-z]{2,5}" if name else "")
    step = f"parts{column}"
    groups = ", ".join(map(literal, re.compile(pattern).groupindex))
    wall = query("loaders/clock_ns", parts=step)
    if style:
        month = "month_by_name" if "name" in style else "month_by_number"
        wall = f"{query('loaders/date_ns', parts=step, month=query(f'loaders/{month}', parts=step))} + {wall}"
    else:
        wall = f"case when {step}.hour != '' then {wall} end"
    return Stamps(
        f"try({wall})",
        query("loaders/offset_ns", parts=step),
        {step: f"regexp_extract({text}, {literal(pattern)}, [{groups}])"},
        zone=name if "/" in name else None,
    )


def _clock(inquiry: Inquiry, declared: Format, column: int) -> Stamps:
    table, name = inquiry.table, f"c{column}"
    if table.types[column] in ("TIME", "TIME_NS", "INTERVAL"):
        return Stamps(f"epoch_ns({name})")
    if declared.clock_unit_ns:
        return _counted(name, declared.clock_unit_ns)
    if holds_dated_clocks(table, column):
        return _written(inquiry, column, f"regexp_replace({name}::varchar, {literal(NO_DATE)}, '')", None)
    if not is_numeric(table.values(column)):
        return _written(inquiry, column, f"{name}::varchar", None)
    digits, unlike_a_clock = inquiry.row(query("loaders/numeric_clocks", fields=table.sql, column=name))
    if digits == 5 and unlike_a_clock:
        inquiry.notes.append(f"{table.label(column)} is taken for seconds from midnight")
        return _counted(name, SECOND)
    if digits not in (4, 6, 9, 12, 14, 15) or (digits == 4 and unlike_a_clock):
        raise FileError(f"cannot tell how {table.label(column)} counts the time of day: write it as HH:MM:SS")
    digits += digits == 14
    inquiry.notes.append(f"{table.label(column)} is taken for {'HHMMSSfffffffff'[:digits]}")
    whole, fraction = (f"split_part(trim({name}::varchar), '.', {part})" for part in (1, 2))
    return _written(inquiry, column, f"lpad({whole}, {digits}, '0') || rtrim({fraction}, '0')", None)


def _counted(column: str, unit_ns: int) -> Stamps:
    count = f"try_cast({column}::varchar as decimal(18, 9))"
    within_the_day = f"since_midnight >= 0 and since_midnight < {DAY // unit_ns}"
    nanoseconds = f"(since_midnight * 1000000000::decimal(20, 0))::bigint // {SECOND // unit_ns}"
    return Stamps(f"case when {within_the_day} then {nanoseconds} end", steps={"since_midnight": count})
