"""Each day's bars as lists. DuckDB takes several times as long to build ordered lists as to read the bars."""

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.udfs.arrays import Floats, Ints

# More than any session has.
_MINUTES = 1 << 15
_FLAGS = "has_calendar, has_ticks, has_volume, has_tripower, counts_ticks"


def _slots_in_order(con: DuckDBPyConnection, bars: str, columns: list[str]) -> dict[str, np.ndarray]:
    query = f"select day, slot, {', '.join(columns)} from ({sql.query('measure/day_slots', bars=bars)})"
    table = con.sql(query).to_arrow_table()
    slots = {name: table[name].to_numpy() for name in table.column_names}
    place = slots["day"].astype(np.int64) * _MINUTES + slots["slot"]
    if (place[1:] >= place[:-1]).all():
        return slots
    order = np.argsort(place, kind="stable")
    return {name: column[order] for name, column in slots.items()}


def _ticks_so_far(con: DuckDBPyConnection, days: pa.Table, offsets: Ints, slots: dict[str, np.ndarray]) -> Floats:
    """For each slot, the ticks at its time of day on all of the symbol's days up to its own."""
    query = "select symbol, list(minute), list(ticks) from earlier_ticks group by symbol"
    earlier = {symbol: by_minute for symbol, *by_minute in con.sql(query).fetchall()}
    so_far, symbols, symbol = np.zeros(offsets[-1]), days["symbol"].to_pylist(), None
    for day in np.flatnonzero(days["counts_ticks"].to_numpy()):
        if symbols[day] != symbol:
            symbol, totals = symbols[day], np.zeros(_MINUTES)
            np.put(totals, *earlier.get(symbol, ([], [])))
        rows = slice(offsets[day], offsets[day + 1])
        minutes = slots["minute"][rows]
        so_far[rows] = totals[minutes] = totals[minutes] + slots["n_ticks"][rows]
    return so_far


def create_day_paths(con: DuckDBPyConnection, bars: str, with_ticks: bool = True) -> None:
    """`day_paths` has a row for each of the `days` with a calendar clock. `with_ticks` needs `earlier_ticks`.

    Its `path` of log prices, its `volumes` and its `ticks` start with slot 0, the open. `bar_returns` are the
    path's steps.
    """
    days = con.sql(f"select day, symbol, steps, ln(open) as log_open, {_FLAGS} from days order by day").to_arrow_table()
    has_volume, has_ticks = any(days["has_volume"].to_pylist()), with_ticks and any(days["has_ticks"].to_pylist())
    slots = _slots_in_order(con, bars, ["log_price", *["volume"] * has_volume, *["minute", "n_ticks"] * has_ticks])
    offsets = np.searchsorted(slots["day"], np.arange(1, len(days) + 2, dtype=np.int32))

    def from_the_open(values: Floats | None, at_open: Floats | float = 0) -> pa.Array:
        if values is None:
            return pa.nulls(len(days), pa.large_list(pa.float64()))
        starts = offsets + np.arange(len(offsets))
        return pa.LargeListArray.from_arrays(starts, np.insert(values, offsets[:-1], at_open))

    path = from_the_open(slots["log_price"], days["log_open"].to_numpy())
    steps = np.delete(np.diff(path.values), path.offsets.to_numpy()[1:-1] - 1)
    lists = {
        "path": path,
        "bar_returns": pa.LargeListArray.from_arrays(offsets, steps),
        "volumes": from_the_open(slots.get("volume")),
        "ticks": from_the_open(_ticks_so_far(con, days, offsets, slots) if has_ticks else None),
    }
    con.register("day_lists", pa.table(dict(zip(days.column_names, days.columns, strict=True)) | lists))
    con.sql("create view day_paths as from day_lists where has_calendar")
