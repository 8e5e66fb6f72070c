"""An existing Parquet lake, read where it lies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from urllib.parse import quote, unquote

from duckdb import DuckDBPyConnection

from quantail.core.errors import FileError
from quantail.loaders.archives import first_bytes
from quantail.loaders.canonical import Interpretation, SourceAccess, guess_symbols, interpret
from quantail.loaders.inquiry import Inquiry, Remembered, Zones
from quantail.loaders.layouts import choose_format
from quantail.loaders.messages import blaming
from quantail.loaders.object_stores import PARQUET_SUFFIXES, Address, Location
from quantail.loaders.options import ReadOptions
from quantail.loaders.schema import NO_TICKS, ROW_BITS
from quantail.loaders.sources import data_files
from quantail.loaders.tables import column_types, hive_keys, is_simulated, sampled, typed_table
from quantail.sql import file_list, identifier, literal, query


@dataclass(frozen=True)
class LakeReading(Interpretation):
    # A select from `lake_rows`, under a comment that lists the hive keys and columns it needs. See `select`.
    template: str


def list_files(root: Path) -> list[Path]:
    with blaming(str(root)):
        if not root.exists():
            raise FileError("no such folder")
        files = [path for path in (data_files(root) if root.is_dir() else [root]) if _is_parquet(path)]
        if not files:
            raise FileError("it holds no Parquet files")
        return files


def describe(
    con: DuckDBPyConnection,
    root: Location,
    files: Sequence[Path],
    options: ReadOptions,
    remembered: Remembered,
    default_symbol: str | None,
    zones: Zones | None = None,
) -> LakeReading:
    """Work out how to read the lake, and check the symbol and time of every row in `files`."""
    with blaming(str(root)):
        paths = [_located(root, path) for path in files]
        stored = column_types(con, _scan(paths))
        taken = {name.lower() for name in stored}
        if reserved := taken & {"file_index", "file_row_number", "lake_seq"}:
            raise FileError(f"its column {min(reserved)} hides the rows' numbers: load its files instead")
        keys = [key for key in dict.fromkeys(k for path in paths for k in _keys(root, path)) if key not in taken]
        lake_rows = _rows(root, dict(enumerate(paths)), keys, {})
        table = typed_table("lake_rows", "lake_seq", stored | dict.fromkeys(keys, "VARCHAR"))
        unbound = table.sql
        table = sampled(con, replace(table, sql=_bound(lake_rows, unbound), parquet=paths[0]))

        inquiry = Inquiry(con, table, options, remembered, zones=zones or Zones())
        guess_symbols(inquiry, default_symbol)
        if isinstance(root, Path) and (root / "_delta_log").is_dir():
            inquiry.notes.append("Delta's log is not read: files that it has dropped count until they are vacuumed")
        access = SourceAccess(
            locate=lambda seq: f"{paths[seq >> ROW_BITS]}, row {seq % 2**ROW_BITS + 1}",
            store=lambda sql: sql,
            simulated=is_simulated(con, paths),
            may_grow=True,
        )
        declared = choose_format(inquiry, ())
        if inquiry.table.wide_symbols:
            raise FileError("its files have a column for each symbol, which a lake cannot have: give --copy")
        sql, interpretation = interpret(inquiry, declared, access, default_symbol)
        _refuse_mixed_stamps(con, paths, interpretation.columns["time"])
        # A file may lack any column but the time, whose type DuckDB 1.4 may not know.
        optional = {name: type_name for name, type_name in stored.items() if "TIME" not in type_name}
        needs = [quote(key, safe="") for key in keys]
        needs += [f"{quote(name, safe='')}:{quote(optional[name], safe='')}" for name in optional]
        return LakeReading(
            **vars(interpretation), template=f"/* {' '.join(needs)} */\n{sql.replace(table.sql, unbound)}"
        )


def select(template: str, root: Location, files: Mapping[int, Path]) -> str:
    """`TICK_COLUMNS` over the numbered files; `seq` is (number << ROW_BITS) + the row's index in its file."""
    if not files:
        return NO_TICKS
    comment, body = template.split("\n", 1)
    needs = [[unquote(part) for part in need.split(":")] for need in comment.split()[1:-1]]
    keys = [need[0] for need in needs if len(need) == 1]
    optional = {need[0]: need[1] for need in needs if len(need) == 2}
    located = {number: _located(root, path) for number, path in files.items()}
    # A template from an earlier release lacks the newer columns.
    return f"select * from (({NO_TICKS}) union all by name ({_bound(_rows(root, located, keys, optional), body)}))"


def _is_parquet(path: Path) -> bool:
    return path.suffix.lower() in PARQUET_SUFFIXES or (path.is_file() and first_bytes(path, 4) == b"PAR1")


def _located(root: Location, path: Path) -> Location:
    """A file's absolute path, whether it is given as `list_files` gives it or relative to the root."""
    if isinstance(root, Address):
        return root / path.as_posix()
    return (path if path.is_relative_to(root) else root / path).absolute()


def _keys(root: Location, path: Location) -> dict[str, str | None]:
    if isinstance(root, Address) or isinstance(path, Address):
        return hive_keys(PurePosixPath(str(path)))
    # The root may itself be a partition, such as `lake/symbol=IBM`.
    top = root.absolute()
    while "=" in top.name:
        top = top.parent
    return hive_keys(path.relative_to(top) if path.is_relative_to(top) else path)


def _scan(paths: Sequence[Location]) -> str:
    return f"read_parquet({file_list(paths)}, hive_partitioning = false, union_by_name = true)"


def _rows(root: Location, files: Mapping[int, Location], keys: Sequence[str], optional: Mapping[str, str]) -> str:
    partitions = [_keys(root, path) for path in files.values()]

    def by_file(key: str) -> str:
        values = ("null" if (value := found.get(key)) is None else literal(value) for found in partitions)
        return f", ([{', '.join(values)}]::varchar[])[file_index::bigint + 1] as {identifier(key)}"

    return query(
        "loaders/lake_rows",
        scan=_scan(list(files.values())),
        first_seqs=", ".join(str(number << ROW_BITS) for number in files),
        keys="".join(map(by_file, keys)),
        optional="".join(f", null::{type_name} as {identifier(name)}" for name, type_name in optional.items()),
    )


def _bound(lake_rows: str, sql: str) -> str:
    return f"with lake_rows as not materialized ({lake_rows}) select * from ({sql})"


def _refuse_mixed_stamps(con: DuckDBPyConnection, paths: Sequence[Location], column: str) -> None:
    sql = query("loaders/stamp_types", files=file_list(paths), column=literal(column))
    if len(kinds := con.sql(sql).fetchall()) > 1:
        (kind, file), (other_kind, other_file) = kinds[:2]
        raise FileError(f"{column} holds {kind} in {file} but {other_kind} in {other_file}: load them apart")
