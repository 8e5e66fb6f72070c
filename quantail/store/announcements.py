"""Scheduled announcements, as the manifest keeps them."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, time, timedelta

from duckdb import DuckDBPyConnection

from quantail.core.engine import register_rows
from quantail.loaders.announcements import Announcement

__all__ = ["Announcement", "as_text", "dated", "parse_announcements", "register_announcements"]


def as_text(announcements: Iterable[Announcement]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(sorted([str(part or "") for part in one] for one in announcements))
    return text.getvalue()


def parse_announcements(text: str) -> list[Announcement]:
    return [
        Announcement(
            symbol or None, date.fromisoformat(day), time.fromisoformat(at) if at else None, zone or None, kind or None
        )
        for symbol, day, at, zone, kind in csv.reader(io.StringIO(text))
    ]


def dated(announcements: Iterable[Announcement]) -> dict[date, str]:
    """For a stage's `dated_settings`: two days early, as the origin comes first, and may lie in another zone."""
    days: dict[date, str] = defaultdict(str)
    for one in announcements:
        days[one.date - timedelta(2)] += (
            f"{'' if one.symbol else '*'}{one.time or ''}{one.zone or ''} {one.kind or ''};"
        )
    return dict(days)


def register_announcements(con: DuckDBPyConnection, announcements: dict[str, list[Announcement]]) -> None:
    """One row for each of these symbols and each announcement that concerns it."""
    import pyarrow as pa

    types = {"symbol": "string", "date": "date32", "time": pa.time64("us"), "zone": "string", "kind": "string"}
    rows = [(symbol, *one[1:], one.symbol is not None) for symbol, own in announcements.items() for one in own]
    register_rows(con, "announcements", types | {"is_own": "bool"}, rows)
