"""Creates the pure-SQL macros in a connection."""

from collections.abc import Iterable
from itertools import takewhile

from duckdb import DuckDBPyConnection

from quantail import sql


def create_macros(con: DuckDBPyConnection, temporary: bool = False, only: Iterable[str] | None = None) -> None:
    """`only` spares the parsing of all but these macros and those that they call."""
    names = sql.in_creation_order("macros")
    wanted = set(names if only is None else only)
    for name in reversed(names):
        if name in wanted:
            wanted |= sql.names_used("macros", name)
    for name in filter(wanted.__contains__, names):
        con.sql(sql.macro(name).replace("create macro", f"create or replace {'temp' * temporary} macro", 1))


def description(definition: str) -> str:
    """The comment that a macro's file starts with."""
    return " ".join(line[3:] for line in takewhile(lambda line: line.startswith("--"), definition.splitlines()))
