"""Builds `calendar_days` for the calendars in use, and notices where their hours have changed."""

from collections.abc import Mapping
from datetime import date, timedelta
from functools import cache
from importlib.metadata import version
from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import PARQUET_OPTIONS, register_rows
from quantail.core.files import unique_name
from quantail.core.fingerprint import fingerprint
from quantail.loaders.calendars import REVISION, calendar_days
from quantail.settings import Settings
from quantail.store.manifest import Manifest, StoredFile
from quantail.store.results import scan

# Room for the session before the first day and the ten after the last, across the longest closures.
DAYS_BEFORE, DAYS_AFTER = 20, 90
# The stored calendars are extended 64 days at a time, so that most refreshes need not build them.
_STRIDE_US = 64 * 86_400_000_000
_TYPES = {"calendar": "string", "date": "date32"} | {
    **dict.fromkeys(("midnight", "open", "close", "break_start", "break_end"), "int64"),
    "assumed": "bool",
}


def utc_date(us: int) -> date:
    return date(1970, 1, 1) + timedelta(days=us // 86_400_000_000)


_installed_version = cache(version)


def calendars_fingerprint(settings: Settings) -> str:
    return fingerprint(settings.model_dump(include={"calendars"}), _installed_version("exchange_calendars"), REVISION)


def create_calendar_days(
    con: DuckDBPyConnection, settings: Settings, first_us: Mapping[str, int], last_us: int
) -> None:
    """`first_us` has the first instant of interest for each calendar."""
    last = utc_date(last_us) + timedelta(DAYS_AFTER)
    rows = [
        (name, *day)
        for name, first in first_us.items()
        for day in calendar_days(name, settings.calendars, utc_date(first) - timedelta(DAYS_BEFORE), last)
    ]
    register_rows(con, "declared_days", _TYPES, rows)
    con.sql(f"create or replace temp table calendar_days as {sql.query('store/calendar_days')}")


def update_calendars(con: DuckDBPyConnection, root: Path, manifest: Manifest, settings: Settings) -> None:
    """Stores the calendars, and marks symbols stale from the first day whose hours differ."""
    first_us: dict[str, int] = {}
    for state in manifest.symbols.values():
        if state.calendar is not None:
            first_us[state.calendar] = min(state.first_us, first_us.get(state.calendar, state.first_us))
    last_us = max((state.last_us for state in manifest.symbols.values()), default=0)
    last_us += -last_us % _STRIDE_US
    first_days = {name: str(utc_date(us)) for name, us in sorted(first_us.items())}
    extent = f"{calendars_fingerprint(settings)} {first_days} {last_us}"
    if manifest.calendars and manifest.calendars_extent == extent and manifest.calendars.is_intact(root):
        con.sql(f"create or replace temp table calendar_days as from {scan(root, [manifest.calendars])}")
        return
    create_calendar_days(con, settings, first_us, last_us)
    if manifest.calendars and (root / manifest.calendars.path).exists():
        changes = sql.query("store/changed_calendars", stored=scan(root, [manifest.calendars]))
        changed_from = dict(con.sql(changes).fetchall())
        for state in manifest.symbols.values():
            if state.calendar in changed_from:
                state.mark_stale(changed_from[state.calendar])
    path = root / "results" / "calendar_days" / f"{unique_name()}.parquet"
    path.parent.mkdir(parents=True, exist_ok=True)
    con.sql(f"copy calendar_days to {sql.literal(path)} ({PARQUET_OPTIONS})")
    manifest.calendars, manifest.calendars_extent = StoredFile.seal(root, path), extent
