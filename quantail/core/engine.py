"""Private DuckDB instances for the product's own work."""

import errno
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import duckdb
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.files import SCRATCH, unique_name

PARQUET_OPTIONS = (
    "format parquet, compression zstd, compression_level 1, parquet_version v2, "
    # Larger dictionaries are mostly built only to be given up.
    "dictionary_size_limit 4000, write_bloom_filter false"
)
_MOST_CURSORS = 4
Item = TypeVar("Item")
Done = TypeVar("Done")


@dataclass(frozen=True)
class Resources:
    """What one DuckDB instance may use. Beyond its memory it spills into the warehouse's folder."""

    threads: int
    memory_bytes: int


def open_engine(root: Path, resources: Resources, **config: str) -> DuckDBPyConnection:
    con = duckdb.connect(
        config={
            "threads": str(resources.threads),
            "memory_limit": f"{resources.memory_bytes}B",
            "temp_directory": str(root / SCRATCH / f"spill-{unique_name()}"),
            "autoinstall_known_extensions": "false",
            # Otherwise a table's name could bind to a Python variable that happens to share it.
            "python_enable_replacements": "false",
            **config,
        }
    )
    con.sql("set global timezone = 'UTC'; set enable_progress_bar = false")
    return con


def register_rows(con: DuckDBPyConnection, name: str, types: Mapping[str, Any], rows: Iterable[Sequence[Any]]) -> None:
    """Python rows as a relation, with Arrow's names for the types. Users' text never enters SQL this way."""
    import pyarrow as pa

    columns = list(zip(*rows, strict=True)) or [()] * len(types)
    arrays = [pa.array(column, kind) for column, kind in zip(columns, types.values(), strict=True)]
    con.register(name, pa.table(arrays, names=list(types)))


def side_by_side(
    con: DuckDBPyConnection, work: Callable[[DuckDBPyConnection, Item], Done], items: Iterable[Item]
) -> list[Done]:
    """For many small queries, each of which would use one thread. Each item has a cursor on `con`'s database."""
    [(threads, database)] = con.sql("select current_setting('threads'), current_database()").fetchall()

    def on_a_cursor(item: Item) -> Done:
        with con.cursor() as cursor:
            cursor.sql(f"use {database}; set enable_progress_bar = false")
            return work(cursor, item)

    with ThreadPoolExecutor(min(threads, _MOST_CURSORS)) as pool:
        return list(pool.map(on_a_cursor, items))


def is_disk_full(error: BaseException) -> bool:
    """DuckDB reports the system's error only as text."""
    return any(os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG))


def create_enum(con: DuckDBPyConnection, name: str, labels: Iterable[str]) -> None:
    con.sql(f"create type {name} as enum ({', '.join(map(sql.literal, labels))})")


def fetch_dicts(rows: duckdb.DuckDBPyRelation) -> list[dict[str, Any]]:
    return [dict(zip(rows.columns, row, strict=True)) for row in rows.fetchall()]


@contextmanager
def joins_as_written(con: DuckDBPyConnection) -> Iterator[None]:
    """Each join streams its left side. Left to guess, DuckDB may hold the ticks in memory and stream the days."""
    con.sql("set disabled_optimizers = 'join_order,build_side_probe_side'")
    try:
        yield
    finally:
        con.sql("reset disabled_optimizers")
