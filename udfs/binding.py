"""Converts a declared function's arguments from Arrow, and its results to Arrow."""

from collections.abc import Callable, Sequence
from typing import Any

import pyarrow as pa

from quantail.udfs.arrays import to_arrow, to_floats, to_lists
from quantail.udfs.declaration import Udf

_FROM_ARROW: dict[str, Callable[[pa.Array], Any]] = {
    "DOUBLE": to_floats,
    "BIGINT": to_floats,
    "DOUBLE[]": to_lists,
}


def _argument(column: pa.Array | pa.ChunkedArray, sql_type: str) -> Any:
    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    return _FROM_ARROW[sql_type](column) if sql_type in _FROM_ARROW else column


def call(udf: Udf, function: Callable[..., Sequence[Any]], columns: Sequence[Any]) -> pa.StructArray:
    results = function(*map(_argument, columns, udf.parameters.values()))
    fields = [result if isinstance(result, pa.Array) else to_arrow(result) for result in results]
    return pa.StructArray.from_arrays(fields, list(udf.fields))
