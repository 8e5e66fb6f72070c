"""`blend` on daily bars, out of sample: with ranges, with announcements, with closes alone, and for new listings."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import polars as pl

import quantail
from benchmarks.measuring import DATA, Result, has_real_data
from benchmarks.scoring import LEVELS, loss_ratio, passes, series_scores, told_apart

RIVAL, FILINGS_FROM = "gjr_skewt", date(2017, 1, 1)


def _file(name: str) -> pl.DataFrame:
    return pl.read_parquet(DATA / "daily" / f"{name}.parquet").sort("symbol", "date")


def _with_returns(name: str) -> pl.DataFrame:
    return _file(name).with_columns(ret=pl.col("adj_close").cast(pl.Float64).log().diff().over("symbol"))


def _accuracy(what: str, made: pl.DataFrame, rival: str, most: float | None, least: float | None) -> Iterator[Result]:
    scores = series_scores(made)
    detail = f"by Diebold-Mariano, {told_apart(made)[rival]}"
    yield Result(f"{what}: pinball loss over {rival}'s", loss_ratio(scores, rival), detail, at_most=most)
    counts, series = passes(scores), len(scores) // 2
    detail = f"{counts['blend']} of {series}; {rival} passes {counts[rival]}"
    yield Result(f"{what}: share of series that pass Kupiec", counts["blend"] / series, detail, at_least=least)


def _both_sides(name: str, made: pl.DataFrame, days: pl.DataFrame, most: float) -> Iterator[Result]:
    yield from _accuracy(name, made, RIVAL, most, 0.9)
    yield from _accuracy(
        f"{name}, short", quantail.forecast(days, ["blend", RIVAL], LEVELS, side="short"), RIVAL, None, 0.9
    )


def _announcements(stocks: pl.DataFrame, rival: pl.DataFrame) -> Iterator[Result]:
    filings = _file("us_earnings")
    days = stocks.join(filings, on="symbol", how="semi")
    made = pl.concat([quantail.forecast(days, "blend", LEVELS, announcements=filings), rival])
    made = made.join(filings, on="symbol", how="semi").filter(pl.col("date") >= FILINGS_FROM)
    yield from _accuracy("us_stocks with filings, from 2017", made, RIVAL, 0.92, None)
    near = pl.concat(
        [
            made.join(filings, left_on=["symbol", day], right_on=["symbol", "date"], how="semi")
            for day in ("date", "origin")
        ]
    )
    breached = (pl.col("ret") < -pl.col("var")).mean() * 100
    rates = dict(near.unique().filter(level=0.99).group_by("model").agg(breached).rows())
    what, detail = "99% VaR breached on the days of and after a filing, %", f"{RIVAL}: {rates[RIVAL]:.1f}"
    yield Result(what, rates["blend"], detail, at_least=0.7, at_most=1.5)


def _new_listings(folder: Path) -> Iterator[Result]:
    for name in ("us_stocks", "etfs"):
        bars = _file(name)
        is_new = pl.col("date").min().over("symbol") > pl.col("date").min()
        quantail.load(folder / name, bars.filter(is_new, pl.int_range(pl.len()).over("symbol") < 250), calendar="XNYS")
        quantail.refresh(folder / name)
        query = (
            "select 100 * avg((ret < -var)::integer), count(distinct symbol) from early_forecasts where level = 0.99"
        )
        with quantail.connect(folder / name) as con:
            [(rate, listings)] = con.sql(query).fetchall()
        what = f"{name}: new listings' 99% VaR breached on days 20 to 250, %"
        yield Result(what, rate, f"{listings} listings", at_least=0.5, at_most=2)


def _wild_day(stocks: pl.DataFrame) -> Iterator[Result]:
    """A session of 2017 is made to fall 30% from its high."""
    days = stocks.filter(pl.col("date").is_between(date(2013, 1, 1), date(2017, 12, 31)))
    days = days.filter(pl.len().over("symbol") == pl.len().over("symbol").max())
    fall = {"ret": pl.lit(0.7).log(), "open": pl.col("high"), "low": pl.col("high") * 0.7}
    fall["close"] = fall["low"]
    is_wild = pl.col("date") == date(2017, 10, 2)
    wild = days.with_columns(pl.when(is_wild).then(value).otherwise(name).alias(name) for name, value in fall.items())
    made = quantail.forecast(wild, ["blend", "gjr_t"], 0.99, min_history=1000)
    shares = made.group_by("model", "origin").agg(100 * (1 - (-pl.col("var")).exp()).median()).sort("origin")
    after = shares.filter(pl.col("origin") >= date(2017, 9, 29))
    for model in ("blend", "gjr_t"):
        before, first, _, third, *_, later = after.filter(model=model)[:22, -1]
        detail = f"{before:.1f} before it, {third:.1f} two sessions later, {later:.1f} after twenty"
        yield Result(f"{model}: median 99% VaR after a fall of 30%, % of value", first, detail)


def run(folder: Path) -> Iterator[Result]:
    if not has_real_data():
        return
    stocks, funds = _with_returns("us_stocks"), _with_returns("etfs")
    made = quantail.forecast(stocks, ["blend", RIVAL], LEVELS)
    yield from _both_sides("us_stocks", made, stocks, 0.965)
    yield from _both_sides("etfs", quantail.forecast(funds, ["blend", RIVAL], LEVELS), funds, 0.97)
    rival = made.filter(model=RIVAL)
    yield from _announcements(stocks, rival)
    closes = pl.concat([quantail.forecast(stocks.select("symbol", "date", "ret"), "blend", LEVELS), rival])
    yield from _accuracy("us_stocks, closes alone", closes, RIVAL, 1, None)
    indices = quantail.forecast(_file("indices_31"), ["blend", "gjr_t"], LEVELS)
    yield from _accuracy("indices_31", indices, "gjr_t", 0.965, None)
    yield from _wild_day(stocks)
    yield from _new_listings(folder)
