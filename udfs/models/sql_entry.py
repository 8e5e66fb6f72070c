"""`roll_model`: a symbol's days in from SQL, its forecasts and fits out."""

from importlib import import_module

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Labels, Lists, to_arrow
from quantail.udfs.models import MODELS
from quantail.udfs.models.rolling import History, Plan, frozen_days, roll

_FIT = pa.struct({"day": pa.int64(), "parameter": pa.string(), "value": pa.float64(), "converged": pa.bool_()})


def _run(model: str, history: History, plan: Plan) -> tuple[pa.Array, pa.Array]:
    days, levels = len(history.ret), len(plan.levels)
    module, _, name = MODELS[model].forecaster.partition(":")
    make = getattr(import_module(f"quantail.udfs.models.{module}"), name)

    var, es = np.full((2, days, levels), np.nan)
    reasons, status = ["ok", "no recent realized measure", "flat prices"], np.zeros((days, levels), np.int64)
    fits = []
    is_frozen = frozen_days(history.ret)
    for origin, stop, fit in roll(make, history._replace(ret=np.where(is_frozen, np.nan, history.ret)), plan):
        if isinstance(fit, str):
            status[origin:stop] = len(reasons)
            reasons.append(fit)
            continue
        var[origin:stop], es[origin:stop] = fit.var, fit.es
        if origin >= plan.first_day:
            fits += [
                (origin, name, value, fit.converged) for name, value in fit.parameters.items() if np.isfinite(value)
            ]
    status[is_frozen] = 2
    unknown = ~np.isfinite(var + es) | is_frozen[:, None]
    var[unknown] = es[unknown] = np.nan
    status[unknown & (status == 0)] = 1

    made = np.arange(max(plan.first_day, plan.min_history - 1), days)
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


def roll_model(
    model: pa.Array, returns: Lists, measures: Lists, var: Lists, es: Lists, plan: pa.Array
) -> list[pa.Array]:
    runs = []
    for row, (name, settings) in enumerate(zip(model.to_pylist(), plan.to_pylist(), strict=True)):
        ret, measure, *risk = (values[at[row] : at[row + 1]].copy() for at, values in (returns, measures, var, es))
        history = History(ret, measure, *(figures.reshape(len(ret), -1) for figures in risk))
        runs.append(_run(name, history, Plan(**settings)))
    return [_as_lists(parts) for parts in zip(*runs, strict=True)]
