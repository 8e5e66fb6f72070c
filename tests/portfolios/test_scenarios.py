"""The engine, on one warehouse of simulated daily markets whose true risk is known."""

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
from quantail.core.errors import OptionError, PortfolioError
from quantail.portfolios import reading
from quantail.settings import settings_file
from tests.portfolios.holding import ONE_DAY, QUICK, closes, hold, money, returns, sessions
from tests.support import Warehouse, command, examples

DAYS = sessions(900)
HALT, CRASH = slice(700, 704), 870
DEVIATIONS, WEIGHTS = np.array([0.01, 0.02, 0.015]), np.array([0.5, 0.3, -0.2])
COVARIANCE = np.array([[1, 0.6, 0.5], [0.6, 1, 0.3], [0.5, 0.3, 1]]) * np.outer(DEVIATIONS, DEVIATIONS)
DESKS = "symbol,weight,desk,sector A,0.3,core,tech A,0.2,macro,tech B,0.3,core, C,-0.2,macro,oil"
LIMITS = {
    "var": {"measure": "var", "amount": 20_000},
    "desk": {"measure": "es", "amount": 1e6, "tag": "Desk"},
    "short": {"measure": "net", "amount": 1e5, "tag": "sector", "value": "oil"},
    "crash": {"measure": "stress", "scenario": "crash", "amount": 1e6},
    "typo": {"measure": "gross", "amount": 1, "tag": "desk", "value": "cor"},
}
STRESS = {"crash": {"shocks": {"A": -0.2}}, "spring": {"from": DAYS[300], "to": DAYS[330]}}


def prices():
    rng = np.random.default_rng(1)
    a, b, c = rng.multivariate_normal(np.zeros(3), COVARIANCE, len(DAYS)).T
    # One true price, seen at two closes eight hours apart.
    thirds = rng.normal(0, 0.01 / 3**0.5, 3 * len(DAYS) + 1)
    early, late = (part.reshape(-1, 3).sum(axis=1) for part in (thirds[:-1], thirds[1:]))
    new, squeezed, halved = (2 * a + rng.normal(0, 0.02, len(a)))[-40:], b.copy(), c.copy()
    squeezed[400:404], halved[CRASH] = 0.35, np.log(0.5)
    frame = closes(DAYS, A=a, B=b, C=c, TWIN=a, EARLY=early, LATE=late, NEW=new, SQUEEZED=squeezed, HALVED=halved)
    halted = frame.filter(pl.col("symbol") == "B", ~pl.col("date").is_in(DAYS[HALT] + DAYS[-30:]))
    return pl.concat([frame, halted.with_columns(symbol=pl.lit("HALTED"))])


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    """The last day comes in a refresh of its own."""
    wh = Warehouse(tmp_path_factory.mktemp("fund") / "wh")
    wh.configure(QUICK)
    quantail.load(wh.root, prices().filter(pl.col("date") < DAYS[-1]), calendar="XNYS")
    path = wh.root / "quantail.toml"
    path.write_text(settings_file.with_symbols(path.read_text(), {"NEW": {"proxy": "A"}}))
    hold(wh, "ONE", "symbol,quantity A,500 USD,1000")
    hold(wh, "DESKS", DESKS, value=1e6, limits=LIMITS, stress=STRESS)
    hold(wh, "HEDGED", "symbol,weight A,0.5 TWIN,-0.5", value=1e6)
    hold(wh, "APART", "symbol,weight EARLY,1 LATE,-1", value=1e6)
    hold(wh, "PATCHY", "symbol,weight A,0.4 NEW,0.3 HALTED,0.3", value=1e6)
    hold(wh, "SHORT", "symbol,weight SQUEEZED,-1", value=1e6)
    hold(wh, "DOUBTED", "symbol,quantity HALVED,100")
    switches = f"{DAYS[0]},A,100 {DAYS[600]},A,0 {DAYS[610]},A,100 {DAYS[-3]},B,100 {DAYS[-1]},B,200"
    hold(wh, "SWITCHED", f"date,symbol,quantity {switches}")
    wh.refresh()
    wh.before = wh.frame("from portfolio_history")
    quantail.load(wh.root, prices().filter(date=DAYS[-1]))
    wh.refresh()
    return wh


