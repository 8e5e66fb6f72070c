from datetime import datetime, timedelta

import pandas as pd
import pytest

from quantail.core.errors import FileError, OptionError, ZoneError


def bars(*minutes):
    start = datetime(2024, 3, 18, 9, 30)
    return "time,close\n" + "".join(f"{start + timedelta(minutes=m)}Z,5.5\n" for m in minutes)


def days(*stamps, column="close"):
    return f"date,{column}\n" + "".join(f"{stamp},5.5\n" for stamp in stamps)


def test_ts_is_the_end_of_the_bar(reader):
    assumed, ended = reader(bars(0, 5)), reader(bars(0, 5), stamp="end")
    assert (assumed.times[0], assumed["stamp"][0]) == ("2024-03-18 09:35:00", "start")
    assert (ended.times[0], ended["stamp"][0]) == ("2024-03-18 09:30:00", "end")
    assert any("--stamp" in note for note in assumed.reading.notes)
    assert "stamp" not in assumed.reading.settled


@pytest.mark.parametrize(
    ("minutes", "seconds"),
    [
        ((0, 1, 4, 6, 8, 15, 17, 18), 60),
        ((0, 2, 5), 60),
        ((20, 0, 10, 5, 15), 300),
        ((0, 30, 90, 150, 210, 270, 330, 390), 3600),
        ((60, 120, 270, 330, 1500, 1560, 1710, 1770), 3600),
        ((0, 4320), 60),
    ],
)
def test_the_length_is_the_shortest_common_gap(reader, minutes, seconds):
    assert reader(bars(*minutes))["bar_seconds"][0] == seconds


def test_a_single_bar_takes_its_length_from_elsewhere(reader):
    assert reader(bars(0), bar="4h")["bar_seconds"] == [14400]
    assert reader(bars(0), memory={"bar": "5m"})["bar_seconds"] == [300]
    assumed = reader(bars(0))
    assert assumed["bar_seconds"] == [60]
    assert any("--bar" in note for note in assumed.reading.notes)


def test_the_flag_does_not_resample(reader):
    with pytest.raises(OptionError, match="--bar 5m is longer"):
        reader(bars(*range(20)), bar="5m")


@pytest.mark.parametrize("clock", ["", " 00:00:00", " 00:00:00+09:00", " 16:00:00", " 16:00:00-05:00"])
def test_daily_bars_end_with_their_date_in_utc(reader, clock):
    ticks = reader(days(*(f"1962-01-{day:02}{clock}" for day in (4, 5, 8, 9))), stamp="end")
    assert ticks.times[0] == "1962-01-05 00:00:00"
    assert (ticks["bar_seconds"][0], ticks["stamp"][0]) == (86400, "start")


def test_a_price_for_each_date_is_a_daily_close(reader):
    assert reader(days("2024-03-18", column="price"))["bar_seconds"] == [86400]


def test_daily_bars_stamped_late_in_the_utc_day_need_the_market_zone(reader):
    text = days(*(f"2024-03-{day}T15:00:00Z" for day in range(17, 21)))
    with pytest.raises(ZoneError, match="--tz"):
        reader(text)
    assert reader(text, tz="Asia/Tokyo").times[0] == "2024-03-19 00:00:00"
    frame = pd.DataFrame({"Close": 5.5}, index=pd.date_range("2024-03-18", periods=4, tz="Asia/Tokyo"))
    assert reader(frame).times[0] == "2024-03-19 00:00:00"


def test_weekly_bars_are_refused(reader):
    with pytest.raises(FileError, match="coarser than daily"):
        reader(days("2024-03-04", "2024-03-11", "2024-03-18"))
