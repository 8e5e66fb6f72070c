import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from quantail.core.errors import FileError, OptionError, RowError, ZoneError
from quantail.loaders.options import ReadOptions

NEW_YORK = "America/New_York"
PROPERTY = settings(
    max_examples=6,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def trades(*stamps, column="price"):
    return f"time,{column}\n" + "".join(f'"{stamp}",{100 + i}\n' for i, stamp in enumerate(stamps))


@pytest.mark.parametrize("machine_zone", ["UTC", "Asia/Tokyo", "America/Los_Angeles"])
def test_summer_time_is_followed_under_any_machine_zone(reader, monkeypatch, machine_zone):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", machine_zone)
        time.tzset()
        reader.con.sql(f"set TimeZone = '{machine_zone}'")
        try:
            ticks = reader(trades("2024-03-08 09:30:00", "2024-03-11 09:30:00"), tz=NEW_YORK)
        finally:
            reader.con.sql("set TimeZone = 'UTC'")
    time.tzset()
    assert ticks.times == ["2024-03-08 14:30:00", "2024-03-11 13:30:00"]


@pytest.mark.parametrize("zone", ["EST", "ist", "CET", "localtime", "Mars/Olympus", "../etc/passwd", "", "+25"])
def test_doubtful_zones_are_refused(zone):
    with pytest.raises(ZoneError, match="--tz"):
        ReadOptions(tz=zone)


@pytest.mark.parametrize(
    ("zone", "hours"),
    [
        ("UTC", "12:00"),
        ("+05:30", "06:30"),
        ("UTC-3", "15:00"),
        ("NY+7", "09:00"),
        ("europe/london", "11:00"),
    ],
)
def test_ways_to_name_a_zone(reader, zone, hours):
    assert reader(trades("2024-07-01 12:00"), tz=zone).times == [f"2024-07-01 {hours}:00"]


@pytest.mark.parametrize("stamp", ["2024-03-08 09:30:00", "2024-03-08 09:30:00 EST"])
def test_stamps_without_a_zone_need_the_flag(reader, stamp):
    with pytest.raises(ZoneError, match="--tz"):
        reader(trades(stamp))
    assert reader(trades(stamp), tz=NEW_YORK).times == ["2024-03-08 14:30:00"]


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-03-18T14:30:05Z",
        "2024-03-18 10:30:05-04:00",
        "2024/03/18 20:00:05 +0530",
        "18.03.2024 17:30:05.000 GMT+0300",
        "3/18/2024 2:30:05 PM UTC",
        "18 Mar 2024 14:30:05",
        "18MAR2024:14:30:05",
        "March 18, 2024 14:30:05",
        "20240318 143005",
        "20240318143005",
        "20240318 10:30:05 US/Eastern",
        "1710772205",
        "1710772205.0",
        "1.710772205e9",
    ],
)
def test_ways_to_write_a_stamp(reader, stamp):
    assert reader(trades(stamp), memory={"tz": "UTC"}).times == ["2024-03-18 14:30:05"]


@pytest.mark.parametrize("clock", ["9:30:05", "09:30:05.000", "093005", "9:30:05 am", "34205"])
def test_date_and_time_in_two_columns(reader, clock):
    later = {"34205": "57599", "093005": "155959"}.get(clock, "15:59:59")
    ticks = reader(f"Date,Time,Price\n20240318,{clock},5\n20240318,{later},6\n", tz="UTC")
    assert ticks.times == ["2024-03-18 09:30:05", "2024-03-18 15:59:59"]


def test_typed_date_and_time_columns(reader):
    path = reader.parquet("select date '2024-03-18' as date, time '09:30:05.25' as time, 5 as price")
    assert reader(path, tz="UTC").times == ["2024-03-18 09:30:05.25"]


def test_a_column_of_dates_does_not_hide_the_time(reader):
    ticks = reader("dt,time,price\n2024-03-18,2024-03-18T09:30:00Z,5\n")
    assert (ticks.times, ticks["kind"]) == (["2024-03-18 09:30:00"], ["trades"])


def test_the_flag_overrides_a_header_but_not_the_stamps(reader):
    assert reader(trades("20240318 10:30:05 US/Eastern"), tz="UTC").times == ["2024-03-18 14:30:05"]
    text = "Time (UTC),Price\n2024-03-18 10:30:05,5\n"
    assert reader(text).times == ["2024-03-18 10:30:05"]
    overridden = reader(text, tz=NEW_YORK)
    assert overridden.times == ["2024-03-18 14:30:05"]
    assert any("such files are in UTC" in note for note in overridden.reading.notes)


def test_times_alone_need_a_date(reader):
    with pytest.raises(OptionError, match="--date"):
        reader(trades("09:30:00"), tz="UTC")
    assert reader(trades("09:30:00"), tz="UTC", date="2024-03-18").times == ["2024-03-18 09:30:00"]