def close(wh, symbol, day=DAYS[-1]):
    return wh.value(f"select close from daily where symbol = '{symbol}' and date = '{day}'")


def test_one_long_has_its_symbols_risk_at_every_horizon(fund):
    ratios = fund.rows("""
        select horizon, median(own.var / symbol.var), median(own.es / symbol.es), max(abs(own.ret - symbol.ret))
        from forecasts as own join forecasts as symbol using (origin, level, horizon)
        where (own.symbol, own.model, symbol.symbol, symbol.model) = ('ONE', 'scenarios', 'A', 'blend')
        group by horizon, level
    """)
    assert len(ratios) == 6
    for horizon, *figures in ratios:
        assert figures == pytest.approx([1, 1, 0], abs=0.03 if horizon == 1 else 1e-6)
    terms = "select var, es from term_structure where is_default and horizon > 1 and symbol = '{}' order by all"
    assert_frame_equal(fund.frame(terms.format("ONE")), fund.frame(terms.format("A")))


def test_known_risk_and_contributions_are_recovered(fund):
    deviation, quantile = 1e6 * np.sqrt(WEIGHTS @ COVARIANCE @ WEIGHTS), stats.norm.ppf(0.99)
    medians = "select median(var_money), median(es_money) from portfolio_history where portfolio = 'DESKS'"
    [figures] = fund.rows(f"{medians} and level = 0.99")
    assert figures[0] == pytest.approx(deviation * quantile, rel=0.1)
    # On so few days the symbols' own forecasts still lean to fat tails. The portfolio's ES adds no error to theirs.
    own = "from forecasts where symbol in ('A', 'B', 'C') and model = 'blend' and horizon = 1 and level = 0.99"
    multiples = np.array(fund.column(f"select median(es) {own} group by symbol order by symbol")) / DEVIATIONS
    assert figures[1] == pytest.approx(deviation * multiples.mean(), rel=0.08)
    shares = fund.column(
        f"select es_contribution / es_money from portfolio_risk where portfolio = 'DESKS' and {ONE_DAY} order by symbol"
    )
    assert shares == pytest.approx(1e12 * WEIGHTS * (COVARIANCE @ WEIGHTS) / deviation**2, abs=0.08)


def test_markets_that_close_hours_apart_get_their_true_ten_day_risk(fund):
    # However long it is held, the hedge is open for eight hours at each end.
    true = 0.01 * (2 / 3) ** 0.5 * stats.norm.ppf(0.99) / 2
    where = "symbol = 'APART' and model = 'scenarios' and horizon = 10 and level = 0.99"
    assert fund.value(f"select median(var) from forecasts where {where}") == pytest.approx(true, rel=0.15)


def test_every_view_has_the_same_figure(fund):
    rows = fund.rows("""
        with whole as (select portfolio, scenario_date, pnl, pnl_scale from scenario_pnl),
        risk as (
            select distinct on (portfolio) * exclude (symbol), portfolio as symbol
            from portfolio_risk where horizon = 1 and level = 0.99
        )
        select
            risk.var_money,
            [
                gross_exposure * (1 - exp(-latest_risk.var)), gross_exposure * (1 - exp(-issued.var)),
                gross_exposure * (1 - exp(-terms.var)), history.var_money, changes.var_money, sliced.var
            ]
        from risk
        join latest_risk using (symbol, level, model, origin)
        join issued_forecasts as issued using (symbol, level, model, origin, horizon)
        join term_structure as terms using (symbol, level, model, origin, horizon)
        join portfolio_history as history using (portfolio, level, origin)
        join risk_changes as changes using (portfolio, level, origin)
        join scenario_risk('whole', 0.99) as sliced using (portfolio)
        where model = 'scenarios'
    """)
    assert len(rows) == 8
    for expected, others in rows:
        assert others == pytest.approx([expected] * 6, rel=1e-8)


