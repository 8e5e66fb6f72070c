"""Puts quantail's functions and macros into a DuckDB connection."""

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.macros import create_macros
from quantail.pipeline.own_tables import macros
from quantail.pipeline.own_tables.declarations import UDFS
from quantail.udfs import catalog
from quantail.udfs.registration import register_udfs


def _create_table_macros(con: DuckDBPyConnection, how: str) -> None:
    for statement in macros.statements():
        con.sql(statement.replace("create macro", how, 1))


def add_table_macros(con: DuckDBPyConnection) -> None:
    """For a connection of quantail's own, whose cursors then have them too."""
    register_udfs(con, UDFS)
    _create_table_macros(con, "create macro")


def register(connection: DuckDBPyConnection) -> DuckDBPyConnection:
    """Add quantail's functions and macros to any connection, and return it. It may be called again.

    The macros are temporary, so a read-only database works and a file is left as it was. A cursor sees them only
    if the database is in memory: otherwise register the cursor too.
    """
    udfs = (*catalog.PUBLIC, *UDFS)
    names = ", ".join(sql.literal(udf.name) for udf in udfs)
    present = connection.sql(
        f"select function_name from duckdb_functions() where function_name in ({names})"
    ).fetchall()
    register_udfs(connection, (udf for udf in udfs if (udf.name,) not in present))
    create_macros(connection, temporary=True)
    _create_table_macros(connection, "create or replace temp macro")
    in_memory = "from duckdb_databases() where database_name = current_database() and path is null and not readonly"
    if not present and connection.sql(in_memory).fetchall():
        for name in sql.in_creation_order("macros"):
            connection.sql(sql.macro(name).replace("create macro", "create macro if not exists", 1))
        _create_table_macros(connection, "create macro if not exists")
    return connection
