"""What a load must pass before it is committed."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.engine import register_rows
from quantail.errors import FileError, OverlapError
from quantail.loaders.calendars import canonical_name
from quantail.pipeline.sessions import create_calendar_days
from quantail.store.coverage import Span, may_overlap
from quantail.store.manifest import Load
from quantail.store.ticks import scan_coverage, select_ticks
from quantail.writer import Writer


def refuse_disagreement(con: DuckDBPyConnection, writer: Writer, load: Load) -> None:
    """Rows that agree with an earlier load are welcome: cleaning counts them once."""
    earlier = {other.load_id: other for other in writer.manifest.loads if may_overlap(other, load)}
    if load.replace or not earlier:
        return
    loads = [*earlier.values(), load]
    shared = sql.query("intake/shared_spans", coverage=scan_coverage(writer.root, loads), load_id=load.load_id)
    con.sql(f"create or replace temp table shared_spans as {shared}")
    files = {file for (file,) in con.sql("select distinct unnest(files) from shared_spans").fetchall()}
    if not files:
        return
    replacing = scan_coverage(writer.root, (other for other in earlier.values() if other.replace))
    comparison = sql.query(
        "intake/first_disagreement",
        load_id=load.load_id,
        ticks=select_ticks(writer.root, loads, files),
        replaced_spans=sql.query("plan/replaced_spans", coverage=replacing),
    )
    for earlier_id, symbol, stamp, rows in con.sql(comparison).fetchall():
        raise OverlapError(
            f"{load.file} disagrees with load {earlier_id} ({earlier[earlier_id].file}) in {rows:,} row(s), first for "
            f"{symbol} at {stamp} UTC: give --replace to use the new rows, or unload {earlier_id}"
        )


def refuse_if_unusable(con: DuckDBPyConnection, writer: Writer, loads: Sequence[Load], spans: Sequence[Span]) -> None:
    """One usable row among the files will do, as a folder of days may well include a Sunday."""
    settings = writer.settings
    symbols = {span.symbol: settings.symbols[span.symbol].calendar for span in spans}
    names = {name: canonical_name(name, settings.calendars) for name in set(symbols.values())}
    rows = [(symbol, names[name], not settings.cleaning_of(symbol).out_of_hours) for symbol, name in symbols.items()]
    register_rows(con, "symbol_calendars", {"symbol": "string", "calendar": "string", "any_hour": "bool"}, rows)
    first_us, last_us = min(load.first_us for load in loads), max(load.last_us for load in loads)
    create_calendar_days(con, settings, dict.fromkeys(names.values(), first_us), last_us)
    ticks = select_ticks(writer.root, loads)
    if con.sql(sql.query("intake/usable_row", ticks=ticks)).fetchall():
        return
    if con.sql(f"select 1 from ({ticks}) where price > 0 limit 1").fetchall():
        calendars = " or ".join(sorted(set(names.values())))
        cause = f"none lies in a session of {calendars}; check --tz and --calendar, or add the session in quantail.toml"
    else:
        cause = "none has a positive price"
    others = f" and {len(loads) - 1} more" if len(loads) > 1 else ""
    raise FileError(f"{loads[0].file}{others}: no usable rows: {cause}")
