"""Vendors' layouts, kinds, symbols and what is remembered."""

import numpy as np
import pytest
import tomlkit

from quantail.core.errors import FileError, OptionError, RowError, ZoneError
from quantail.loaders.options import ReadOptions

MINUTES = "20240318 100000;5.1;5.4;5.0;5.2;0\n20240318 100100;5.2;5.3;5.1;5.3;0\n"
TWO_SYMBOLS = "time,symbol,price\n1710772205,A,1\n1710772205,B,2\n1710772206,A,3\n"


@pytest.mark.parametrize(
    ("name", "content", "vendor", "symbol", "time", "price"),
    [
        (
            "a.csv",
            "Gmt time,Ask,Bid,AskVolume,BidVolume\n02.04.2024 10:00:00.250,1.5,1.25,2,3",
            "dukascopy",
            "X",
            "2024-04-02 10:00:00.25",
            1.375,
        ),
        (
            "a.csv",
            "Local time,Ask,Bid,AskVolume,BidVolume\n02.04.2024 10:00:00.000 GMT+0300,1.5,1.25,2,3",
            "dukascopy",
            "X",
            "2024-04-02 07:00:00",
            1.375,
        ),
        (
            "a.csv",
            "GBP/JPY,20240402 10:00:00.125,190.5,191.0",
            "truefx",
            "GBP/JPY",
            "2024-04-02 10:00:00.125",
            190.75,
        ),
        (
            "a.csv",
            "DATE,TIME_M,EX,SYM_ROOT,SYM_SUFFIX,TR_SCOND,SIZE,PRICE,TR_CORR\n"
            "20240402,9:30:00.000000001,N,BRK,B,O,5,410.5,00",
            "wrds",
            "BRK.B",
            "2024-04-02 13:30:00.000000001",
            410.5,
        ),
        (
            "a.csv",
            "SYMBOL,DATE,TIME,PRICE,SIZE,CORR,COND,EX\nGE,02JAN2004,9:30:01,31.5,100,0,,N",
            "wrds",
            "GE",
            "2004-01-02 14:30:01",
            31.5,
        ),
        (
            "a.csv",
            "date,open,high,low,close,volume,average,barCount\n2024-04-02 09:30:00-04:00,1,3,1,2,-1,-1,-1",
            "interactivebrokers",
            "X",
            "2024-04-02 13:31:00",
            2,
        ),
        (
            "EQY_US_ALL_TRADE_20240402",
            "Time|Exchange|Symbol|Sale Condition|Trade Volume|Trade Price|Sequence Number\n"
            "093000000000007|N|GE|@|9|31.5|1\nEND|20240402|1||||",
            "nyse",
            "GE",
            "2024-04-02 13:30:00.000000007",
            31.5,
        ),
        (
            "GE_2024-04-02_message_5.csv",
            "34200.5,1,7,10,310000,1\n34200.75,4,7,10,315000,1",
            "lobster",
            "GE",
            "2024-04-02 13:30:00.75",
            31.5,
        ),
        (
            "20240402_ge_Trade_Tick.csv",
            "34200500,315000,10,N,2000,1",
            "quantconnect",
            "GE",
            "2024-04-02 13:30:00.5",
            31.5,
        ),
        (
            "ETHUSDT-1m-2025-01-01.csv",
            "1735689600000000,1,3,1,2,9,1735689659999999,18,4,1,2,0",
            "binance",
            "ETHUSDT",
            "2025-01-01 00:01:00",
            2,
        ),
        (
            "DAT_ASCII_EURGBP_M1_2018.csv",
            "20180319 100000;1;3;1;2;0",
            "histdata",
            "EURGBP",
            "2018-03-19 14:01:00",
            2,
        ),
        (
            "DAT_ASCII_EURGBP_M1_2024.csv",
            "20240318 100000;1;3;1;2;0",
            "histdata",
            "EURGBP",
            "2024-03-18 15:01:00",
            2,
        ),
        (
            "DAT_MT_EURGBP_M1_2024.csv",
            "2024.04.02,10:00,1,3,1,2,0",
            "histdata",
            "EURGBP",
            "2024-04-02 14:01:00",
            2,
        ),
        (
            "ES 06-24.Last.txt",
            "20240318 100000;1;3;1;2;8",
            "ninjatrader",
            "ES 06-24",
            "2024-03-18 10:00:00",
            2,
        ),
    ],
)
def test_recognised_without_flags(reader, name, content, vendor, symbol, time, price):
    ticks = reader(reader.write(content, name))
    assert (ticks.reading.format, ticks["symbol"], ticks.times, ticks["price"]) == (
        vendor,
        [symbol],
        [time],
        [price],
    )


