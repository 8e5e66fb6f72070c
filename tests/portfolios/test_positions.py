"""Positions files as people keep them."""

import numpy as np
import polars as pl
import pytest

import quantail
from quantail.core.errors import OptionError, QuantailError, SettingsError
from tests.portfolios.holding import closes, sessions
from tests.support import Warehouse


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    wh = Warehouse(tmp_path_factory.mktemp("loaded") / "wh")
    for calendar, symbols in (("XNYS", ("A", "B", "NA", "TOTAL")), ("XTKS", ("JP",)), ("fx", ("JPY=X", "USDZAR"))):
        frame = closes(sessions(30)[-2:], **dict.fromkeys(symbols, np.zeros(2)))
        quantail.load(wh.root, frame, calendar=calendar)
    return wh


def add(wh, text, name="P", **options):
    (wh.root / "p.csv").write_text(text.replace("|", "\n") + "\n")
    return quantail.add_portfolio(wh.root, name, wh.root / "p.csv", **options)


def lists(portfolio):
    symbols = [instrument.symbol for instrument in portfolio.instruments]
    return [
        {name: amount for name, amount in zip(symbols, row, strict=True) if amount} for row in portfolio.amounts().net
    ]


BROKER = """"Holdings as of 05/22/2023"||"Symbol","Description","Quantity","Price","Market Value"
"A","A CORP","1,000","$113.65","$113,650.00"|"B","B INC","-500","$105.80","-$52,900.00"
"Pending","--","0","--","$0.00"|"Cash","--","--","--","$2,500.00"|"","","","",""|"Total","--","--","--","$63,250.00\""""
LOTS = "Symbol,Trade Date,Quantity,Cost|A,2022-04-01,1000,98.2|B,2022-06-15,10,91.5"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (BROKER, {}, [{"A": 1000, "B": -500, "USD": 2500}]),
        ("symbol,weight|A,50%|B,(20%)|Total,30%", {"value": 10}, [{"A": 5, "B": -2}]),
        ("date,symbol,quantity|2024-01-15,A,5|2024-01-15,B,2|Total,,7", {}, [{"A": 5, "B": 2}]),
        ("symbol,quantity|TOTAL,5|NA,1-", {}, [{"NA": -1, "TOTAL": 5}]),
        ("symbol,weight|A,60|B,40", {"weights": "percent"}, [{"A": 0.6, "B": 0.4}]),
        ("symbol,quantity|JPY,7|USD CASH,-2|A,1", {}, [{"A": 1, "JPY": 7, "USD": -2}]),
        ("symbol,quantity,currency|A,300,ZAc", {}, [{"A": 3}]),
        ("symbol,qty,Point Value,L/S|A,2,50,S", {}, [{"A": -100}]),
        (LOTS, {"rows": "trades"}, [{"A": 1000}, {"A": 1000, "B": 10}]),
        (LOTS, {"rows": "lists"}, [{"A": 1000}, {"B": 10}]),
        ("date,symbol,action,shares|2022-01-03,A,Buy,5|2022-01-04,A,Sell,5", {"rows": "trades"}, [{"A": 5}, {}]),
        ("portfolio,symbol,quantity|P,A,1|Q,B,2", {}, [{"A": 1}]),
        (
            "date,book,symbol,qty|2022-01-03,X,A,1|2022-01-04,Y,B,2|2022-01-05,X,A,3",
            {},
            [{"A": 1}, {"A": 1, "B": 2}, {"A": 3, "B": 2}],
        ),
    ],
)
def test_files_are_read(loaded, text, options, expected):
    assert lists(add(loaded, text, **options)) == [pytest.approx(one) for one in expected]


@pytest.mark.parametrize("header", ["Currency Code", "CurrencyPrimary", "Local Ccy", "CRNCY"])
def test_a_currency_column_is_found_under_other_names(loaded, header):
    portfolio = add(loaded, f"Symbol,Quantity,Base Currency,{header}|JP,1,USD,JPY")
    assert (portfolio.instruments[0].rate, portfolio.notes) == ((("JPY=X", -1),), [])


def test_further_columns_are_tags_but_figures_are_not(loaded):
    portfolio = add(loaded, "symbol,quantity,Desk,account,price,beta|A,1,EQ,1001,98,1.2|A,2,EQ,1001,99,1.3")
    assert [holding.tags for holding in portfolio.holdings] == [{"Desk": "EQ", "account": "1001"}]


