"""The array types that kernels take, and their conversion from and to Arrow."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Lists(NamedTuple):
    """Row i holds `values[offsets[i]:offsets[i + 1]]`. A NULL list is empty; a NULL element is NaN."""

    offsets: Ints
    values: Floats


class Labels(NamedTuple):
    """A text column, as positions in a short list of names."""

    codes: Ints
    names: Sequence[str]


def with_shared_names(columns: Sequence[Labels]) -> tuple[list[Ints], Sequence[str]]:
    """Each column's codes in one list of names."""
    if all(column.names == columns[0].names for column in columns):
        return [column.codes for column in columns], columns[0].names
    firsts = accumulate((len(column.names) for column in columns), initial=0)
    codes = [column.codes + first for column, first in zip(columns, firsts, strict=False)]
    return codes, [name for column in columns for name in column.names]


def read_only(values: Floats) -> Floats:
    """Arrow gives read-only views or writable copies, and numba would compile a kernel for each."""
    view = values.view()
    view.flags.writeable = False
    return view


def to_floats(column: pa.Array) -> Floats:
    return read_only(column.cast(pa.float64()).to_numpy(zero_copy_only=False))


def to_lists(column: pa.Array) -> Lists:
    lengths = column.value_lengths().fill_null(0).to_numpy()
    offsets = np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))
    return Lists(offsets, to_floats(column.flatten()))


def to_arrow(column: Floats | Labels) -> pa.Array:
    """Whatever is not finite becomes NULL, so that no NaN is ever stored."""
    if isinstance(column, Labels):
        return pa.array(column.names, pa.string()).take(column.codes)
    return pa.array(column, mask=~np.isfinite(column))
