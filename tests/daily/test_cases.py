"""The cases in which users met these faults, with the right values."""

from datetime import UTC, date, datetime

import polars as pl
import pytest

import quantail
from tests.support import SHARED, Warehouse, needs_shared

pytestmark = needs_shared
CASES, DATA = SHARED / "cases", SHARED / "data"


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    wh = Warehouse(tmp_path_factory.mktemp("cases"))
    wh.configure('models = ["gjr_skewt"]\nlevels = [0.99]\n[horizons]\nenabled = false')
    for path, symbol, calendar in (
        (CASES / "halts/prices.csv", None, "XNYS"),
        (CASES / "through-zero/p.csv", None, "XSHG"),
        (CASES / "dividend-in-pence/p.csv", None, "XLON"),
        (CASES / "adjusted-twice/hist.csv", "TWICE", "XNYS"),
        (DATA / "formats/yahoo-daily-adj-close.csv", "YAHOO", "XHKG"),
        (DATA / "formats/alphavantage-daily.csv", "VANTAGE", "XNYS"),
        (CASES / "rebased-window/history.csv", None, "XNYS"),
        (CASES / "rebased-window/night.csv", None, "XNYS"),
        (CASES / "live-last-row/live.csv", None, "XNYS"),
        (CASES / "ticker-reused/natural.csv", None, "XNYS"),
    ):
        wh.load(path, symbol, calendar)
    stocks = pl.scan_parquet(DATA / "daily/us_stocks.parquet").drop("adj_close")
    crashes = [
        stocks.filter(pl.col("date").is_between(date(year - 1, 11, 1), date(year, 10, 1)), symbol=symbol)
        for symbol, year in (("AAPL", 2000), ("PCG", 2019), ("ZION", 2023))
    ]
    quantail.load(wh.root, pl.concat(crashes).collect(), calendar="XNYS")
    minutes = pl.scan_parquet(DATA / "bars/EURUSD.parquet")
    new_year = minutes.filter(
        pl.col("ts").is_between(datetime(2018, 12, 20, tzinfo=UTC), datetime(2019, 1, 5, tzinfo=UTC))
    )
    wh.load(new_year.collect(), "EURUSD", "fx", stamp="start")
    quantail.load_actions(wh.root, CASES / "dividend-in-pence/d.csv")
    quantail.load_actions(wh.root, CASES / "adjusted-twice/hist.csv", symbol="TWICE")
    quantail.load_actions(wh.root, DATA / "formats/alphavantage-daily.csv", symbol="VANTAGE")
    wh.refresh()
    return wh


def test_returns(cases):
    expected = {
        ("HALT1", "2023-05-19"): -0.3528,  # 25
        ("AAPL", "2000-09-29"): -0.7312,  # 26
        ("PCG", "2019-01-14"): -0.7415,
        ("ZION", "2023-03-13"): -0.2974,
        ("WRONG", "2024-06-26"): -0.0317,  # 28
        ("RIGHT", "2024-06-26"): -0.0068,
        ("TWICE", "2024-05-31"): 0.0186,  # 30
        ("TWICE", "2024-06-26"): -0.0030,
        ("YAHOO", "2022-07-07"): 0.0101,  # 31
        ("VANTAGE", "2020-08-31"): 0.0333,
        ("XOM", "2019-12-23"): 0.0050,  # 54
        ("SPY", "2018-02-05"): None,  # 55
    }
    rows = cases.rows("select symbol, date::varchar, coalesce(ret, gap_ret) from daily")
    assert {row[:2]: row[2] for row in rows if row[:2] in expected} == pytest.approx(expected, abs=1e-4)
    assert cases.value("select close from daily where symbol = 'YAHOO' and date = '2022-07-07'") == pytest.approx(2.88)
    assert cases.value("select status from daily where symbol = 'SPY' and date = '2018-02-05'") == "incomplete"


def test_faults_27_and_56_are_named_and_provisional(cases):
    rows = {symbol: rest for symbol, *rest in cases.rows("select symbol, provisional, warning from latest_risk")}
    for symbol, words in (("WTI", "-37.63"), ("NEGLAST", "-37.63"), ("QFQ", "-0.7664"), ("XYZ", "another company")):
        assert [words in text for text in rows[symbol]] == [True, True], symbol


def test_fault_35_no_return_is_lost_to_a_day_without_trading(cases):
    days = "select status, count(*) from daily where symbol = 'EURUSD' group by status"
    assert dict(cases.rows(days)) == {"first session": 1, "ok": 9}
    assert cases.rows("from warnings where symbol = 'EURUSD'") == []
