"""Between the lists that the table macros' functions get and give, and plain columns."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import duckdb
import numpy as np
import pyarrow as pa

from quantail.core.errors import OptionError
from quantail.udfs.arrays import Ints


def private_engine() -> duckdb.DuckDBPyConnection:
    """One thread, as in the warehouse's tasks, so that sums of floats come out the same."""
    con = duckdb.connect(config={"threads": 1, "python_enable_replacements": "false"})
    con.sql("set timezone = 'UTC'; set enable_progress_bar = false")
    return con


def lengths_of(lists: pa.Array) -> Ints:
    return np.asarray(lists.value_lengths().fill_null(0).to_numpy(), np.int64)


def runs(lengths: Ints, most: int) -> Iterator[slice]:
    """Runs of rows whose lists together hold about so many items."""
    starts = np.flatnonzero(np.diff((np.cumsum(lengths) - lengths) // most, prepend=-1))
    return (slice(start, stop) for start, stop in pairwise([*starts, len(lengths)]))


def columns_of(lists: pa.Array) -> dict[str, pa.Array]:
    items = lists.flatten()
    return dict(zip(items.type.names, items.flatten(), strict=True))


def as_lists(lengths: Sequence[int] | Ints, items: pa.Table | pa.Array) -> pa.Array:
    if isinstance(items, pa.Table):
        items = pa.StructArray.from_arrays([column.combine_chunks() for column in items.columns], items.column_names)
    return pa.LargeListArray.from_arrays(np.concatenate(([0], np.cumsum(lengths, dtype=np.int64))), items)


def check_symbols(symbols: pa.Array) -> None:
    if symbols.null_count:
        raise OptionError("symbol is NULL in some rows: leave those out with a `where`")
