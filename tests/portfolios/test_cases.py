"""Portfolios of real prices that once gave wrong figures."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import quantail
from tests.portfolios.holding import ONE_DAY, QUICK, hold, money
from tests.support import SHARED, Warehouse, needs_shared

pytestmark = needs_shared
CASES, BOOKS = SHARED / "cases", SHARED / "cases/books"


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    wh = Warehouse(tmp_path_factory.mktemp("real") / "wh")
    wh.configure(QUICK)
    # From mid-2020 on, which keeps January 2021 and spares time.
    for name, calendar in (("prices", "XNYS"), ("eurusd", "fx")):
        prices = pl.read_csv(BOOKS / f"{name}.csv", try_parse_dates=True)
        quantail.load(wh.root, prices.filter(pl.nth(1) > date(2020, 7, 1), pl.nth(0) != "OXY"), calendar=calendar)
    for name, calendar in (
        ("crypto-day-late/btc", "24/7"),
        ("currency-header/tokyo", "XTKS"),
        ("currency-header/usdjpy", "fx"),
    ):
        quantail.load(wh.root, pl.read_csv(CASES / f"{name}.csv").tail(100), calendar=calendar)
    quantail.load(
        wh.root, pl.read_csv(CASES / "crypto-day-late/spy.csv").tail(70).drop("symbol"), symbol="OLD", calendar="XNYS"
    )
    quantail.load(wh.root, CASES / "positions/prices.csv", calendar="XNYS")
    options = {"wgt": {"value": 2e7}, "future_eur": {"currency": "EUR"}}
    for name in ("switch", "qty", "wgt", "ipo", "short_gme", "future_eur"):
        quantail.add_portfolio(wh.root, name, BOOKS / f"{name}.csv", **options.get(name, {}), backfill=name != "ipo")
    quantail.add_portfolio(wh.root, "yen", CASES / "currency-header/primary.csv")
    quantail.add_portfolio(wh.root, "broker", CASES / "positions/broker.csv")
    hold(wh, "crypto", "symbol,quantity BTC,100 OLD,1")
    # A stored portfolio whose file becomes doubtful goes on.
    hold(wh, "lots", "symbol,quantity BASE,1").write_text((CASES / "positions/lots.csv").read_text())
    wh.refresh()
    return wh


def test_after_a_switch_there_is_one_figure_for_todays_positions(real):
    var = dict(real.rows("select symbol, var from latest_risk where level = 0.99"))
    issued = real.value(
        f"select var from issued_forecasts where symbol = 'switch' and model = 'scenarios' and {ONE_DAY}"
    )
    assert issued == var["switch"] == pytest.approx(var["NVDA"], rel=0.05)
    assert real.value(
        f"select -ln(1 - var_money / exposure) from portfolio_risk where portfolio = 'switch' and {ONE_DAY}"
    ) == pytest.approx(issued)


def test_the_same_holdings_have_the_same_risk_however_they_are_written(real):
    assert money(real, "qty") == pytest.approx(money(real, "wgt"), rel=0.0015)
    stressed = dict(real.rows("select symbol, stressed_es_money from stressed_risk"))
    assert stressed["qty"] == pytest.approx(stressed["wgt"], rel=0.0015)


def test_a_small_new_listing_removes_no_figure(real):
    [(status, provisional, share)] = real.rows(
        "select distinct status, provisional, proxied_share from portfolio_risk where portfolio = 'ipo'"
    )
    assert (status, provisional, share) == ("ok", None, pytest.approx(0.00019, rel=0.02))


def test_a_short_squeeze_is_the_stress_window(real):
    [(first, last, loss)] = real.rows(
        "select stressed_from, stressed_until, stressed_es_money from stressed_risk where symbol = 'short_gme'"
    )
    assert first < date(2021, 1, 27) < last
    assert loss > 5


def test_a_future_abroad_has_its_own_risk_and_little_more(real):
    var = dict(real.rows("select symbol, var from latest_risk where level = 0.99"))
    assert var["future_eur"] == pytest.approx(var["TLT"], rel=0.05)


def test_other_files_are_valued_rightly_or_warned_of(real):
    exposures = dict(real.rows("select portfolio || ' ' || symbol, exposure from positions"))
    assert exposures["yen JP"] == pytest.approx(64_239, abs=1)
    assert exposures["broker USD"] == 2500
    assert "give --rows trades" in real.value(
        "select warning from warnings where symbol = 'lots' and topic = 'positions'"
    )
    pnl = "select pnl from holdings where symbol = 'crypto' and position = 'BTC' and date = '2019-09-24'"
    assert real.value(pnl) == pytest.approx(-116_390, abs=1)


def test_a_contract_is_held_through_negative_prices(wh):
    futures = pl.read_parquet(SHARED / "data/daily/crude_futures.parquet")
    wh.configure(QUICK)
    quantail.load(
        wh.root, futures.filter(pl.col("date").is_between(date(2019, 1, 1), date(2020, 4, 30))), calendar="CMES"
    )
    hold(wh, "OIL", "symbol,quantity CLK2020,1000")
    wh.refresh()
    day = wh.frame("from portfolio_history where date = '2020-04-20' and level = 0.99").row(0, named=True)
    assert (day["pnl"], day["is_breach"]) == (pytest.approx(-55_900), True)
    assert np.isfinite(money(wh, "OIL")).all()
    assert quantail.stress(wh.root, "OIL", "2020-04-20", "2020-04-20")["pnl"].sum() == pytest.approx(-55_900)
