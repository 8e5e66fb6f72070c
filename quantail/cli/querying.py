"""`quantail sql`."""

import re
import sys
from pathlib import Path

import duckdb

from quantail.cli.display import print_table
from quantail.core.errors import QueryError
from quantail.export.spreadsheets import write_csv
from quantail.store.connection import cause_of, connect_plain

SHOWN_ROWS = 200
_FLOATS = ("DOUBLE", "FLOAT")


def _print_rows(rows: duckdb.DuckDBPyRelation) -> None:
    kinds = list(map(str, rows.types))
    cells = (f"#{n}{'' if kind in _FLOATS else '::varchar'} as c{n}" for n, kind in enumerate(kinds, 1))
    head = rows.project(", ".join(cells)).limit(SHOWN_ROWS + 1).fetchall()
    shown = [
        ["NULL" if cell is None else f"{cell:.7g}" if isinstance(cell, float) else cell for cell in row]
        for row in head[:SHOWN_ROWS]
    ]
    numeric = [name for name, kind in zip(rows.columns, kinds, strict=True) if kind in _FLOATS or "INT" in kind]
    print_table(rows.columns, shown, numeric)
    if len(head) > SHOWN_ROWS:
        print(f"These are the first {SHOWN_ROWS} rows; --csv prints them all.")


def _register_named(con: duckdb.DuckDBPyConnection, query: str) -> None:
    """Only the functions that the query names, since the first one costs as much as the rest of the start."""
    from quantail.udfs.catalog import PUBLIC

    words = set(re.findall(r"\w+", query.lower()))
    if named := [udf for udf in PUBLIC if {udf.name, "duckdb_functions"} & words]:
        from quantail.udfs.registration import register_udfs

        register_udfs(con, named)
    if words & {"clean_ticks", "session_bars", "clock_returns", "daily_returns", "forecast", "duckdb_functions"}:
        from quantail.pipeline.plugin import add_table_macros

        add_table_macros(con)


def print_query(warehouse: Path, query: str, as_csv: bool) -> None:
    with connect_plain(warehouse) as con:
        # DuckDB would draw its bar among the rows.
        con.sql("set enable_progress_bar = false")
        _register_named(con, query)
        try:
            if (rows := con.sql(query)) is None or not rows.columns:
                return
            if as_csv:
                write_csv(rows, sys.stdout)
            else:
                _print_rows(rows)
        except (duckdb.Error, OSError) as error:
            if isinstance(error, BrokenPipeError):
                raise
            raise QueryError(cause_of(error)) from None
