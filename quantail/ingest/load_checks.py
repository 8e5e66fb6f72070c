"""What a load must pass before it is committed."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import joins_as_written
from quantail.core.errors import FileError, OverlapError
from quantail.ingest import merging
from quantail.loaders.calendars import canonical_name
from quantail.loaders.messages import listing
from quantail.store.calendar_days import create_calendar_days
from quantail.store.coverage import Span, may_overlap
from quantail.store.manifest import Load
from quantail.store.results import scan
from quantail.store.ticks import readable_files, scan_coverage, select_ticks
from quantail.store.writer import Writer


def _rebased_symbols(con: DuckDBPyConnection, writer: Writer, load: Load, shared_rows: str) -> dict[str, float]:
    """Prices as traded are never rebased, and only a load that reaches the newest day can set the basis."""
    for name in ("rounding_error", "looks_like_unit_change"):
        con.sql(sql.macro(name).replace("create macro", "create or replace temp macro"))
    with joins_as_written(con):
        factors = con.sql(sql.query("daily/loads/rebased_symbols", shared_rows=shared_rows)).fetchall()
    as_traded = {name for name, own in writer.settings.symbols.items() if own.prices == "unadjusted"}
    newer = {name for name, state in writer.manifest.symbols.items() if state.last_us > load.last_us}
    return {symbol: factor for symbol, factor in factors if symbol not in as_traded and symbol not in newer}


def _shared_rows(con: DuckDBPyConnection, writer: Writer, load: Load, first_id: int, own_coverage: str | None) -> str:
    """The rows of `load`, which has the ids from `first_id` on, and those that they must agree with; or nothing."""
    # It need not agree with what it displaces.
    lowest_id = load.load_id if load.replace else 0
    others = [
        other
        for other in writer.manifest.loads
        if lowest_id < other.load_id != load.load_id and (own_coverage or may_overlap(other, load))
    ]
    if not others:
        return ""
    own, is_new = own_coverage or scan_coverage(writer.root, [load]), f"between {first_id} and {load.load_id}"
    [(first_day, last_day)] = con.sql(f"select min(utc_day), max(utc_day) from {own}").fetchall()
    near = f"load_id > {lowest_id} and utc_day between {first_day or 0} and {last_day or 0}"
    coverage = f"(from {scan_coverage(writer.root, others)} where {near} union all from {own})"
    shared = sql.query("ingest/shared_spans", coverage=coverage, is_new=is_new)
    con.sql(f"create or replace temp table shared_spans as {shared}")
    files = {file for (file,) in con.sql("select distinct unnest(files) from shared_spans").fetchall()}
    if not files:
        return ""
    loads = [*others, load]
    [(from_us, to_us)] = con.sql("select min(from_us), max(to_us) from shared_spans").fetchall()
    ticks = select_ticks(writer.root, loads, files & readable_files(loads))
    replacing = scan_coverage(writer.root, (other for other in others if other.replace))
    return sql.query(
        "daily/loads/shared_rows",
        ticks=f"from ({ticks}) where ts between make_timestamptz({from_us}) and make_timestamptz({to_us})",
        replaced_spans=sql.query("clean/replaced_spans", coverage=replacing),
    )


def _disagreements(con: DuckDBPyConnection, shared_rows: str, rebased: Iterable[str] = ()) -> list[tuple[Any, ...]]:
    query = sql.query("ingest/disagreements", shared_rows=shared_rows)
    with joins_as_written(con):
        return con.sql(query, params={"rebased": list(rebased)}).fetchall() if shared_rows else []


def disputed_symbols(con: DuckDBPyConnection, writer: Writer, merged: Load, first_id: int) -> set[str]:
    """Those in which new merged loads disagree with stored ones."""
    return {symbol for _, symbol, *_ in _disagreements(con, _shared_rows(con, writer, merged, first_id, None))}


def refuse_disagreement(
    con: DuckDBPyConnection, writer: Writer, load: Load, own_coverage: str | None = None
) -> list[str]:
    """Rows that agree with another load are allowed: cleaning counts them once.

    Bars that a vendor has rebased replace the stored ones: this then sets `load.replace`, and returns a note.
    `own_coverage` names the coverage of a lake's new files, to check those alone.
    """
    shared_rows = _shared_rows(con, writer, load, load.load_id, own_coverage)
    disagreements, factors = _disagreements(con, shared_rows), {}
    loads = writer.manifest.loads
    is_newest = not any(other.load_id > load.load_id and may_overlap(other, load) for other in loads)
    if disagreements and load.kind == "bars" and not load.lake and is_newest:
        factors = _rebased_symbols(con, writer, load, shared_rows)
        disagreements = _disagreements(con, shared_rows, factors) if factors else disagreements
    for earlier_id, symbol, stamp, rows in disagreements:
        known = (*merging.members(con, writer, "load_id", [earlier_id]), *loads)
        earlier = next((other.file for other in known if other.load_id == earlier_id), "its record is lost")
        raise OverlapError(
            f"{load.file} disagrees with load {earlier_id} ({earlier}) in {rows:,} row(s), first for "
            f"{symbol} at {stamp} UTC: give --replace to use the new rows, or unload {earlier_id}"
        )
    if not factors:
        return []
    load.replace = True
    rebased = listing([f"{symbol} (by {factor:.4g})" for symbol, factor in factors.items()], 5)
    return [f"the vendor has rebased {rebased}: the new rows replace the stored ones, and the change is no return"]


def refuse_if_unusable(con: DuckDBPyConnection, writer: Writer, loads: Sequence[Load], spans: Sequence[Span]) -> None:
    """One usable row among the files will do, as a folder of days may well include a Sunday."""
    settings, manifest = writer.settings, writer.manifest
    calendars = {span.symbol: settings.symbols[span.symbol].calendar for span in spans}
    ticks = select_ticks(writer.root, loads)
    # Any price will do for a symbol that is modelled by differences.
    if signed := [sql.literal(name) for name in calendars if settings.symbols[name].returns == "differences"]:
        ticks = f"select * replace (if(symbol in ({', '.join(signed)}), abs(price), price) as price) from ({ticks})"

    # A daily bar goes by its date, whatever the hours.
    if con.sql(f"from (from ({ticks}) limit 10000) where bar_seconds >= 86400 and price > 0 limit 1").fetchall():
        return

    def has_usable_row(calendar_days: str, names: dict[str, str]) -> bool:
        symbols = {
            "symbols": list(calendars),
            "calendars": [names.get(name, name) for name in calendars.values()],
            "any_hour": [not settings.cleaning_of(symbol).out_of_hours for symbol in calendars],
        }
        query = sql.query("ingest/usable_row", ticks=ticks, calendar_days=calendar_days)
        with joins_as_written(con):
            return bool(con.sql(query, params=symbols).fetchall())

    # On most nights the stored calendars are enough, which saves building them.
    with suppress(duckdb.Error):
        if manifest.calendars and has_usable_row(scan(writer.root, [manifest.calendars]), {}):
            return
    names = {name: canonical_name(name, settings.calendars) for name in set(calendars.values())}
    first_us, last_us = min(load.first_us for load in loads), max(load.last_us for load in loads)
    create_calendar_days(con, settings, dict.fromkeys(names.values(), first_us), last_us)
    if has_usable_row("calendar_days", names):
        return
    if con.sql(f"select 1 from ({ticks}) where price > 0 limit 1").fetchall():
        listed = " or ".join(sorted(set(names.values())))
        cause = f"none lies in a session of {listed}; check --tz and --calendar, or add the session in quantail.toml"
    else:
        cause = "none has a positive price"
    others = f" and {len(loads) - 1} more" if len(loads) > 1 else ""
    raise FileError(f"{loads[0].file}{others}: no usable rows: {cause}")


def refuse_mixed_bar_lengths(con: DuckDBPyConnection, ticks: str) -> None:
    """Longer bars that were read as short ones would show their prices too early."""
    for symbol, seconds in con.sql(sql.query("ingest/coarser_symbol", ticks=ticks)).fetchall():
        raise FileError(
            f"the bars of {symbol} are longer than the others' {seconds} seconds: load it apart with --symbol, "
            "or give --bar if all are of one length"
        )
