"""One symbol's live backtests beside those of a whole warehouse of 200."""

from collections.abc import Iterator
from pathlib import Path

import duckdb

from benchmarks.measuring import Result, seconds
from quantail import sql
from quantail.store import schema

SYMBOLS, DAYS = 200, 750

# The default models, after 1,000 days of data: four for one day, and two for ten.
FORECASTS = """
insert into forecasts by name
with days as (
    select
        format('S{:03d}', number) as symbol,
        day,
        date '2020-01-01' + day::integer as origin,
        0.01 * exp(0.4 * sin(number + day / 20)) as scale,
        ln(1 / random() - 1) as shock
    from range($symbols) as symbols(number), range($days) as days(day)
)
select
    symbol, model, span, level, horizon, origin, origin + horizon as date, scale * shock as ret, 'ok' as status,
    scale * (1 + 0.05 * sin(day * length(model))) * ln(level / (1 - level)) as var,
    var + scale as es
from days, unnest([0.95, 0.975, 0.99]::double[]) as levels(level), (values
    ('blend', 'close_to_close', 1), ('gjr_t', 'close_to_close', 1),
    ('har_realized_t', 'session', 1), ('har_scaled_quantile', 'session', 1),
    ('blend', 'close_to_close', 10), ('square_root_rule', 'close_to_close', 10)
) as models(model, span, horizon)
order by horizon, symbol, origin
"""


def fill(path: Path, symbols: int = SYMBOLS) -> None:
    with duckdb.connect(config={"threads": 1, "storage_compatibility_version": "v1.4.0"}) as con:
        con.sql(f"attach {sql.literal(path)} as warehouse; use warehouse; select setseed(0)").fetchall()
        schema.create_schema(con)
        con.sql(FORECASTS, params={"symbols": symbols, "days": DAYS})


def run(folder: Path) -> Iterator[Result]:
    fill(folder / "warehouse.duckdb")
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as con:
        con.sql("set enable_progress_bar = false")

        def best(query: str, rounds: int) -> float:
            return min(seconds(lambda: con.sql(query).to_arrow_table()) for _ in range(rounds))

        live = "from backtest('forecasts')"
        one, everything = best(f"{live} where symbol = 'S100'", 5), best(live, 2)
    detail = f"{one:.2f} s against {everything:.1f} s"
    yield Result("one symbol's backtests, share of the time for all 200", one / everything, detail, at_most=0.1)
