"""Read one source into canonical ticks."""

from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from duckdb import DuckDBPyConnection

from quantail.core.errors import FileError
from quantail.loaders.archives import first_bytes, is_workbook
from quantail.loaders.canonical import Interpretation, SourceAccess, guess_symbols, interpret
from quantail.loaders.formats import ROLES, Format, plain
from quantail.loaders.inquiry import Inquiry, Remembered, Zones
from quantail.loaders.layouts import choose_format
from quantail.loaders.messages import blaming
from quantail.loaders.options import ReadOptions
from quantail.loaders.sources import Source, expand, scratch_file
from quantail.loaders.tables import Table, hive_keys, is_simulated, parquet_table, sampled
from quantail.sql import file_list, literal, query


@dataclass(frozen=True)
class Reading(Interpretation):
    sql: str  # Gives `TICK_COLUMNS`, for as long as the scratch folder exists.


def read(
    con: DuckDBPyConnection,
    source: Source,
    options: ReadOptions,
    scratch: Path,
    remembered: Remembered,
    default_symbol: str | None,
    zones: Zones | None = None,
) -> Reading:
    def store(sql: str) -> str:
        path = scratch_file(scratch)
        con.sql(f"copy ({sql}) to {literal(path)} (format parquet)")
        return f"select * from read_parquet({file_list([path])}, hive_partitioning = false)"

    with blaming(source.name):
        table = open_table(con, source.path, options, scratch)
        inquiry = Inquiry(con, table, options, remembered, zones=zones or Zones())
        guess_symbols(inquiry, default_symbol)
        declared = choose_format(inquiry, source.origins)
        if declared.times_from:
            inquiry.table = _with_times(inquiry, declared, source, scratch)
        else:
            inquiry.table = _with_hive_keys(inquiry.table, source)
        access = SourceAccess(
            locate=inquiry.table.place,
            store=store,
            simulated=table.parquet is not None and is_simulated(con, [table.parquet]),
            origins=source.origins,
        )
        sql, interpretation = interpret(inquiry, declared, access, default_symbol)
        return Reading(**vars(interpretation), sql=sql)


def open_table(
    con: DuckDBPyConnection, path: Path, options: ReadOptions, scratch: Path, of_words: bool = False
) -> Table:
    """`of_words` is for a table that may hold no numbers or dates."""
    if first_bytes(path).startswith(b"PAR1"):
        return parquet_table(con, path)
    # Imported late, so that reading Parquet needs neither Arrow nor a workbook reader.
    from quantail.loaders import containers
    from quantail.loaders.text import text_table

    if containers.is_arrow(path):
        containers.write_arrow(path, converted := scratch_file(scratch))
        return parquet_table(con, converted)
    if containers.is_json(path):
        containers.write_json(path, converted := scratch_file(scratch))
        return replace(parquet_table(con, converted), decimal=".")
    if is_workbook(path):
        from quantail.loaders.workbooks import write_sheet

        workbook, path = path, scratch_file(scratch, ".csv")
        write_sheet(workbook, options.sheet, path)
    return text_table(con, path, scratch, options.symbol, of_words)


def _with_hive_keys(table: Table, source: Source) -> Table:
    """A file taken from a partitioned folder keeps the symbol and date that its path gives it."""
    present = {plain(name) for name in table.names}
    for key, value in hive_keys(PurePath(*source.origins)).items():
        if any(plain(key) in ROLES[role] and present.isdisjoint(ROLES[role]) for role in ("symbol", "date")):
            table = table.with_constant(key, value)
    return table


def _with_times(inquiry: Inquiry, declared: Format, source: Source, scratch: Path) -> Table:
    """Add the first column of the file that holds this one's times, line by line."""
    word, replacement = declared.times_from
    own = Path(source.origins[0]) if len(source.origins) == 1 else source.path
    other = own.with_name(own.name.replace(word, replacement))
    if other == own or not other.is_file():
        expected = f"{other.name}, " if other != own else ""
        raise FileError(
            f"it looks like a {declared.name} {word} file, which has no times: "
            f"its {replacement} file, {expected}of the same name but for that word, must lie beside it"
        )
    table, con = inquiry.table, inquiry.con
    times = open_table(con, expand([other], scratch)[0].path, inquiry.options, scratch)
    lengths = [inquiry.row(f"select count(*) from ({part.sql})")[0] for part in (table, times)]
    if lengths[0] != lengths[1]:
        raise FileError(f"it has {lengths[0]:,} rows, but {other.name}, which holds its times, has {lengths[1]:,}")
    sql = query("loaders/with_times", fields=table.sql, times=times.sql, column=len(table.names))
    names = [*table.names, f"column 1 of {other.name}"]
    return sampled(con, replace(table, sql=sql, names=names, types=[*table.types, "VARCHAR"]))
