"""Read-only connections to a warehouse."""

import re
from os import PathLike
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from quantail.core.errors import WarehouseError
from quantail.store.folder import COMMITS, DATABASE, check_format
from quantail.store.published import attach

_SEARCH_PATH = "set search_path = 'memory.main,warehouse.main'"


def connect(warehouse: str | PathLike[str]) -> DuckDBPyConnection:
    """A connection to a warehouse's folder, or to a copy of its warehouse.duckdb, with quantail's functions and macros.

    It shows the warehouse as it was when it was opened, and never blocks a refresh. Tables that you
    create live in memory. `register` adds the table macros that clean and forecast.
    """
    from quantail.udfs.registration import register_udfs

    con = connect_plain(warehouse)
    register_udfs(con)
    return con


def connect_plain(warehouse: str | PathLike[str]) -> DuckDBPyConnection:
    """As `connect`, without the Python functions, whose registration imports NumPy."""
    path = Path(warehouse).resolve()
    database = path if path.is_file() else path / DATABASE
    root = database.parent
    if not database.is_file():
        if (root / COMMITS).is_dir():
            raise WarehouseError(f"{database} is missing: `quantail refresh` rebuilds it")
        raise WarehouseError(f"{path} is not a warehouse: `quantail load` or `quantail run` makes one")
    con = duckdb.connect()
    try:
        info = attach(con, database)
    except duckdb.Error as error:
        cause = str(error).splitlines()[0]
        raise WarehouseError(f"cannot open {database} (`quantail refresh` rebuilds it): {cause}") from None
    check_format(root, info["format_version"])
    con.sql(f"{_SEARCH_PATH}; set global timezone = 'UTC'")
    has_remote_lake = bool(con.sql("select 1 from loads where is_lake and contains(file, '://') limit 1").fetchall())
    if (info["root"] != str(root) or has_remote_lake) and (root / COMMITS).is_dir():
        from quantail.store.manifest import read_manifest
        from quantail.store.schema import shadow_file_views

        # The stored views name the files in the folder's old place, or leave out those in object storage.
        shadow_file_views(con, root, read_manifest(root, info["commit_number"]))
    return con


def cursor_of(con: DuckDBPyConnection) -> DuckDBPyConnection:
    """A second connection to the same state of the warehouse: each runs one query at a time."""
    cursor = con.cursor()
    cursor.sql(f"{_SEARCH_PATH}; set enable_progress_bar = false")
    return cursor


def cause_of(error: Exception) -> str:
    """Why a query on a warehouse failed, without the query or the traceback that DuckDB appends."""
    cause = str(error).split("\n\n")[0]
    if isinstance(error, duckdb.IOException) and re.search(r"/(results|ticks|loads)/.*\.parquet", cause):
        return f"this relation needs the Parquet files in the warehouse's folder, which is not whole here ({cause})"
    return cause
