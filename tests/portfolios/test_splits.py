"""A dated list of quantities, and a split after its date that no action records."""

import numpy as np
import polars as pl
import pytest

import quantail
from quantail.cli import portfolio_summary
from tests.portfolios.holding import QUICK, hold, money, sessions
from tests.support import Warehouse

DAYS, SPLIT = sessions(400), 200
ADJUSTED = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, len(DAYS)).cumsum())


@pytest.fixture(scope="module")
def split(tmp_path_factory):
    wh = Warehouse(tmp_path_factory.mktemp("split") / "wh")
    wh.configure(QUICK)
    prices = pl.DataFrame({"date": DAYS, "close": ADJUSTED})
    traded = prices.with_columns(pl.col("close") * np.where(np.arange(len(DAYS)) < SPLIT, 2, 1))
    paid = prices.with_columns(adj_close=pl.col("close") * np.where(np.arange(len(DAYS)) < SPLIT, 0.92, 1))
    loads = [("A", prices), ("B", traded.with_columns(adj_close=ADJUSTED)), ("C", traded[:SPLIT]), ("D", traded)]
    for symbol, frame in (*loads, ("C", prices[SPLIT - 10 :]), ("E", paid)):
        quantail.load(wh.root, frame, symbol=symbol, calendar="XNYS")
    hold(wh, "TRUE", f"date,symbol,quantity {DAYS[SPLIT]},A,200 2030-01-02,A,1")
    hold(wh, "SHOWN", f"date,symbol,quantity {DAYS[9]},B,100 {DAYS[9]},C,100 {DAYS[9]},E,100")
    hold(wh, "HIDDEN", f"date,symbol,quantity {DAYS[9]},D,100")
    wh.refresh()
    return wh


def test_quantities_follow_an_adjusted_close_and_a_rebasing_but_not_a_dividend(split):
    held = dict(split.rows("select symbol, quantity from positions where portfolio = 'SHOWN'"))
    assert held == pytest.approx({"B": 200, "C": 200, "E": 100})


def test_a_fall_that_may_be_a_split_does_not_halve_the_risk(split, capsys):
    for horizon in (1, 10):
        where = f"horizon = {horizon} and level = 0.99"
        assert money(split, "HIDDEN", where) == pytest.approx(money(split, "TRUE", where), rel=0.05)
    [(exposure, reason)] = split.rows("select distinct exposure, provisional from portfolio_risk where symbol = 'D'")
    assert exposure == pytest.approx(100 * ADJUSTED[-1])
    assert "doubtful move of D as a split" in reason
    portfolio_summary.print_stored(split.root, "HIDDEN")
    assert str(DAYS[SPLIT]) in capsys.readouterr().out.partition("Warnings about the symbols held:")[2]


def test_a_list_after_the_last_close_is_said_not_to_count(split):
    warning = split.value("select distinct warning from portfolio_risk where portfolio = 'TRUE'")
    assert f"the list of 2030-01-02 does not count yet, as its prices end on {DAYS[-1]}" in warning
