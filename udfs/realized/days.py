"""What the functions of a day's returns share: argument checks, statuses, and batches of like days."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from quantail.core.errors import OptionError
from quantail.udfs.arrays import Floats, Ints, Labels, Lists, read_only
from quantail.udfs.realized import student_t
from quantail.udfs.realized.status import FLAT, NOT_FINITE, NULL_ARGUMENT, OK, TOO_FEW

# A function's result: a column for each field of its struct.
Figures = tuple[Floats | Labels, ...]


def require(name: str, values: Floats, valid: np.ndarray, rule: str) -> None:
    wrong = ~valid & ~np.isnan(values)
    if wrong.any():
        raise OptionError(f"{name} is {values[wrong][0]:g}, but must be {rule}")


def require_hurst(hurst: Floats) -> None:
    require("hurst", hurst, (hurst > 0) & (hurst < 1), "between 0 and 1")


def choices(name: str, column: pa.Array, allowed: Sequence[str]) -> Floats:
    """Each text's place among those allowed, or NaN where it is NULL."""
    texts = column.to_pylist()
    if wrong := sorted({*texts} - {*allowed, None}):
        raise OptionError(f"{name} is {wrong[0]!r}, but must be one of {', '.join(allowed)}")
    return np.array([np.nan if text is None else allowed.index(text) for text in texts], float)


def with_values(offsets: Ints, values: Floats) -> Lists:
    return Lists(offsets, read_only(values))


def one_day(values: Floats) -> Lists:
    return with_values(np.array([0, len(values)]), values)


def day(returns: Lists, row: int) -> Floats:
    return returns.values[returns.offsets[row] : returns.offsets[row + 1]]


def counts(returns: Lists, where: np.ndarray) -> Ints:
    """For each row, how many of its values are marked."""
    return np.diff(np.concatenate(([0], np.cumsum(where)))[returns.offsets])


def statuses(returns: Lists, fewest: Floats | int, *arguments: Floats) -> Ints:
    status = np.full(len(returns.offsets) - 1, OK)
    status[counts(returns, returns.values != 0) == 0] = FLAT
    status[counts(returns, ~np.isfinite(returns.values)) > 0] = NOT_FINITE
    status[np.diff(returns.offsets) < fewest] = TOO_FEW
    for argument in arguments:
        status[np.isnan(argument)] = NULL_ARGUMENT
    return status


def groups(rows: Ints, steps: Ints, alpha: Floats) -> Iterator[tuple[Ints, int, float]]:
    """The rows that share a number of steps and a tail probability, with those two."""
    for one_alpha in np.unique(alpha[rows]):
        at_level = rows[alpha[rows] == one_alpha]
        for one_count in np.unique(steps[at_level]):
            yield at_level[steps[at_level] == one_count], int(one_count), float(one_alpha)


def matrices(returns: Lists, status: Ints, alpha: Floats) -> Iterator[tuple[Ints, Floats, float]]:
    """The same for the usable rows, with their returns as days by steps."""
    for rows, steps, tail in groups(np.flatnonzero(status == OK), np.diff(returns.offsets), alpha):
        yield rows, returns.values[returns.offsets[rows, None] + np.arange(steps)], tail


def fit_t(returns: Lists) -> tuple[Floats, Floats, Ints]:
    """Each row's nu, scale and status."""
    rows = len(returns.offsets) - 1
    nu, scale, status = np.empty(rows), np.empty(rows), np.empty(rows, np.int64)
    student_t.fit_each(returns.offsets, returns.values, nu, scale, status)
    return nu, scale, status
