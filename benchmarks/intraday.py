"""Risk during the day: its accuracy on real markets, a five-minute refresh beside a night's, and the live filters."""

import time
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path
from statistics import mean, median

import numpy as np
import polars as pl

import quantail
from benchmarks import measuring
from benchmarks.accuracy import MARKETS
from benchmarks.measuring import DATA, Result, has_real_data
from quantail.live import EventFilter, IntradayFilter
from quantail.loaders.simulation import simulate

SYMBOLS, DAYS, ROUNDS = 50, 400, 3
HISTORY_TRADES, TRADES = 200, 5_000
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
    order by all
"""
# Another shape for the tail: it grows as the g-and-h fits of the last 20 days are heavier than those of the last 500.
RESHAPED = """
    with shapes as (
        select symbol, date, ln(gh_quantile(0.01, 0, 1, g, h) / gh_quantile(0.2, 0, 1, g, h)) as weight
        from gh_fits where status = 'ok'
    ),
    changes as (
        select symbol, date, exp(
            avg(weight) over (days rows between 20 preceding and 1 preceding)
            - avg(weight) over (days rows between 500 preceding and 1 preceding)
        ) as change
        from shapes window days as (partition by symbol order by date)
    )
    select symbol, sum(pinball_loss(ret, var * change, level)) / sum(pinball_loss(ret, var, level))
    from scored join changes using (symbol, date)
    where ahead = '5m' and level = 0.99 and change is not null
    group by symbol order by symbol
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
        losses, rates, tests, reshaped = (con.sql(query).fetchall() for query in (LOSSES, RATES, KUPIEC, RESHAPED))
    for ahead, most in MOST_LOSS.items():
        ratios = {symbol: ratio for symbol, span, ratio in losses if span == ahead}
        detail = ", ".join(f"{symbol} {ratio:.3f}" for symbol, ratio in ratios.items())
        yield Result(f"{ahead}: pinball loss over the root-of-time rule's", mean(ratios.values()), detail, at_most=most)
    overall = {(symbol, ahead): found for symbol, ahead, *found in rates}
    for symbol, ahead, rate, p_exact in tests:
        of_all_marks, worst, rival_worst = overall[symbol, ahead]
        detail = f"Kupiec's exact p {p_exact:.2f}; {of_all_marks:.2f}% from every mark"
        bounds = () if p_exact >= 0.05 else (0.75, 1.3)
        yield Result(f"{symbol}, {ahead}: % breaching 99% VaR, without overlap", rate, detail, *bounds)
        detail = f"root of time {rival_worst:.1f}%"
        yield Result(f"{symbol}, {ahead}: % in the worst half hour", worst, detail, at_most=2.3)
    detail = ", ".join(f"{symbol} {ratio:.3f}" for symbol, ratio in reshaped)
    yield Result("5m, 99%: pinball loss with g-and-h tails over ours", mean(ratio for _, ratio in reshaped), detail)


def write_files(folder: Path) -> None:
    """A thin history; and for each later day, all its trades, or its morning and the five-minute parts that follow."""
    earlier, later = [], []
    for seed in range(SYMBOLS):
        options = {"volatility": 0.006 + seed % 9 * 0.003, "seed": seed}
        past = simulate(f"SIM{seed:03}", DAYS, HISTORY_TRADES, **options)
        start = past.truth["date"][-1].as_py() + timedelta(1)
        recent = pl.DataFrame(simulate(f"SIM{seed:03}", ROUNDS + 2, TRADES, start=start, **options).ticks)
        earlier.append(pl.DataFrame(past.ticks))
        later.append(recent.with_columns(pl.col("price") * earlier[-1]["price"][-1] / recent["price"][0]))
    *nights, today = pl.concat(later).with_columns(day=pl.col("ts").dt.date()).partition_by("day", include_key=False)
    part = (pl.col("ts") - pl.col("ts").min()).dt.total_minutes() // 5 - 36
    files = {"history": pl.concat(earlier), "morning": today.filter(part < 0)}
    files |= {f"night-{i}": trades for i, trades in enumerate(nights)}
    files |= {f"part-{i}": today.filter(part == i) for i in range(ROUNDS + 1)}
    for name, trades in files.items():
        trades.write_parquet(folder / f"{name}.parquet", row_group_size=120_000)


def refreshes(folder: Path) -> Iterator[Result]:
    write_files(folder)
    warehouse = folder / "wh"

    def add(name: str) -> None:
        quantail.load(warehouse, folder / f"{name}.parquet", calendar="XNYS", intraday=True)
        assert not quantail.refresh(warehouse).failed

    for name in ("history", "night-0"):
        add(name)
    night = median(measuring.cpu_seconds(partial(add, f"night-{i}")) for i in range(1, ROUNDS + 1))
    for name in ("morning", "part-0"):
        add(name)
    part = median(measuring.cpu_seconds(partial(add, f"part-{i}")) for i in range(1, ROUNDS + 1))
    what = f"loading five minutes of {SYMBOLS} symbols' trades and refreshing, over doing so for a whole day"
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
