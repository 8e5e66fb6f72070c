"""Delimited text as a table: finds the delimiter and the header, and splits the lines."""

import csv
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail.core.errors import FileError
from quantail.loaders import bounds
from quantail.loaders.formats import CELL_PATTERNS, ROLES, plain, role_names
from quantail.loaders.lines import head_lines, write_lines
from quantail.loaders.messages import EmptyFileError
from quantail.loaders.sources import scratch_file
from quantail.loaders.tables import Table, check_width, sampled
from quantail.sql import file_list, literal, query

# A comma comes late because it may be a decimal mark; a space last because stamps contain one.
_DELIMITERS = ("\t", ";", "|", ",")
_KNOWN_NAMES = {name for names in ROLES.values() for name in names} | {"weight", "quantity", "currency"}
_VALUE = re.compile(rf"(?=.*\d)(?:\(?\$?{CELL_PATTERNS['number']}%?\)?|\d[\d\s/.:-]+(?:[T\s]\d[^;|\t,]*)?)")

Row = list[str]


def text_table(con: DuckDBPyConnection, path: Path, scratch: Path, symbol: str | None, of_words: bool = False) -> Table:
    lines = head_lines(path)
    if not any(line.strip() for line in lines):
        raise EmptyFileError("it is empty")
    delimiter = _delimiter(lines, of_words)
    rows = [_split(line, delimiter) for line in lines]
    check_width(max(map(len, rows)))
    header, first = _header_of_words(rows) if of_words else _find_header(rows)
    names = [] if header is None else rows[header]
    width = _filled_width(names) or _usual_width(rows[first:])
    titles = sum(any(row) for row in rows[: first if header is None else header])
    table = Table("", names[:width] or [""] * width, [], header is not None, delimiter)
    if header is not None and not of_words:
        table, first = _merge_ticker_rows(table, rows, header, symbol)
        titles -= _ticker_row(rows, header) == header - 1
        width = len(table.names)

    staged = scratch_file(scratch)
    write_lines(path, staged)
    body = [line for line in lines[first:] if delimiter in line]
    padded = bool(body) and all(line.count(f"{delimiter} ") >= width - 1 for line in body)
    cell = "regexp_replace(cells[{}], '^ ', '')" if padded else "cells[{}]"
    sql = query(
        "loaders/text_fields",
        lines=file_list([staged]),
        first_line=first + 1,
        header=literal("" if header is None else lines[header]),
        delimiter=delimiter,
        text="regexp_replace(trim(text), ' +', ' ', 'g')" if delimiter == " " else "text",
        width=width,
        fields=", ".join(f"nullif({cell.format(column + 1)}, '') as c{column}" for column in range(width)),
    )
    notes = [f"{titles} line(s) above the table are taken for a title"] if titles else []
    return sampled(con, replace(table, sql=sql, types=["VARCHAR"] * width, notes=notes))


def _split(line: str, delimiter: str) -> Row:
    cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _count_values(row: Row) -> int:
    return sum(bool(_VALUE.fullmatch(cell)) for cell in row[:20])


def _count_names(row: Row) -> int:
    return sum(not _KNOWN_NAMES.isdisjoint(role_names(cell)) for cell in row)


def _filled_width(row: Row) -> int:
    return max((position for position, cell in enumerate(row, 1) if cell), default=0)


def _usual_width(rows: list[Row]) -> int:
    """The number of fields that most rows have, without the columns at the end that all leave empty."""
    usual = Counter(len(row) for row in rows if any(row)).most_common(1)[0][0]
    return max(_filled_width(row) for row in rows if len(row) == usual)


def _delimiter(lines: list[str], of_words: bool) -> str:
    def fit(delimiter: str) -> int:
        rows = (_split(line, delimiter) for line in lines[: 2 * bounds.TITLE_LINES] if delimiter in line)
        return sum(len(row) > 1 and (of_words or _count_values(row) > 0 or _count_names(row) > 1) for row in rows)

    fits = {delimiter: fit(delimiter) for delimiter in _DELIMITERS}
    if best := max(fits.values()):
        return next(delimiter for delimiter in _DELIMITERS if fits[delimiter] >= 0.6 * best)
    if fit(" "):
        return " "
    raise FileError("no table of market data was found in it")