def test_groups_equal_the_macro_and_their_parts_add_up(fund):
    macro = fund.frame("""
        with tagged as (
            select tag, value, scenario_date, pnl, pnl_scale
            from scenario_pnl join position_tags using (portfolio, position)
        )
        select tag, value, var as var_money, es as es_money from scenario_risk('tagged', 0.975) order by all
    """)
    assert macro["value"].to_list() == ["core", "macro", "(none)", "oil", "tech"]
    assert_frame_equal(
        macro, fund.frame("select tag, value, var_money, es_money from group_risk where level = 0.975 order by all")
    )
    parts = fund.column("select sum(es_contribution) from group_risk where level = 0.99 group by tag")
    assert parts == pytest.approx([money(fund, "DESKS")[1]] * 2)
    sums = np.array(
        fund.rows("select sum(es_contribution), min(es_money) from portfolio_risk group by portfolio, level, horizon")
    )
    assert sums[:, 0] == pytest.approx(sums[:, 1])
    euler = "select sum(marginal_var * exposure) from positions where portfolio = 'DESKS'"
    assert fund.value(euler) == pytest.approx(money(fund, "DESKS")[0])


def test_a_change_is_explained_and_a_trade_counts_at_once(fund):
    gap = "previous_var_money + from_prices + from_volatility + from_trades - var_money"
    assert fund.value(f"select max(abs({gap})) from risk_changes") < 1e-8
    changes = fund.frame("from risk_changes where portfolio = 'SWITCHED' and level = 0.99 order by origin")
    assert changes.filter(pl.col("from_trades") != 0)["origin"].to_list() == [DAYS[n] for n in (600, 610, -3, -1)]
    last = changes.row(-1, named=True)
    assert last["from_trades"] == pytest.approx(last["var_money"] / 2)
    assert last["from_prices"] / last["previous_var_money"] == pytest.approx(returns(fund, "B")[DAYS[-1]])
    var = dict(fund.rows("select symbol, var from latest_risk where level = 0.99"))
    assert var["SWITCHED"] == pytest.approx(var["B"], rel=0.05)
    history = (
        "select var_money, pnl from portfolio_history where portfolio = 'SWITCHED' and level = 0.99 and origin = '{}'"
    )
    assert fund.rows(history.format(DAYS[605])) == [(0, 0)]
    assert fund.rows(history.format(DAYS[-2]))[0][1] == pytest.approx(
        100 * (close(fund, "B") - close(fund, "B", DAYS[-2]))
    )


def test_a_perfect_hedge_carries_no_risk(fund):
    figures = "select distinct var_money, es_money, es_contribution, status from portfolio_risk"
    assert fund.rows(f"{figures} where portfolio = 'HEDGED'") == [(0, 0, 0, "ok")]
    assert fund.value("select bool_or(is_breach) from portfolio_history where portfolio = 'HEDGED'") is False


def test_a_listing_a_halt_and_a_delisting_remove_no_day_and_keep_their_risk(fund):
    assert len(returns(fund, "PATCHY")) == len(DAYS) - 1
    pnl = dict(fund.rows("select date, pnl from holdings where symbol = 'PATCHY' and position = 'HALTED'"))
    assert [pnl[day] for day in DAYS[HALT]] == [0] * 4
    assert pnl[DAYS[704]] == pytest.approx(3e5 * (close(fund, "B", DAYS[704]) / close(fund, "B", DAYS[699]) - 1))
    held = fund.frame("from positions where portfolio = 'PATCHY' order by symbol")
    assert held["proxy"].to_list() == [None, "noise", "A"]
    assert held["filled_share"].to_list() == pytest.approx([0, 34 / 899, 860 / 899])
    assert (held["var_money"] / held["exposure"]).to_list() == pytest.approx([0.023, 0.046, 0.066], rel=0.35)
    [(share, provisional, warning)] = fund.rows(
        "select distinct proxied_share, provisional, warning from portfolio_risk where portfolio = 'PATCHY'"
    )
    assert share == pytest.approx(0.3 * 894 / 899)
    assert "stale prices for HALTED" in provisional
    assert "a proxy or noise fills 30%" in provisional
    assert f"no data for HALTED after {DAYS[-31]}" in warning
    assert fund.column("select distinct provisional from portfolio_risk where portfolio = 'DESKS'") == [None]


