"""What a task of the backtests stage does: each series' sums up to its checkpoint and up to today, and its tests."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, NamedTuple

import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.core.engine import register_rows
from quantail.core.macros import create_macros
from quantail.pipeline.by_symbol import Computed
from quantail.settings import Settings
from quantail.udfs.arrays import Floats
from quantail.udfs.backtests.counted_days import with_days
from quantail.udfs.backtests.rival_sets import confidence_sets

# Each stored relation of forecasts, and the table that it is published in.
SOURCES = {
    part.name: part.table
    for part in relations.published_results()
    if part.table in ("forecasts", "short_forecasts", "early_forecasts")
}
MACROS = ("typed_forecasts", "sums_of_days", "tests_from_sums", "lights_from_counts", "pinball_loss", "fz0_loss")
_ROWS_IN_CACHE = 32_768
_CHECKPOINT_TYPES = {"symbol": "string", "checkpoint_date": "date32", "is_resumed": "bool", "first_changed": "date32"}


class Checkpoint(NamedTuple):
    day: date
    # Whether the stored sums reach that day, and still hold.
    is_resumed: bool
    # The stored breaches before this day stand.
    first_changed: date


def _over_arrow(tails: Callable[[Floats, Floats, Floats], Floats]) -> Callable[..., pa.Array]:
    return lambda n, given, threshold: pa.array(tails(*(one.to_numpy().copy() for one in (n, given, threshold))))


def compile_tails(con: DuckDBPyConnection) -> None:
    """Puts the kernels in the place of the two slowest macros."""
    from quantail.udfs.backtests import exact_tails

    arrow: Any = "arrow"
    for macro, parameters, tails in (
        ("independence_tail", "n, given, threshold, most_repeats", exact_tails.independence_tails),
        ("conditional_coverage_tail", "n, given, threshold", exact_tails.conditional_coverage_tails),
    ):
        con.create_function(f"compiled_{macro}", _over_arrow(tails), ["DOUBLE"] * 3, "DOUBLE", type=arrow)
        con.sql(f"create or replace macro {macro}({parameters}) as compiled_{macro}(n, given, threshold)")


def _forecast_rows(con: DuckDBPyConnection, first_origins: Mapping[str, date]) -> pa.RecordBatch:
    """Those that are read whole are named, and the others dated, so that either scan skips most of the files."""
    whole = [sql.literal(symbol) for symbol, first in first_origins.items() if first == date.min]
    since = min((first for first in first_origins.values() if first > date.min), default=None)
    is_whole = f"symbol in ({', '.join(whole)})" if whole else "false"
    filters = [is_whole] * bool(whole) + [f"origin >= '{since}' and not {is_whole}"] * bool(since)
    typed = (
        f"select '{name}' as stored_in, '{table}' as source, * from typed_forecasts('{name}', null, null) where {rows}"
        for name, table in SOURCES.items()
        for rows in filters
    )
    # Text on every row would take as long to hand over as all the figures.
    series = "hash(stored_in, symbol, model, span, level, horizon) as series"
    con.sql(f"create view typed_rows as select {series}, * from ({' union all '.join(typed)})")
    rows = con.sql(sql.query("backtests/forecast_rows")).to_arrow_table(_ROWS_IN_CACHE)
    return pa.record_batch([column.combine_chunks() for column in rows.columns], rows.column_names)


def _add_days(con: DuckDBPyConnection, rows: pa.RecordBatch, is_settled: bool, earlier: str) -> None:
    """Makes `settled_days` and `settled_sums`, or the `recent` ones, from the earlier sums and the further days."""
    part, side = "settled" if is_settled else "recent", f"is_settled = {is_settled}"
    series = con.sql(sql.query("backtests/continued_series", earlier=earlier, side=side)).to_arrow_table()
    con.register(
        f"{part}_days", with_days(series, rows, rows["is_settled"].to_numpy(zero_copy_only=False) == is_settled)
    )
    con.sql(f"create table {part}_sums as {sql.query('backtests/backtest_sums', earlier=earlier, days=f'{part}_days')}")


def compute(checkpoints: Mapping[str, Checkpoint], con: DuckDBPyConnection, settings: Settings) -> Computed:
    create_macros(con, only=MACROS)
    con.sql(sql.query("backtests/added_cells"))
    compile_tails(con)
    first_origins = dict(con.sql("select symbol, cutoff from task_symbols").fetchall())
    own = {symbol: checkpoints[symbol] for symbol in first_origins}
    register_rows(con, "checkpoints", _CHECKPOINT_TYPES, ((symbol, *one) for symbol, one in own.items()))
    con.sql("create view resumed as from checkpoints where is_resumed")
    con.register("forecast_rows", rows := _forecast_rows(con, first_origins))
    con.sql(f"create table further_counts as {sql.query('backtests/further_counts')}")
    selects, days, sums = {}, ["from recent_days"], []
    if any(one.is_resumed for one in own.values()):
        sums.append("from backtest_sums semi join resumed using (symbol)")
    if not all(one.is_resumed for one in own.values()):
        _add_days(con, rows, True, f"({relations.get('backtest_sums').empty})")
        losses = con.sql(sql.query("backtests/renewed_losses")).to_arrow_table()
        con.register("sets", confidence_sets(losses, settings.backtests.resamples))
        selects = {"backtest_sums": "from settled_sums order by symbol", "confidence_sets": "from sets"}
        days.append("from settled_days")
        sums.append("from settled_sums")
    con.sql(f"create table checkpoint_sums as {' union all by name '.join(sums)}")
    _add_days(con, rows, False, "checkpoint_sums")
    con.sql(f"create view sums as {sql.query('backtests/fingerprinted_sums')}")
    selects["test_results"] = sql.query("backtests/test_results")
    selects["series_results"] = sql.query("backtests/series_results")
    selects["counted_breaches"] = sql.query("backtests/counted_breaches", days=" union all ".join(days))
    selects["tested_sums"] = f"select {relations.get('tested_sums').projection} from sums"
    return Computed(selects)
