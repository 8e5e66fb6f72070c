"""A text file's lines, decoded and numbered, so that every message can name the true line."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from quantail.core.errors import FileError
from quantail.loaders import bounds
from quantail.loaders.archives import first_bytes

_BLOCK_CHARACTERS = 2**22
_HEAD_LINES = 600
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
_SCHEMA = pa.schema({"line": pa.int64(), "text": pa.string()})


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("quantail_cp1252", _as_windows_text)


def head_lines(path: Path) -> list[str]:
    block = next(text_blocks(path), "")
    start = block[:8192]
    if len(_CONTROL.findall(start)) > len(start) / 50:
        raise FileError("this is a binary file, not text, Parquet, Arrow, a workbook or an archive of them")
    lines = block.split("\n", _HEAD_LINES)[:-1]
    for number, line in enumerate(lines, 1):
        if len(line) > bounds.LINE_LENGTH:
            raise _too_long(number)
    return lines


def write_lines(path: Path, target: Path) -> None:
    """Write Parquet with the columns `line` and `text`."""
    first = 1
    with pq.ParquetWriter(target, _SCHEMA, use_dictionary=False, write_statistics=["line"]) as writer:
        for block in text_blocks(path):
            data = block.encode()
            breaks = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
            count = len(breaks)
            offsets = np.concatenate([[0], breaks - np.arange(count)]).astype(np.int32)
            if (overlong := np.flatnonzero(np.diff(offsets) > bounds.LINE_LENGTH)).size:
                raise _too_long(first + int(overlong[0]))
            numbers = pa.py_buffer(np.arange(first, first + count, dtype=np.int64))
            text = [None, pa.py_buffer(offsets), pa.py_buffer(data.replace(b"\n", b""))]
            arrays = [
                pa.Array.from_buffers(pa.int64(), count, [None, numbers]),
                pa.Array.from_buffers(pa.string(), count, text),
            ]
            writer.write_batch(pa.RecordBatch.from_arrays(arrays, schema=_SCHEMA))
            first += count


def text_blocks(path: Path) -> Iterator[str]:
    """Runs of whole lines, each line ending in a line feed whatever the file used."""
    encoding = _encoding(first_bytes(path))
    with path.open(encoding=encoding, errors="quantail_cp1252" if encoding == "utf-8" else "strict") as file:
        while block := file.read(_BLOCK_CHARACTERS):
            # Files that were joined have a byte-order mark at each seam.
            block = (block + file.readline(bounds.LINE_LENGTH + 1)).replace("\ufeff", "")
            yield block if block.endswith("\n") else block + "\n"


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    return "utf-8"


def _too_long(line: int) -> FileError:
    return FileError(f"line {line} is longer than the limit of {bounds.LINE_LENGTH:,} characters")
