"""Reads warehouse.duckdb from a private instance, which sees the file as it is now and blocks nobody."""

from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.store.folder import DATABASE


def attach(con: DuckDBPyConnection, database: Path) -> dict[str, Any]:
    """Attaches it as `warehouse`, and returns its `warehouse_info`."""
    con.sql(f"attach {sql.literal(database)} as warehouse (type duckdb, read_only)")
    info = con.sql("select * exclude (refreshed_at) from warehouse.warehouse_info")
    return dict(zip(info.columns, info.fetchall()[0], strict=True))


def published_info(root: Path) -> dict[str, Any]:
    """Empty if the file is missing or cannot be read: it is then rebuilt."""
    if not (root / DATABASE).exists():
        return {}
    try:
        with duckdb.connect(config={"threads": "1"}) as con:
            return attach(con, root / DATABASE)
    except duckdb.Error:
        return {}
