"""Publishes a commit as warehouse.duckdb: a changed copy is renamed over the file that readers have open."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from threading import Thread
from typing import Any

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.core.engine import Resources, open_engine, side_by_side
from quantail.core.files import SCRATCH, rename_into_place, unique_name
from quantail.core.relations import Relation
from quantail.store import results, schema
from quantail.store.actions import parse_actions
from quantail.store.announcements import parse_announcements
from quantail.store.blank import write_blank
from quantail.store.folder import DATABASE
from quantail.store.manifest import Manifest
from quantail.store.published import published_info
from quantail.store.published_copy import PublishedCopy
from quantail.store.results import Cutoffs

# A checkpoint merges row groups up to this size. At DuckDB's default, it would rewrite old rows every night.
_NIGHTLY_ROW_GROUP = 16_384


@dataclass(frozen=True)
class Changes:
    """The rows in which a commit's results differ from those with the id `since`."""

    since: str
    cutoffs: Mapping[str, Cutoffs] = field(default_factory=dict)


def _insert(con: DuckDBPyConnection, name: str, select: str) -> None:
    """Until the next refresh, results from an earlier release may lack a column, which is then NULL."""
    if relations.get(name).owner != "symbol":
        held = ", held_symbol as symbol" * ("held_symbol" in con.sql(select).columns)
        select = f"select * exclude (symbol), symbol as {relations.get(name).owner}{held} from ({select}\n)"
    given = set(con.sql(select).columns)
    present = [f'"{column.name}"' for column in relations.get(name).columns if column.name in given]
    con.sql(f"insert into {name} by name select {', '.join(present)} from ({select}\n)")


def _fill_small_tables(con: DuckDBPyConnection, root: Path, manifest: Manifest, history_since: date | None) -> None:
    tables: dict[str, list[dict[str, Any]]] = {
        "warehouse_info": [
            {
                "format_version": manifest.format,
                "commit_number": manifest.number,
                "refreshed_at": manifest.committed_at,
                "history_since": history_since,
                "min_history": manifest.min_history,
                "root": str(root),
                "results_id": manifest.results_id,
                "schema_id": schema.schema_id(),
            }
        ],
        "loads": [
            vars(load) | {"options": json.dumps(load.options), "is_lake": bool(load.lake)}
            for load in manifest.loads
            if not load.members
        ],
        "symbols": [
            vars(state) | {"symbol": symbol, "is_stale": state.stale_from_us is not None}
            for symbol, state in sorted(manifest.symbols.items())
        ],
        "rolls": [vars(roll) for load in manifest.loads for roll in load.rolls],
        "levels": [{"level": level} for level in manifest.levels],
        "refreshes": [vars(record) | {"failed_symbols": len(record.failed)} for record in manifest.refreshes],
        "announcements": [one._asdict() for one in parse_announcements(manifest.announcements)],
        "corporate_actions": [action._asdict() for action in parse_actions(root, manifest.actions)],
    }
    members = [load.members for load in manifest.loads if load.members and load.members.has_its_size(root)]
    for name, rows in tables.items():
        # One JSON parameter carries any text safely, without the cost of importing Arrow.
        columns = relations.get(name).columns
        text = json.dumps([{column.name: row[column.name] for column in columns} for row in rows], default=str)
        shape = sql.literal(json.dumps([{column.name: column.type for column in columns}]))
        con.sql(f"delete from {name}")
        select = f"select unnest(from_json($rows, {shape}), recursive := true)"
        if name == "loads" and members:
            select += (
                f" union all by name select * exclude (record) from {results.scan(root, members)} order by load_id"
            )
        con.sql(f"insert into {name} {select}", params={"rows": text})
    con.sql("delete from sessions")
    if manifest.calendars:
        _insert(
            con,
            "sessions",
            sql.query("store/sessions", calendar_days=results.scan(root, [manifest.calendars])),
        )


def _symbol_days(manifest: Manifest) -> int:
    return sum(file.rows for file in manifest.results.get("daily", []))


def _history_since(con: DuckDBPyConnection, root: Path, manifest: Manifest, most_symbol_days: int) -> date | None:
    if _symbol_days(manifest) <= most_symbol_days:
        return None
    daily = results.scan(root, manifest.results["daily"])
    [(since,)] = con.sql(sql.query("store/history_since", daily=daily, most=most_symbol_days)).fetchall()
    return since


