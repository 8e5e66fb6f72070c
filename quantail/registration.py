"""Puts quantail's functions and macros into a DuckDB connection."""

from collections.abc import Iterable
from typing import Any

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.udfs import catalog
from quantail.udfs.declaration import Udf


def register_udfs(con: DuckDBPyConnection, udfs: Iterable[Udf] = catalog.PUBLIC) -> None:
    arrow: Any = "arrow"
    # Without special NULL handling, a function could not return NULL for a day that it cannot fit.
    special: Any = "special"
    for udf in udfs:
        con.create_function(
            udf.name, udf, list(udf.parameters.values()), udf.return_type, type=arrow, null_handling=special
        )


def create_macros(con: DuckDBPyConnection, temporary: bool = False) -> None:
    for name in sql.in_creation_order("macros"):
        con.sql(sql.query(f"macros/{name}").replace("create macro", f"create or replace {'temp' * temporary} macro", 1))


def register(connection: DuckDBPyConnection) -> DuckDBPyConnection:
    """Add quantail's functions and macros to any connection, and return it. It may be called again.

    The macros are temporary, so a read-only database works and a writable one is left as it was.
    """
    names = ", ".join(sql.literal(udf.name) for udf in catalog.PUBLIC)
    present = connection.sql(
        f"select function_name from duckdb_functions() where function_name in ({names})"
    ).fetchall()
    register_udfs(connection, (udf for udf in catalog.PUBLIC if (udf.name,) not in present))
    create_macros(connection, temporary=True)
    return connection
