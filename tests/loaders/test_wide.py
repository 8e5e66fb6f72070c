"""Tables with a column for each symbol."""

import pandas as pd
import polars as pl
import pytest

from quantail.core.errors import FileError, RowError
from tests.support import SHARED, needs_shared

DAYS = ["2024-03-18", "2024-03-19"]


def closes(ticks):
    found = {}
    for symbol, price in zip(ticks["symbol"], ticks["price"], strict=True):
        found.setdefault(symbol, []).append(price)
    return found


@pytest.mark.parametrize(
    "tickers",
    [
        "AAPL,C,MSFT",
        "C,V",
        "C,H,L,O,V",
        "T,DT,TS,DAY,SYM",
        "OPEN,LOW,HD,PX,KO,PEP,F,GM,GE,BA",
        "BID,ASK,F",
        "aapl,c,msft",
        "7203,6758",
        "BRK-B,^GSPC,EURUSD=X,0700.HK",
        "SP500",
    ],
)
def test_every_column_is_a_symbol_and_none_a_role(reader, tickers):
    names = tickers.split(",")
    expected = {name: [10.25 + 10 * at, 11.25 + 10 * at] for at, name in enumerate(names)}
    frame = pl.DataFrame({"Date": DAYS} | expected)
    ticks = reader(frame.write_csv())
    assert closes(ticks) == closes(reader(frame)) == expected
    assert set(ticks["size"]) == set(ticks["open"]) == {None}


def test_a_chosen_column_takes_no_ticker_for_a_role(reader):
    text = "Date,AAPL,C,V,LOW\n2024-03-18,170.5,58.5,285.5,245.5\n"
    for options in ({}, {"columns": {"close": "AAPL"}}):
        ticks = reader(text, symbol="AAPL", **options)
        assert (ticks["price"], ticks["size"], ticks["low"]) == ([170.5], [None], [None])


@pytest.mark.parametrize(
    "text",
    [
        "t,o,h,l,c,v\n2024-03-18,10,12,9,11,500\n",
        "DATE,O,H,L,C,V\n2024-03-18,10,12,9,11,500\n",
        "DATE,C,V\n2024-03-18,11,500\n",
        "DATE,LAST,OI\n2024-03-18,11,500\n",
        "DATE,BID,ASK,SPRD\n2024-03-18,10.75,11.25,0.5\n",
        "DATE,CLOSE,RSI,MACD,ATR\n2024-03-18,11,55,0.1,0.4\n",
    ],
)
def test_one_instruments_fields_are_not_tickers(reader, text):
    assert closes(reader(text, tz="UTC")) == {"X": [11]}


@pytest.mark.parametrize("header", ["Date,Gold,Silver price,Oil price", "DATA,ABERTURA,MAXIMO,MINIMO"])
def test_names_that_may_be_fields_need_the_format(reader, header):
    text = f"{header}\n2024-03-18,10,12,10\n2024-03-19,11,12,9\n"
    with pytest.raises(FileError, match="--format wide"):
        reader(text)
    assert len(closes(reader(text, format="wide"))) == 3


def test_empty_cells_are_no_rows_and_bad_ones_name_their_place(reader):
    text = "Date,A,B\n2024-03-18,,2.5\n2024-03-19,1.5,N/A\n2024-03-20,1.6,abc\n"
    with pytest.raises(RowError, match=r"line 4, column B: .*abc"):
        reader(text)
    ticks = reader(text, skip_bad_rows=True)
    assert closes(ticks) == {"A": [1.5, 1.6], "B": [2.5]}
    assert [row[0] for row in reader.con.sql(ticks.reading.set_aside_sql).fetchall()] == [4]


@pytest.mark.parametrize("by_ticker", [False, True])
@pytest.mark.parametrize("level_names", [["Price", "Ticker"], [None, None]])
def test_two_header_rows_as_yfinance_writes_them(reader, by_ticker, level_names):
    columns = pd.MultiIndex.from_product([["Adj Close", "Close", "Volume"], ["C", "V"]], names=level_names)
    rows = [[9.5, 19.5, 10.5, 20.5, 100, 200], [None, 20.5, None, 21.5, None, 300]]
    frame = pd.DataFrame(rows, pd.DatetimeIndex(DAYS, name="Date"), columns)
    frame = frame.swaplevel(axis=1).sort_index(axis=1) if by_ticker else frame
    frame.to_parquet(saved := reader.folder / "download.parquet")
    for given in (frame.to_csv(), saved, frame):
        ticks = reader(given)
        assert closes(ticks) == {"C": [10.5], "V": [20.5, 21.5]}
        assert (sorted(ticks["adj_close"]), sorted(ticks["size"])) == ([9.5, 19.5, 20.5], [100, 200, 300])
        assert ticks.reading.prices == "adjusted"


@needs_shared
def test_real_wide_files(reader):
    assert closes(reader(SHARED / "data/formats/wide-five-tickers.csv"))["AAPL"][-1] == pytest.approx(383.68, abs=0.005)
    rates = closes(reader(SHARED / "data/formats/ecb-reference-rates.csv"))
    assert (len(rates), rates["USD"][0], rates["JPY"][0]) == (30, 1.1252, 163.36)


def test_a_column_of_remarks_is_no_symbol(reader):
    text = "Date,AAPL,C,{}\n2024-03-18,1,2,checked\n2024-03-19,3,4,\n"
    assert closes(reader(text.format("Remarks"))) == {"AAPL": [1, 3], "C": [2, 4]}
    assert closes(reader(text.format("Desk"), format="wide")) == {"AAPL": [1, 3], "C": [2, 4]}
