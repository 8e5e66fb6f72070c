"""Puts quantail's functions and macros into a DuckDB connection."""

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.macros import create_macros
from quantail.udfs import catalog
from quantail.udfs.registration import register_udfs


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
