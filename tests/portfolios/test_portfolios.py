import shutil
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import quantail
from benchmarks.comparing import differences
from quantail.core.errors import FileError, OptionError, PortfolioError, SettingsError
from quantail.pipeline.proposing import what_if
from quantail.portfolios.defining import add_portfolio, remove_portfolio
from quantail.settings import settings_file
from tests.support import Warehouse, command, examples, minute_bars, on, scaled

ONE_DAY = "from portfolio_risk where horizon = 1 and level = 0.99"


def hold(wh, name, text, **options):
    path = wh.root / f"{len(name)}-{name[0]}.csv"
    path.write_text(text.replace(" ", "\n") + "\n")
    add_portfolio(wh.root, name, path, **options)
    return path


def returns(wh, symbol):
    return dict(wh.rows(f"select date, exp(ret) - 1 from daily where symbol = '{symbol}' and ret is not null"))


@pytest.fixture(scope="module")
def held(built, markets, tmp_path_factory):
    wh = Warehouse(shutil.copytree(built.root, tmp_path_factory.mktemp("held") / "wh"))
    wh.load(pl.DataFrame(markets["A"].ticks).with_columns(pl.col("price") * 3).drop("symbol"), "A3")
    hold(wh, "ONE", "date,symbol,quantity 2021-06-01,A,500")
    hold(wh, "HEDGED", "symbol,weight A,0.5 A3,-0.5", value=1e6)
    hold(wh, "NETTED", "symbol,quantity A,100 A,-100")
    hold(wh, "MIXED", "symbol,weight A,0.7 B,-0.3", value=1e6)
    hold(wh, "SWITCHED", "date,symbol,weight 2021-01-04,A,0.5 2021-01-04,A3,-0.4 2022-04-08,A,1", value=1e6)
    hold(wh, "SOBERED", "date,symbol,weight 2021-01-04,A,1 2022-03-01,A,0.6 2022-03-01,A3,-0.4")
    hold(wh, "TRIMMED_", "date,symbol,weight 2021-01-04,A,1 2022-04-08,A,0.95 2022-04-08,A3,-0.05")
    wh.refresh()
    return wh


@pytest.mark.parametrize(
    "query",
    [
        "select date, ret, session_ret, overnight_ret, rv, status from daily",
        "select date, method, clock, steps, level, var, es, status from realized_risk",
        "select model, level, horizon, origin, date, var, es, ret, status from forecasts",
        "select model, level, horizon, test, n, breaches, verdict from backtests",
    ],
    ids=["daily", "realized_risk", "forecasts", "backtests"],
)
def test_a_portfolio_of_one_symbol_equals_that_symbol(held, query):
    one, symbol = (held.frame(f"{query} where symbol = '{name}' order by all") for name in ("ONE", "A"))
    assert len(one) > 0
    assert_frame_equal(one, symbol, rel_tol=1e-5, abs_tol=1e-12)


def test_money_comes_from_simple_returns(held):
    [(var, es, close)] = held.rows("select var, es, last_close from latest_risk where symbol = 'A' and level = 0.99")
    assert held.rows(f"{ONE_DAY.replace('from', 'select var_money, es_money from')} and portfolio = 'ONE'") == [
        pytest.approx((-500 * close * np.expm1(-var), -500 * close * np.expm1(-es)), rel=1e-5)
    ]


@pytest.mark.parametrize("name", ["HEDGED", "NETTED"])
def test_a_long_and_an_equal_short_carry_no_risk(held, name):
    assert set(returns(held, name).values()) == {0}
    figures = "select distinct var_money, es_money, es_contribution, status from portfolio_risk"
    assert held.rows(f"{figures} where portfolio = '{name}'") == [(0, 0, 0, "ok")]


def test_the_return_is_pnl_over_gross_exposure_and_contributions_sum(held):
    a, b = returns(held, "A"), returns(held, "B")
    assert returns(held, "MIXED") == pytest.approx({day: 0.7 * a[day] - 0.3 * b[day] for day in a})
    sums = held.rows(
        "select sum(es_contribution), min(es_money) from portfolio_risk group by portfolio, level, horizon"
    )
    assert [part for part, _ in sums] == pytest.approx([total for _, total in sums])