def test_twin_formats_are_asked_for_and_then_remembered(reader):
    with pytest.raises(OptionError, match="--format histdata or --format ninjatrader"):
        reader(MINUTES)
    first = reader(MINUTES, format="HistData")
    memory = tomlkit.loads(tomlkit.dumps(first.reading.settled)).unwrap()
    assert reader(MINUTES, memory=memory).content == first.content
    assert first["size"] == [None, None]
    assert reader(MINUTES, tz="+01:00", stamp="end").times[0] == "2024-03-18 09:00:00"


def test_a_format_that_does_not_fit_is_refused(reader):
    with pytest.raises(FileError, match="not one of --format kraken"):
        reader(MINUTES, format="kraken")


def test_memory_yields_to_what_the_file_shows(reader):
    memory = {"tz": "Asia/Tokyo", "stamp": "start", "bar": "5m", "format": "kraken", "price_scale": 100.0}
    memory["columns"] = {"time": 2, "price": 1}
    assert reader(MINUTES, format="ninjatrader", memory=memory).times[0] == "2024-03-18 10:00:00"
    ticks = reader("time,price\n2024-03-18T10:00:00Z,7\n", memory=memory)
    assert (ticks.times, ticks["price"]) == (["2024-03-18 10:00:00"], [7])
    assert reader("time,price\n2024-03-18 10:00:00,7\n", memory=memory).times == ["2024-03-18 01:00:00"]


@pytest.mark.parametrize(
    ("header", "columns"),
    [("Wert;Zeit;Stk\n", {"price": "wert", "time": "Zeit"}), ("", {"price": "1", "time": 2})],
)
def test_any_layout_can_be_mapped_and_the_map_is_remembered(reader, header, columns):
    text = header + "1050;2024-03-18 10:00;3\n1075;2024-03-18 10:01;4\n"
    with pytest.raises(FileError, match="--column"):
        reader(text)
    ticks = reader(text, columns=columns, price_scale=100, tz="UTC")
    assert ticks["price"] == [10.5, 10.75]
    assert reader(text, memory=ticks.reading.settled).content == ticks.content


def test_a_column_can_be_left_out_but_not_made_up(reader):
    text = "time,price,volume\n1710772205,5,1.2M\n"
    assert reader(text, columns={"size": "none"})["size"] == [None]
    with pytest.raises(OptionError, match="price=cost names no single column"):
        reader(text, columns={"price": "cost"})
    with pytest.raises(OptionError, match="several columns are named price"):
        reader("time,price,Price\n1710772205,5,6\n")


@pytest.mark.parametrize(
    "options",
    [
        {"stamp": "middle"},
        {"bar": "1w"},
        {"bar": "0m"},
        {"date": "3/4/24"},
        {"format": "x"},
        {"symbol": "a\nb"},
        {"symbol": ""},
        {"price_scale": 0},
        {"columns": {"cost": 1}},
        {"columns": {"price": 0}},
    ],
    ids=str,
)
def test_a_bad_option_names_its_flag(options):
    flag = next(iter(options)).replace("_", "-").replace("columns", "column")
    with pytest.raises(OptionError, match=f"--{flag}"):
        ReadOptions(**options)


@pytest.mark.parametrize("symbol", ["BRK/B", "../x", "O'Neil; drop", "{rows}", '"', "日経"])
def test_a_symbol_stays_a_name(reader, symbol):
    assert reader("time,price\n1710772205,1\n", symbol=symbol)["symbol"] == [symbol]
    quoted = '"' + symbol.replace('"', '""') + '"'
    assert reader(TWO_SYMBOLS.replace("B", quoted), symbol=symbol)["symbol"] == [symbol]


def test_the_symbol_flag_renames_one_and_chooses_among_several(reader):
    assert reader(TWO_SYMBOLS)["symbol"] == ["A", "B", "A"]
    assert reader(TWO_SYMBOLS + "never,B,4\n", symbol="A")["price"] == [1, 3]
    assert reader(TWO_SYMBOLS.replace("B", "A"), symbol="Z")["symbol"] == ["Z"] * 3
    with pytest.raises(OptionError, match="Z is not among its symbols: A, B"):
        reader(TWO_SYMBOLS, symbol="Z")
    with pytest.raises(OptionError, match="--symbol"):
        reader("time,price\n1710772205,1\n", default=None)
    with pytest.raises(RowError, match="line 3: the symbol is missing"):
        reader(TWO_SYMBOLS.replace("B", " "))


