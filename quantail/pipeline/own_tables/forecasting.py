"""The function behind the table macro `forecast`."""

from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from quantail.pipeline.frame_forecasts import forecast_rows
from quantail.pipeline.own_tables.declarations import BY_SYMBOL, check_columns
from quantail.pipeline.own_tables.lists import as_lists, check_symbols, columns_of, lengths_of


def _whole(count: float | None) -> Any:
    return int(count) if count is not None and count.is_integer() else count


def quantail_forecast(
    symbols: pa.Array, lists: pa.Array, present: pa.Array, announcements: pa.Array, all_options: pa.Array
) -> list[pa.Array]:
    check_symbols(symbols)
    options, given = all_options[0].as_py(), present[0].as_py().split()
    check_columns("forecast", set(given))
    days = {name: column for name, column in columns_of(lists).items() if name in given}
    days["symbol"] = symbols.take(np.repeat(np.arange(len(lists)), lengths_of(lists)))
    counts = {name: _whole(options[name]) for name in ("refit_every", "min_history")}
    made = forecast_rows(
        pa.table(days),
        options["model"],
        options["levels"],
        **counts | {"window": _whole(options["window_days"])},
        calendar=options["calendar"],
        announcements=pa.table(columns_of(announcements[:1])) if announcements[0].is_valid else None,
    )
    row = pl.col("symbol").replace_strict(symbols.to_pylist(), range(len(symbols)), return_dtype=pl.Int64)
    made = made.with_columns(row=row).sort("row", maintain_order=True)
    columns = (name if name in made else pl.lit(None, pl.Float64).alias(name) for name in BY_SYMBOL["forecast"].gives)
    return [
        as_lists(
            np.bincount(made["row"], minlength=len(symbols)),
            made.with_columns(columns).select(*BY_SYMBOL["forecast"].gives).to_arrow(),
        )
    ]
