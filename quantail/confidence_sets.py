"""The model confidence set among each group of rivals in a relation of forecasts."""

from datetime import date
from itertools import groupby

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.udfs.backtests.confidence_set import FEWEST_DAYS, confidence_set

RIVALS_SHARE = ("symbol", "span", "level", "horizon")


def confidence_sets(
    con: DuckDBPyConnection, resamples: int, since: date | None = None, until: date | None = None
) -> pa.Table:
    """Of the relation `contenders`: a row for each series, with n, measure and p_value."""
    table = con.sql(sql.query("staging/rival_losses"), params={"since": since, "until": until}).to_arrow_table()
    series, losses = table.drop_columns("losses"), table["losses"]
    rows, p_values = series.to_pylist(), np.full(len(table), np.nan)
    for _, group in groupby(range(len(rows)), lambda row: [rows[row][name] for name in RIVALS_SHARE]):
        if rivals := [row for row in group if rows[row]["n"] >= FEWEST_DAYS]:
            matrix = np.column_stack([losses[row].values.to_numpy() for row in rivals])
            p_values[rivals] = confidence_set(matrix, resamples)
    return series.append_column("p_value", pa.array(p_values, mask=np.isnan(p_values)))