def test_a_slight_change_scales_the_forecast(held):
    figures = "select distinct model, book_scale from portfolio_risk where portfolio = 'TRIMMED_'"
    assert held.rows(figures) == [("blend", pytest.approx(0.9))]


@pytest.mark.parametrize(("name", "net"), [("SWITCHED", 1), ("SOBERED", 0.2)], ids=["just now", "weeks ago"])
def test_a_large_change_counts_in_full_and_once_at_every_horizon(held, name, net):
    same_model, default = held.frame(f"""
        with history as (select list(ret order by date) as returns from daily where symbol = 'A' and ret is not null)
        select
            book.var / long_horizon_risk(returns, null, 'filtered', 'today', horizon, level).var,
            book.var / alone.var
        from history, portfolio_risk as book join term_structure as alone using (symbol, level, horizon)
        where portfolio = '{name}' and symbol = 'A' and is_default and level = 0.99
    """)
    assert list(same_model) == pytest.approx([net] * 7, rel=0.05)
    # On so short a history the two models are far apart.
    assert list(default) == pytest.approx([net] * 7, rel=0.35)


def test_what_if_equals_the_stored_portfolio_and_changes_nothing(held):
    before = held.contents()
    proposed = what_if(held.root, pl.DataFrame({"symbol": ["A", "B"], "weight": [0.7, -0.3]}), value=1e6)
    stored = held.frame("from portfolio_risk where portfolio = 'MIXED' order by level, horizon, symbol")
    assert_frame_equal(proposed.drop("portfolio"), stored.drop("portfolio"), rel_tol=1e-9)
    assert held.contents() == before
    with pytest.raises(PortfolioError, match=r"no data is loaded for Z \(row 2\)"):
        what_if(held.root, pl.DataFrame({"symbol": ["A", "Z"], "quantity": [1, 1]}))


def test_a_correlated_portfolio_with_known_risk_is_recovered(wh):
    stamps = minute_bars(900, first=date(2020, 1, 2), minutes=15)["ts"]
    deviations, weights = np.array([0.01, 0.02, 0.015]), np.array([0.5, 0.3, -0.2])
    covariance = np.array([[1, 0.6, 0.5], [0.6, 1, 0.3], [0.5, 0.3, 1]]) * np.outer(deviations, deviations)
    steps = np.random.default_rng(1).multivariate_normal(np.zeros(3), covariance / 26, len(stamps))
    prices = 100 * np.exp(steps.cumsum(axis=0))
    wh.configure('models = ["blend"]')
    wh.load(
        pl.concat(pl.DataFrame({"symbol": s, "ts": stamps, "close": p}) for s, p in zip("XYZ", prices.T, strict=True)),
        None,
    )
    hold(wh, "P", "symbol,weight X,50% Y,30% Z,(20%)", value=1e6)
    wh.refresh()
    deviation = np.sqrt(weights @ covariance @ weights)
    es = 1e6 * deviation * stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01
    risk = wh.frame(f"{ONE_DAY} order by symbol")
    assert risk["var_money"][0] == pytest.approx(1e6 * deviation * stats.norm.ppf(0.99), rel=0.1)
    assert risk["es_money"][0] == pytest.approx(es, rel=0.1)
    assert list(risk["es_contribution"] / risk["es_money"]) == pytest.approx(
        weights * (covariance @ weights) / deviation**2, abs=0.12
    )


@pytest.fixture
def world(wh):
    """New York, London and an exchange rate, over a holiday in New York."""
    bars = {
        "US": minute_bars(14, minutes=5, seed=1),
        "UK": minute_bars(15, calendar="XLON", minutes=5, seed=2),
        "GBPUSD": minute_bars(15, calendar="fx", minutes=5, seed=3, price=1.25),
    }
    for (symbol, frame), calendar in zip(bars.items(), ("XNYS", "XLON", "fx"), strict=True):
        wh.load(frame, symbol, calendar)
    return bars


