"""A warehouse.duckdb without rows. Binding its views is slow, so it is kept in the cache folder."""

import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import macros, relations
from quantail.core.cache import cache_folder
from quantail.core.files import unique_name
from quantail.store import schema

_MANY_SYMBOL_DAYS = 50_000


@cache
def _cached_file(block_size: int) -> Path | None:
    code = b"".join(
        Path(file).read_bytes()
        for file in (__file__, schema.__file__, relations.__file__, macros.__file__, sql.__file__)
    )
    folder = cache_folder()
    return folder and folder / f"blank-{schema.schema_id()}-{duckdb.__version__}-{block_size}-{zlib.crc32(code)}.zlib"


def write_blank(con: DuckDBPyConnection, path: Path, symbol_days: int) -> None:
    # Small blocks keep a small warehouse small, but DuckDB compresses doubles only in blocks of its default size.
    block_size = 2**16 if symbol_days < _MANY_SYMBOL_DAYS else 2**18
    if cached := _cached_file(block_size):
        with suppress(FileNotFoundError, zlib.error):
            path.write_bytes(zlib.decompress(cached.read_bytes()))
            return
    con.sql(f"attach {sql.literal(path)} as warehouse (recovery_mode 'no_wal_writes', block_size {block_size})")
    con.sql("use warehouse; begin")
    schema.create_schema(con)
    con.sql("commit; checkpoint warehouse; use memory; detach warehouse")
    if cached:
        with suppress(OSError):
            unfinished = cached.with_name(unique_name())
            unfinished.write_bytes(zlib.compress(path.read_bytes(), 1))
            unfinished.replace(cached)