def test_a_doubtful_move_raises_the_figure_and_is_not_scored(fund):
    latest = fund.frame("from latest_risk where symbol in ('DOUBTED', 'HALVED') and level = 0.99 order by symbol")
    assert latest["var"][0] == pytest.approx(latest["var"][1], rel=0.06)
    assert "doubtful move of HALVED" in latest["provisional"][0]
    day = f"portfolio = 'DOUBTED' and level = 0.99 and date = '{DAYS[CRASH]}'"
    assert fund.rows(f"select pnl / gross, is_breach from portfolio_history where {day}") == [
        (pytest.approx(-0.5), None)
    ]


def test_a_stress_test_counts_a_doubtful_loss_and_says_so(fund):
    rows = quantail.stress(fund.root, "DOUBTED", DAYS[CRASH], DAYS[CRASH])
    assert rows.select("pnl", "is_doubtful").row(0) == (pytest.approx(-50 * close(fund, "HALVED")), True)
    assert not fund.value("select bool_or(is_doubtful) from stress_results where portfolio = 'DESKS'")


def test_a_short_can_lose_more_than_its_value(fund):
    [(log, in_money, first, last)] = fund.rows(
        "select stressed_es, stressed_es_money, stressed_from, stressed_until from stressed_risk where symbol = 'SHORT'"
    )
    assert (log, first < DAYS[400] < last) == (pytest.approx(-np.log(0.01)), True)
    assert in_money > 2e6
    capped = "from forecasts where symbol = 'SHORT' and model = 'scenarios' and change is not null"
    loss = 1e6 * (close(fund, "SQUEEZED", DAYS[402]) / close(fund, "SQUEEZED", DAYS[392]) - 1)
    assert loss > 1e6
    assert fund.column(f"select distinct change {capped} and origin = '{DAYS[392]}'") == [pytest.approx(-loss)]


def test_trades_give_the_risk_of_the_portfolio_after_them(fund):
    before = fund.contents()

    def after(name, **trades):
        rows = quantail.what_if(fund.root, pl.DataFrame(trades), on=name).filter(level=0.99)
        assert rows.select("var_before", "es_before").row(0) == pytest.approx(money(fund, name))
        return rows.select("var_after", "es_after").row(0)

    assert after("DESKS", symbol=["B"], quantity=[0]) == pytest.approx(money(fund, "DESKS"))
    assert after("DESKS", symbol=[*"ABC"], weight=WEIGHTS) == pytest.approx(2 * money(fund, "DESKS"))
    assert after("ONE", symbol=["A"], quantity=[-500]) == (0, 0)
    assert after("ONE", symbol=["A", "B"], quantity=[-500, 200]) == pytest.approx(money(fund, "SWITCHED"))
    assert after("DESKS", symbol=["B", "C", "A", "NEW", "HALTED"], weight=[-0.3, 0.2, -0.1, 0.3, 0.3]) == pytest.approx(
        money(fund, "PATCHY")
    )
    assert fund.contents() == before


def test_trades_are_provisional_with_their_portfolio_or_a_large_new_symbol(fund):
    def reason(name, quantity):
        trades = pl.DataFrame({"symbol": ["NEW"], "quantity": [quantity]})
        return quantail.what_if(fund.root, trades, on=name)["provisional"][0]

    assert reason("DOUBTED", 0) == fund.value("select distinct provisional from latest_risk where symbol = 'DOUBTED'")
    assert reason("ONE", 1) is None
    assert reason("ONE", 500).startswith("NEW: ")


