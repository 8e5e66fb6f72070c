"""Arrow tables as each symbol's arrays, and each symbol's arrays as the rows of a declared relation."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantail.core import relations
from quantail.udfs.arrays import Labels, to_arrow

_TYPES = {"varchar": pa.string(), "double": pa.float64(), "date": pa.date32(), "boolean": pa.bool_()}
_TYPES |= {"integer": pa.int32(), "bigint": pa.int64()}


def _array(column: pa.ChunkedArray) -> Any:
    values = column.combine_chunks()
    if pa.types.is_date(values.type):
        values = values.cast(pa.int32())
    elif pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        encoded = pc.dictionary_encode(values.fill_null(""))
        return Labels(encoded.indices.to_numpy(), encoded.dictionary.to_pylist())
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
    rows = np.argsort(codes * 2.0**24 + columns[order], kind="stable")
    for symbol, (start, stop) in zip(symbols, pairwise(np.append(0, np.cumsum(np.bincount(codes)))), strict=True):
        own = rows[start:stop]
        yield (
            symbol,
            {
                name: Labels(values.codes[own], values.names) if isinstance(values, Labels) else values[own]
                for name, values in columns.items()
            },
        )


class Rows:
    """Collects blocks of a relation's rows, in the forms that `by_symbol` gives. NaN and empty text become NULL."""

    def __init__(self, relation: str) -> None:
        self._types = {column.name: _TYPES[column.type] for column in relations.get(relation).columns}
        self._blocks: list[tuple[tuple[int, ...], dict[str, Any]]] = []
        self._codes = {"": 0}

    def _coded(self, text: Labels | str) -> Any:
        if isinstance(text, str):
            return self._codes.setdefault(text, len(self._codes))
        return np.array([self._coded(name) for name in text.names], np.int32)[text.codes]

    def add(self, shape: tuple[int, ...], **columns: Any) -> None:
        """Each column is broadcast to `shape`. One that is not given is NULL."""
        coded = {name: self._coded(one) if isinstance(one, Labels | str) else one for name, one in columns.items()}
        self._blocks.append((shape, coded))

    def table(self) -> pa.Table:
        sizes = [int(np.prod(shape)) for shape, _ in self._blocks]
        ends, arrays = np.cumsum([0, *sizes], dtype=np.int64).tolist(), {}
        for name, kind in self._types.items():
            if not any(name in columns for _, columns in self._blocks):
                arrays[name] = pa.nulls(ends[-1], kind)
                continue
            is_text = kind == pa.string()
            values = np.empty(ends[-1], np.int32 if is_text else np.float64)
            for (shape, columns), (start, stop) in zip(self._blocks, pairwise(ends), strict=True):
                values[start:stop].reshape(shape)[...] = columns.get(name, 0 if is_text else np.nan)
            if is_text:
                arrays[name] = pa.DictionaryArray.from_arrays(pa.array(values, mask=values == 0), list(self._codes))
            else:
                arrays[name] = to_arrow(values).cast(pa.int32() if kind == pa.date32() else kind).cast(kind)
        return pa.table(arrays)
