"""Creates the tables, views and comments of warehouse.duckdb."""

from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.core.macros import create_macros
from quantail.core.relations import Relation
from quantail.store.manifest import Manifest, StoredFile
from quantail.store.results import RESULTS_VERSION, scan_for_view
from quantail.store.ticks import add_remote_ticks, is_remote, readable_files, select_ticks

NEEDS_FILES = " It reads the Parquet files in the warehouse's folder, so it does not work in a lone copy of this file."


@cache
def schema_id() -> str:
    """Changes with any definition, so that a new release rebuilds the file."""
    paths = [path for pattern in ("**/*.toml", "*/*/*.sql") for path in sql.FOLDER.glob(pattern)]
    return sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()[:16]


def describe(con: DuckDBPyConnection, relation: Relation, kind: str, about: str) -> None:
    statements = [f"comment on {kind} {relation.name} is {sql.literal(about)}"] + [
        f'comment on column {relation.name}."{name}" is {sql.literal(comment)}' for name, _, comment in relation.columns
    ]
    con.sql("; ".join(statements))


def create_table(con: DuckDBPyConnection, relation: Relation) -> None:
    con.sql(f"create table {relation.name} as {relation.empty}")
    describe(con, relation, "table", relation.about)


def _create_view(con: DuckDBPyConnection, relation: Relation, select: str, about: str) -> None:
    con.sql(f"create or replace view {relation.name} as select {relation.projection} from ({select}\n)")
    describe(con, relation, "view", about)


def create_schema(con: DuckDBPyConnection) -> None:
    """The views over Parquet are empty until `bind_file_views`."""
    for relation in relations.stored_as("table"):
        create_table(con, relation)
    create_macros(con)
    for relation in relations.stored_as("files"):
        _create_view(con, relation, relation.empty, relation.about + NEEDS_FILES)
    over_files = relations.views_over_files()
    for relation in map(relations.get, sql.in_creation_order("views")):
        select = f"from {relation.store.name}" if relation.is_precomputed else sql.view(relation.name)
        _create_view(con, relation, select, relation.about + NEEDS_FILES * (relation in over_files))


def precompute_views(con: DuckDBPyConnection) -> None:
    """Once the tables are filled."""
    for relation in map(relations.get, sql.in_creation_order("views")):
        if relation.is_precomputed:
            rows = f"select {relation.projection} from ({sql.view(relation.name)}\n)"
            con.sql(f"delete from {relation.store.name}; insert into {relation.store.name} {rows}")


def _select_files(root: Path, manifest: Manifest, name: str) -> str:
    files: Sequence[StoredFile] = manifest.results.get(name, [])
    selects = []
    if name == "ticks":
        lakes = [load for load in manifest.loads if load.lake and not is_remote(load)]
        files = [file for load in manifest.loads for file in load.ticks]
        selects = [select_ticks(root, lakes, readable_files(lakes))] if lakes else []
    elif name == "set_aside_rows":
        files = [load.set_aside for load in manifest.loads if load.set_aside]
    if stored := scan_for_view(root, files):
        is_outdated = any(getattr(file, "version", RESULTS_VERSION) != RESULTS_VERSION for file in files)
        selects.append(f"({relations.get(name).empty}) union all by name " * is_outdated + f"select * from {stored}")
    return "\nunion all\n".join(selects) or relations.get(name).empty


def bind_file_views(con: DuckDBPyConnection, root: Path, manifest: Manifest) -> None:
    """Files are listed by name, because a pattern would also find superseded ones."""
    own_views = "from duckdb_views() where database_name = current_database()"
    empty = {name for (name,) in con.sql(f"select view_name {own_views} and not contains(sql, 'read_')").fetchall()}
    for relation in relations.stored_as("files"):
        select = _select_files(root, manifest, relation.name)
        if select != relation.empty or relation.name not in empty:
            shown = f"from ({select}\n) where {relation.shown_rows}"
            _create_view(con, relation, shown, relation.about + NEEDS_FILES)


def shadow_file_views(con: DuckDBPyConnection, root: Path, manifest: Manifest) -> None:
    """For a moved folder, in another catalog. A stored view looks in its own, so those built on them come too."""
    bind_file_views(con, root, manifest)
    # The file may be from an earlier release, so each view keeps the definition that it has there.
    stored = "select view_name, sql from duckdb_views() where database_name = 'warehouse'"
    definitions = dict(con.sql(stored).fetchall())
    for relation in relations.views_over_files():
        if relation.name in definitions:
            con.sql(definitions[relation.name])
    add_remote_ticks(con, root, manifest.loads, _select_files(root, manifest, "ticks"))
