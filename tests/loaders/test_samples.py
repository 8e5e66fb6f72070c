"""Real files, against their first row as worked out here by Python's own parsers."""

import csv
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import pyarrow.parquet as pq
import pytest

from quantail.core.errors import QuantailError

DATA = Path(__file__).parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the real samples in ../shared/data are absent")

NEW_YORK = ZoneInfo("America/New_York")
BROKER_SUMMER, BROKER_WINTER = (timezone(timedelta(hours=hours)) for hours in (3, 2))


def micros(moment):
    return (moment - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)


def iso(column, zone=None):
    def stamp(row):
        moment = datetime.fromisoformat(row[column])
        return micros(moment.replace(tzinfo=zone or moment.tzinfo))

    return stamp


def written(pattern, zone, *columns):
    return lambda row: micros(datetime.strptime(" ".join(row[c] for c in columns), pattern).replace(tzinfo=zone))


def counted(column, per_second, since=None):
    start = micros(since.replace(tzinfo=NEW_YORK)) if since else 0
    return lambda row: start + int(Decimal(row[column]) * 10**6 / per_second)


BROKER = {"tz": "NY+7"}
# file: options, format, header rows, stamp, seconds from the stamp to `ts`, price columns, price scale
VENDOR_FILES = {
    "binance-klines-futures.csv": ({}, "binance", 1, counted(0, 1000), 60, [4], 1),
    "binance-klines-spot.csv": ({}, "binance", 0, counted(0, 1000), 60, [4], 1),
    "databento-ohlcv-1m-raw.csv": ({}, "databento", 1, counted(0, 10**9), 60, [7], 1e9),
    "databento-ohlcv-1m.csv": ({}, "databento", 1, iso(0), 60, [7], 1),
    "databento-trades-raw.csv": ({}, "databento", 1, counted(1, 10**9), 0, [8], 1e9),
    "databento-trades.csv": ({}, "databento", 1, iso(1), 0, [8], 1),
    "dukascopy-candles-4h.csv": ({}, "dukascopy", 1, written("%d.%m.%Y %H:%M:%S.%f", UTC, 0), 14400, [4], 1),
    "firstrate-1min.csv": ({"format": "firstrate"}, "firstrate", 1, iso(0, NEW_YORK), 60, [4], 1),
    "fxcm-m1-bidask.csv": (
        {"dates": "mdy", "tz": "UTC"},
        "fxcm",
        1,
        written("%m/%d/%Y %X", UTC, 0),
        60,
        [4, 8],
        1,
    ),
    "histdata-m1-eurusd.csv": (
        {"format": "histdata"},
        "histdata",
        0,
        written("%Y%m%d %H%M%S", NEW_YORK, 0),
        60,
        [4],
        1,
    ),
    "histdata-ticks.csv": ({}, "histdata", 0, written("%Y%m%d %H%M%S%f", NEW_YORK, 0), 0, [1, 2], 1),
    "kraken-trades.csv": ({"format": "kraken"}, "kraken", 0, counted(0, 1), 0, [1], 1),
    "lobster-message.csv": (
        {"date": "2012-06-21"},
        "lobster",
        0,
        counted(0, 1, datetime(2012, 6, 21)),
        0,
        [4],
        1e4,
    ),
    "metatrader4-m1.csv": (
        BROKER,
        "metatrader",
        0,
        written("%Y.%m.%d %H:%M", BROKER_SUMMER, 0, 1),
        60,
        [5],
        1,
    ),
    "metatrader5-h1.csv": (
        BROKER,
        "metatrader",
        1,
        written("%Y.%m.%d %X", BROKER_WINTER, 0, 1),
        3600,
        [5],
        1,
    ),
    "metatrader5-ticks.csv": (
        BROKER,
        "metatrader",
        1,
        written("%Y.%m.%d %X.%f", BROKER_SUMMER, 0, 1),
        0,
        [2, 3],
        1,
    ),
    "ninjatrader-minute.csv": (
        {"format": "ninjatrader"},
        "ninjatrader",
        0,
        written("%Y%m%d %H%M%S", UTC, 0),
        0,
        [4],
        1,
    ),
    "nse-1m.txt": (
        {"format": "nse"},
        "nse",
        0,
        written("%Y%m%d %H:%M", ZoneInfo("Asia/Kolkata"), 1, 2),
        0,
        [6],
        1,
    ),
    "nyse-dailytaq-trades.csv": ({}, "nyse", 1, iso(0, NEW_YORK), 0, [4], 1),
    "quantconnect-trades.csv": (
        {"date": "2013-10-07"},
        "quantconnect",
        0,
        counted(0, 1000, datetime(2013, 10, 7)),
        0,
        [1],
        1e4,
    ),
    "tardis-trades.csv": ({}, "tardis", 1, counted(2, 10**6), 0, [6], 1),
    "tinkoff-1m.csv": ({}, "tinkoff", 0, iso(1), 60, [3], 1),
    "tradingview-1m.csv": ({}, "generic", 1, counted(0, 1), 60, [4], 1),
    "truefx-ticks-reformatted.csv": ({}, "generic", 1, iso(0), 0, [1, 2], 1),
    "yahoo-yfinance-15m.csv": ({}, "yahoo", 1, iso(0), 900, [4], 1),
    "yahoo-yfinance-download-1m.csv": ({}, "yahoo", 3, iso(0), 60, [1], 1),
}


