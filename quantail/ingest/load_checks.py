"""What a load must pass before it is committed."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import joins_as_written
from quantail.core.errors import FileError, OverlapError
from quantail.loaders.calendars import canonical_name
from quantail.loaders.messages import listing
from quantail.store.calendar_days import create_calendar_days
from quantail.store.coverage import Span, may_overlap
from quantail.store.manifest import Load
from quantail.store.results import scan
from quantail.store.ticks import readable_files, scan_coverage, select_ticks
from quantail.store.writer import Writer


def _loads_to_match(writer: Writer, load: Load) -> dict[int, Load]:
    """The loads that `load` must agree with: all but those that it displaces."""
    others = (other for other in writer.manifest.loads if other.load_id != load.load_id)
    return {other.load_id: other for other in others if not (load.replace and other.load_id < load.load_id)}


def _rebased_symbols(con: DuckDBPyConnection, writer: Writer, load: Load, shared_rows: str) -> dict[str, float]:
    """Prices as traded are never rebased, and only a load that reaches the newest day can set the basis."""
    for name in ("rounding_error", "looks_like_unit_change"):
        con.sql(sql.macro(name).replace("create macro", "create or replace temp macro"))
    with joins_as_written(con):
        factors = con.sql(sql.query("daily/loads/rebased_symbols", shared_rows=shared_rows)).fetchall()
    as_traded = {name for name, own in writer.settings.symbols.items() if own.prices == "unadjusted"}
    newer = {name for name, state in writer.manifest.symbols.items() if state.last_us > load.last_us}
    return {symbol: factor for symbol, factor in factors if symbol not in as_traded and symbol not in newer}


def refuse_disagreement(
    con: DuckDBPyConnection, writer: Writer, load: Load, own_coverage: str | None = None
) -> list[str]:
    """Rows that agree with another load are allowed: cleaning counts them once.

    Bars that a vendor has rebased replace the stored ones: this then sets `load.replace`, and returns a note.
    `own_coverage` names the coverage of a lake's new files, to check those alone.
    """
    others = {
        number: other
        for number, other in _loads_to_match(writer, load).items()
        if own_coverage or may_overlap(other, load)
    }
    if not others:
        return []
    own = own_coverage or scan_coverage(writer.root, [load])
    coverage = f"(from {scan_coverage(writer.root, others.values())} union all from {own})"
    shared = sql.query("ingest/shared_spans", coverage=coverage, load_id=load.load_id)
    con.sql(f"create or replace temp table shared_spans as {shared}")
    files = {file for (file,) in con.sql("select distinct unnest(files) from shared_spans").fetchall()}
    loads = [*others.values(), load]
    if not files:
        return []
    replacing = scan_coverage(writer.root, (other for other in others.values() if other.replace))
    shared_rows = sql.query(
        "daily/loads/shared_rows",
        load_id=load.load_id,
        ticks=select_ticks(writer.root, loads, files & readable_files(loads)),
        replaced_spans=sql.query("clean/replaced_spans", coverage=replacing),
    )

    def first_disagreement(rebased: Iterable[str]) -> list[tuple[Any, ...]]:
        query = sql.query("ingest/first_disagreement", shared_rows=shared_rows)
        with joins_as_written(con):
            return con.sql(query, params={"rebased": list(rebased)}).fetchall()

    disagreements, factors = first_disagreement(()), {}
    if disagreements and load.kind == "bars" and not load.lake and load.load_id > max(others):
        factors = _rebased_symbols(con, writer, load, shared_rows)
        disagreements = first_disagreement(factors) if factors else disagreements
    for earlier_id, symbol, stamp, rows in disagreements:
        raise OverlapError(
            f"{load.file} disagrees with load {earlier_id} ({others[earlier_id].file}) in {rows:,} row(s), first for "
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
