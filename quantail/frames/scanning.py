"""A warehouse's relations as Polars LazyFrames."""

from collections.abc import Iterator
from difflib import get_close_matches
from os import PathLike

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection, DuckDBPyRelation
from polars.io.plugins import register_io_source

from quantail import sql
from quantail.core import relations
from quantail.core.errors import OptionError, QueryError
from quantail.frames.pushdown import split_filter
from quantail.store.connection import cause_of, connect_plain, cursor_of

BATCH_ROWS = 100_000


def relation_names() -> list[str]:
    return sorted(name for name, relation in relations.declared().items() if relation.storage != "internal")


class Scan:
    """DuckDB's own lazy frame holds its connection, so two cannot be joined; each reading here takes a cursor."""

    def __init__(self, con: DuckDBPyConnection, name: str, keeps_alive: object = None) -> None:
        if name not in relation_names():
            near = get_close_matches(str(name), relation_names(), 1)
            hint = f"did you mean {near[0]!r}?" if near else f"the relations are {', '.join(relation_names())}"
            raise OptionError(f"there is no relation {name!r}; {hint}")
        self.con, self.name, self.keeps_alive = con, name, keeps_alive
        try:
            with cursor_of(con) as cursor:
                self.schema = cursor.sql(f"from {name} where false").pl().schema
        except duckdb.Error as error:
            raise QueryError(f"cannot read {name}: {cause_of(error)}") from None

    def rows(
        self, cursor: DuckDBPyConnection, columns: list[str] | None, first: int | None, pushed: duckdb.Expression | None
    ) -> DuckDBPyRelation:
        rows = cursor.sql(f"from {self.name}")
        if first is not None:
            rows = rows.limit(first)
        if pushed is not None:
            rows = rows.filter(pushed)
        return rows.project(", ".join(map(sql.identifier, columns))) if columns else rows

    def __call__(
        self, columns: list[str] | None, predicate: pl.Expr | None, first: int | None, batch_rows: int | None
    ) -> Iterator[pl.DataFrame]:
        pushed, exact = (None, []) if predicate is None else split_filter(predicate, self.schema)
        with cursor_of(self.con) as cursor:
            for batch in self.rows(cursor, columns, first, pushed).to_arrow_reader(batch_rows or BATCH_ROWS):
                frame = pl.DataFrame(batch)
                yield frame.filter(exact) if exact else frame

    def lazy(self) -> pl.LazyFrame:
        return register_io_source(self, schema=self.schema, is_pure=True, explain_name=f"quantail {self.name}")


def scan(warehouse: str | PathLike[str], relation: str) -> pl.LazyFrame:
    """A relation as it is now, read when it is collected. DuckDB reads only the columns and rows that are used."""
    return Scan(connect_plain(warehouse), relation).lazy()