def test_a_tag_or_a_kind_may_be_spelt_in_several_ways(loaded):
    rows = "A,1,Cr\u00e9dit US,Index Future|A,2,Cre\u0301dit\u00a0US,FUT|A,3,Cr\u00e9dit  US ,forward"
    [holding] = add(loaded, f"symbol,quantity,desk,kind|{rows}").holdings
    assert (holding.tags, holding.instrument.kind) == ({"desk": "Cr\u00e9dit US"}, "future")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (BROKER, "passed over as totals or empty: line"),
        ("symbol,quantity|A,1|B,2|A,1|B,2", "2 row(s) repeat others and are counted twice, such as line 5 (line 3)"),
        ("symbol,quantity|JP,1", "markets use another currency: JP (JPY)"),
        ("portfolio,symbol,quantity|X,A,1|Y,B,2", "it adds up the portfolios X, Y"),
    ],
)
def test_what_may_be_a_mistake_gets_a_note(loaded, text, note):
    assert note in "; ".join(add(loaded, text).notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("symbol,price|A,1", "needs the columns symbol and quantity or weight"),
        ("symbol,weight|A,1|A,lots", "line 3: the weight is not a number: 'lots'"),
        ("symbol,quantity|A,1|B,", "line 3: the quantity is not a number"),
        ("symbol,quantity|A,1|,2", "line 3: the symbol is missing"),
        ("symbol,quantity|A,5%", "line 2: a quantity cannot be a percentage"),
        ("symbol,quantity,side|A,1,long|A,1,flat", "line 3: the side is neither long nor short"),
        ("date,symbol,weight|2024-01-02,A,1|2024-01-03,A,1|soon,A,1", "line 4: the date is not valid"),
        ("book,symbol,weight|P,A,1|OTHER,A,1|,B,1", "line 4: the portfolio is missing"),
        ("symbol,quantity,currency|A,1,CHF", "line 2: A is in CHF: load the symbol CHFUSD or USDCHF"),
        ("symbol,quantity|JPY=X,1000000", "line 2: JPY=X is priced in JPY, not USD"),
        ("symbol,quantity|A,1|XYZ,1", r"no data is loaded for XYZ \(line 3\)"),
        (LOTS, "give --rows trades"),
        ("date,symbol,qty,cost|2022-01-03,A,1,9.5|2022-01-04,B,1,9.5", "give --rows trades"),
        ("symbol,weight|A,60|B,40", "add up to 100 times .* give --weights percent"),
    ],
)
def test_bad_positions_are_refused_by_line(loaded, text, cause):
    with pytest.raises(QuantailError, match=f"p.csv: .*{cause}"):
        add(loaded, text)


def test_a_folder_adds_no_list_twice_and_no_other_portfolio(loaded, tmp_path):
    (tmp_path / "1.csv").write_text("portfolio,symbol,quantity\nP,A,1-\n")
    (tmp_path / "2.csv").write_text("portfolio,symbol,quantity\nQ,B,2\n")
    assert lists(quantail.add_portfolio(loaded.root, "P", tmp_path)) == [{"A": -1}]
    (tmp_path / "3.csv").write_text("symbol,quantity\nA,3\n")
    with pytest.raises(QuantailError, match=r"3.csv, line 2: A is also in .*1.csv"):
        quantail.add_portfolio(loaded.root, "P", tmp_path)


def test_settings_are_checked(loaded):
    with pytest.raises(OptionError, match="A is a symbol"):
        add(loaded, "symbol,weight|B,1", name="A")
    with pytest.raises(OptionError, match="names 1987, not one of 2008"):
        add(loaded, "symbol,weight|B,1", limits={"x": {"measure": "stress", "scenario": "1987", "amount": 1}})
    with pytest.raises(SettingsError, match="model must be one of scenarios"):
        add(loaded, "symbol,weight|B,1", model="oracle")
    add(loaded, "symbol,weight|B,1")
    with pytest.raises(SettingsError, match="both a symbol and a portfolio"):
        quantail.load(loaded.root, pl.DataFrame({"date": sessions(2), "close": 1.0}), symbol="P", calendar="XNYS")