def _replace_rows(
    con: DuckDBPyConnection, root: Path, manifest: Manifest, relation: Relation, cutoffs: Cutoffs, since: date
) -> None:
    table, column = relation.table, relation.dated_by
    results.register_cutoffs(con, "cutoffs", cutoffs)
    first = max(min(cutoffs.values()), since)
    is_recent = f"{column} >= cutoff and {column} >= '{first}'"
    stale = f"{table}.{relation.owner} = cutoffs.symbol and {is_recent} and {relation.own_rows}"
    con.sql(f"delete from {table} using cutoffs where {stale}")
    changed = f"{table}.symbol = cutoffs.symbol and {is_recent}"
    if files := results.touching(manifest.results.get(relation.name, []), cutoffs):
        _insert(con, table, f"from {results.scan(root, files)} as {table} semi join cutoffs on {changed}")


def _first_day(relation: Relation, since: date | None) -> date:
    # What was issued is a record, so it is never trimmed.
    return since if since and relation.name != "issued_log" and not relation.is_kept_whole else date.min


def _fill_result_tables(con: DuckDBPyConnection, root: Path, manifest: Manifest, since: date | None) -> None:
    for relation in relations.published_results():
        # Recent rows come last, so that a night finds those to replace without reading the others.
        if files := sorted(manifest.results.get(relation.name, []), key=lambda file: file.first_date):
            kept = f"{relation.dated_by} >= '{_first_day(relation, since)}'"
            _insert(con, relation.table, f"from {results.scan(root, files)} where {kept}")


def _change_result_tables(
    con: DuckDBPyConnection, root: Path, manifest: Manifest, changes: Changes, since: date | None
) -> None:
    def change(cursor: DuckDBPyConnection, table: str) -> None:
        for relation in (relation for relation in changed if relation.table == table):
            first = _first_day(relation, since)
            if cutoffs := changes.cutoffs.get(relation.name):
                _replace_rows(cursor, root, manifest, relation, cutoffs, first)
            if since:
                cursor.sql(f"delete from {table} where {relation.dated_by} < '{first}'")

    changed = [relation for relation in relations.published_results() if since or changes.cutoffs.get(relation.name)]
    side_by_side(con, change, dict.fromkeys(relation.table for relation in changed))


def _replace_file(draft: Path, published: Path) -> None:
    """Freeing a large file takes a while, and falls to whoever closes it last."""
    old = os.open(published, os.O_RDONLY) if os.access(published, os.R_OK) else None
    try:
        rename_into_place(draft, published)
    finally:
        if old is not None:
            Thread(target=os.close, args=[old]).start()


def publish(
    root: Path,
    manifest: Manifest,
    changes: Changes,
    most_symbol_days: int,
    resources: Resources,
    copy: PublishedCopy | None = None,
) -> bool:
    """Returns False, and writes nothing, if the file already shows this commit. `copy` is one made ahead."""
    info = published_info(root)
    same_schema = info.get("schema_id") == schema.schema_id()
    with open_engine(root, resources, storage_compatibility_version="v1.4.0") as con:
        since = _history_since(con, root, manifest, most_symbol_days)
        shown = [info.get(key) for key in ("commit_number", "results_id", "root", "history_since")]
        if same_schema and shown == [manifest.number, manifest.results_id, str(root), since]:
            return False
        lacks_history = (info.get("history_since") or date.min) > (since or date.min)
        # Rewriting the file is quicker than replacing all its rows, and leaves no holes in it.
        daily_cutoffs = changes.cutoffs.get("daily", {})
        replaces_all = all(daily_cutoffs.get(symbol) == date.min for symbol in manifest.symbols)
        from_copy = same_schema and info["results_id"] == changes.since and not lacks_history and not replaces_all
        draft = root / SCRATCH / f"{unique_name()}.duckdb"
        if from_copy:
            (copy or PublishedCopy(root)).move_to(draft)
        else:
            write_blank(con, draft, _symbol_days(manifest))
        # The draft is thrown away after a crash, so it needs no log.
        options = "recovery_mode 'no_wal_writes'" + f", row_group_size {_NIGHTLY_ROW_GROUP}" * from_copy
        con.sql(f"attach {sql.literal(draft)} as warehouse ({options})")
        con.sql("use warehouse; set checkpoint_threshold = '1TB'")
        if from_copy:
            _change_result_tables(con, root, manifest, changes, since)
        else:
            # Merging short row groups would write their rows a second time.
            con.sql("set max_vacuum_tasks = 0")
            _fill_result_tables(con, root, manifest, since)
        con.sql("begin")
        _fill_small_tables(con, root, manifest, since)
        schema.bind_file_views(con, root, manifest)
        schema.precompute_views(con)
        con.sql("commit; checkpoint warehouse; use memory; detach warehouse")
    draft.chmod(0o444)
    # A tool that opened the file for writing can leave a log behind, which would make the new file unopenable.
    if (stray := root / f"{DATABASE}.wal").exists():
        stray.replace(root / f"{DATABASE}.stray-wal")
    _replace_file(draft, root / DATABASE)
    return True
