"""`roll_quantile_functions`: a symbol's days and stored fits in from SQL, its quantile forecasts out."""

from collections import defaultdict

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Lists, to_arrow
from quantail.udfs.dqf import PROBABILITIES
from quantail.udfs.dqf.intraday import Forecasts, roll_quantiles
from quantail.udfs.models.rolling import Plan


def _rows(model: str, made: Forecasts) -> pa.StructArray:
    count, width = made.quantiles.shape
    a, log_b, g, h = np.full((4, count), np.nan) if made.gh is None else made.gh.T
    ends = np.arange(count + 1, dtype=np.int32) * width
    columns = {
        "model": pa.repeat(model, count),
        "day": pa.array(made.origins),
        **dict(zip("abgh", map(to_arrow, (a, np.exp(log_b), g, h)), strict=True)),
        "quantiles": pa.ListArray.from_arrays(ends, to_arrow(made.quantiles.ravel())),
        "status": to_arrow(made.status),
    }
    return pa.StructArray.from_arrays(list(columns.values()), list(columns))


def roll_quantile_functions(gh: Lists, observed: Lists, fits: pa.Array, plan: pa.Array) -> list[pa.Array]:
    parts, ends = [], [0]
    for row, settings in enumerate(plan.to_pylist()):
        by_origin: dict[int, dict[str, float]] = defaultdict(dict)
        for stored in fits[row].as_py() or ():
            by_origin[stored["day"]][stored["parameter"]] = stored["value"]
        laws, quantiles = (values[at[row] : at[row + 1]] for at, values in (gh, observed))
        days = laws.reshape(-1, 4), quantiles.reshape(-1, len(PROBABILITIES))
        found = roll_quantiles(*days, by_origin, Plan([], **settings))
        parts += [_rows(model, made) for model, made in found.items()]
        ends.append(ends[-1] + sum(len(made.origins) for made in found.values()))
    return [pa.ListArray.from_arrays(np.array(ends, np.int32), pa.concat_arrays(parts))]
