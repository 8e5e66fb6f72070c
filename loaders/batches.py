"""Many small files of one layout, read as one table: a file at a time would take ten times as long."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail.core.errors import FileError
from quantail.loaders.archives import first_bytes
from quantail.loaders.canonical import SourceAccess, guess_symbols, interpret
from quantail.loaders.formats import WIDE
from quantail.loaders.inquiry import Inquiry, Remembered, Zones
from quantail.loaders.layouts import Layout, choose_format, lay_out, symbol_in_name
from quantail.loaders.numerals import BLANKS
from quantail.loaders.options import DAY_SECONDS, ReadOptions, bar_seconds, is_symbol
from quantail.loaders.parsing import NUMBERS
from quantail.loaders.reading import Reading, open_table
from quantail.loaders.schema import ROW_BITS
from quantail.loaders.sources import Source
from quantail.loaders.tables import Table, is_simulated, sampled
from quantail.loaders.zones import SECOND
from quantail.sql import file_list, identifier, literal, query

FEWEST_FILES = 4
_LARGEST_FILE_BYTES = 32 * 2**20
_LARGEST_BATCH_BYTES = 192 * 2**20
_BLANK_SPELLINGS = sorted({spell(blank) for blank in BLANKS for spell in (str.lower, str.upper)} | {"NaN", "None"})


class UnlikeFilesError(FileError):
    """The files must be read in smaller batches, or one at a time."""


def in_batches(sources: Sequence[Source]) -> list[list[Source]]:
    """Runs of neighbours that have the same header, or the same Parquet schema."""
    if len(sources) < FEWEST_FILES:
        return [[source] for source in sources]
    batches: list[list[Source]] = []
    last_layout, total = None, 0
    for source in sources:
        size = source.path.stat().st_size
        layout = _layout(source) if size <= _LARGEST_FILE_BYTES else None
        if layout is None or layout != last_layout or total + size > _LARGEST_BATCH_BYTES:
            batches.append([])
            total = 0
        batches[-1].append(source)
        # Parquet is several times as large once it is read.
        last_layout, total = layout, total + size * (4 if isinstance(layout, str) else 1)
    return batches


def _layout(source: Source) -> bytes | str | None:
    start = first_bytes(source.path, 2048)
    if not source.origins or any(re.search(r"=[^/]*/", origin) for origin in source.origins):
        return None
    if start.startswith(b"PAR1"):
        import pyarrow as pa
        import pyarrow.parquet as pq

        try:
            return str(pq.read_schema(source.path).remove_metadata())
        except (pa.ArrowException, OSError):
            return None
    header = re.match(rb"(?:\xef\xbb\xbf)?[ -~]*[A-Za-z]{3}[ -~]*\r?\n", start)
    return header[0] if header and b"," in header[0] else None


def read_batch(
    con: DuckDBPyConnection,
    sources: Sequence[Source],
    names: Sequence[str | None],
    options: ReadOptions,
    scratch: Path,
    remembered: Remembered,
    zones: Zones,
) -> Reading:
    """`seq` is (the file's index << ROW_BITS) + its line. Any error is to be found again by reading files singly."""
    options, first = replace(options, skip_bad_rows=False), sources[0]
    probe = Inquiry(con, open_table(con, first.path, options, scratch), options, remembered)
    guess_symbols(probe, names[0])
    as_opened, declared = probe.table, choose_format(probe, first.origins)
    layout = lay_out(probe, declared, first.origins)
    is_plain = probe.table is as_opened and not (as_opened.notes or as_opened.symbol or declared.name == WIDE)
    if not is_plain or layout.date or layout.kind == "quotes" or "contract" in layout.columns or options.decimal == ",":
        raise UnlikeFilesError

    table = _gather(con, sources, as_opened, layout)
    is_named_by_file = "symbol" not in layout.columns and not options.symbol
    if is_named_by_file:
        symbols = [
            name if name and remembered(name) else (layout.symbol and symbol_in_name(declared, source.origins)) or name
            for source, name in zip(sources, names, strict=True)
        ]
        if declared.header_symbol or not all(map(is_symbol, symbols)):
            raise UnlikeFilesError
        symbol = f"[{', '.join(map(literal, symbols))}][(seq >> {ROW_BITS}) + 1] as c{len(table.names)}"
        sql = f"select *, {symbol} from ({table.sql})"
        table = replace(table, sql=sql, names=[*table.names, "symbol"], types=[*table.types, "VARCHAR"])

    def store(sql: str) -> str:
        con.sql(f"create or replace temp table batch_rows as select * replace ('' as text) from ({sql})")
        return "select * from batch_rows"

    inquiry = Inquiry(con, sampled(con, table), options, remembered, probe.symbols, zones)
    inquiry.notes, inquiry.settled = probe.notes, probe.settled
    sql, read = interpret(inquiry, declared, SourceAccess(table.place, store), None)
    if read.kind == "bars":
        _require_one_bar_length(con, sql, options.bar or read.settled.get("bar"), "DATE" in table.types)
    if is_named_by_file:
        read.columns.pop("symbol")
        read.settled.get("columns", {}).pop("symbol", None)
        read.notes.append("each file's name is taken for its symbol (--symbol)")
    return Reading(**vars(replace(read, is_named_by_file=is_named_by_file and not layout.symbol)), sql=sql)


def _gather(con: DuckDBPyConnection, sources: Sequence[Source], first: Table, layout: Layout) -> Table:
    """DuckDB's own readers fill the table `batch`, and fail on whatever is not plainly written."""
    paths = [source.path for source in sources]
    if len(set(paths)) < len(paths) or not first.has_header:
        raise UnlikeFilesError
    if first.parquet:
        if is_simulated(con, paths) or {"file_index", "file_row_number"} & set(map(str.lower, first.names)):
            raise UnlikeFilesError
        types, scan = first.types, f"read_parquet({file_list(paths)}, hive_partitioning = false)"
        fields = [f"{identifier(name)} as c{column}" for column, name in enumerate(first.names)]
    else:
        types = [_text_type(first, layout, column) for column in range(len(first.names))]
        fields = [f"c{column}" for column in range(len(types))]
        scan = query(
            "loaders/plain_csv",
            files=file_list(paths),
            columns=", ".join(f"{field}: '{kind}'" for field, kind in zip(fields, types, strict=True)),
            # NA is a ticker, so it can stand for none only where no column holds text.
            blanks=", ".join(map(literal, ["", "null"] if "symbol" in layout.columns else _BLANK_SPELLINGS)),
        )
    con.sql(
        f"create or replace temp table batch as select file_index::integer as file, {', '.join(fields)} from {scan}"
    )
    starts = con.sql("select min(rowid) from batch group by file order by file").fetchall()
    if len(starts) < len(sources):
        raise UnlikeFilesError
    first_line = 1 if first.parquet else 2
    offsets = [(file << ROW_BITS) + first_line - start for file, (start,) in enumerate(starts)]
    seq = f"rowid + list_extract({offsets}::bigint[], file + 1)"
    sql = f"select {seq} as seq, '' as text, null::varchar as flaw, * exclude (file) from batch"
    return replace(first, sql=sql, types=types)


def _text_type(table: Table, layout: Layout, column: int) -> str:
    roles = {role for role, at in layout.columns.items() if column in at}
    values = table.values(column)
    if table.delimiter != "," or any(value.startswith('"') for value in values):
        raise UnlikeFilesError
    is_number = roles & {*NUMBERS, "close"} - {"correction", "split"}
    if is_number and all(re.fullmatch(r"[-+\d.eE]+", value) or value.lower() in BLANKS for value in values):
        return "DOUBLE"
    if roles & {"time", "date"} and values and all(re.fullmatch(r"\d{4}-\d\d-\d\d", value) for value in values):
        return "DATE"
    return "VARCHAR"


def _require_one_bar_length(con: DuckDBPyConnection, ticks: str, bar: str | None, only_dates: bool) -> None:
    seconds = bar_seconds(bar) if bar else 0
    fits = "gap_ns < 6 * {0}" if only_dates and seconds == DAY_SECONDS else "gap_ns = {0}"
    odd = query("loaders/file_of_other_bars", ticks=ticks, row_bits=ROW_BITS, fits=fits.format(f"{seconds * SECOND}"))
    if not seconds or con.sql(odd).fetchall():
        raise UnlikeFilesError
