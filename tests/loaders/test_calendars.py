from datetime import UTC, date, datetime

import pytest

from quantail.core.errors import CalendarError
from quantail.loaders.calendars import OwnCalendar, calendar_days, canonical_name


def hours(name, day, **own):
    [found] = calendar_days(name, {name: OwnCalendar(**own)} if own else {}, day, day)
    edges = (found.open, found.break_start, found.break_end, found.close)
    return [f"{datetime.fromtimestamp(us / 1e6, UTC):%d %H:%M}" for us in edges if us]


@pytest.mark.parametrize(
    ("name", "day", "expected"),
    [
        ("XNYS", date(2024, 3, 8), ["08 14:30", "08 21:00"]),
        ("XNYS", date(2024, 3, 11), ["11 13:30", "11 20:00"]),
        ("XNYS", date(2024, 11, 29), ["29 14:30", "29 18:00"]),
        ("XNYS", date(2024, 11, 28), []),
        ("XNYS", date(1990, 11, 1), ["01 14:30", "01 21:00"]),
        ("XASX", date(2016, 1, 5), ["04 23:00", "05 05:00"]),
        ("XSHG", date(2024, 3, 4), ["04 01:30", "04 03:30", "04 05:00", "04 07:00"]),
        ("fx", date(2024, 3, 8), ["07 22:00", "08 22:00"]),
        ("fx", date(2024, 3, 11), ["10 21:00", "11 21:00"]),
        ("fx", date(2024, 3, 10), []),
        ("24/7", date(2024, 3, 10), ["10 00:00", "11 00:00"]),
    ],
)
def test_hours_in_utc(name, day, expected):
    assert hours(name, day) == expected


def test_fault_22_beyond_the_known_holidays_weekdays_are_assumed():
    week = calendar_days("XSHG", {}, date(2040, 1, 2), date(2040, 1, 8))
    assert [day.assumed for day in week] == [True] * 5 + [False] * 2
    assert hours("XSHG", date(2040, 1, 2)) == ["02 01:30", "02 03:30", "02 05:00", "02 07:00"]
    assert hours("XBOM", date(1995, 1, 2)) == ["02 03:45", "02 10:00"]


def test_fault_35_currencies_do_not_trade_on_christmas_and_new_year():
    days = calendar_days("fx", {}, date(2019, 12, 23), date(2020, 1, 3))
    assert [day.date.day for day in days if day.open] == [23, 24, 26, 27, 30, 31, 2, 3]
    assert hours("mine", date(2020, 1, 1), base="fx", close="16:00") == []
    assert hours("fx", date(2020, 1, 1), extra_sessions=["2020-01-01"]) == ["31 22:00", "01 22:00"]
    assert hours("24/7", date(2020, 1, 1)) == ["01 00:00", "02 00:00"]


@pytest.mark.parametrize("name", ["XIDX", "XKAR", "XSHG", "XNYS"])
def test_fault_35_holidays_run_out_with_or_without_a_stated_end(name):
    sessions = [day for day in calendar_days(name, {}, date(2024, 12, 1), date(2039, 1, 31)) if day.open]
    assert not any(day.assumed for day in sessions if day.date.year == 2024)
    assert {day.assumed for day in sessions if day.date.year == 2039} == {name != "XNYS"}


def test_a_holiday_that_falls_on_one_date_every_year_outlasts_the_list():
    assert hours("XSHG", date(2040, 10, 1)) == hours("XBOM", date(2040, 1, 26)) == []


def test_own_hours_extra_days_and_closures():
    night = {
        "zone": "Europe/London",
        "open": "22:00",
        "close": "06:00",
        "break_start": "01:00",
        "break_end": "02:00",
    }
    assert hours("mine", date(2024, 7, 2), **night) == ["01 21:00", "02 00:00", "02 01:00", "02 05:00"]
    assert hours("mine", date(2024, 7, 6), **night) == []
    assert hours("XBOM", date(2015, 2, 28), extra_sessions=["2015-02-28"]) == ["28 03:45", "28 10:00"]
    evening = {"date": "2019-10-27", "open": "18:15", "close": "19:15"}
    assert hours("XBOM", date(2019, 10, 27), extra_sessions=[evening]) == ["27 12:45", "27 13:45"]
    assert hours("XNYS", date(2024, 3, 8), closures=["2024-03-08"]) == []


def test_other_hours_on_an_exchanges_days_keep_its_half_days():
    assert hours("long", date(2024, 11, 27), base="XNYS", open="08:00", close="17:00") == [
        "27 13:00",
        "27 22:00",
    ]
    assert hours("long", date(2024, 11, 29), base="XNYS", open="08:00", close="17:00") == [
        "29 13:00",
        "29 18:00",
    ]


def test_names():
    assert [canonical_name(name, {}) for name in ("xnys", "NYSE", "FX", "24/7")] == [
        "XNYS",
        "XNYS",
        "fx",
        "24/7",
    ]
    with pytest.raises(CalendarError, match=r"'XNYZ' .did you mean XN"):
        canonical_name("XNYZ", {})
