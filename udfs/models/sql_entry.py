"""`roll_model`: a symbol's days in from SQL, its forecasts and fits out."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Labels, Lists, to_arrow
from quantail.udfs.models import model_named
from quantail.udfs.models.rolling import History, Plan, Run, run

_FIT = pa.struct({"day": pa.int64(), "parameter": pa.string(), "value": pa.float64(), "converged": pa.bool_()})
_BY_COLUMN = ("var", "es", "gh")


def forecast_rows(runs: list[Run], levels: list[float]) -> pa.StructArray:
    origins = np.concatenate([made.origins for made in runs])
    firsts = np.cumsum([0, *(len(made.status.names) for made in runs)])
    codes = np.concatenate([made.status.codes + first for made, first in zip(runs, firsts, strict=False)])
    columns = {
        "day": pa.array(np.repeat(origins, len(levels))),
        "level": pa.array(np.tile(levels, len(origins))),
        "var": to_arrow(np.concatenate([made.var.ravel() for made in runs])),
        "es": to_arrow(np.concatenate([made.es.ravel() for made in runs])),
        "status": to_arrow(Labels(codes, [name for made in runs for name in made.status.names])),
    }
    return pa.StructArray.from_arrays(list(columns.values()), list(columns))


def _as_lists(lengths: Iterable[int], rows: pa.Array) -> pa.ListArray:
    return pa.ListArray.from_arrays(np.cumsum([0, *lengths], dtype=np.int32), rows)


def _history(columns: list[Lists], row: int, levels: int) -> History:
    ret, *others = (values[at[row] : at[row + 1]].copy() for at, values in columns)
    known = {
        name: values.reshape(len(ret), -1) if name in _BY_COLUMN else values
        for name, values in zip(History._fields[1:], others, strict=True)
        if len(values)
    }
    return History.of(ret, levels, **known)


def roll_model(model: pa.Array, *arguments: Any) -> list[pa.Array]:
    """The arguments are the fields of `History` in its order, then the plan. All rows have the same levels."""
    *columns, plans = arguments
    runs = []
    for row, (name, settings) in enumerate(zip(model.to_pylist(), plans.to_pylist(), strict=True)):
        stored: dict[int, dict[str, float]] = {}
        for estimate in settings.pop("stored") or ():
            stored.setdefault(estimate["day"], {})[estimate["parameter"]] = estimate["value"]
        plan = Plan(**settings, stored=stored)
        runs.append(run(model_named(name).load(), _history(columns, row, len(plan.levels)), plan))
    return [
        _as_lists((made.var.size for made in runs), forecast_rows(runs, plan.levels)),
        _as_lists((len(made.fits) for made in runs), pa.array([fit for made in runs for fit in made.fits], _FIT)),
    ]
