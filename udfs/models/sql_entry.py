"""`roll_model`: a symbol's days in from SQL, its forecasts and fits out."""

from importlib import import_module

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Floats, Labels, to_arrow
from quantail.udfs.models import MODELS
from quantail.udfs.models.rolling import History, Plan, roll

_FIT = pa.struct({"day": pa.int64(), "parameter": pa.string(), "value": pa.float64(), "converged": pa.bool_()})


def _by_level(lists: pa.Array, levels: int) -> Floats:
    values = np.full((len(lists), levels), np.nan)
    values[lists.is_valid().to_numpy(zero_copy_only=False)] = np.reshape(
        lists.flatten().to_numpy(zero_copy_only=False), (-1, levels)
    )
    return values


def _run(model: str, days: pa.StructArray, plan: Plan) -> tuple[pa.Array, pa.Array]:
    levels = len(plan.levels)
    ret, measure = (np.array(days.field(name).to_numpy(zero_copy_only=False)) for name in ("ret", "measure"))
    history = History(ret, measure, _by_level(days.field("var"), levels), _by_level(days.field("es"), levels))
    module, _, name = MODELS[model].forecaster.partition(":")
    make = getattr(import_module(f"quantail.udfs.models.{module}"), name)

    var, es = np.full((2, len(days), levels), np.nan)
    reasons, status = ["ok", "no recent realized measure"], np.zeros((len(days), levels), np.int64)
    fits = []
    for origin, stop, fit in roll(make, history, plan):
        if isinstance(fit, str):
            status[origin:stop] = len(reasons)
            reasons.append(fit)
            continue
        var[origin:stop], es[origin:stop] = fit.var, fit.es
        if origin >= plan.first_day:
            fits += [
                (origin, name, value, fit.converged) for name, value in fit.parameters.items() if np.isfinite(value)
            ]
    unknown = ~np.isfinite(var + es)
    var[unknown] = es[unknown] = np.nan
    status[unknown & (status == 0)] = 1

    made = np.arange(max(plan.first_day, plan.min_history - 1), len(days))
    columns = {
        "day": pa.array(np.repeat(made, levels)),
        "level": pa.array(np.tile(plan.levels, len(made))),
        "var": to_arrow(var[made].ravel()),
        "es": to_arrow(es[made].ravel()),
        "status": to_arrow(Labels(status[made].ravel(), reasons)),
    }
    return pa.StructArray.from_arrays(list(columns.values()), list(columns)), pa.array(fits, _FIT)


def _as_lists(parts: tuple[pa.Array, ...]) -> pa.ListArray:
    return pa.ListArray.from_arrays(np.cumsum([0, *map(len, parts)], dtype=np.int32), pa.concat_arrays(parts))


def roll_model(model: pa.Array, days: pa.Array, plan: pa.Array) -> list[pa.Array]:
    runs = [
        _run(name, history.values, Plan(**settings))
        for name, history, settings in zip(model.to_pylist(), days, plan.to_pylist(), strict=True)
    ]
    return [_as_lists(parts) for parts in zip(*runs, strict=True)]