def test_the_best_hedge_is_about_the_beta_and_gives_the_risk_that_it_says(fund):
    nothing = pl.DataFrame({"symbol": ["A"], "quantity": [0]})
    best = quantail.what_if(fund.root, nothing, on="SWITCHED", hedge="A").row(-1, named=True)
    assert best["hedge_exposure"] == pytest.approx(-1.2 * 200 * close(fund, "B"), rel=0.3)
    traded = quantail.what_if(fund.root, nothing.with_columns(quantity=best["hedge_quantity"]), on="SWITCHED")
    assert traded["es_after"][-1] == pytest.approx(best["es_hedged"])
    assert best["es_hedged"] < 0.9 * best["es_before"]


def test_proposed_quantities_equal_the_stored_weights(fund):
    proposal = fund.frame("select symbol, quantity from positions where portfolio = 'PATCHY'")
    stored = fund.frame("from portfolio_risk where portfolio = 'PATCHY' order by level, horizon, symbol")
    proposed = quantail.what_if(fund.root, proposal)
    assert_frame_equal(proposed.drop("portfolio", "warning"), stored.drop("portfolio", "warning"), rel_tol=1e-8)


def test_stress_tests_revalue_a_span_and_spread_a_shock_by_beta(fund):
    stored = dict(fund.rows("select scenario, sum(pnl) from stress_results where portfolio = 'DESKS' group by all"))
    assert stored.keys() == {"crash", "spring", "March 2020"}
    moves = [close(fund, symbol, DAYS[330]) / close(fund, symbol, DAYS[300]) - 1 for symbol in "ABC"]
    assert stored["spring"] == pytest.approx(1e6 * WEIGHTS @ moves)
    assert stored["crash"] == pytest.approx(-0.2e6 * WEIGHTS @ COVARIANCE[0] / COVARIANCE[0, 0], rel=0.1)
    assert quantail.stress(fund.root, "DESKS", shocks={"A": "-20%"})["pnl"].sum() == pytest.approx(stored["crash"])
    assert quantail.stress(fund.root, "ONE", shocks={"TWIN": -0.1})["pnl"].sum() == pytest.approx(
        -50 * close(fund, "A")
    )
    new = quantail.stress(fund.root, "PATCHY", DAYS[300], DAYS[330]).filter(symbol="NEW")
    assert new.select("pnl", "is_estimated").row(0) == (pytest.approx(3e5 * moves[0]), True)
    with pytest.raises(PortfolioError, match="has a price by 2008-09-12"):
        quantail.stress(fund.root, "ONE", "2008-09-12", "2009-03-09")
    with pytest.raises(OptionError, match="write -20% or"):
        quantail.stress(fund.root, "ONE", shocks={"A": -20})
    with pytest.raises(OptionError, match="a fall of at most 100%"):
        quantail.stress(fund.root, "ONE", shocks={"A": "-120%"})
    for weekend in (("2020-03-14", "2020-03-15"), ("2020-03-14", "2020-03-14")):
        with pytest.raises(PortfolioError, match="has no session from the close of 2020-03-14"):
            quantail.stress(fund.root, "ONE", *weekend)


def test_limits_have_a_history_of_the_same_figures(fund):
    used = dict(fund.rows(f"select name, used from limit_usage where origin = '{DAYS[-1]}'"))
    es = dict(fund.rows("select 'desk: ' || value, es_money from group_risk where tag = 'desk' and level = 0.99"))
    crash = -fund.value("select sum(pnl) from stress_results where scenario = 'crash'")
    assert used == pytest.approx(es | {"var": money(fund, "DESKS")[0], "short": 2e5, "crash": crash, "typo": 0})
    days = fund.frame("from limit_usage join portfolio_history using (portfolio, origin, level) where name = 'var'")
    assert (days["is_exceeded"] == (days["var_money"] > 20_000)).all()
    assert 0 < days["is_exceeded"].mean() < 1
    warning = fund.value("select distinct warning from latest_risk where symbol = 'DESKS'")
    assert "over its limit: short" in warning
    assert "the limit typo applies to nothing" in warning


