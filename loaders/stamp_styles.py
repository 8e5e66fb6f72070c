"""The ways in which dates and times are written, and which of them a column's sample shows."""

import re

from quantail.loaders.tables import Table

_MONTH = r"(?P<month>[a-z]{3})[a-z]*\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DATES = {
    "ymd": r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    "compact": r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
    "dmy": rf"(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.]{_YEAR}",
    "mdy": rf"(?P<month>\d\d?)[-/.](?P<day>\d\d?)[-/.]{_YEAR}",
    "day_and_name": rf"(?P<day>\d\d?)[-. ]*{_MONTH}[-, ]*{_YEAR}",
    "name_and_day": rf"{_MONTH} ?(?P<day>\d\d?),? {_YEAR}",
}
_FRACTION = r"(?P<fraction>\d{1,9})\d*"
_CLOCK = (
    rf"(?P<hour>\d\d?):?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,:]?{_FRACTION})?)?\s*(?P<half>[ap]m)?"
    r"\s*(?P<utc>z|utc|gmt)?(?:(?P<east>[+-]\d\d?)(?::?(?P<east_minutes>[0-5]\d))?)?"
)
ZONE_NAME = r"[a-z]{2,5}|[a-z]+(?:/[a-z_]+)+"
NUMBER = re.compile(r"-?\d+(?:\.\d*)?(?:e\+?\d+)?", re.IGNORECASE)
# The dates that spreadsheets, pandas and R put before a bare time of day.
NO_DATE = r"^(?:1899-12-3[01]|1900-01-01|1970-01-01)[T ]"


def stamp_pattern(style: str | None, zone_name: str) -> str:
    clock = rf"{_CLOCK}\s*(?P<zone>{zone_name})?"
    if style is None:
        return rf"(?i)^\s*{clock}\s*$"
    gap = r"[t\s,_-]*" if style == "compact" else r"[t\s,_:-]+"
    return rf"(?i)^\s*{_DATES[style]}(?:\.0|{gap}{clock})?\s*$"


def date_style(values: list[str]) -> str | None:
    """The way that most values write a date. Day first stands for month first too."""
    head = [value for value in values[:50] if not value.isdigit() or len(value) in (8, 12, 14, 17)]
    fits = {style: sum(bool(re.match(stamp_pattern(style, ZONE_NAME), v)) for v in head) for style in _DATES}
    best = max(fits, key=lambda style: fits[style])
    return best if fits[best] and (best != "compact" or 2 * fits[best] >= len(values[:50])) else None


def is_numeric(values: list[str]) -> bool:
    return 2 * sum(bool(NUMBER.fullmatch(value)) for value in values[:50]) >= len(values[:50]) > 0


def holds_stamps(table: Table, column: int, epochs: bool = False) -> bool:
    if table.types[column].startswith(("TIMESTAMP", "DATE")):
        return True
    values = table.values(column)
    if is_numeric(values):
        # Nanosecond times of day, HHMMSSxxxxxxxxx, are as long as epochs in microseconds before 2001.
        return epochs and len(values[0].split(".")[0]) in (10, 12, 13, 14, 16, 19)
    return date_style(values) is not None


def holds_only_dates(table: Table, column: int) -> bool:
    values = table.values(column)
    style = date_style(values)
    return style is not None and not any(
        found["hour"] for value in values if (found := re.match(stamp_pattern(style, ZONE_NAME), value))
    )


def holds_dated_clocks(table: Table, column: int) -> bool:
    values = table.values(column)
    # An epoch that was read in too fine a unit lies in the first hour of 1970, and is no time of day.
    clocks = [value for value in values if re.match(NO_DATE, value) and not re.match("1970-01-01.00", value)]
    return 2 * len(clocks) > len(values)
