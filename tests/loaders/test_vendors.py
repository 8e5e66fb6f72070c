"""Vendors' files that resemble something else, and what a format proves about its prices."""

import pytest

from quantail.core.errors import FileError, OptionError, RowError
from tests.support import SHARED, needs_shared

TARDIS = "exchange,symbol,timestamp,local_timestamp"
TARDIS_ROW = "deribit,BTC,1719792000000000,1719792000000009"


@pytest.mark.parametrize(
    ("name", "text", "what"),
    [
        ("a.csv", f"{TARDIS},is_snapshot,side,price,amount\n{TARDIS_ROW},false,bid,5.5,1\n", "order book"),
        ("b.csv", f"{TARDIS},funding_rate,last_price\n{TARDIS_ROW},0.01,5.5\n", "derivative ticker"),
        ("x_liquidations_1.csv", f"{TARDIS},id,side,price,amount\n{TARDIS_ROW},7,buy,5.5,1\n", "liquidations"),
        ("c.csv", "ts_event,rtype,instrument_id,price,stat_type\n1719842400000000000,24,1,5,3\n", "statistics"),
        ("d.csv", "time,side,level,price,size\n1719842400,ask,3,5.5,1\n", "order book"),
    ],
)
def test_what_holds_no_prices_is_refused_by_name(reader, name, text, what):
    with pytest.raises(FileError, match=what):
        reader(reader.write(text, name))


@pytest.mark.parametrize(
    ("text", "quote"),
    [
        (f"{TARDIS},asks[0].price,asks[0].amount,bids[0].price,bids[0].amount\n{TARDIS_ROW},6,1,5,1\n", (5, 6)),
        ("ts_event,bid_px_00,ask_px_00\n1719842400000000000,5000000000,6000000000\n", (5, 6)),
        ("time,ex,bid,ask,best_bid,best_ask\n1719842400,P,4,7,5,6\n", (5, 6)),
    ],
)
def test_the_best_quote_is_read_at_its_scale(reader, text, quote):
    ticks = reader(text)
    assert (ticks["bid"][0], ticks["ask"][0]) == quote
    assert ticks["venue"] != ["P"]


@pytest.mark.parametrize(
    ("name", "text", "symbol", "time", "price"),
    [
        (
            "ETHUSDT-trades-2020-09-11.csv",
            "7,4.5,12.0,48.0,1599865549000,true\n",
            "ETHUSDT",
            "2020-09-11 23:05:49",
            4.5,
        ),
        ("ETHUSDT-aggTrades-2020-09.csv", "7,4.5,1,8,9,1599865549000,true\n", "ETHUSDT", "2020-09-11 23:05:49", 4.5),
        ("SPX_full_1min.txt", "2024-03-18 09:30:00,5,7,4,6\n", "SPX", "2024-03-18 13:31:00", 6),
        (
            "2024-03-18.csv",
            "ticker,volume,open,close,high,low,window_start,transactions\nA,9,5,6,7,4,1710734400000000000,3\n",
            "A",
            "2024-03-19 00:00:00",
            6,
        ),
        (
            "2024-03-18.csv",
            "ticker,volume,open,close,high,low,window_start,transactions\nA,9,5,6,7,4,1710768600000000000,3\n",
            "A",
            "2024-03-18 13:31:00",
            6,
        ),
        (
            "2024-03-18.csv",
            "ticker,ask_exchange,ask_price,bid_exchange,bid_price,sip_timestamp\nA,8,7,11,5,1710768600000000000\n",
            "A",
            "2024-03-18 13:30:00",
            6,
        ),
    ],
)
def test_files_that_need_no_flag(reader, name, text, symbol, time, price):
    ticks = reader(reader.write(text, name))
    assert (ticks["symbol"], ticks.times, ticks["price"]) == ([symbol], [time], [price])


@needs_shared
@pytest.mark.parametrize(
    ("path", "symbol", "time", "price"),
    [
        ("cases/vendors/glbx-mdp3-20240701.bbo-1m.csv", "118", "2024-07-01 14:00:00", 5527.125),
        ("cases/vendors/EQY_US_ALL_NBBO_20240701", "ACME", "2024-07-01 13:30:00", 50),
        ("cases/vendors/BTCUSDT-trades-2020-09-11.csv", "BTCUSDT", "2020-09-11 23:05:49.59", 4),
        ("cases/vendors/BTCUSDT-aggTrades-2020-09-11.csv", "BTCUSDT", "2020-09-11 23:05:49.59", 4),
        ("data/formats/freqtrade-1h.json.gz", "X", "2021-11-17 02:00:00", 1.07925),
        ("data/formats/freqtrade-5m.feather", "X", "2019-10-11 00:05:00", 0.00141192),
        ("data/formats/cryptodatadownload-1h.csv", "X", "2019-12-02 04:00:00", 7368.99),
        ("data/formats/tushare-daily.csv", "000001.SZ", "2021-02-09 00:00:00", 24.8),
    ],
)
def test_real_samples(reader, path, symbol, time, price):
    ticks = reader(SHARED / path, limit=1)
    assert (ticks["symbol"], ticks.times, ticks["price"]) == ([symbol], [time], [pytest.approx(price)])