def test_one_of_several_tickers_in_a_yfinance_download(reader):
    text = "Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,\n2024-03-18,1.5,2.5,10,20\n"
    assert (reader(text)["symbol"], reader(text)["price"]) == (["A", "B"], [1.5, 2.5])
    ticks = reader(text, symbol="B")
    assert (ticks["price"], ticks["size"]) == ([2.5], [20])


def test_quotes_are_priced_at_the_mid_if_both_sides_are_positive(reader):
    sides = ["1,2", "0,2", "-1,5", ",2", "1,2"]
    assert reader("time,bid,ask\n" + "".join(f"1710772205,{s}\n" for s in sides))["price"] == [
        1.5,
        0,
        -1,
        None,
        1.5,
    ]


def test_one_sided_quotes_look_back_within_symbol_and_day(reader):
    rows = ["18 10:00,A,1,0", "18 10:01,B,0,9", "18 10:02,A,0,3", "18 10:03,A,2,0", "19 10:00,A,0,4"]
    ticks = reader("time,symbol,bid,ask\n" + "".join(f"2024-03-{row}\n" for row in rows), tz="UTC")
    assert ticks["price"] == [None, None, 2, 2.5, None]


def test_metatrader_ticks_hold_only_what_changed(reader):
    rows = ["1.5\t2.5\t\t", "1.5\t2.5\t\t", "\t3.5\t\t", "\t\t2.25\t7"]
    text = "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\n"
    text += "".join(f"2024.03.18\t10:00:0{i}\t{row}\n" for i, row in enumerate(rows))
    with pytest.raises(ZoneError, match=r"--tz NY\+7"):
        reader(text)
    assert reader(text, tz="NY+7")["price"] == [2, 2, 2.5]
    assert reader(text, tz="NY+7", kind="trades")["price"] == [2.25]


def test_an_order_book_needs_its_messages(reader):
    book = reader.write("316000,5,315000,7\n9999999999,0,315000,7\n", "GE_2024-04-02_orderbook_1.csv")
    with pytest.raises(FileError, match=r"GE_2024-04-02_message_1\.csv"):
        reader(book)
    reader.write("34200.5,1,7,10,315000,1\n34201,3,8,5,316000,-1\n", "GE_2024-04-02_message_1.csv")
    ticks = reader(book)
    assert (ticks.times[1], ticks["ask"], ticks["bid_size"]) == ("2024-04-02 13:30:01", [31.6, None], [7, 7])


def test_conditions_and_corrections(reader):
    lean = reader("time,price,condition,suspicious\n1710772205,5,1,true\n1710772205,5,2000,false\n")
    assert (lean["condition_scheme"], lean["correction"]) == (["lean"] * 2, [1, 0])
    taq = reader("time,price,cond,corr\n1710772205,5,@ T ,08\n")
    assert (taq["condition"], taq["condition_scheme"], taq["correction"]) == (["@ T "], ["taq"], [8])


@pytest.mark.parametrize(
    ("line", "options", "expected"),
    [
        ("7,61.5,2,123,1710774000250,True,True", {}, ("binance", "trades", 61.5, "15:00:00.25")),
        ("7,61.5,2,30,31,1710774000250,False,True", {}, ("binance", "trades", 61.5, "15:00:00.25")),
        ("1710774000,61,62,60,61.5,2,9", {"format": "kraken", "bar": "1m"}, ("kraken", "bars", 61.5, "15:01:00")),
        (
            "2024-03-18 11:00:00,61,62,60,61.5,2",
            {"format": "firstrate", "bar": "1m"},
            ("firstrate", "bars", 61.5, "15:01:00"),
        ),
        (
            "39600250,610000,100,620000,200,N,1,0",
            {"date": "2024-03-18"},
            ("quantconnect", "quotes", 61.5, "15:00:00.25"),
        ),
        (
            "exchange,symbol,timestamp,local_timestamp,ask_amount,ask_price,bid_price,bid_amount\n"
            "venue,PAIR,1710774000250000,1710774000300000,1,62,61,1",
            {},
            ("tardis", "quotes", 61.5, "15:00:00.25"),
        ),
    ],
)
def test_vendors_other_layouts(reader, line, options, expected):
    ticks = reader(line + "\n", **options)
    assert (ticks.reading.format, ticks.reading.kind, *ticks["price"]) == expected[:3]
    assert ticks["ts_ns"] == [np.datetime64(f"2024-03-18T{expected[3]}", "ns").astype(int)]