def test_other_hours_holidays_and_currencies(wh, world):
    hold(wh, "P", "symbol,qty,ccy US,10,USD UK,-2000,GBp")
    wh.refresh()
    close = {(s, d): c for s, d, c in wh.rows("select symbol, date, close from daily")}
    friday, holiday = date(2024, 1, 12), date(2024, 1, 15)
    short = {day: 20 * close["UK", day] * close["GBPUSD", day] for day in (friday, holiday)}
    gross = short[friday] + 10 * close["US", friday]
    assert returns(wh, "P")[holiday] == pytest.approx((short[friday] - short[holiday]) / gross)
    assert wh.rows(f"select position, pnl from holdings where date = '{holiday}' order by position") == [
        ("UK", pytest.approx(short[friday] - short[holiday])),
        ("US", 0),
    ]
    assert wh.rows("select calendar, source from symbols where symbol = 'P'") == [("fx", "portfolio")]
    assert wh.value(f"select count(*) from bars where symbol = 'P' and date = '{holiday}'") == 288


def test_splits_and_dividends_reach_quantities_and_returns(wh):
    bars, day = minute_bars(6, minutes=5), date(2024, 1, 5)
    wh.load(scaled(bars, pl.col("ts").dt.date() >= day, 0.25))
    quantail.load_actions(wh.root, pl.DataFrame({"symbol": "X", "date": [day], "split": 4.0, "dividend": 0.5}))
    hold(wh, "P", "date,symbol,quantity 2024-01-03,X,10", backfill=False)
    wh.refresh()
    assert returns(wh, "P") == pytest.approx({d: r for d, r in returns(wh, "X").items() if d > date(2024, 1, 3)})
    assert wh.value("select arg_max(exposure, date) from holdings") == pytest.approx(10 * bars["close"][-1])


def test_an_undated_list_is_in_the_shares_of_the_last_price(wh):
    wh.load(minute_bars(3, minutes=5))
    quantail.load_actions(wh.root, pl.DataFrame({"symbol": "X", "date": [date(2024, 2, 1)], "split": 4.0}))
    assert add_portfolio(wh.root, "P", hold(wh, "P", "symbol,quantity X,10")).net.tolist() == [[10]]


def test_a_folder_adds_no_list_twice_and_no_other_portfolio(copy):
    folder = copy.root / "lists"
    folder.mkdir()
    (folder / "1.csv").write_text("portfolio,symbol,quantity\nP,A,1-\n")
    (folder / "2.csv").write_text("portfolio,symbol,quantity\nQ,B,2\n")
    book = add_portfolio(copy.root, "P", folder)
    assert (book.positions, book.net.tolist()) == (["A"], [[-1]])
    (folder / "3.csv").write_text("symbol,quantity\nA,3\n")
    with pytest.raises(PortfolioError, match=r"3.csv, line 2: A is also in .*1.csv"):
        add_portfolio(copy.root, "P", folder)


def test_an_exchange_rate_is_priced_in_its_second_currency(wh):
    wh.load(minute_bars(1, calendar="fx", minutes=5, price=150), "USDJPY", "fx")
    with pytest.raises(PortfolioError, match="line 2: USDJPY is priced in JPY, not USD"):
        hold(wh, "P", "symbol,quantity USDJPY,1000000")


def test_a_missing_day_is_left_out_and_named(wh):
    day = date(2024, 1, 4)
    wh.load(minute_bars(8, minutes=5), "X")
    wh.load(minute_bars(6, minutes=5, seed=1).filter(~on(day)), "Y")
    hold(wh, "P", "symbol,weight X,1 Y,1")
    wh.refresh()
    assert wh.rows("select date, position from missing_prices order by date") == [
        (missing, "Y") for missing in (day, date(2024, 1, 10), date(2024, 1, 11))
    ]
    assert wh.value("select status from daily where symbol = 'P' and date = '2024-01-05'") == "after a gap"
    assert "no data for Y after 2024-01-09" in wh.value("select distinct warning from portfolio_risk")


