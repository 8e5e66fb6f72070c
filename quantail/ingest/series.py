"""Continuous futures series. Each is a load of its own, rebuilt from its contracts' ticks when those change."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import duckdb
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import is_disk_full, open_engine, register_rows
from quantail.core.errors import QuantailError
from quantail.core.fingerprint import fingerprint
from quantail.ingest.merging import SMALL_ROWS
from quantail.ingest.rolls import ContractDay, schedule
from quantail.loaders.calendars import canonical_name
from quantail.loaders.schema import KINDS, TICK_COLUMNS
from quantail.store import contracts, coverage, tick_files
from quantail.store.calendar_days import calendars_fingerprint, create_calendar_days, utc_date
from quantail.store.manifest import Load, Manifest
from quantail.store.ticks import reach_lakes, scan_coverage, select_ticks
from quantail.store.writer import Writer

_BEFORE_ANY_US = -(2**62)
# A change can alter the whole of its session, which began less than this long before.
_SESSION_US = 2 * 86_400_000_000
_LEG_TYPES = {"date": "date32", "source": "string", "contract": "string"} | dict.fromkeys(
    ("previous_close", "scale", "shift"), "float64"
)


def note_contracts(con: DuckDBPyConnection, manifest: Manifest, ticks: str) -> dict[str, str]:
    """Returns the root of each contract among the ticks."""
    roots = dict(con.sql(f"select distinct symbol, root from ({ticks}) where root is not null order by all").fetchall())
    manifest.contracts |= roots
    return roots


def series_load(manifest: Manifest, root: str) -> Load | None:
    return next((load for load in manifest.loads if load.series_of == root), None)


def update(writer: Writer, failed: dict[str, str] | None = None) -> list[Load]:
    """Rebuilds the series whose contracts or settings changed, and returns them. Errors go in `failed`, if given."""
    manifest, rebuilt = writer.manifest, []
    contracts.follow_settings(writer)
    for root in sorted(set(manifest.contracts.values()) & writer.settings.symbols.keys()):
        own, stored = writer.settings.symbols[root], series_load(manifest, root)
        built_with = fingerprint(own.calendar, own.roll, own.returns, calendars_fingerprint(writer.settings))
        if stored and not (stored.hash == built_with and all(file.has_its_size(writer.root) for file in stored.ticks)):
            manifest.stale_series[root] = _BEFORE_ANY_US
        if root not in manifest.stale_series:
            continue
        if failed is not None and (lost := [name for name in failed if manifest.contracts.get(name) == root]):
            failed[root] = failed[lost[0]]
            continue
        try:
            with open_engine(writer.root, writer.limits.resources) as con:
                rebuilt += _rebuild(reach_lakes(con, manifest.loads), writer, root, built_with)
        except (QuantailError, duckdb.Error) as error:
            if failed is None or is_disk_full(error):
                raise
            failed[root] = f"its continuous series cannot be built: {str(error).splitlines()[0]}"
    return rebuilt


def _rebuild(con: DuckDBPyConnection, writer: Writer, root: str, built_with: str) -> list[Load]:
    manifest, own = writer.manifest, writer.settings.symbols[root]
    stored, from_us = series_load(manifest, root), manifest.stale_series[root]
    names = sorted(name for name, its_root in manifest.contracts.items() if its_root == root)
    sources = [
        load
        for load in manifest.loads
        if load.has_contracts and load.first_symbol <= names[-1] and names[0] <= load.last_symbol
    ]
    days = _contract_days(con, writer, root, sources) if sources else []
    legs, rolls = schedule(root, days, own.roll, own.returns == "differences")
    load = None
    if legs:
        load = Load(
            load_id=stored.load_id if stored else manifest.next_load_id,
            file=f"continuous series of {root}",
            hash=built_with,
            options={"roll": own.roll} if own.roll is not None else {},
            format="continuous",
            kind=sources[0].kind,
            loaded_at=datetime.now(UTC),
            simulated=any(source.simulated for source in sources),
            series_of=root,
            rolls=rolls,
        )
        register_rows(con, "legs", _LEG_TYPES, legs)
        _write(con, writer, load, stored, from_us)
        manifest.next_load_id += stored is None
    others = [other for other in manifest.loads if other is not stored]
    manifest.loads = sorted([*others, *filter(None, [load])], key=lambda other: other.load_id)
    del manifest.stale_series[root]
    if firsts := [version.first_us for version in (stored, load) if version]:
        coverage.record_change(
            con, writer.root, manifest, [coverage.Span(root, [], max(from_us, min(firsts)), 0, 0, [])]
        )
    return [load] if load else []


def _contract_days(con: DuckDBPyConnection, writer: Writer, root: str, sources: list[Load]) -> list[ContractDay]:
    """Also leaves the table `contract_ticks`."""
    calendar = canonical_name(writer.settings.symbols[root].calendar, writer.settings.calendars)
    first_us, last_us = min(load.first_us for load in sources), max(load.last_us for load in sources)
    create_calendar_days(con, writer.settings, {calendar: first_us}, last_us)
    replacing = scan_coverage(writer.root, (load for load in sources if load.replace))
    ticks = sql.query(
        "ingest/contract_ticks",
        ticks=select_ticks(writer.root, sources),
        root=sql.literal(root),
        replaced_spans=sql.query("clean/replaced_spans", coverage=replacing),
    )
    con.sql(f"create temp table contract_ticks as {ticks}")
    summaries = con.sql(sql.query("ingest/contract_days", kind_rank=f"list_position({list(KINDS)}, kind)"))
    return [ContractDay(*row) for row in summaries.fetchall()]


def _write(con: DuckDBPyConnection, writer: Writer, load: Load, stored: Load | None, from_us: int) -> None:
    """The stored files that end before the change are kept, but for small recent ones, which would pile up."""
    after_us, rows = _BEFORE_ANY_US, 0
    if stored and from_us > stored.first_us:
        covered = scan_coverage(writer.root, [stored])
        ends = f"select file, max(last_us), sum(rows) from {covered} group by file order by file"
        for file, last_us, file_rows in con.sql(ends).fetchall():
            is_small_and_recent = file_rows < SMALL_ROWS and utc_date(last_us).year == utc_date(from_us).year
            if last_us >= from_us - _SESSION_US or is_small_and_recent:
                break
            load.ticks.append(stored.ticks[file])
            after_us, rows = last_us, rows + file_rows
    restated = (f"{name} * scale + shift as {name}" for name in ("price", "bid", "ask", "open", "high", "low"))
    series = sql.query(
        "ingest/series_ticks",
        columns=", ".join(TICK_COLUMNS),
        first_seq=rows,
        restated=", ".join(restated),
        after_us=after_us,
    )
    con.sql(f"create table series as {series}")
    if (found := tick_files.survey(con, "from series")).rows:
        with ThreadPoolExecutor(1) as pool:
            files = tick_files.write_ticks(con, pool, writer.root, load.load_id, "from series", found)
            load.ticks += [file.result() for file in files]
    coverage.set_coverage(con, writer.root, load, coverage.of_tick_files(writer.root, load))