def _find_header(rows: list[Row]) -> tuple[int | None, int]:
    """The index of the header, if there is one, and of the first line that must be data."""
    top = rows[: bounds.TITLE_LINES + 1]
    width = Counter(len(row) for row in rows if len(row) > 1).most_common(1)[0][0]
    first_data = next((i for i, row in enumerate(top) if _count_values(row) > 1 and len(row) >= width), len(top))
    # Tickers may be numbers, as in Tokyo.
    if first_data < len(top) and plain(top[first_data][0]) in ("date", "datetime", "time", "timestamp"):
        return first_data, first_data + 1
    wordy = [
        i
        for i, row in enumerate(top[:first_data])
        if sum(map(bool, row)) > 1 and (not _count_values(row) or plain(row[0]) == "date")
    ]
    # Short names count last, as a row of tickers may hold C, V and LOW.
    named = max(
        wordy,
        key=lambda i: (_count_names([cell for cell in top[i] if cell[3:]]), _count_names(top[i]), i),
        default=None,
    )
    if named is not None and (_count_names(top[named]) > 1 or len(top[named]) >= width):
        return named, named + 1
    # A first row that is cut short or garbled is a bad row, not a title.
    for i, row in enumerate(top[: first_data + 1]):
        if _count_values(row) > 1 or (len(row) > 1 and _count_values(row[:1])):
            return None, i
    raise FileError("no table of market data was found in it")


def _header_of_words(rows: list[Row]) -> tuple[int, int]:
    """In a table that may hold no numbers, the first row that names a column of symbols, or else the first full one."""
    top = [(i, row) for i, row in enumerate(rows[: bounds.TITLE_LINES + 1]) if sum(map(bool, row)) > 1]
    header = next((i for i, row in top if any(plain(cell) in ROLES["symbol"] for cell in row)), top[0][0])
    return header, header + 1


def _filled_right(row: Row, width: int) -> Row:
    """A spreadsheet leaves all but the first of merged cells empty."""
    filled = [*row, *[""] * (width - len(row))]
    for at in range(2, len(filled)):
        filled[at] = filled[at] or filled[at - 1]
    return filled


def _ticker_row(rows: list[Row], header: int) -> int | None:
    names = rows[header]
    for i in (header - 1, header + 1):
        row = rows[i] if 0 <= i < len(rows) else []
        if not any(row[1:]) or plain(names[0]) not in ("price", "attributes", "field", "", "date", "datetime"):
            continue
        width = max(_filled_width(row), _filled_width(names))
        fields = _filled_right(names, width)[1:width]
        is_labelled = plain(row[0]) in ("ticker", "symbols") and plain(names[0]) != "date"
        has_pairs = len(set(zip(fields, _filled_right(row, width)[1:], strict=False))) == len(fields) > len(set(fields))
        if is_labelled or (has_pairs and plain(row[0]) in ("", "date", "ticker", "symbol") and _count_names(names[1:])):
            return i
    return None


def _merge_ticker_rows(table: Table, rows: list[Row], header: int, symbol: str | None) -> tuple[Table, int]:
    """yfinance writes three header rows: the fields, each field's ticker, and the name of the time column."""
    first = header + 1
    if (found := _ticker_row(rows, header)) is None:
        return table, first
    first = max(first, found + 1)
    while first < len(rows) and _filled_width(rows[first]) <= 1 and not _count_values(rows[first]):
        first += 1
    width = max(len(table.names), _filled_width(rows[found]))
    names, tickers = (_filled_right(row, width)[1:width] for row in (table.names, rows[found]))
    present = list(dict.fromkeys(tickers))
    if len(present) > 1 and symbol not in present:
        return replace(table, names=["Datetime", *names], tickers=["", *tickers]), first
    chosen = present[0] if len(present) == 1 else symbol
    own = [name if ticker == chosen else "" for name, ticker in zip(names, tickers, strict=True)]
    return replace(table, names=["Datetime", *own], symbol=chosen), first
