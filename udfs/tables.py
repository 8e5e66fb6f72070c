"""Arrow tables as each symbol's arrays, and each symbol's arrays as the rows of a declared relation."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from quantail.core import relations
from quantail.udfs.arrays import Labels

_TYPES = {"varchar": pa.string(), "double": pa.float64(), "date": pa.date32(), "boolean": pa.bool_()}
_TYPES |= {"integer": pa.int32(), "bigint": pa.int64()}
# Smaller blocks of one form are laid out together, which spares a night a call for each symbol and column.
_LARGE_BLOCK = 1_000


def _array(column: pa.ChunkedArray) -> Any:
    values = column.combine_chunks()
    if pa.types.is_date(values.type):
        values = values.cast(pa.int32())
    elif (
        pa.types.is_string(values.type) or pa.types.is_large_string(values.type) or pa.types.is_dictionary(values.type)
    ):
        encoded = values.dictionary_encode()
        codes = encoded.indices.fill_null(len(encoded.dictionary)) if encoded.null_count else encoded.indices
        return Labels(codes.to_numpy(), [*encoded.dictionary.to_pylist(), ""])
    elif pa.types.is_list(values.type):
        return values.flatten().to_numpy(zero_copy_only=False).reshape(len(values), -1)
    return values.cast(pa.float64()).to_numpy(zero_copy_only=False)


def by_symbol(table: pa.Table, order: str = "date") -> Iterator[tuple[str, dict[str, Any]]]:
    """Text comes as `Labels`, lists of one length as rows, and all else as floats, with dates in days since 1970.

    A column that is NULL on every row is left out.
    """
    columns = {name: _array(table[name]) for name in table.column_names if table[name].null_count < len(table)}
    if not columns:
        return
    codes, symbols = columns.pop("symbol")
    rows = np.argsort(codes * (np.ptp(columns[order]) + 1) + columns[order], kind="stable")
    names = {name: values.names for name, values in columns.items() if isinstance(values, Labels)}
    # One large block comes from the system in far fewer pages than an array for each column.
    plain = [name for name, values in columns.items() if name not in names and values.ndim == 1]
    ordered = dict(zip(plain, np.empty((len(plain), len(rows))), strict=True))
    for name, values in columns.items():
        columns[name] = (values.codes if name in names else values).take(rows, 0, ordered.get(name), "clip")
    for symbol, (start, stop) in zip(symbols, pairwise([0, *np.bincount(codes).cumsum().tolist()]), strict=False):
        if start < stop:
            own = {name: values[start:stop] for name, values in columns.items()}
            yield symbol, own | {name: Labels(own[name], its) for name, its in names.items()}


def _column(values: np.ndarray, is_valid: np.ndarray, kind: pa.DataType) -> pa.Array:
    validity = None if is_valid.all() else pa.py_buffer(np.packbits(is_valid, bitorder="little"))
    return pa.Array.from_buffers(kind, len(values), [validity, pa.py_buffer(values)])


def _typed(values: np.ndarray, kind: pa.DataType) -> pa.Array:
    is_valid = np.isfinite(values)
    if kind == pa.float64():
        return _column(values, is_valid, kind)
    whole = np.where(is_valid, values, 0).astype(np.int64 if kind == pa.int64() else np.int32)
    return _column(whole, is_valid, pa.int32()).cast(kind) if kind == pa.bool_() else _column(whole, is_valid, kind)


class Rows:
    """Collects blocks of a relation's rows, in the forms that `by_symbol` gives. NaN and empty text become NULL."""

    def __init__(self, relation: str) -> None:
        self._types = {column.name: _TYPES[column.type] for column in relations.get(relation).columns}
        # By shape and by the shapes of the columns: each block's first row, and its columns.
        self._blocks: dict[tuple[Any, ...], list[tuple[int, dict[str, Any]]]] = defaultdict(list)
        self._rows, self._codes, self._codes_of_names = 0, {"": 0}, dict[tuple[str, ...], np.ndarray]()

    def _code(self, text: str) -> int:
        return self._codes.setdefault(text, len(self._codes))

    def _coded(self, text: Labels) -> Any:
        if (names := tuple(text.names)) not in self._codes_of_names:
            self._codes_of_names[names] = np.array(list(map(self._code, names)), np.int32)
        return self._codes_of_names[names][text.codes]

    def add(self, shape: tuple[int, ...], **columns: Any) -> None:
        """Each column is broadcast to `shape`. One that is not given is NULL."""
        form, size = [], math.prod(shape)
        for name, given in columns.items():
            if isinstance(given, str):
                columns[name] = self._code(given)
            elif isinstance(given, Labels):
                columns[name] = self._coded(given)
            form.append((len(given),) if isinstance(given, list) else getattr(columns[name], "shape", ()))
        self._blocks[shape, tuple(columns), tuple(form)].append((self._rows, columns))
        self._rows += size

    def _lay_out(self, name: str, values: np.ndarray) -> None:
        for (shape, names, form), blocks in self._blocks.items():
            if name not in names:
                continue
            if (size := math.prod(shape)) >= _LARGE_BLOCK or len(blocks) == 1:
                for first, columns in blocks:
                    values[first : first + size].reshape(shape)[...] = columns[name]
                continue
            own = form[names.index(name)]
            given = np.array([columns[name] for _, columns in blocks])
            rows = np.add.outer([first for first, _ in blocks], np.arange(size).reshape(shape))
            values[rows] = given.reshape(len(blocks), *[1] * (len(shape) - len(own)), *own)

    def table(self) -> pa.Table:
        arrays = {}
        for name, kind in self._types.items():
            if not any(name in names for _, names, _ in self._blocks):
                arrays[name] = pa.nulls(self._rows, kind)
            elif kind == pa.string():
                self._lay_out(name, codes := np.zeros(self._rows, np.int32))
                texts = pa.array(list(self._codes), kind)
                arrays[name] = pa.DictionaryArray.from_arrays(_column(codes, codes > 0, pa.int32()), texts, safe=False)
            else:
                self._lay_out(name, values := np.full(self._rows, np.nan))
                arrays[name] = _typed(values, kind)
        return pa.table(arrays)
