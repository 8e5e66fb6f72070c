"""A warehouse.duckdb without rows. Binding its views is slow, so it is kept like bytecode, where that is allowed."""

import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from quantail import relations, sql
from quantail.store import schema
from quantail.store.files import unique_name

_KEPT = Path(__file__).parent / "__pycache__" / "blank.duckdb.zlib"


@cache
def _label() -> bytes:
    code = b"".join(Path(file).read_bytes() for file in (__file__, schema.__file__, relations.__file__))
    return f"{schema.schema_id()} {duckdb.__version__} {zlib.crc32(code)}\n".encode()


def write_blank(con: DuckDBPyConnection, path: Path) -> None:
    try:
        kept = zlib.decompress(_KEPT.read_bytes())
    except (OSError, zlib.error):
        kept = b""
    if kept.startswith(_label()):
        path.write_bytes(kept.removeprefix(_label()))
        return
    # Small blocks keep a small warehouse small.
    con.sql(f"attach {sql.literal(path)} as warehouse (recovery_mode 'no_wal_writes', block_size 65536)")
    con.sql("use warehouse; begin")
    schema.create_schema(con)
    con.sql("commit; checkpoint warehouse; use memory; detach warehouse")
    with suppress(OSError):
        _KEPT.parent.mkdir(exist_ok=True)
        draft = _KEPT.with_name(unique_name())
        draft.write_bytes(zlib.compress(_label() + path.read_bytes(), 1))
        draft.replace(_KEPT)
