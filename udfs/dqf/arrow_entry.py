"""Symbols' days and stored fits in as Arrow, their quantile forecasts out."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import to_arrow, to_floats
from quantail.udfs.dqf import PROBABILITIES
from quantail.udfs.dqf.intraday import Forecasts, roll_quantiles
from quantail.udfs.models.rolling import Plan

_NAMES = ("symbol", "model", "day", "a", "b", "g", "h", "quantiles", "status")
_TYPES = (pa.string(), pa.string(), pa.int64(), *[pa.float64()] * 4, pa.list_(pa.float64()), pa.string())
_SCHEMA = pa.schema(zip(_NAMES, _TYPES, strict=True))


def _rows(symbol: str, model: str, made: Forecasts) -> pa.RecordBatch:
    count, width = made.quantiles.shape
    a, log_b, g, h = np.full((4, count), np.nan) if made.gh is None else made.gh.T
    quantiles = pa.ListArray.from_arrays(np.arange(count + 1, dtype=np.int32) * width, to_arrow(made.quantiles.ravel()))
    keys = pa.repeat(symbol, count), pa.repeat(model, count), pa.array(made.origins)
    return pa.record_batch([*keys, *map(to_arrow, (a, np.exp(log_b), g, h)), quantiles, to_arrow(made.status)], _SCHEMA)


def roll_histories(histories: pa.Table, plan: Plan) -> pa.Table:
    """A row of `quantile_histories.sql` for each symbol in; a row for each model and origin out."""
    batches = []
    for symbol, gh, observed, first_day, stored in zip(*histories.columns, strict=True):
        fits: dict[int, dict[str, float]] = defaultdict(dict)
        for row in stored.as_py() or ():
            fits[row["day"]][row["parameter"]] = row["value"]
        days = to_floats(gh.values).reshape(-1, 4), to_floats(observed.values).reshape(-1, len(PROBABILITIES))
        found = roll_quantiles(*days, fits, replace(plan, first_day=first_day.as_py()))
        batches += [_rows(symbol.as_py(), model, made) for model, made in found.items()]
    return pa.Table.from_batches(batches, _SCHEMA)
