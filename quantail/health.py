"""What an operator wants to know of a warehouse. Nothing here takes the lock or changes a file."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import duckdb

from quantail import relations, sql
from quantail.connection import connect
from quantail.engine import fetch_dicts
from quantail.store.files import DATABASE, checksum
from quantail.store.manifest import Manifest, read_manifest
from quantail.store.published import published_info

RECENT_REFRESHES = 10


def _damaged_files(root: Path, manifest: Manifest) -> Iterator[str]:
    for file in manifest.stored_files():
        is_derived = file.path.startswith("results/") and not file.path.startswith("results/issued_log/")
        remedy = "`quantail refresh --full` rebuilds it" if is_derived else "restore it from a backup"
        path = root / file.path
        if not path.is_file():
            yield f"{file.path} is missing: {remedy}"
        elif path.stat().st_size != file.size or checksum(path) != file.crc32:
            yield f"{file.path} is damaged: {remedy}"
    for lake in filter(None, (load.lake for load in manifest.loads)):
        for entry in lake.files.values():
            if not entry.is_as_read(Path(lake.root)):
                yield f"{Path(lake.root, entry.path)} has changed or gone: `quantail refresh` takes that in"


def _damaged_database(root: Path) -> Iterator[str]:
    """DuckDB verifies each block's checksum as it reads, so reading every value is the check."""
    try:
        with connect(root) as con:
            for table in relations.stored_as("table"):
                con.sql(f"select max(hash(t)) from {table.name} as t").fetchall()
    except duckdb.Error:
        yield f"{DATABASE} is damaged: delete it, and `quantail refresh` rebuilds it"


def status(warehouse: str | PathLike[str], check: bool = False) -> dict[str, Any]:
    """Freshness by symbol, and the recent refreshes. With `check`, every stored file is read and verified."""
    root = Path(warehouse).resolve()
    manifest, info = read_manifest(root), published_info(root)
    symbols, problems = [], []
    if not info:
        problems.append(f"{DATABASE} is missing or cannot be read: `quantail refresh` rebuilds it")
    elif check:
        problems += _damaged_database(root)
    if not problems:
        with connect(root) as con:
            symbols = fetch_dicts(con.sql(sql.query("status/symbols")))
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
        "problems": problems,
    }