def test_a_position_without_data_fails_its_portfolio_alone(wh):
    wh.load(minute_bars(3, minutes=5))
    path = hold(wh, "P", "symbol,weight X,1")
    wh.refresh()
    path.write_text("symbol,weight\nX,1\nO'Neil; drop,1\n")
    cause = "1-P.csv: no data is loaded for O'Neil; drop (line 3)"
    assert quantail.refresh(wh.root).failed["P"].endswith(cause)
    assert wh.value("select distinct status from portfolio_risk where var_money is null").endswith(cause)
    remove_portfolio(wh.root, "P")
    wh.refresh()
    assert wh.rows("select symbol from symbols union select symbol from holdings union select symbol from bars") == [
        ("X",)
    ]


def test_refreshes_equal_a_rebuild_and_leave_the_past_alone(wh, world, tmp_path):
    text = "date,symbol,quantity,currency 2024-01-03,US,10, 2024-01-03,UK,5,GBP"
    path = hold(wh, "P", text)
    wh.refresh()
    past = "from daily where symbol = 'P' and date < '2024-01-12' order by date"
    before = wh.frame(past)
    wh.load(scaled(world["UK"].filter(on(date(2024, 1, 17))), True, 1.01), "UK", "XLON", replace=True)
    path.write_text("not,positions\n1,2\n")
    assert list(quantail.refresh(wh.root).failed) == ["P"]
    hold(wh, "P", text + " 2024-01-20,US,-3,")
    wh.refresh()
    wh.run(minute_bars(17, minutes=5, seed=1), "US")
    assert_frame_equal(wh.frame(past), before)
    assert wh.value("select max(date) from daily where symbol = 'P'") == date(2024, 1, 25)
    rebuilt = Warehouse(shutil.copytree(wh.root, tmp_path / "rebuilt"))
    rebuilt.refresh(full=True)
    assert differences(wh.root, rebuilt.root) == {}
    assert not wh.refresh().published


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("symbol,price A,1", "needs the columns symbol and quantity or weight"),
        ("symbol,weight A,1 A,lots", "line 3: the weight is not a number: 'lots'"),
        ("symbol,quantity,side A,1,long A,1,flat", "line 3: the side is neither long nor short"),
        ("date,symbol,weight 2024-01-02,A,1 2024-01-03,A,1 soon,A,1", "line 4: the date is not valid"),
        ("book,symbol,weight BAD,A,1 OTHER,A,1 ,B,1", "line 4: the portfolio is missing"),
        ("symbol,quantity,currency A,1,JPY", "line 2: A is in JPY: load the symbol JPYUSD or USDJPY"),
    ],
)
def test_bad_positions_are_refused_by_line(held, text, cause):
    with pytest.raises((FileError, PortfolioError), match=cause):
        hold(held, "BAD", text)


def test_a_name_belongs_to_a_symbol_or_a_portfolio(held):
    with pytest.raises(OptionError, match="A is a symbol"):
        hold(held, "A", "symbol,weight B,1")
    with pytest.raises(SettingsError, match="both a symbol and a portfolio"):
        held.load(minute_bars(1), "ONE")


def test_the_command_prints_risk_in_money(copy, tmp_path):
    (tmp_path / "book.csv").write_text("Ticker;Shares;Side\nA;1.000,0;Long\nB;500;Short\n")
    done = command("portfolio", copy.root, "My book", tmp_path / "book.csv")
    assert done.returncode == 0, done.stderr
    assert f"{copy.value(f'select distinct es_money {ONE_DAY}'):,.0f}" in done.stdout
    assert copy.column(f"select sign(exposure) {ONE_DAY} order by symbol") == [1, -1]


def test_the_manual(copy, monkeypatch):
    monkeypatch.chdir(copy.root.parent)
    Path("positions.csv").write_text(examples("portfolios.md", "csv")[0])
    exec(examples("portfolios.md", "python")[0], {})
    assert len(copy.rows(examples("portfolios.md", "sql")[0])) == 2
    assert not settings_file.parse(copy.root, examples("portfolios.md", "toml")[0]).portfolios["FUND"].backfill
