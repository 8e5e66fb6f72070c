"""`quantail sql`."""

import csv
import sys
from pathlib import Path

import duckdb

from quantail.cli.display import print_table
from quantail.connection import connect
from quantail.errors import QueryError

SHOWN_ROWS = 200
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_FLOATS = ("DOUBLE", "FLOAT")


def _print_csv(rows: duckdb.DuckDBPyRelation) -> None:
    """Text that a spreadsheet would run as a formula is written behind an apostrophe."""

    def guarded(text: str | None) -> str | None:
        return f"'{text}" if text and text.startswith(_FORMULA_STARTS) else text

    is_text = [str(kind) == "VARCHAR" or str(kind).startswith("ENUM") for kind in rows.types]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    texts = rows.project(", ".join(f"#{n}::varchar as c{n}" for n in range(1, len(is_text) + 1)))
    batches = texts.to_arrow_reader(10_000)
    writer.writerow(map(guarded, rows.columns))
    for batch in batches:
        columns = (column.to_pylist() for column in batch.columns)
        cells = (map(guarded, column) if text else column for column, text in zip(columns, is_text, strict=True))
        writer.writerows(zip(*cells, strict=True))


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


def print_query(warehouse: Path, query: str, as_csv: bool) -> None:
    with connect(warehouse) as con:
        try:
            if (rows := con.sql(query)) is not None and rows.columns:
                (_print_csv if as_csv else _print_rows)(rows)
        except (duckdb.Error, OSError) as error:
            if isinstance(error, BrokenPipeError):
                raise
            # What follows is the query again, or a traceback from inside a function.
            raise QueryError(str(error).split("\n\n")[0]) from None
