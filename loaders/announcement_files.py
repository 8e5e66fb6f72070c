"""Scheduled announcements from a user's table."""

import re
from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail.core.errors import FileError, OptionError, RowError
from quantail.loaders.announcements import Announcement, announcement
from quantail.loaders.dated_tables import find_columns, read_rows, require
from quantail.loaders.formats import ROLES
from quantail.loaders.messages import blaming, listing
from quantail.loaders.options import ReadOptions, is_symbol
from quantail.loaders.reading import open_table
from quantail.loaders.sources import Source

_NAMES = {
    "symbol": ROLES["symbol"],
    "date": ["announcementdate", "earningsdate", "reportdate", "reporteddate", *ROLES["date"], "datetime", "timestamp"],
    "time": ["time", "timeofday", "reporttime", "hour", "timing", "when"],
    "zone": ["zone", "timezone", "tz"],
    "kind": ["kind", "type", "event", "eventtype"],
}
# A time that follows the date in one cell. Midnight there is only a date's padding.
_TRAILING_TIME = re.compile(r"[ T](?!0?0:00)(\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?)$", re.IGNORECASE)


def read_announcements(
    con: DuckDBPyConnection, source: Source, options: ReadOptions, scratch: Path, zone: str | None, kind: str | None
) -> list[Announcement]:
    """`zone` and `kind` serve the rows that have none."""
    with blaming(source.name):
        table = open_table(con, source.path, options, scratch)
        columns = find_columns(table, _NAMES)
        if "date" not in columns:
            raise FileError(
                f"it needs a column date, and may have symbol, time and kind, but has {listing(table.names)}"
            )
        if "symbol" not in columns and options.symbol is None:
            others = [name for at, name in enumerate(table.names) if at not in columns.values()]
            # One of those may hold the symbols, and one company's dates must not pass for everyone's.
            if others:
                raise OptionError(f"none of {listing(others)} is called symbol: give --symbol, or --symbol '*' for all")
        rows = read_rows(con, table, options, columns, ())
        # As for ticks, --symbol renames the only symbol, or picks one of several.
        symbols = {row.get("symbol") for row in rows}
        if options.symbol and len(symbols) > 1 and options.symbol not in symbols:
            raise OptionError(f"it has no rows for {options.symbol}, only for {listing(sorted(filter(None, symbols)))}")
        found = []
        for row in rows:
            symbol = options.symbol if options.symbol and len(symbols) == 1 else row.get("symbol")
            require(row, [(not symbol or is_symbol(symbol), "the symbol has control characters")])
            clock = row.get("time") or next(iter(_TRAILING_TIME.findall(row["date"])), None)
            try:
                one = announcement(symbol, row["day"], clock, row.get("zone") or zone, row.get("kind") or kind)
            except ValueError as error:
                raise RowError(f"{row['place']}: {error}") from None
            if options.symbol in (None, symbol):
                found.append(one)
        return found