@needs_shared
def test_a_companys_bonds_do_not_merge_with_its_shares(reader):
    ticks = reader(SHARED / "data/formats/nse-bhavcopy.csv")
    closes = dict(zip(ticks["symbol"], ticks["price"], strict=True))
    assert (closes["SBIN"], closes["SBIN.N2"], len(closes)) == (273.85, 11225.5, 61)


@pytest.mark.parametrize(
    ("column", "labels"), [("board", ("main", "bond")), ("strike", (100, 110)), ("exchange", ("LSE", "NYSE"))]
)
def test_instruments_under_one_symbol_are_refused_with_their_column(reader, column, labels):
    rows = [("A", labels[0], 5), ("A", labels[1], 9), ("B", labels[0], 7)]
    text = f"date,symbol,{column},close\n" + "".join("2024-03-18,{},{},{}\n".format(*row) for row in rows)
    with pytest.raises(OptionError, match=f"the column {column} tells them apart"):
        reader(text)
    assert reader(text, columns={"suffix": column})["symbol"][:2] == [f"A.{label}" for label in labels]
    assert "line 3: the later row counts" in reader(text, columns={"suffix": "none"}).reading.notes[-1]


def test_trades_of_two_instruments_under_one_symbol_are_refused(reader):
    rows = "".join(f"A,171077220{i},{100 + 10 * (i % 2)},{5 + i % 2}\n" for i in range(6))
    with pytest.raises(OptionError, match="the column strike tells them apart"):
        reader("symbol,time,strike,price\n" + rows)
    rows = "".join(f"A,17107722{i:02},{'XY'[i % 2]},{5 + 500 * (i % 2)}\n" for i in range(20))
    with pytest.raises(OptionError, match="the column board tells them apart"):
        reader("symbol,time,board,price\n" + rows)
    assert len(reader("symbol,time,side,price\n" + rows.replace("505", "5.01"))["price"]) == 20


def test_a_contract_with_a_control_character_is_malformed(reader):
    with pytest.raises(RowError, match="line 3: the contract has a control character"):
        reader("root,contract,date,settle\nCL,CLK20,2020-04-16,20\nCL,\x1bCLK20,2020-04-17,18\n")


@pytest.mark.parametrize(
    ("header", "prices", "adj_close"),
    [
        ("Date,Close,Adj Close,Volume", "adjusted", 9.5),
        ("Date,adj_close,x y,Volume", "adjusted", None),
        ("Date,Close,Dividends,Stock Splits", "adjusted", None),
        ("Date,Close,closeunadj,Volume", None, None),
    ],
)
def test_what_a_header_proves_about_prices(reader, header, prices, adj_close):
    ticks = reader(f"{header}\n2024-03-18,10.5,9.5,0\n")
    assert (ticks.reading.prices, ticks["price"], ticks["adj_close"]) == (prices, [10.5], [adj_close])


def test_actions_in_the_file_are_kept_unless_they_are_on_most_rows(reader):
    def read(splits, dividends):
        rows = (
            f"2024-03-1{i},10.5,{split},{dividend}\n"
            for i, (split, dividend) in enumerate(zip(splits, dividends, strict=True), 1)
        )
        return reader("date,close,split,dividend\n" + "".join(rows))

    ticks = read(["1", "3:2", "0", ""], ["0", "", "0.25", "0"])
    assert (ticks["split"], ticks["dividend"]) == ([None, 1.5, None, None], [None, None, 0.25, None])
    ticks = read(["train"] * 4, ["1.2"] * 4)
    assert set(ticks["split"] + ticks["dividend"]) == {None}


def test_only_a_daily_bar_with_an_unusual_time_is_live(reader):
    def live(*stamps):
        text = "date,close\n" + "".join(f"2024-03-{stamp},10.5\n" for stamp in stamps)
        return [moment and f"{moment:%H:%M}" for moment in reader(text, bar="1d", tz="America/New_York")["as_of"]]

    assert live("07", "08", "11 10:31:07-04:00") == [None, None, "14:31"]
    assert live("07 14:30Z", "08 14:30Z", "11 13:30Z") == [None] * 3
