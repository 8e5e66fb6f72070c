"""A list of instruments: one row for each symbol, with its calendar, zone and other settings."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from quantail.core.errors import FileError, QuantailError, RowError
from quantail.loaders.dated_tables import Row, find_columns, read_rows, require
from quantail.loaders.formats import ROLES, plain
from quantail.loaders.messages import blaming, listing
from quantail.loaders.options import ReadOptions, is_symbol
from quantail.loaders.reading import open_table
from quantail.loaders.sources import Source
from quantail.loaders.zones import parse_zone

Instruments = dict[str, dict[str, Any]]  # Symbol -> keys of its table in the settings.

_NAMES = {
    "symbol": [*ROLES["symbol"], "root", "contract"],
    "calendar": ["calendar", "exchangecalendar", "tradingcalendar", "mic"],
    "tz": ["tz", "zone", "timezone"],
    "currency": ["currency", "ccy", "curr", "crncy"],
    "multiplier": ["multiplier", "contractsize", "contractmultiplier", "pointvalue"],
    "proxy": ["proxy"],
    "kind": ["kind", "type", "instrumenttype"],
    "prices": ["prices"],
    "returns": ["returns"],
    "roll": ["roll"],
    "tags": ["tags"],
}
_CHOICES = {"prices": ("adjusted", "unadjusted"), "returns": ("log", "differences")}


def read_instruments(
    con: DuckDBPyConnection,
    source: Source,
    scratch: Path,
    calendar_named: Callable[[str], str],
    has_default_calendar: bool,
) -> Instruments:
    """Any further column is a tag. `exchange` is the calendar only if nothing else gives one."""
    with blaming(source.name):
        table = open_table(con, source.path, ReadOptions(), scratch, of_words=True)
        exchange = [] if has_default_calendar else ["exchange"]
        columns = find_columns(table, _NAMES | {"calendar": [*_NAMES["calendar"], *exchange]})
        if "symbol" not in columns:
            raise FileError(f"a list of instruments needs a column of symbols, but it has {listing(table.names)}")
        tags = {f"tag{at}": at for at, name in enumerate(table.names) if name and at not in columns.values()}
        tag_names = {role: table.names[at].strip().lower() for role, at in tags.items()}
        instruments: Instruments = {}
        for row in read_rows(con, table, ReadOptions(), columns | tags, ("multiplier",)):
            require(row, [(is_symbol(row["symbol"]), "the symbol is missing or has control characters")])
            try:
                keys = _settings(row, tag_names, calendar_named)
            except QuantailError as error:
                raise RowError(f"{row['place']}: {error}") from None
            is_consistent = instruments.setdefault(row["symbol"], keys) == keys
            require(row, [(is_consistent, f"an earlier row gives {row['symbol']} other settings")])
        return instruments


def _settings(row: Row, tag_names: dict[str, str], calendar_named: Callable[[str], str]) -> dict[str, Any]:
    keys: dict[str, Any] = {key: row[key] for key in ("currency", "proxy") if row.get(key)}
    if calendar := row.get("calendar"):
        keys["calendar"] = calendar_named(calendar)
    if zone := row.get("tz"):
        parse_zone(zone)
        keys["read"] = {"tz": zone}
    if kind := row.get("kind"):
        keys["kind"] = "future" if plain(kind) in ("future", "futures", "fut") else kind.lower()
    if multiplier := row.get("multiplier"):
        if not 0 < (row["multiplier_number"] or 0) < math.inf:
            raise RowError(f"the multiplier is not a positive number: {multiplier!r}")
        keys["multiplier"] = row["multiplier_number"]
    for key, choices in _CHOICES.items():
        if value := row.get(key):
            if value.lower() not in choices:
                raise RowError(f"{key} is {' or '.join(choices)}, not {value!r}")
            keys[key] = value.lower()
    if roll := row.get("roll"):
        if not (days := re.fullmatch(r"(?i)volume|([0-9]{1,2})(?:[.,]0+)?", roll)):
            raise RowError(f"roll is volume or a number of days, not {roll!r}")
        keys["roll"] = int(days[1]) if days[1] else "volume"
    tags = {name: row[role] for role, name in tag_names.items() if row[role]}
    for tag in filter(str.strip, re.split("[;,|]", row.get("tags") or "")):
        name, equals, value = tag.partition("=")
        tags[name.strip()] = value.strip() if equals else "yes"
    return keys | ({"tags": tags} if tags else {})
