"""Risk during the day: its accuracy on real markets, a five-minute refresh beside a night's, and the live filters."""

import time
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean, median

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

import quantail
from benchmarks import measuring
from benchmarks.accuracy import MARKETS
from benchmarks.measuring import DATA, Result, has_real_data
from benchmarks.simulated_bars import simulated_bars
from quantail.live import EventFilter, IntradayFilter

SYMBOLS, DAYS, ROUNDS = 50, 1000, 3
MOST_LOSS = {"5m": 0.80, "60m": 0.88, "close": 0.99}
# The rival is the default model's daily VaR, times the root of the share of the session that a span covers.
SCORED = """
    create temp view scored as
    select risk.*, daily.var * sqrt(minutes_ahead / session_minutes) as rival, risk.ret < -risk.var as breach
    from intraday_risk as risk
    join (from forecasts semi join symbols using (symbol, model) where horizon = 1) as daily using (symbol, date, level)
    join (select symbol, date, max(session_minutes) as session_minutes from bars group by all) using (symbol, date)
    where risk.var + risk.ret + daily.var is not null
"""
LOSSES = """
    select symbol, ahead, avg(ratio) from (
        select symbol, ahead, sum(pinball_loss(ret, var, level)) / sum(pinball_loss(ret, rival, level)) as ratio
        from scored group by symbol, ahead, level
    ) group by all order by all
"""
RATES = """
    select symbol, ahead, 100 * sum(breaches) / sum(n), 100 * max(breaches / n), 100 * max(rival_breaches / n)
    from (
        select symbol, ahead, count(*) as n, count_if(breach) as breaches, count_if(ret < -rival) as rival_breaches
        from scored where level = 0.99 group by symbol, ahead, minute // 30 having n >= 200
    ) group by all order by all
"""
KUPIEC = """
    select symbol, ahead, 100 * breaches / n, p_exact from intraday_backtests where level = 0.99 and test = 'kupiec'
"""


def accuracy(folder: Path) -> Iterator[Result]:
    warehouse = folder / "markets"
    warehouse.mkdir()
    (warehouse / "quantail.toml").write_text('models = ["blend"]\n[horizons]\nenabled = false\n')
    for symbol, (calendar, stamp) in MARKETS.items():
        options = {"symbol": symbol, "calendar": calendar, "stamp": stamp}
        quantail.load(warehouse, DATA / "bars" / f"{symbol}.parquet", intraday=True, **options)
    assert not quantail.refresh(warehouse).failed
    yield from scores(warehouse)


def scores(warehouse: Path) -> Iterator[Result]:
    with quantail.connect(warehouse) as con:
        con.sql(SCORED)
        losses, rates, tests = (con.sql(query).fetchall() for query in (LOSSES, RATES, KUPIEC))
    for ahead, most in MOST_LOSS.items():
        ratios = {symbol: ratio for symbol, span, ratio in losses if span == ahead}
        detail = ", ".join(f"{symbol} {ratio:.3f}" for symbol, ratio in ratios.items())
        yield Result(f"{ahead}: pinball loss over the root-of-time rule's", mean(ratios.values()), detail, at_most=most)
    apart = {(symbol, ahead): found for symbol, ahead, *found in tests}
    for symbol, ahead, rate, worst, rival_worst in rates:
        rate_apart, p_exact = apart[symbol, ahead]
        detail = f"without overlap {rate_apart:.2f}%, with Kupiec's exact p {p_exact:.2f}"
        yield Result(f"{symbol}, {ahead}: % breaching 99% VaR", rate, detail, *(() if p_exact >= 0.05 else (0.75, 1.3)))
        detail = f"root of time {rival_worst:.1f}%"
        yield Result(f"{symbol}, {ahead}: that in the worst half hour", worst, detail, at_most=2.3)


def write_files(folder: Path) -> None:
    """The history; and for each later day, the whole of it, or its morning and the five-minute parts that follow."""
    parts = defaultdict(list)
    for bars, day_of in simulated_bars(SYMBOLS, DAYS + ROUNDS + 2):
        parts["history"].append(bars.filter(day_of < DAYS))
        for night in range(ROUNDS + 1):
            parts[f"night-{night}"].append(bars.filter(day_of == DAYS + night))
        today = bars.filter(day_of == DAYS + ROUNDS + 1)
        parts["morning"].append(today[:180])
        for part in range(2 * ROUNDS + 1):
            parts[f"part-{part}"].append(today[180 + 5 * part : 185 + 5 * part])
    for name, tables in parts.items():
        pq.write_table(pa.concat_tables(tables), folder / f"{name}.parquet", row_group_size=120_000)


def refreshes(folder: Path) -> Iterator[Result]:
    write_files(folder)
    warehouse = folder / "wh"

    def add(name: str) -> None:
        quantail.load(warehouse, folder / f"{name}.parquet", calendar="XNYS", stamp="end", intraday=True)
        assert not quantail.refresh(warehouse).failed

    for name in ("history", "night-0"):
        add(name)
    night = median(measuring.cpu_seconds(partial(add, f"night-{i}")) for i in range(1, ROUNDS + 1))
    for name in ("morning", "part-0"):
        add(name)
    part = median(measuring.cpu_seconds(partial(add, f"part-{i}")) for i in range(1, 2 * ROUNDS + 1))
    what = f"loading five minutes of {SYMBOLS} symbols and refreshing, over doing so for a whole day"
    yield Result(what, part / night, f"{part:.2f} against {night:.2f} CPU seconds", at_most=1 / 3)


def live(folder: Path) -> Iterator[Result]:
    """SPY has five days, so its first is repeated on earlier dates until the intraday model has enough."""
    trades = pl.read_parquet(DATA / "ticks" / "spy_2013_trades.parquet")
    trades = trades.with_columns(pl.col("ts").dt.replace_time_zone("America/New_York"))
    in_hours = trades.filter(pl.col("ts").dt.time().is_between(pl.time(9, 30), pl.time(16), closed="left"))
    second = in_hours["ts"].dt.truncate("1s").mode().max()
    first_day = trades.filter(pl.col("ts").dt.date() == pl.col("ts").dt.date().min()).gather_every(20)
    earlier = [first_day.with_columns(pl.col("ts").dt.offset_by(f"-{days}d")) for days in range(18, 2, -1)]
    known = pl.concat([*earlier, trades.filter(pl.col("ts") < second)])
    quantail.load(folder / "spy", known, symbol="SPY", calendar="XNYS", kind="trades", events=True, intraday=True)
    assert not quantail.refresh(folder / "spy").failed
    busiest = trades.filter(pl.col("ts").dt.truncate("1s") == second)
    ticks = [(row["ts"], row["price"], row["size"], int(row["condition"] or "0", 16)) for row in busiest.to_dicts()]
    for feed in (IntradayFilter(folder / "spy", "SPY"), EventFilter(folder / "spy", "SPY")):
        # A zero price is rejected, but makes the filter catch up with the session.
        feed.trade(ticks[0][0], 0)
        start = time.process_time()
        found = [feed.trade(ts, price, size, condition=condition) for ts, price, size, condition in ticks]
        spent = time.process_time() - start
        assert found[-1].status == "ok"
        detail = f"{len(ticks):,} trades on {len(np.unique(busiest['ts'])):,} stamps"
        yield Result(f"{type(feed).__name__}: CPU seconds for SPY's busiest second", spent, detail, at_most=1)


def run(folder: Path) -> Iterator[Result]:
    yield from refreshes(folder)
    if has_real_data():
        yield from accuracy(folder)
        yield from live(folder)
