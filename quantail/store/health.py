"""A warehouse's freshness and integrity. Nothing here takes the lock or changes a file."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import duckdb

from quantail import sql
from quantail.core.engine import fetch_dicts
from quantail.core.errors import FileError
from quantail.loaders.messages import blaming
from quantail.loaders.object_stores import Address, list_parquet
from quantail.store.connection import connect
from quantail.store.folder import DATABASE
from quantail.store.manifest import Lake, Manifest, read_manifest
from quantail.store.published import published_info

RECENT_REFRESHES = 10


def _damaged_files(root: Path, manifest: Manifest) -> Iterator[str]:
    owners = {
        file.path: load for load in manifest.loads for file in (*load.ticks, load.members, load.set_aside) if file
    }
    derived = {load.coverage.path for load in manifest.loads if load.coverage}
    for file in manifest.stored_files():
        if not file.is_intact(root):
            remedy = (
                "`quantail refresh --full` rebuilds it"
                if file.path.startswith("results/") or file.path in derived
                else "restore it from a backup"
            )
            if file.path in owners:
                load = owners[file.path]
                remedy += f", or unload {load.load_id} and load its file{'s' * bool(load.members)} again"
            yield f"{file.path} is {'damaged' if (root / file.path).exists() else 'missing'}: {remedy}"
    for lake in filter(None, (load.lake for load in manifest.loads)):
        if isinstance(folder := lake.location, Address):
            yield from _changed_objects(lake, folder)
            continue
        for entry in lake.files.values():
            if not entry.is_as_read(Path(lake.root)):
                yield f"{Path(lake.root, entry.path)} has changed or gone: `quantail refresh` takes that in"
            elif not entry.is_as_read(Path(lake.root), verify=True):
                yield (
                    f"{Path(lake.root, entry.path)} has changed, though its size and time have not: "
                    "`quantail refresh --full` takes that in"
                )


def _changed_objects(lake: Lake, folder: Address) -> Iterator[str]:
    try:
        with blaming(str(folder)):
            found = set(list_parquet(folder))
    except FileError as error:
        yield str(error)
        return
    for entry in lake.files.values():
        if (entry.path, entry.size, entry.etag) not in found:
            yield f"{folder / entry.path} has changed or gone: `quantail refresh` takes that in"


def _symbols(root: Path, check: bool) -> list[dict[str, Any]]:
    with connect(root) as con:
        # DuckDB verifies each block's checksum as it reads, so reading every value is the check.
        tables = "select table_name from duckdb_tables() where database_name = 'warehouse'"
        for (table,) in con.sql(tables).fetchall() if check else ():
            con.sql(f"select max(hash(t)) from {sql.identifier(table)} as t").fetchall()
        return fetch_dicts(con.sql(sql.query("store/symbols")))


def status(warehouse: str | PathLike[str], check: bool = False) -> dict[str, Any]:
    """Freshness by symbol, and the recent refreshes. With `check`, every stored file is read and verified."""
    root = Path(warehouse).resolve()
    manifest, info = read_manifest(root), published_info(root)
    symbols, problems = [], []
    if not info:
        problems.append(f"{DATABASE} is missing or cannot be read: `quantail refresh` rebuilds it")
    else:
        if info["commit_number"] < manifest.number:
            problems.append(f"{DATABASE} is behind the last commit: unless a writer is at work, run `quantail refresh`")
        try:
            symbols = _symbols(root, check)
        except duckdb.Error:
            problems.append(f"{DATABASE} is damaged: delete it, and `quantail refresh` rebuilds it")
    if check:
        problems += _damaged_files(root, manifest)
    return {
        "warehouse": str(root),
        "format": manifest.format,
        "commit": manifest.number,
        "committed_at": manifest.committed_at,
        "published_commit": info.get("commit_number"),
        "symbols": symbols,
        "refreshes": [record.model_dump() for record in reversed(manifest.refreshes[-RECENT_REFRESHES:])],
        "checked_files": sum(1 for _ in manifest.stored_files()) + 1 if check else 0,
        "unread_files": manifest.unread_files,
        "problems": problems,
    }