def test_a_later_day_changes_no_earlier_forecast(fund):
    # The last figure of DOUBTED was the higher reading.
    earlier = fund.before.filter(pl.col("portfolio") != "DOUBTED").drop("pnl", "is_breach")
    key = ["portfolio", "origin", "level"]
    now = fund.frame(f"from portfolio_history where origin < '{DAYS[-1]}' and portfolio != 'DOUBTED'")
    assert_frame_equal(now.select(earlier.columns).sort(key), earlier.sort(key), rel_tol=1e-9)


def test_refreshes_equal_a_rebuild_and_read_no_unchanged_file(fund, tmp_path, monkeypatch):
    wh = Warehouse(shutil.copytree(fund.root, tmp_path / "wh"))
    for name in ("HEDGED", "APART", "SHORT"):
        quantail.remove_portfolio(wh.root, name)
    with (wh.root / "SWITCHED.csv").open("a") as file:
        file.write(f"{DAYS[-2]},NEW,50\n")
    hold(wh, "ONE", "symbol,quantity A,500 USD,1000", model="blend")
    assert reading.changed_portfolios(wh.root) == ["SWITCHED", "ONE"]
    wh.refresh()
    assert wh.column("select distinct model from portfolio_risk where portfolio = 'ONE'") == ["blend"]
    assert wh.column("select model from stressed_risk where symbol = 'ONE'") == ["blend"]
    assert wh.value("select count(distinct portfolio) from scenario_pnl") == 5
    with monkeypatch.context() as patched:
        patched.delattr(reading, "read_positions")
        assert not wh.refresh().published
    rebuilt = Warehouse(shutil.copytree(wh.root, tmp_path / "rebuilt"))
    rebuilt.refresh(full=True)
    assert differences(wh.root, rebuilt.root) == {}


def test_the_commands_print_money(fund, tmp_path):
    (tmp_path / "trades.csv").write_text("Ticker;Shares;Side\nA;250,0;Sell\n")
    var = money(fund, "ONE")[0]
    done = command("what-if", fund.root, tmp_path / "trades.csv", "--on", "ONE", "--hedge", "TWIN")
    assert f"{var:,.0f} {var / 2:,.0f} {-var / 2:,.0f}" in " ".join(done.stdout.split()), done.stderr
    assert "sell 250 TWIN" in done.stdout
    done = command("stress", fund.root, "ONE", "--shock", "A=-10%")
    assert f"A -10%: {-50 * close(fund, 'A'):,.0f}" in done.stdout.splitlines(), done.stderr
    wh = Warehouse(shutil.copytree(fund.root, tmp_path / "wh"))
    done = command("portfolio", wh.root, "DESKS", wh.root / "DESKS.csv", "--value", 1e6, "--strict")
    assert done.returncode == 5, done.stderr
    assert f"{money(fund, 'DESKS')[1]:,.0f}" in done.stdout
    assert "exceeded" in done.stdout


def test_the_manual(fund, tmp_path, monkeypatch):
    wh = Warehouse(shutil.copytree(fund.root, tmp_path / "wh"))
    monkeypatch.chdir(tmp_path)
    Path("positions.csv").write_text(examples("portfolios.md", "csv")[0])
    exec(examples("portfolios.md", "python")[0], {})
    assert all(wh.rows(query) for query in examples("portfolios.md", "sql"))
    settings = settings_file.parse(wh.root, "\n".join(examples("portfolios.md", "toml")))
    assert settings.portfolios["FUND"].stress["taper"].start == date(2013, 5, 21)