def rows_of(name):
    lines = (DATA / "formats" / name).read_text().splitlines()
    return list(csv.reader(lines, delimiter=next(d for d in "\t;," if d in lines[0])))


@pytest.mark.parametrize("name", VENDOR_FILES)
def test_vendor_file(reader, name):
    options, vendor, header_rows, stamp, shift, prices, scale = VENDOR_FILES[name]
    rows = [row for row in rows_of(name)[header_rows:] if vendor != "lobster" or row[1] in ("4", "5")]
    ticks = reader(DATA / "formats" / name, **options)
    assert ticks.reading.format == vendor
    assert ticks["ts"] == [stamp(row) + shift * 10**6 for row in rows]
    expected = [sum(float(row[column]) for column in prices) / len(prices) / scale for row in rows]
    assert ticks["price"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", [name for name, (options, *_) in VENDOR_FILES.items() if options])
def test_what_content_cannot_prove_is_asked_for(reader, name):
    flag = next(iter(VENDOR_FILES[name][0]))
    with pytest.raises(QuantailError, match="--tz" if "firstrate" in name else f"--{flag}"):
        reader(DATA / "formats" / name)


def test_order_book_takes_its_times_from_the_messages(reader):
    ticks = reader(DATA / "formats" / "lobster-orderbook.csv", date="2012-06-21")
    assert ticks["ts"] == list(map(counted(0, 1, datetime(2012, 6, 21)), rows_of("lobster-message.csv")))
    assert ticks["bid"] == [int(row[2]) / 1e4 for row in rows_of("lobster-orderbook.csv")]


@pytest.mark.parametrize(
    "path",
    [path for folder in ("bars", "dirty", "ticks") for path in sorted(DATA.glob(f"{folder}/*.parquet"))],
    ids=lambda path: path.stem,
)
def test_parquet_file(reader, path):
    first = {k.lower(): v for k, v in next(pq.ParquetFile(path).iter_batches(1)).to_pylist()[0].items()}
    moment = first.get("ts") or first["dt"]
    ticks = reader(path, tz="America/New_York", stamp="end", limit=1)
    assert ticks["ts"] == [micros(moment if moment.tzinfo else moment.replace(tzinfo=NEW_YORK))]
    assert ticks["bar_seconds"] == [60 if "close" in first else None]
    assert ticks["condition_scheme"] == ["lean" if "suspicious" in first else "taq" if "cond" in first else None]
    if "quotes" in path.stem:
        assert ticks["ask"] == [first.get("ask") or first["ofr"]]
    else:
        assert ticks["price"] == [first.get("close") or first["price"]]
