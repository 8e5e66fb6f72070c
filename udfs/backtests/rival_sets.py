"""The model confidence set among each group of rivals in a relation of forecasts."""

from functools import reduce
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from quantail import sql
from quantail.udfs.backtests.confidence_set import FEWEST_DAYS, confidence_set

RIVALS_SHARE = ("symbol", "span", "level", "horizon")
RESULTS = pa.struct({"n": pa.int64(), "measure": pa.string(), "p_value": pa.float64()})
Days = dict[str, NDArray[Any]]


def _scored(days: pa.StructArray) -> Days:
    columns = {field.name: days.field(field.name).to_numpy(zero_copy_only=False) for field in days.type}
    order = np.argsort(columns["date"])
    order = order[np.isfinite(columns["pinball"][order])]
    return {name: column[order] for name, column in columns.items()}


def _shared(rivals: list[Days]) -> list[Days]:
    """The days that the macro `shared_forecasts` scores. Its five sorts would cost too much each night."""
    dates = reduce(np.intersect1d, (rival["date"] for rival in rivals))
    places = [np.searchsorted(rival["date"], dates) for rival in rivals]
    origins = np.min([rival["origin"][at] for rival, at in zip(rivals, places, strict=True)], axis=0)
    stride = np.max(np.arange(1, len(dates) + 1) - np.searchsorted(dates, origins, "right"), initial=1)
    return [{name: rival[name][at[::stride]] for name in rival} for rival, at in zip(rivals, places, strict=True)]


def _compare(series: list[Days], resamples: int) -> list[tuple[int, str, float | None]]:
    entered = [place for place, days in enumerate(series) if len(days["date"])]
    rivals = _shared([series[place] for place in entered]) if entered else []
    n = len(rivals[0]["date"]) if rivals else 0
    measure = "fz0" if all(np.isfinite(rival["fz0"]).all() for rival in rivals) else "pinball"
    p_values = {}
    if n >= FEWEST_DAYS:
        losses = np.column_stack([rival[measure] for rival in rivals])
        p_values = dict(zip(entered, confidence_set(losses, resamples).tolist(), strict=True))
    return [(n * (place in entered), measure, p_values.get(place)) for place in range(len(series))]


def confidence_sets(con: DuckDBPyConnection, forecasts: str, resamples: int) -> pa.Table:
    """For a select with the columns of `forecasts`: a row for each series, with n, measure and p_value."""
    table = con.sql(sql.query("backtests/rival_losses", forecasts=forecasts)).to_arrow_table()
    series, found = table.drop_columns("days"), []
    rows = zip(series.select(RIVALS_SHARE).to_pylist(), table["days"], strict=True)
    for _, rivals in groupby(rows, lambda row: row[0]):
        found += _compare([_scored(days.values) for _, days in rivals], resamples)
    return pa.table([*series.columns, *pa.array(found, RESULTS).flatten()], names=series.column_names + RESULTS.names)
