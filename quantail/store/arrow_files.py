"""Writes rows that are already in memory as Parquet, which Arrow does in a third of DuckDB's time."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

_FEWEST_ROWS_TO_SPLIT, _ROW_GROUP = 5_000, 122_880
# A night redoes some weeks at most, so rows older than this are kept in files that it need not touch.
_RECENT = timedelta(45)
_ENCODINGS = {pa.float64(): "BYTE_STREAM_SPLIT", pa.date32(): "DELTA_BINARY_PACKED"}
# These repeat a few values, or one for all of a day's models and levels.
_REPEATED = ("level", "ret")


def split_by_age(rows: pa.Table, column: str) -> list[pa.Table]:
    if len(rows) <= _FEWEST_ROWS_TO_SPLIT:
        return [rows]
    is_old = pc.less(rows[column], pa.scalar(pc.max(rows[column]).as_py() - _RECENT))
    old = pc.sum(is_old).as_py()
    return [rows.filter(is_old), rows.filter(pc.invert(is_old))] if old > len(rows) / 2 else [rows]


def ranges(rows: pa.Table, column: str) -> dict[str, Any]:
    symbols, dates = pc.unique(rows["symbol"]).to_pylist(), pc.min_max(rows[column]).as_py()
    extent = {"first_symbol": min(symbols), "last_symbol": max(symbols), "first_date": dates["min"]}
    return extent | {"last_date": dates["max"], "rows": len(rows)}


def write(path: Path, rows: pa.Table) -> None:
    types = {field.name: field.type for field in rows.schema if not pa.types.is_nested(field.type)}
    encodings = {name: _ENCODINGS[kind] for name, kind in types.items() if kind in _ENCODINGS and name not in _REPEATED}
    with pa.OSFile(str(path), "wb") as file:
        pq.write_table(
            rows,
            file,
            row_group_size=_ROW_GROUP,
            compression="zstd",
            compression_level=1,
            use_dictionary=[name for name in types if name not in encodings and name != "ret"],
            column_encoding=encodings,
            # Otherwise Polars would read text that was given as a dictionary as categories.
            store_schema=False,
        )
