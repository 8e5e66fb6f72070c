"""Turns a function of one row into the vectorized function that the catalog declares under its name."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from quantail.core.errors import OptionError
from quantail.udfs import catalog
from quantail.udfs.arrays import Floats, Lists, to_arrow
from quantail.udfs.errors import UnfittableError
from quantail.udfs.realized.status import NULL_ARGUMENT, REASONS

_SCALARS = {"DOUBLE": pa.float64(), "BIGINT": pa.int64(), "BOOLEAN": pa.bool_(), "VARCHAR": pa.string()}

Column: TypeAlias = Floats | Lists | pa.Array
# By field, or all fields but the status, in their declared order.
Row = Mapping[str, Any] | Sequence[Any]


def _arguments(column: Column) -> list[Any]:
    """None for NULL, except that a NULL list is an empty one."""
    if isinstance(column, Lists):
        return [column.values[start:stop].copy() for start, stop in pairwise(column.offsets)]
    if isinstance(column, pa.Array):
        return list(column.to_pylist())
    return [None if np.isnan(value) else value for value in column.tolist()]


def _field(values: list[Any], kind: str) -> pa.Array:
    if kind == "DOUBLE":
        return to_arrow(np.array(values, np.float64))
    return pa.array(values, pa.list_(_SCALARS[kind[:-2]]) if kind.endswith("[]") else _SCALARS[kind], from_pandas=True)


def by_row(
    function: Callable[..., Row], optional: Sequence[int] = (), checks_range: bool = False
) -> Callable[..., list[pa.Array]]:
    """Data that cannot be fitted gives a status. Where the result has no status, the arguments were at fault.

    A NULL gives a status too, except in the `optional` positions; so does an overflow, with `checks_range`.
    """
    [fields] = [udf.fields for udf in catalog.PUBLIC if udf.name == function.__name__]

    def one(*arguments: Any) -> Mapping[str, Any]:
        if any(argument is None and at not in optional for at, argument in enumerate(arguments)):
            return {"status": REASONS[NULL_ARGUMENT]}
        try:
            with np.errstate(**dict.fromkeys(("over", "invalid", "divide"), "raise" if checks_range else None)):
                row = function(*arguments)
        except UnfittableError as reason:
            if "status" not in fields:
                raise OptionError(f"{function.__name__}: {reason}") from None
            return {"status": str(reason)}
        except (FloatingPointError, np.linalg.LinAlgError):
            return {"status": "values are too large or too small"}
        return {"status": "ok", **(row if isinstance(row, Mapping) else dict(zip(fields, row, strict=False)))}

    def over_rows(*columns: Column) -> list[pa.Array]:
        rows = list(map(one, *map(_arguments, columns)))
        return [_field([row.get(name) for row in rows], kind) for name, kind in fields.items()]

    return over_rows
