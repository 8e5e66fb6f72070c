"""Creates the pure-SQL macros in a connection."""

from duckdb import DuckDBPyConnection

from quantail import sql


def create_macros(con: DuckDBPyConnection, temporary: bool = False) -> None:
    for name in sql.in_creation_order("macros"):
        con.sql(sql.macro(name).replace("create macro", f"create or replace {'temp' * temporary} macro", 1))
