"""Small loads share one tick file and one entry in the manifest, so that nightly loads do not pile up."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.core.engine import PARQUET_OPTIONS
from quantail.core.errors import WarehouseError
from quantail.core.files import unique_name
from quantail.loaders.schema import TICK_COLUMNS
from quantail.store import coverage, tick_files
from quantail.store.calendar_days import utc_date
from quantail.store.manifest import Load, StoredFile
from quantail.store.results import scan
from quantail.store.ticks import select_ticks
from quantail.store.writer import Writer

SMALL_ROWS, MOST_ROWS = 250_000, 2_000_000
MOST_SMALL_LOADS = 8


def stand_in(loads: Sequence[Load]) -> Load:
    """The entry that stands for these loads, as yet without files."""
    last = max(loads, key=lambda load: load.load_id)
    own = {"hash", "content", "options", "settings_before", "ticks", "coverage", "members"}
    first_us = min(load.first_us for load in loads)
    return Load.model_validate({**last.model_dump(exclude=own), "first_us": first_us, "hash": "", "options": {}})


def store_ticks(con: DuckDBPyConnection, root: Path, load: Load, ticks: str, filled: Sequence[str]) -> None:
    """One file, of the columns that are `filled`."""
    path = root / "ticks" / f"period={utc_date(load.first_us).year}-01-01" / f"{unique_name()}.parquet"
    path.parent.mkdir(parents=True, exist_ok=True)
    con.sql(f"copy (select load_id, {', '.join(filled)} from ({ticks})) to {sql.literal(path)} ({PARQUET_OPTIONS})")
    load.ticks = [tick_files.seal(root, path, filled)]


def filled_columns(con: DuckDBPyConnection, ticks: str) -> list[str]:
    [counts] = con.sql(f"select {', '.join(map('count({})'.format, TICK_COLUMNS))} from ({ticks})").fetchall()
    return [name for name, count in zip(TICK_COLUMNS, counts, strict=True) if count]


def list_members(con: DuckDBPyConnection, root: Path, loads: Sequence[Load], where: str = "true") -> StoredFile:
    """A file with their rows of the table `loads`, each beside its whole record."""
    types = {column.name: column.type for column in relations.get("loads").columns} | {"record": "varchar"}
    rows = [
        vars(load)
        | {"options": json.dumps(load.options), "is_lake": False}
        | {"record": load.model_dump_json(exclude={"ticks", "coverage"})}
        for load in loads
        if not load.members
    ]
    con.sql(
        "create or replace temp table members as "
        f"select unnest(from_json($rows, {sql.literal(json.dumps([types]))}), recursive := true)",
        params={"rows": json.dumps([{name: row[name] for name in types} for row in rows], default=str)},
    )
    if listed := [load.members for load in loads if load.members]:
        con.sql(f"insert into members by name from {scan(root, listed)}")
    return coverage.write_load_file(con, root, f"from members where {where} order by load_id", "members")


def members(con: DuckDBPyConnection, writer: Writer, column: str = "1", values: Iterable[object] = (1,)) -> list[Load]:
    """The records, without files, of the merged loads in which `column` has one of these values."""
    files = [load.members for load in writer.manifest.loads if load.members and load.members.has_its_size(writer.root)]
    if not files:
        return []
    wanted = (
        f"select record from {scan(writer.root, files)} where {column} in (select unnest($values)) order by load_id"
    )
    return [Load.model_validate_json(text) for (text,) in con.sql(wanted, params={"values": list(values)}).fetchall()]


def is_damaged(root: Path, load: Load) -> bool:
    return not all(file.is_intact(root) for file in (*load.ticks, load.members) if file)


def _rewrite(con: DuckDBPyConnection, root: Path, load: Load, ticks: str) -> None:
    store_ticks(con, root, load, f"{ticks} order by symbol, ts_ns, load_id, seq", filled_columns(con, ticks))
    coverage.set_coverage(con, root, load, coverage.of_tick_files(root, load))


def _replace_entries(writer: Writer, old: Sequence[Load], new: Sequence[Load]) -> None:
    gone = {load.load_id for load in old}
    kept = [load for load in writer.manifest.loads if load.load_id not in gone]
    writer.manifest.loads = sorted([*kept, *new], key=lambda load: load.load_id)


def take_out(con: DuckDBPyConnection, writer: Writer, load_ids: Collection[int]) -> None:
    """Gives these loads files and entries of their own, if they are merged."""
    root, wanted = writer.root, {load.load_id: load for load in members(con, writer, "load_id", load_ids)}
    for merged in [load for load in writer.manifest.loads if load.members and wanted]:
        assert merged.members is not None
        if not merged.members.has_its_size(root):
            continue
        ids = {number for (number,) in con.sql(f"select load_id from {scan(root, [merged.members])}").fetchall()}
        if not (leaving := [wanted[number] for number in sorted(ids & wanted.keys())]):
            continue
        if is_damaged(root, merged):
            raise WarehouseError(
                f"load {leaving[0].load_id} shares a damaged file with {len(ids) - 1:,} other(s): restore it, "
                f"or unload {merged.load_id}, which then removes them all"
            )
        con.sql(f"create or replace temp table merged_ticks as {select_ticks(root, [merged])}")
        for load in leaving:
            _rewrite(con, root, load, f"from merged_ticks where load_id = {load.load_id}")
        if staying := ids - wanted.keys():
            stays = f"load_id not in (select unnest({[load.load_id for load in leaving]}))"
            rest = stand_in([merged])
            rest.load_id, rest.members = max(staying), list_members(con, root, [merged], stays)
            _rewrite(con, root, rest, f"from merged_ticks where {stays}")
            leaving.append(rest)
        _replace_entries(writer, [merged], leaving)


def _runs(loads: Sequence[Load]) -> Iterator[list[Load]]:
    run: list[Load] = []
    for load in loads:
        if sum(one.rows for one in run) + load.rows > MOST_ROWS:
            yield run
            run = []
        run.append(load)
    yield run


def merge_small_loads(con: DuckDBPyConnection, writer: Writer) -> None:
    """Only loads that the refresh treats alike are merged. No result changes, so nothing becomes stale."""
    alike = defaultdict(list)
    for load in writer.manifest.loads:
        if load.rows < SMALL_ROWS and not (load.lake or load.series_of or load.displaced or load.set_aside):
            alike[load.kind, load.replace, load.simulated, load.has_contracts].append(load)
    for small in (loads for loads in alike.values() if len(loads) > MOST_SMALL_LOADS):
        for run in _runs([load for load in small if not is_damaged(writer.root, load)]):
            if run[1:]:
                merged = stand_in(run)
                merged.members = list_members(con, writer.root, run)
                _rewrite(con, writer.root, merged, f"from ({select_ticks(writer.root, run)})")
                _replace_entries(writer, run, [merged])
