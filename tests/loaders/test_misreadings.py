"""Well-formed files that could be taken for something else."""

from datetime import date, datetime

import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from quantail.core.errors import OptionError
from quantail.loaders.action_files import read_actions
from quantail.loaders.options import ReadOptions
from quantail.loaders.sources import expand


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/London", "America/New_York", "UTC"])
def test_an_ex_date_held_as_a_local_midnight_keeps_its_day(reader, zone):
    days = pd.DatetimeIndex(["2021-09-29", "2021-12-01"], tz=zone, name="Date")
    frame = pd.DataFrame({"Dividends": [0, 0.5], "Stock Splits": [5.0, 0]}, index=days)
    (source,) = expand([frame], reader.scratch)
    assert read_actions(reader.con, source, ReadOptions(symbol="T"), reader.scratch) == [
        ("T", date(2021, 9, 29), 5, 0),
        ("T", date(2021, 12, 1), 1, 0.5),
    ]


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "UTC"])
def test_a_zoned_date_beside_a_time_keeps_its_day(reader, zone):
    frame = pl.DataFrame({"date": [datetime(2024, 3, 18)], "time": ["10:00:01"], "price": [1.5]})
    frame = frame.with_columns(pl.col("date").dt.replace_time_zone(zone))
    assert reader(frame, tz="Asia/Tokyo").times == ["2024-03-18 01:00:01"]


@pytest.mark.parametrize("stand_in", ["1899-12-30", "1900-01-01", "1970-01-01"])
def test_a_stand_in_date_before_a_time_is_passed_over(reader, stand_in):
    text = f"Date,Time,Price\n2024-03-18,{stand_in} 10:00:01,1.5\n"
    typed = pl.read_csv(text.encode(), try_parse_dates=True)
    assert reader(text, tz="UTC").times == reader(typed, tz="UTC").times == ["2024-03-18 10:00:01"]
    with pytest.raises(OptionError, match="give --date"):
        reader(typed.drop("Date"), tz="UTC")


def test_an_unknown_column_of_times_does_not_make_daily_bars(reader):
    text = "Date,Heure,Price\n" + "".join(f"2024-03-18,10:00:0{i},1.{i}5\n" for i in range(1, 5))
    with pytest.raises(OptionError, match=r"4 prices on 1 stamp.*--column time=NAME"):
        reader(text, tz="UTC")
    assert reader(text, tz="UTC", columns={"time": "Heure"}).times[3] == "2024-03-18 10:00:04"


@pytest.mark.parametrize("stamp", ["2024-03-1{}", "2024-03-18T14:3{}:00Z"])
def test_an_unknown_column_of_symbols_does_not_merge_them(reader, stamp):
    rows = "".join(f"{code},{stamp.format(i)},{code}.{i}\n" for code in (14593, 10107) for i in range(3))
    with pytest.raises(OptionError, match="--column symbol=NAME"):
        reader("PERMNO,date,close\n" + rows)
    assert set(reader("PERMNO,date,close\n" + rows, columns={"symbol": "PERMNO"})["symbol"]) == {"14593", "10107"}


def test_trades_with_the_previous_close_are_not_bars(reader):
    text = "time,price,close\n1710772205,10.5,10\n1710772207,10.6,10\n"
    with pytest.raises(OptionError, match="give --kind trades or --kind bars"):
        reader(text)
    assert reader(text, kind="trades")["price"] == [10.5, 10.6]


def test_an_adjusted_close_is_not_paired_with_an_open_as_traded(reader):
    text = "Date,Open,Close,Adj Close\n2024-03-18,100,101,90.9\n"
    assert reader(text)["open"] == [100]
    adjusted = reader(text, columns={"close": "Adj Close"})
    assert (adjusted["open"], adjusted["price"]) == ([None], [90.9])


def test_a_column_named_for_the_bars_end_marks_it(reader):
    text = "close_time,close\n2024-03-18T14:31:00Z,1.5\n2024-03-18T14:32:00Z,1.6\n"
    assert reader(text).times[0] == "2024-03-18 14:31:00"
    assert reader(text, stamp="start").times[0] == "2024-03-18 14:32:00"


@pytest.mark.parametrize(
    ("condition", "scheme"),
    [("14,37,41", None), ("37", None), ("Regular", None), ("NORMAL", None), ("@4 I", "taq"), ("['@', '4']", "taq")],
)
def test_other_vendors_conditions_are_not_read_as_taqs(reader, condition, scheme):
    ticks = reader(f'sip_timestamp,price,conditions\n1710772205,5,"{condition}"\n')
    assert (ticks["condition"], ticks["condition_scheme"]) == ([condition], [scheme])
    assert any("not TAQ's" in note for note in ticks.reading.notes) == (scheme is None)


def test_abbreviated_volumes(reader):
    rows = "".join(f'03/1{i}/2024,"1,176.08",{size}\n' for i, size in enumerate(["55.22M", "7.5K", "1B"], 3))
    assert reader("Date,Price,Vol.\n" + rows)["size"] == [55_220_000, 7_500, 1e9]


def test_a_date_in_the_future_is_noted(reader):
    def notes(year):
        return " ".join(reader(f"time,price\n{year}-03-18T14:30:00Z,1.5\n").reading.notes)

    assert "2094-03-18, in the future" in notes(2094)
    assert "future" not in notes(2024)


def test_a_sheet_of_notes_is_passed_over(reader):
    with xlsxwriter.Workbook(path := reader.folder / "book.xlsx") as book:
        book.add_worksheet("Read me").write_column("A1", ["Exported", "on 2024-03-19"])
        sheet = book.add_worksheet("Prices")
        sheet.write_row("A1", ["Time", "Price"])
        sheet.write_row("A2", ["2024-03-18T14:30:00Z", 10.5])
    assert reader(path)["price"] == [10.5]