def test_day_or_month_first_is_proved_or_asked(reader):
    doubtful = ["03/04/2024 10:00"] * 2500
    with pytest.raises(OptionError, match="--dates dmy"):
        reader(trades(*doubtful), tz="UTC")
    assert reader(trades(doubtful[0]), tz="UTC", dates="mdy").times == ["2024-03-04 10:00:00"]
    assert reader(trades(*doubtful, "13/04/2024 10:00"), tz="UTC").times[0] == "2024-04-03 10:00:00"


def test_nanoseconds_are_kept(reader):
    stamps = [1_710_772_205_000_000_002, 1_710_772_205_000_000_001]
    text = trades("2024-03-18T14:30:05.000000002Z", "2024-03-18T14:30:05.000000001Z")
    frames = [pa.table({"ts": pa.array(stamps, pa.timestamp("ns", zone)), "price": [1, 2]}) for zone in ("UTC", None)]
    for source in (trades(*stamps), text, *frames):
        assert reader(source, tz="UTC")["ts_ns"] == stamps


def test_each_epoch_shows_its_own_unit(reader):
    stamps = [1735689598, 1735689599000, 1735689600000000, 1735689601000000000]
    expected = [(1735689598 + second) * 10**9 for second in range(4)]
    assert reader(trades(*stamps))["ts_ns"] == expected
    assert reader(pa.table({"time": stamps, "price": [1.0] * 4}))["ts_ns"] == expected


@pytest.mark.parametrize("epoch", ["17356896000", "0", "-1735689600", "1.73569E+12", "9" * 25])
def test_implausible_epochs_are_refused(reader, epoch):
    with pytest.raises(RowError, match=r"line 4: .*plausible"):
        reader(trades(1735689599000, 1735689599001, epoch))


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-02-30 10:00",
        "2024-02-03 25:00",
        "2024-02-03 10:61",
        "9999-01-01 10:00",
        "0024-02-03 10:00",
        "soon",
    ],
)
def test_impossible_stamps_are_malformed(reader, stamp):
    with pytest.raises(RowError, match=f"line 3: .*{stamp}"):
        reader(trades("2024-02-03 09:00", stamp), tz="UTC")


@pytest.mark.parametrize("stamp", ["null", "'1970-01-21 02:08:09.6Z'", "'infinity'", "'9999-12-31'"])
def test_typed_stamps_are_checked_too(reader, stamp):
    rows = f"select ts::timestamptz as ts, 1.5 as price from (values ('2024-01-02 10:00:00Z'), ({stamp})) t(ts)"
    with pytest.raises(RowError, match="row 2: the time is"):
        reader(reader.parquet(rows))


def test_a_spreadsheets_serial_days_are_not_taken_for_an_epoch(reader):
    with pytest.raises(FileError, match="serial"):
        reader(trades("45369.5"), tz="UTC")


@pytest.mark.parametrize("order", [1, -1])
def test_the_repeated_hour_is_resolved_by_order(reader, order):
    clocks = ["00:50", "01:10", "01:50", "01:10", "01:50", "02:10"]
    ticks = reader(trades(*[f"2024-11-03 {clock}" for clock in clocks][::order]), tz=NEW_YORK)
    assert [t[11:16] for t in ticks.times][::order] == ["04:50", "05:10", "05:50", "06:10", "06:50", "07:10"]


def test_hourly_bars_repeat_one_stamp(reader):
    ticks = reader(trades(*[f"2024-11-03 0{hour}:00" for hour in "0112"], column="close"), tz=NEW_YORK)
    assert [t[11:13] for t in ticks.times] == ["05", "06", "07", "08"]


def test_the_repeated_hour_out_of_order_is_malformed(reader):
    with pytest.raises(RowError, match="twice"):
        reader(trades(*[f"2024-11-03 01:{minute}" for minute in (20, 10, 40, 30, 50)]), tz=NEW_YORK)


def test_a_skipped_time_is_malformed(reader):
    text = trades("2024-03-10 01:59", "2024-03-10 02:30", "2024-03-10 03:00")
    with pytest.raises(RowError, match=r"line 3: the clocks skipped.*02:30"):
        reader(text, tz=NEW_YORK)
    ticks = reader(text, tz=NEW_YORK, skip_bad_rows=True)
    assert (ticks.times, ticks.reading.set_aside) == (["2024-03-10 06:59:00", "2024-03-10 07:00:00"], 1)


@PROPERTY
@given(
    zone=st.sampled_from([NEW_YORK, "Europe/London", "Australia/Lord_Howe", "America/Sao_Paulo"]),
    start=st.datetimes(datetime(1985, 1, 1), datetime(2035, 1, 1)),
)
def test_a_year_of_local_times_returns_to_utc(reader, zone, start):
    moments = [start.replace(tzinfo=UTC) + timedelta(minutes=25 * step) for step in range(21_000)]
    local = [moment.astimezone(ZoneInfo(zone)).replace(tzinfo=None) for moment in moments]
    ticks = reader(pa.table({"ts": local, "close": [1.0] * len(local)}), tz=zone, stamp="end", bar="5m")
    expected = pa.array(moments).cast(pa.int64()).to_pylist()
    assert ticks["ts"] == expected
