"""Creates the pure-SQL macros in a connection."""

from collections.abc import Iterable
from itertools import takewhile

from duckdb import DuckDBPyConnection

from quantail import sql


def with_helpers(names: Iterable[str]) -> list[str]:
    """These macros and all that they call, each after those that it uses."""
    ordered, wanted = sql.in_creation_order("macros"), set(names)
    for name in reversed(ordered):
        if name in wanted:
            wanted |= sql.names_used("macros", name)
    return [name for name in ordered if name in wanted]


def create_macros(con: DuckDBPyConnection, temporary: bool = False, only: Iterable[str] | None = None) -> None:
    for name in sql.in_creation_order("macros") if only is None else with_helpers(only):
        con.sql(sql.macro(name).replace("create macro", f"create or replace {'temp' * temporary} macro", 1))


def description(definition: str) -> str:
    """The comment that a macro's file starts with."""
    return " ".join(line[3:] for line in takewhile(lambda line: line.startswith("--"), definition.splitlines()))
