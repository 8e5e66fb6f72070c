"""Real crashes and real splits: which of them count, from daily bars, from closes alone and from minute bars."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

import quantail
from benchmarks.measuring import DATA, Result, has_real_data
from quantail.loaders.calendars import calendar_days

BARS = ("symbol", "date", "open", "high", "low", "close", "volume")
# The vendor's error, which its adjusted close shares.
FALSE_MOVE = (pl.col("symbol") == "JCI") & (pl.col("date") == date(2007, 7, 2))
IS_COUNTED = pl.coalesce("ret", "gap_ret").is_not_null()
# Where only `daily` matters, no history is long enough for a forecast.
RETURNS_ONLY = 'models = ["ewma"]\nlevels = [0.99]\nmin_history = 9000\nwindow = 9000\n[horizons]\nenabled = false\n'


def _built(folder: Path, prices: pl.DataFrame, settings: str = RETURNS_ONLY, **read: str) -> duckdb.DuckDBPyConnection:
    folder.mkdir()
    (folder / "quantail.toml").write_text(settings)
    quantail.load(folder, prices, calendar="XNYS", **read)
    quantail.refresh(folder)
    return quantail.connect(folder)


def _daily(con: duckdb.DuckDBPyConnection) -> pl.DataFrame:
    return con.sql("select symbol, date, ret, gap_ret, doubt from daily where status != 'first session'").pl()


def _names(days: pl.DataFrame) -> str:
    return ", ".join(f"{symbol} {day}" for symbol, day in days.sort("symbol", "date").select("symbol", "date").rows())


def _up_to(prices: pl.DataFrame, days: pl.DataFrame, sessions: int) -> pl.DataFrame:
    """A symbol for each of `days`, whose data ends on that day."""
    return pl.concat(
        prices.filter(pl.col("symbol") == symbol, pl.col("date") <= day)
        .tail(sessions)
        .with_columns(symbol=pl.lit(f"{symbol} {day}"))
        for symbol, day in days.select("symbol", "date").rows()
    )


def _minute_bars(days: pl.DataFrame) -> pl.DataFrame:
    """Each real day as a path from its open through its low and its high to its close, with its volume spread out."""
    sessions = {day.date: day for day in calendar_days("XNYS", {}, date(1999, 1, 1), date(2025, 1, 1))}
    parts = []
    for symbol, day, start, high, low, close, volume in days.select(BARS).rows():
        ends = np.arange(sessions[day].open or 0, sessions[day].close or 0, 60_000_000) + 60_000_000
        path = np.interp(np.linspace(0, 3, len(ends)), range(4), np.log([start, low, high, close]))
        parts.append(pl.DataFrame({"symbol": symbol, "ts": ends, "close": np.exp(path), "volume": volume / len(ends)}))
    return pl.concat(parts).cast({"ts": pl.Datetime("us", "UTC")})


def _counted_from_minutes(folder: Path, prices: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    with _built(folder, _minute_bars(_up_to(prices, days, 22)), stamp="end") as con:
        return _daily(con).filter(pl.col("symbol").str.ends_with(pl.col("date").cast(pl.String)), IS_COUNTED)


def _crashes(folder: Path) -> Iterator[Result]:
    stocks = pl.read_parquet(DATA / "daily" / "us_stocks.parquet").sort("symbol", "date")
    moves = stocks.with_columns(pl.col("close", "adj_close").log().diff().over("symbol"))
    # A spin-off lowers the close, but not the adjusted close.
    crashes = moves.filter(pl.col("close") < -0.2, pl.col("adj_close") < -0.2, ~FALSE_MOVE).select("symbol", "date")
    for name, prices in (("as the file is", stocks), ("without the adjusted close", stocks.select(BARS))):
        with _built(folder / name, prices) as con:
            days = _daily(con)
        lost = days.join(crashes, ["symbol", "date"]).filter(~IS_COUNTED)
        detail = f"of {len(crashes)} falls of over 18%; in doubt: {_names(days.drop_nulls('doubt')) or 'none'}"
        yield Result(f"us_stocks, {name}: real crashes left out", len(lost), detail, at_most=0)

    gapped = stocks.filter((pl.col("close").shift().over("symbol") / pl.col("open")) > 1.35)
    gapped = gapped.join(crashes, ["symbol", "date"])
    lost_count = len(gapped) - len(_counted_from_minutes(folder / "minutes", stocks, gapped))
    detail = f"of {len(gapped)} that opened over 26% down"
    yield Result("us_stocks, minute bars: real crashes left out", lost_count, detail, at_most=0)

    closes, default_model = (
        stocks.select("symbol", "date", "close"),
        'models = ["blend"]\n[horizons]\nenabled = false\n',
    )
    provisional = "select distinct symbol from latest_risk where provisional is not null"
    with _built(folder / "closes", closes, default_model) as con:
        doubted = _daily(con).join(crashes, ["symbol", "date"]).filter(~IS_COUNTED)
        names = sorted(name for (name,) in con.sql(provisional).fetchall())
    share = 100 * len(names) / stocks["symbol"].n_unique()
    yield Result("closes alone: stocks provisional on the last day, %", share, ", ".join(names), at_most=0.999)
    # These end on different days, which alone would make them provisional.
    with _built(folder / "nights", _up_to(closes, doubted, 1000), default_model) as con:
        flagged = con.sql("select count(distinct symbol) from last_forecasts where contains(provisional, origin::text)")
        [(count,)] = flagged.fetchall()
    detail = f"{len(crashes) - len(doubted)} counted, {count} provisional"
    yield Result("closes alone: real crashes neither counted nor provisional", len(doubted) - count, detail, at_most=0)


def _splits(folder: Path) -> Iterator[Result]:
    traded = pl.read_parquet(DATA / "daily" / "us_unadjusted.parquet").sort("symbol", "date")
    splits = traded.filter(pl.col("split").log().abs() >= np.log(1.5) - 1e-6)
    for name, columns in (("daily bars", BARS), ("closes alone", ("symbol", "date", "close"))):
        with _built(folder / f"traded {name}", traded.select(columns)) as con:
            counted = _daily(con).join(splits, ["symbol", "date"]).filter(IS_COUNTED)
        detail = f"of {len(splits)} {_names(counted)}".strip()
        yield Result(f"us_unadjusted, {name}: splits taken for returns", len(counted), detail, at_most=0)
    counted = _counted_from_minutes(folder / "traded minutes", traded, splits)
    yield Result("us_unadjusted, minute bars: splits taken for returns", len(counted), f"of {len(splits)}", at_most=0)

    value = pl.col("split") * (pl.col("close") + pl.col("dividend"))
    true = traded.select("symbol", "date", true=(value / pl.col("close").shift().over("symbol")).log()).drop_nulls()
    with _built(folder / "actions", traded) as con:
        days = _daily(con).join(true, ["symbol", "date"])
    error = days.select((pl.coalesce("ret", "gap_ret") - pl.col("true")).abs().fill_null(1).max()).item()
    detail = f"{len(days):,} days; in doubt: {_names(days.drop_nulls('doubt')) or 'none'}"
    yield Result("us_unadjusted with its actions: largest error in a return", error, detail, at_most=1e-12)

    quantail.load_actions(
        folder / "traded minutes", _up_to(traded, splits, 22).select("symbol", "date", "split", "dividend")
    )
    quantail.refresh(folder / "traded minutes")
    with quantail.connect(folder / "traded minutes") as con:
        days = _daily(con).with_columns(pl.col("symbol").str.split(" ").list.first()).join(true, ["symbol", "date"])
    error = days.select((pl.coalesce("ret", "gap_ret") - pl.col("true")).abs().fill_null(1).max()).item()
    detail = f"in doubt: {_names(days.drop_nulls('doubt')) or 'none'}"
    yield Result("the same from minute bars: largest error in a return", error, detail, at_most=1e-12)


def run(folder: Path) -> Iterator[Result]:
    if has_real_data():
        yield from _splits(folder)
        yield from _crashes(folder)
