"""Feather, Arrow IPC, JSON and JSON Lines, written to Parquet so that they are read as it is."""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from quantail.core.errors import FileError
from quantail.loaders import bounds
from quantail.loaders.archives import first_bytes
from quantail.loaders.formats import ROLES, plain
from quantail.loaders.frame_files import write_frame
from quantail.loaders.lines import text_blocks
from quantail.loaders.messages import EmptyFileError, listing
from quantail.loaders.tables import check_width

Record = dict[str, Any]

# Numbers stay as they are written, so that a stamp in nanoseconds keeps its digits.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_JSON_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[{\]])')
_SPACE = re.compile(r"\s*")
_TICKER = re.compile(r"(?!DATA$|RESULTS?$)[A-Z^][A-Z0-9.=/-]*")
_DATED_KEY = re.compile(r"\d{4}[-/.]\d\d|\d{8}")


def is_arrow(path: Path) -> bool:
    return first_bytes(path).startswith((b"ARROW1", b"FEA1", b"\xff\xff\xff\xff"))


def write_arrow(path: Path, target: Path) -> None:
    import polars as pl

    start = first_bytes(path)
    if start.startswith(b"FEA1"):
        from pyarrow import feather

        write_frame(feather.read_table(path), target)
    else:
        write_frame(pl.scan_ipc(path, glob=False) if start.startswith(b"ARROW1") else pl.read_ipc_stream(path), target)


def is_json(path: Path) -> bool:
    return bool(
        _JSON_START.match(first_bytes(path).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1"))
    )


def write_json(path: Path, target: Path) -> None:
    if path.stat().st_size > bounds.JSON_BYTES:
        raise FileError(f"JSON of over {bounds.JSON_BYTES // 2**20:,} MB is not read: split it, or save it as Parquet")
    columns: dict[str, list[str | None]] = {}
    count = 0
    for record in (record for value in _values("".join(text_blocks(path))) for record in _records(value)):
        for name, cell in _cells(record):
            column = columns.setdefault(name, [])
            column[len(column) :] = [*[None] * (count - len(column)), cell]
        count += 1
        check_width(len(columns))
    if not columns:
        raise EmptyFileError("it has no rows of data")
    filled = {name: pa.array(cells + [None] * (count - len(cells)), pa.string()) for name, cells in columns.items()}
    pq.write_table(pa.table(filled), target)


def _values(text: str) -> Iterator[Any]:
    """The one value of a JSON file, or each line's."""
    at = 0
    while (spaces := _SPACE.match(text, at)) and spaces.end() < len(text):
        try:
            value, at = _DECODER.raw_decode(text, spaces.end())
        except json.JSONDecodeError as error:
            raise FileError(f"line {error.lineno} is not valid JSON: {error.msg}") from None
        yield value


def _records(value: Any) -> Iterable[Record]:
    """The rows of a table, in any of the shapes that pandas and vendors write."""
    if isinstance(value, list):
        is_one_row = value and not isinstance(value[0], list | dict)
        return map(_as_record, [value] if is_one_row else value)
    if not isinstance(value, dict):
        raise FileError(f"it holds {value!r} where a row is expected")
    if _is_by_symbol(value):
        return ({"symbol": symbol} | record for symbol, part in value.items() for record in _records(part))
    if {"columns", "data"} <= value.keys():
        names = [str(tuple(name)) if isinstance(name, list) else str(name) for name in value["columns"]]
        rows = [dict(zip(names, row, strict=True)) for row in value["data"]]
        return _indexed(zip(value["index"], rows, strict=True)) if "index" in value else rows
    if value and all(isinstance(part, dict) for part in value.values()):
        if _is_by_date(value):
            return _indexed(value.items())
        if all(not isinstance(cell, list | dict) for part in value.values() for cell in part.values()):
            keys = dict.fromkeys(key for part in value.values() for key in part)
            return _indexed((key, {name: part.get(key) for name, part in value.items()}) for key in keys)
    return _records_within(value)


def _records_within(value: Record) -> Iterable[Record]:
    """An object is itself a row, unless it wraps a table or holds a list for each column."""
    names = {plain(name): part for name, part in value.items()}
    has_time = "hd" in names or any(isinstance(names.get(name), str) for name in (*ROLES["time"], *ROLES["date"]))
    if has_time and "data" not in names:
        return [value]
    symbol = {name: part for name, part in value.items() if plain(name) in ROLES["symbol"] and isinstance(part, str)}
    tables = {name: part for name, part in value.items() if _is_table(part)}
    if len(tables) > 1:
        raise FileError(f"it holds several tables, under {listing(tables)}: save each as a file")
    lists = {name: part for name, part in value.items() if isinstance(part, list)}
    if tables:
        return (symbol | record for part in tables.values() for record in _records(part))
    if len(lists) > 1:
        return (symbol | dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True))
    return [value]


def _is_by_date(value: Record) -> bool:
    return bool(value) and all(_DATED_KEY.match(key) for key in value)


def _is_by_symbol(value: Record) -> bool:
    """A list of records under each ticker, as Alpaca writes."""
    return bool(value) and all(
        _TICKER.fullmatch(key) and isinstance(part, list) and all(isinstance(row, dict) for row in part)
        for key, part in value.items()
    )


def _is_table(value: Any) -> bool:
    if isinstance(value, dict):
        return _is_by_date(value) or _is_by_symbol(value)
    return isinstance(value, list) and bool(value) and isinstance(value[0], list | dict)


def _as_record(row: Any) -> Record:
    if isinstance(row, list):
        return {f"column{position}": cell for position, cell in enumerate(row, 1)}
    if not isinstance(row, dict):
        raise FileError(f"it holds {row!r} where a row is expected")
    return row


def _indexed(rows: Iterable[tuple[Any, Record]]) -> Iterator[Record]:
    """An index that only counts the rows is left out."""
    return ({"timestamp": key} | row if _DATED_KEY.match(str(key)) else row for key, row in rows)


def _cells(record: Record, prefix: str = "") -> Iterator[tuple[str, str | None]]:
    for key, cell in record.items():
        # Alpha Vantage numbers its fields: "4. close".
        name = prefix + re.sub(r"^\d+\. ", "", key)
        if isinstance(cell, dict):
            # Databento nests a record's header, and the levels of its book.
            yield from _cells(cell, "" if name == "hd" else f"{name}.")
        elif name == "levels" and isinstance(cell, list) and cell and isinstance(cell[0], dict):
            yield from ((f"{field}_00", text) for field, text in _cells(cell[0]))
        elif isinstance(cell, list):
            yield name, ",".join(map(str, cell))
        else:
            yield name, str(cell).lower() if isinstance(cell, bool) else cell
