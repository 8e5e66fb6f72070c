"""Options for reading a file. Each field is a flag of the same name."""

import datetime
import math
import re
from dataclasses import dataclass
from typing import Literal

from quantail.core.errors import OptionError
from quantail.loaders.formats import ROLES, vendor_named
from quantail.loaders.schema import KINDS, Kind
from quantail.loaders.zones import parse_zone

DAY_SECONDS = 86_400

_UNIT_SECONDS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": DAY_SECONDS, "w": 7 * DAY_SECONDS}
_ROLE_SYNONYMS = {"ts": "time", "timestamp": "time", "volume": "size", "exchange": "venue"}
_CHOICES = {"stamp": ("start", "end"), "kind": KINDS, "dates": ("dmy", "mdy"), "decimal": (".", ",")}
_NOT_IN_A_SYMBOL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


@dataclass(frozen=True)
class ReadOptions:
    symbol: str | None = None
    tz: str | None = None
    stamp: Literal["start", "end"] | str | None = None
    format: str | None = None
    kind: Kind | str | None = None
    columns: dict[str, str | int] | None = None
    dates: Literal["dmy", "mdy"] | str | None = None
    date: str | None = None
    bar: str | None = None
    decimal: Literal[".", ","] | str | None = None
    price_scale: float | None = None
    sheet: str | None = None
    skip_bad_rows: bool = False

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in choices:
                raise OptionError(f"--{name} is {' or '.join(map(repr, choices))}, not {value!r}")
        if self.symbol is not None and not is_symbol(self.symbol):
            raise OptionError(f"--symbol must be text without control characters, not {self.symbol!r}")
        if self.tz is not None:
            parse_zone(str(self.tz))
        if self.bar is not None:
            bar_seconds(self.bar)
        scale = self.price_scale
        if scale is not None and not (isinstance(scale, int | float) and 0 < scale < math.inf):
            raise OptionError(f"--price-scale is a positive number that prices are divided by, not {scale!r}")
        if self.format is not None:
            object.__setattr__(self, "format", vendor_named(str(self.format)))
        if self.date is not None:
            object.__setattr__(self, "date", parse_day("--date", self.date).isoformat())
        if self.columns is not None:
            object.__setattr__(self, "columns", _checked_columns(self.columns))


def is_symbol(text: object) -> bool:
    return isinstance(text, str) and bool(text.strip()) and not _NOT_IN_A_SYMBOL.search(text)


def bar_seconds(length: str) -> int:
    parts = re.fullmatch(r"([0-9]{1,6}) ?([a-z]+)", str(length).strip().lower())
    seconds = int(parts[1]) * _UNIT_SECONDS.get(parts[2], 0) if parts else 0
    if not seconds:
        raise OptionError(f"--bar is a length such as 30s, 1m, 4h or 1d, not {length!r}")
    if seconds > DAY_SECONDS:
        raise OptionError(f"--bar {length!r}: bars coarser than daily cannot be used")
    return seconds


def bar_text(seconds: int) -> str:
    unit = next(unit for unit in "dhms" if seconds % _UNIT_SECONDS[unit] == 0)
    return f"{seconds // _UNIT_SECONDS[unit]}{unit}"


def parse_day(name: str, day: object) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(day))
    except ValueError:
        raise OptionError(f"{name} is a day such as 2024-03-08, not {day!r}") from None


def _checked_columns(columns: object) -> dict[str, str | int]:
    if not isinstance(columns, dict):
        raise OptionError(f"columns maps roles to columns, as in {{'price': 'Last'}}, not {columns!r}")
    checked: dict[str, str | int] = {}
    for given, column in columns.items():
        role = str(given).strip().lower().replace("-", "_")
        role = _ROLE_SYNONYMS.get(role, role)
        if role not in ROLES:
            raise OptionError(f"--column has no role {given!r}: the roles are {', '.join(ROLES)}")
        if not ((isinstance(column, str) and column) or (isinstance(column, int) and column >= 1)):
            raise OptionError(f"--column {role}= needs a name or a position from 1, not {column!r}")
        checked[role] = column
    return checked
