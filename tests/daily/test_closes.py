"""Which row is a day's close: the auction's print, a repeated bar's later row, and never a live price."""

from datetime import date, timedelta

import polars as pl
import pytest

from quantail.loaders.calendars import canonical_name
from quantail.udfs.cleaning.auctions import AUCTION_MINUTES
from tests.daily.sessions import SESSIONS, walk
from tests.support import SHARED, Warehouse, minute_bars, needs_shared, trades

# The calendar; the prints after its bell, as (seconds, price, size); the close. The last price before it is 100.
AUCTIONS = {
    "London": ("XLON", [(20, 100.1, 30), (310, 97, 1e6), (420, 101, 50), (2000, 105, 2e6)], 97),
    "Xetra": ("XETR", [(305, 96, 1e6)], 96),
    "Sydney": ("XASX", [(620 + n / 1000, 95, 1e4) for n in range(20)], 95),
    "Hong Kong": ("XHKG", [(500, 98, 1e6)], 98),
    "New York, unmarked": ("XNYS", [(60, 97, 100)], 100),
    "a window of one's own": ("own", [(1500, 94, 1e6)], 94),
}
HISTORY = walk(20, 0, SESSIONS).select("date", "close").write_csv()
DAY, NEXT_DAY = SESSIONS[19:21]
# The files of daily bars, and the last day's close; None if it is incomplete.
LAST_ROWS = {
    "32 the same date": ([f"{HISTORY}{DAY},96\n"], 96),
    "32 with a time after the close": ([f"{HISTORY}{DAY} 16:00:02,96\n"], 96),
    "55 a time before the close": ([f"{HISTORY}{NEXT_DAY} 10:31:07,96\n"], None),
    "55 a night's only row": ([HISTORY, f"date,close\n{NEXT_DAY} 10:31:07-05:00,96\n"], None),
    "55 a night's row with a label": ([HISTORY, f"date,close\n{NEXT_DAY} 09:30:00-05:00,96\n"], 96),
}

# Venue B has the better bid and A the better offer, until A's last quote crosses B's.
QUOTES = trades(
    ("2024-03-07 09:30:01", "A", 99.90, 100.02),
    ("2024-03-07 09:30:02", "B", 99.98, 100.30),
    ("2024-03-07 12:00:01", "B", 100.00, 100.50),
    ("2024-03-07 15:59:01", "A", 99.80, 99.90),
    columns=("ts", "venue", "bid", "ask"),
)


def with_prints(calendar, prints):
    bars = minute_bars(1, date(2024, 3, 7), calendar.replace("own", "XNYS"))
    early = bars.select(pl.col("ts") - timedelta(seconds=1), price=100 * pl.col("close") / pl.last("close"), size=9.0)
    late = [(bars["ts"][-1] + timedelta(seconds=seconds), price, size) for seconds, price, size in prints]
    return pl.concat([early, pl.DataFrame(late, early.schema, orient="row")])


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """Each symbol's last close, the notes of its loads, and the warehouse."""
    wh, notes = Warehouse(tmp_path_factory.mktemp("closes")), {}
    wh.configure('[calendars.own]\nbase = "XNYS"\nauction_minutes = 30')
    for name, (calendar, prints, _) in AUCTIONS.items():
        wh.load(with_prints(calendar, prints), name, calendar)
    bars = with_prints("XLON", [(310, 97, 1e6)]).select(pl.col("ts").dt.truncate("1m"), close="price", volume="size")
    wh.load(bars, "London's bars", "XLON", stamp="start")
    minutes = minute_bars(1)
    wh.load(pl.concat([minutes, minutes[-1].with_columns(close=96.0)]), "32 a minute bar")
    for name, (files, _) in LAST_ROWS.items():
        for text in files:
            (wh.root / "file.csv").write_text(text)
            notes[name] = wh.load(wh.root / "file.csv", name)[0].notes
    wh.load(QUOTES, "venues")
    if SHARED.is_dir():
        wh.load(SHARED / "cases/auctions/hong-kong.csv", "HK", "XHKG", tz="Asia/Hong_Kong")
        wh.load(SHARED / "cases/auctions/polygon-trades.csv", None)
    wh.refresh()
    last = "select symbol, arg_max_null(close, date) from daily where date != '2024-03-08' group by symbol"
    return dict(wh.rows(last)), notes, wh


def test_fault_34_the_closing_auction_is_the_close(closed):
    expected = {name: close for name, (*_, close) in AUCTIONS.items()} | {"London's bars": 97}
    assert {name: closed[0][name] for name in expected} == pytest.approx(expected)
    assert all(canonical_name(code, {}) == code for code in AUCTION_MINUTES)


@needs_shared
def test_fault_34_as_it_was_reported(closed):
    assert (closed[0]["HK"], closed[0]["IBM"]) == (98, 99)


def test_faults_32_and_55_the_later_row_counts_unless_it_is_a_live_price(closed):
    closes, notes, _ = closed
    expected = {name: close for name, (_, close) in LAST_ROWS.items()} | {"32 a minute bar": 96}
    assert {name: closes[name] for name in expected} == expected
    assert [name for name in notes if "the later row counts" in str(notes[name])] == list(LAST_ROWS)[:2]


def test_fault_45_quotes_of_many_venues_give_the_best_bid_and_offer(closed):
    mids = closed[2].column("select price from bars where symbol = 'venues' group by price order by min(ts)")
    assert mids == pytest.approx([(99.98 + 100.02) / 2, (100.00 + 100.02) / 2, (99.80 + 99.90) / 2])
