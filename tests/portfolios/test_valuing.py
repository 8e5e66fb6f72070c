"""A portfolio's own prices and P&L: bars, hours, currencies, splits and futures."""

import shutil
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import quantail
from benchmarks.comparing import differences
from tests.portfolios.holding import QUICK, hold, returns
from tests.support import Warehouse, minute_bars, on, scaled

FRIDAY, HOLIDAY, SPLIT_DAY = date(2024, 1, 12), date(2024, 1, 15), date(2024, 1, 5)
BARS = {
    ("US", "XNYS"): minute_bars(14, minutes=5, seed=1),
    ("UK", "XLON"): minute_bars(15, calendar="XLON", minutes=5, seed=2),
    ("GBPUSD", "fx"): minute_bars(15, calendar="fx", minutes=5, seed=3, price=1.25),
    ("SPLIT", "XNYS"): scaled(minute_bars(6, minutes=5), pl.col("ts").dt.date() >= SPLIT_DAY, 0.25),
    ("OPEN", "XNYS"): minute_bars(5, minutes=5, seed=4)[:-40],
}
WORLD = "date,symbol,quantity,ccy 2024-01-03,US,10,USD 2024-01-03,UK,-2000,GBp"


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """New York, London and an exchange rate, over a holiday in New York."""
    wh = Warehouse(tmp_path_factory.mktemp("world") / "wh")
    wh.configure(QUICK)
    for (symbol, calendar), bars in BARS.items():
        wh.load(bars, symbol, calendar)
    quantail.load_actions(
        wh.root, pl.DataFrame({"symbol": "SPLIT", "date": [SPLIT_DAY], "split": 4.0, "dividend": 0.5})
    )
    hold(wh, "WORLD", WORLD)
    hold(wh, "ONE", "symbol,quantity US,500")
    hold(wh, "FUTURE", "symbol,quantity,multiplier,currency,kind US,2,50,USD,future Cash,300,,USD,", currency="GBP")
    hold(wh, "DATED", "date,symbol,quantity 2024-01-03,SPLIT,10", backfill=False)
    hold(wh, "UNDATED", "symbol,quantity SPLIT,40")
    hold(wh, "VALUE", "date,symbol,value 2024-01-03,US,1000")
    hold(wh, "LIVE", "symbol,quantity OPEN,1", intraday=True)
    wh.refresh()
    wh.close = {(symbol, day): close for symbol, day, close in wh.rows("select symbol, date, close from daily")}
    return wh


@pytest.mark.parametrize(
    "query",
    [
        "select date, ret, session_ret, overnight_ret, rv, status from daily",
        "select date, method, clock, steps, level, var, es, status from realized_risk",
    ],
    ids=["daily", "realized_risk"],
)
def test_a_portfolio_of_one_symbol_equals_that_symbol(world, query):
    one, symbol = (world.frame(f"{query} where symbol = '{name}' order by all") for name in ("ONE", "US"))
    assert len(one) > 0
    assert_frame_equal(one, symbol, rel_tol=1e-5, abs_tol=1e-12)


def test_other_hours_holidays_and_currencies(world):
    short = {day: 20 * world.close["UK", day] * world.close["GBPUSD", day] for day in (FRIDAY, HOLIDAY)}
    gain, gross = short[FRIDAY] - short[HOLIDAY], short[FRIDAY] + 10 * world.close["US", FRIDAY]
    assert returns(world, "WORLD")[HOLIDAY] == pytest.approx(gain / gross)
    day = f"symbol = 'WORLD' and date = '{HOLIDAY}'"
    assert world.rows(f"select position, pnl from holdings where {day} order by all") == [
        ("UK", pytest.approx(gain)),
        ("US", 0),
    ]
    assert world.rows("select calendar, source from symbols where symbol = 'WORLD'") == [("fx", "portfolio")]
    assert world.value(f"select count(*) from bars where {day}") == 288


def test_a_future_has_currency_risk_on_its_pnl_alone_and_cash_on_all_of_it(world):
    thursday = date(2024, 1, 11)
    before, rate = (
        world.value(f"select price from bars where symbol = 'GBPUSD' and ts = '{day} 21:00Z'")
        for day in (thursday, FRIDAY)
    )
    pnl = dict(world.rows(f"select position, pnl from holdings where symbol = 'FUTURE' and date = '{FRIDAY}'"))
    change = world.close["US", FRIDAY] - world.close["US", thursday]
    assert pnl == pytest.approx({"US": 100 * change / rate, "USD": 300 / rate - 300 / before})


def test_splits_dividends_and_market_values_reach_quantities(world):
    assert returns(world, "DATED") == pytest.approx(
        {d: r for d, r in returns(world, "SPLIT").items() if d > date(2024, 1, 3)}
    )
    held = dict(
        world.rows("select portfolio, quantity from positions where portfolio in ('DATED', 'UNDATED', 'VALUE')")
    )
    assert held == pytest.approx({"DATED": 40, "UNDATED": 40, "VALUE": 1000 / world.close["US", date(2024, 1, 3)]})
    first = "select arg_min(exposure, date) from holdings where symbol = 'UNDATED'"
    assert world.value(first) == pytest.approx(10 * world.close["SPLIT", date(2024, 1, 2)])


def test_an_open_session_is_valued_up_to_the_last_bar(world):
    for query in (
        "select date, status from daily",
        "select ts, price / first(price) over (order by ts) as price from bars",
    ):
        live, symbol = (world.frame(f"{query} where symbol = '{name}' order by all") for name in ("LIVE", "OPEN"))
        assert_frame_equal(live, symbol)


def test_a_failure_is_the_portfolios_alone_and_refreshes_equal_a_rebuild(world, tmp_path):
    wh = Warehouse(shutil.copytree(world.root, tmp_path / "wh"))
    past = "from daily where symbol = 'WORLD' and date < '2024-01-12' order by date"
    wh.load(scaled(BARS["UK", "XLON"].filter(on(date(2024, 1, 17))), True, 1.01), "UK", "XLON", replace=True)
    (wh.root / "WORLD.csv").write_text("symbol,weight\nUS,1\nO'Neil; drop,1\n")
    quantail.remove_portfolio(wh.root, "VALUE")
    cause, failed = "WORLD.csv: no data is loaded for O'Neil; drop (line 3)", quantail.refresh(wh.root).failed
    assert list(failed) == ["WORLD"]
    assert wh.value("select distinct status from portfolio_risk where portfolio = 'WORLD'").endswith(cause)
    assert not wh.rows(
        "select 1 from holdings where symbol = 'VALUE' union select 1 from positions where portfolio = 'VALUE'"
    )

    hold(wh, "WORLD", f"{WORLD} 2024-01-20,US,-3,")
    wh.load(minute_bars(17, minutes=5, seed=1), "US")
    wh.load(minute_bars(6, minutes=5, seed=4), "OPEN")
    # A new split changes how many shares an undated list had before it.
    wh.load(scaled(minute_bars(9, minutes=5)[6 * 78 :], True, 0.125), "SPLIT")
    quantail.load_actions(wh.root, pl.DataFrame({"symbol": "SPLIT", "date": [date(2024, 1, 10)], "split": 2.0}))
    wh.refresh()
    assert_frame_equal(wh.frame(past), world.frame(past))
    assert wh.value("select max(date) from daily where symbol = 'WORLD'") == date(2024, 1, 25)
    rebuilt = Warehouse(shutil.copytree(wh.root, tmp_path / "rebuilt"))
    rebuilt.refresh(full=True)
    assert differences(wh.root, rebuilt.root) == {}
