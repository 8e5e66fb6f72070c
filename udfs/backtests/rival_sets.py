"""The model confidence set among each group of rivals in a relation of forecasts."""

from itertools import groupby

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Floats
from quantail.udfs.backtests.confidence_set import FEWEST_DAYS, confidence_set

RIVALS_SHARE = ("symbol", "span", "level", "horizon")
MEASURES = ("fz0", "pinball")
RESULTS = pa.struct({"n": pa.int64(), "measure": pa.string(), "p_value": pa.float64()})


def _compare(series: list[dict[str, Floats]], resamples: int) -> list[tuple[int, str, float | None]]:
    rivals = {place: losses for place, losses in enumerate(series) if len(losses["fz0"])}
    n = max(len(losses["fz0"]) for losses in series)
    measure = "fz0" if all(np.isfinite(losses["fz0"]).all() for losses in series) else "pinball"
    p_values = {}
    if n >= FEWEST_DAYS:
        matrix = np.column_stack([losses[measure] for losses in rivals.values()])
        p_values = dict(zip(rivals, confidence_set(matrix, resamples).tolist(), strict=True))
    return [(n * (place in rivals), measure, p_values.get(place)) for place in range(len(series))]


def confidence_sets(losses: pa.Table, resamples: int) -> pa.Table:
    """From a row for each series, rivals together, with a list of each loss on their shared days."""
    series, found = losses.drop_columns(list(MEASURES)), []
    groups = series.select(RIVALS_SHARE).to_pylist()
    for _, rows in groupby(range(len(groups)), groups.__getitem__):
        rivals = [{name: losses[name][row].values.to_numpy(zero_copy_only=False) for name in MEASURES} for row in rows]
        found += _compare(rivals, resamples)
    return pa.table([*series.columns, *pa.array(found, RESULTS).flatten()], names=series.column_names + RESULTS.names)
