"""Rows that contradict each other never blend into a price that nobody quoted."""

from datetime import date

import polars as pl
import pytest

import quantail
from quantail.core.errors import OverlapError
from tests.support import minute_bars, scaled, trades

BARS = minute_bars(2)


def test_a_single_corrected_trade_needs_replace(wh):
    ticks = trades(*[(f"2024-03-18 10:0{minute}:00", 10 + minute / 100) for minute in range(4)])
    wh.load(ticks)
    with pytest.raises(OverlapError, match=r"in 1 row\(s\), first for X at 2024-03-18 14:02"):
        wh.load(scaled(ticks[2:3], pl.lit(True), 1.01, "price"))
    # A late trade, and the rest of the last stamp's, contradict nothing.
    assert wh.load(trades(("2024-03-18 10:01:30", 10.5)))[0].is_new
    assert wh.load(trades(("2024-03-18 10:03:00", 10.5)))[0].is_new


def test_a_lake_takes_in_neither_contradicting_nor_coarser_bars(wh, tmp_path):
    def write(name, bars):
        (path := tmp_path / "lake" / name).parent.mkdir(parents=True, exist_ok=True)
        bars.write_parquet(path)
        return str(path)

    write("symbol=A/0.parquet", BARS[:500])
    wh.load(tmp_path / "lake", None, stamp="end")
    write("symbol=A/agrees.parquet", BARS[400:])
    write("symbol=B/0.parquet", BARS)
    contradicting = write("symbol=A/differs.parquet", scaled(BARS[100:200], pl.lit(True), 1.02))
    coarser = write("symbol=C/0.parquet", minute_bars(2, minutes=5))
    failed = quantail.refresh(wh.root).failed
    assert failed.keys() == {contradicting, coarser}
    assert "symbol=A/0.parquet and symbol=A/differs.parquet disagree" in failed[contradicting]
    assert "longer than the others'" in failed[coarser]
    for symbol in "AB":
        assert wh.column(f"select price from bars where symbol = '{symbol}' order by ts") == BARS["close"].to_list()


def test_a_daily_bar_gives_way_to_minute_bars_from_the_utc_day_before(wh):
    day = date(2024, 1, 3)
    wh.load(pl.DataFrame({"date": [day], "close": [100.0]}), calendar="XASX", stamp=None)
    wh.run(minute_bars(1, day, "XASX")[:30], calendar="XASX")
    assert wh.rows("select date, kept, coarser_bar from data_quality") == [(day, 30, 1)]
