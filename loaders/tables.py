"""Any source as numbered rows of fields, before its columns are given roles."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from urllib.parse import unquote

from duckdb import DuckDBPyConnection

from quantail.core.errors import FileError
from quantail.loaders import bounds
from quantail.loaders.messages import EmptyFileError
from quantail.loaders.object_stores import Location
from quantail.sql import file_list, identifier, literal, query

SAMPLE_ROWS = 500

_MADE_UP_NAME = re.compile(r"(?:column_?|f)?\d+")
_NULL_PARTITIONS = ("__HIVE_DEFAULT_PARTITION__", "")


@dataclass(frozen=True)
class Table:
    """`sql` gives seq, text (the row as written), flaw (why it cannot be split, or NULL) and c0, c1, ..."""

    sql: str
    names: list[str]
    types: list[str]
    has_header: bool = True
    delimiter: str | None = None  # None unless the source is text.
    parquet: Location | None = None
    symbol: str | None = None  # Named above the table.
    tickers: list[str] = field(default_factory=list)  # Each column's, from a second header row.
    wide_symbols: list[str] = field(default_factory=list)  # If it was wide: each line has a `seq` for each of these.
    decimal: str | None = None  # The decimal mark, if the kind of file fixes it.
    notes: list[str] = field(default_factory=list)
    sample: list[tuple[str, ...]] = field(default_factory=list)

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def place(self, seq: int) -> str:
        line, position = divmod(seq, self.rows_a_line)
        column = f", column {self.wide_symbols[position]}" if self.wide_symbols else ""
        return f"{'line' if self.delimiter else 'row'} {line}{column}"

    @property
    def rows_a_line(self) -> int:
        return len(self.wide_symbols) or 1

    def values(self, column: int) -> list[str]:
        """The sampled values of a column that are not empty."""
        return [row[column] for row in self.sample if row[column]]

    def stored_zone(self, column: int) -> str | None:
        """The region that a frame's column of stamps was in."""
        from quantail.loaders.frame_files import stored_zone

        zone = stored_zone(self.parquet, self.names[column]) if self.parquet else None
        return zone if zone and "/" in zone else None

    def with_constant(self, name: str, value: str | None) -> "Table":
        constant = "null" if value is None else literal(value)
        return replace(
            self,
            sql=f"select *, {constant}::varchar as c{len(self.names)} from ({self.sql})",
            names=[*self.names, name],
            types=[*self.types, "VARCHAR"],
            sample=[(*row, value or "") for row in self.sample],
        )


def check_width(columns: int) -> None:
    if columns > bounds.COLUMNS:
        raise FileError(f"it has {columns:,} columns, more than the limit of {bounds.COLUMNS:,}")


def sampled(con: DuckDBPyConnection, table: Table) -> Table:
    cells = ", ".join(f"c{column}::varchar" for column in range(len(table.names)))
    for condition in ("flaw is null", "true"):
        rows = con.sql(f"select {cells} from ({table.sql}) where {condition} limit {SAMPLE_ROWS}").fetchall()
        if rows:
            return replace(table, sample=[tuple((cell or "").strip() for cell in row) for row in rows])
    raise EmptyFileError("it has no rows of data")


def typed_table(relation: str, seq: str, columns: dict[str, str]) -> Table:
    """A table over a relation whose columns, given with their types, are already split."""
    check_width(len(columns))
    names = list(columns)
    fields = ", ".join(f"{identifier(name)} as c{column}" for column, name in enumerate(names))
    text = ", ".join(f"coalesce({identifier(name)}::varchar, '')" for name in names)
    sql = query("loaders/typed_fields", relation=relation, seq=seq, fields=fields, text=text)
    return Table(sql, names, list(columns.values()), not all(map(_MADE_UP_NAME.fullmatch, names)))


def column_types(con: DuckDBPyConnection, relation: str) -> dict[str, str]:
    return {name: type_name for name, type_name, *_ in con.sql(f"describe from {relation}").fetchall()}


def parquet_table(con: DuckDBPyConnection, path: Path) -> Table:
    relation = f"read_parquet({file_list([path])}, hive_partitioning = false)"
    columns = column_types(con, relation)
    hides_row_number = "file_row_number" in map(str.lower, columns)
    table = typed_table(relation, "row_number() over ()" if hides_row_number else "file_row_number + 1", columns)
    return sampled(con, replace(table, parquet=path))


def is_simulated(con: DuckDBPyConnection, paths: Iterable[Location]) -> bool:
    labels = f"from parquet_kv_metadata({file_list(paths)}) where key = 'quantail.simulated'::blob limit 1"
    return bool(con.sql(labels).fetchall())


def hive_keys(path: PurePath) -> dict[str, str | None]:
    """The `key=value` folders above a file. Keys for the year, month and day also give `date`."""
    pairs = (part.split("=", 1) for part in path.parent.parts if "=" in part)
    keys = {unquote(key).lower(): None if value in _NULL_PARTITIONS else unquote(value) for key, value in pairs}
    year, month, day = (keys.get(part) for part in ("year", "month", "day"))
    if year and month and day:
        keys.setdefault("date", f"{year}-{month:0>2}-{day:0>2}")
    return keys
