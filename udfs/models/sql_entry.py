"""`roll_model`: a symbol's days in from SQL, its forecasts and fits out."""

from typing import Any

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Lists, to_arrow
from quantail.udfs.models import model_named
from quantail.udfs.models.rolling import History, Plan, Run, run

_FIT = pa.struct({"day": pa.int64(), "parameter": pa.string(), "value": pa.float64(), "converged": pa.bool_()})
_BY_COLUMN = ("var", "es", "gh")


def forecast_rows(made: Run, levels: list[float]) -> pa.StructArray:
    columns = {
        "day": pa.array(np.repeat(made.origins, len(levels))),
        "level": pa.array(np.tile(levels, len(made.origins))),
        "var": to_arrow(made.var.ravel()),
        "es": to_arrow(made.es.ravel()),
        "status": to_arrow(made.status),
    }
    return pa.StructArray.from_arrays(list(columns.values()), list(columns))


def _as_lists(parts: list[pa.Array]) -> pa.ListArray:
    return pa.ListArray.from_arrays(np.cumsum([0, *map(len, parts)], dtype=np.int32), pa.concat_arrays(parts))


def _history(columns: list[Lists], row: int, levels: int) -> History:
    ret, *others = (values[at[row] : at[row + 1]].copy() for at, values in columns)
    known = {
        name: values.reshape(len(ret), -1) if name in _BY_COLUMN else values
        for name, values in zip(History._fields[1:], others, strict=True)
        if len(values)
    }
    return History.of(ret, levels, **known)


def roll_model(model: pa.Array, *arguments: Any) -> list[pa.Array]:
    """The arguments are the fields of `History` in its order, then the plan."""
    *columns, plans = arguments
    forecasts, fits = [], []
    for row, (name, settings) in enumerate(zip(model.to_pylist(), plans.to_pylist(), strict=True)):
        stored: dict[int, dict[str, float]] = {}
        for estimate in settings.pop("stored") or ():
            stored.setdefault(estimate["day"], {})[estimate["parameter"]] = estimate["value"]
        plan = Plan(**settings, stored=stored)
        made = run(model_named(name).load(), _history(columns, row, len(plan.levels)), plan)
        forecasts.append(forecast_rows(made, plan.levels))
        fits.append(pa.array(made.fits, _FIT))
    return [_as_lists(forecasts), _as_lists(fits)]
