from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

from tests.support import NEW_YORK, command, minute_bars, on, trades

FIRST_BARS = "select date, strftime(min(ts), '%d %H:%M'), arg_min(n_ticks, ts) from bars group by date order by date"


@pytest.mark.parametrize("machine_zone", ["Asia/Tokyo", "America/Los_Angeles"])
def test_fault_1_summer_time_under_any_machine_zone(wh, tmp_path, machine_zone):
    (tmp_path / "t.csv").write_text("ts,price\n2024-03-08 09:30:00,100\n2024-03-11 09:30:00,101\n")
    done = command("run", wh.root, tmp_path / "t.csv", "--calendar", "XNYS", "--tz", NEW_YORK, TZ=machine_zone)
    assert done.returncode == 0
    assert wh.column("select strftime(ts, '%d %H:%M') from ticks order by seq") == ["08 14:30", "11 13:30"]
    assert wh.rows(FIRST_BARS) == [(date(2024, 3, 8), "08 14:31", 1), (date(2024, 3, 11), "11 13:31", 1)]


def test_fault_2_a_sydney_summer_session_is_one_session(wh):
    wh.run(minute_bars(1, date(2016, 1, 5), "XASX"), calendar="XASX")
    assert wh.rows(FIRST_BARS) == [(date(2016, 1, 5), "04 23:01", 1)]
    assert wh.rows("select count(*), sum(n_ticks) from bars") == [(360, 360)]


def test_fault_3_midnight_in_a_market_that_never_closes(wh):
    wh.run(trades(("2024-03-09 23:59:59.9995", 100.0), ("2024-03-10 00:00:00", 101.0)), calendar="24/7", tz="UTC")
    assert wh.rows("select date, strftime(ts, '%d %H:%M'), price from bars where n_ticks > 0 order by ts") == [
        (date(2024, 3, 9), "10 00:00", 100),
        (date(2024, 3, 10), "10 00:01", 101),
    ]


def test_fault_4_an_early_close(wh):
    wh.run(trades(("2024-11-29 12:59", 100.0), ("2024-11-29 13:47", 105.0)))
    assert wh.value("select len(returns) from intraday_returns where clock = 'calendar'") == 42
    assert wh.rows("select count(*), count(price), max(price) from bars") == [(210, 1, 100)]
    assert wh.rows("select price, rule from rejected_ticks") == [(105, "out_of_hours")]


def test_fault_5_the_closing_auction_is_the_close(wh):
    rows = [
        ("2024-03-07 15:59:59", 100.0, ""),
        ("2024-03-07 16:00:00.4", 100.5, ""),
        ("2024-03-07 16:00:05", 100.7, ""),
        ("2024-03-08 15:59:59", 101.0, ""),
        ("2024-03-08 16:02:10", 101.5, "6"),
        ("2024-03-08 16:02:11", 101.7, "T"),
    ]
    wh.run(trades(*rows, columns=("ts", "price", "condition")))
    assert wh.column("select close from daily order by date") == [100.5, 101.5]
    assert wh.column("select price from rejected_ticks order by seq") == [100.7, 101.7]


@pytest.mark.parametrize("merge", [True, False])
def test_fault_6_tied_stamps_give_one_result_on_any_number_of_threads(wh, merge):
    rng = np.random.default_rng(0)
    stamps = minute_bars(3)["ts"].dt.offset_by("-1s").gather(rng.integers(1170, size=400_000))
    frame = pl.DataFrame({"ts": stamps, "price": 100 + rng.random(400_000) / 100, "size": 1.0})
    wh.configure(f"[cleaning]\nmerge = {str(merge).lower()}")
    wh.load(frame)
    price = pl.col("price").median() if merge else pl.col("price").last()
    expected = frame.group_by("ts").agg(price, pl.len()).sort("ts").drop("ts").rows()
    for threads in (1, 4):
        wh.refresh(full=True, threads=threads)
        assert np.allclose(wh.rows("select price, volume from bars order by ts"), expected, rtol=1e-14)


def test_fault_7_nanoseconds_keep_their_order(wh, tmp_path):
    (tmp_path / "t.csv").write_text(
        "ts,price\n2024-03-08T20:59:30.000000002Z,101\n2024-03-08T20:59:30.000000001Z,100\n"
    )
    wh.run(tmp_path / "t.csv")
    assert wh.rows("select open, close, n_ticks from daily") == [(100, 101, 2)]
    assert wh.value("select merged from data_quality") == 0


def test_fault_9_a_bar_closes_at_its_last_price_before_its_end(wh):
    wh.run(trades(("2024-03-08 09:34:59", 100.0), ("2024-03-08 09:35:01", 110.0), ("2024-03-08 09:40", 110.0)))
    bars = wh.rows("select strftime(ts, '%H:%M'), price, n_ticks from bars order by ts limit 4 offset 3")
    assert bars == [("14:34", None, 0), ("14:35", 100, 1), ("14:36", 110, 1), ("14:37", 110, 0)]


def test_bars_stamped_at_either_end_give_the_same_days(wh):
    bars = minute_bars(2)
    wh.load(bars, "END")
    before_the_open = bars[0].with_columns(pl.col("ts").dt.offset_by("-1m"), close=100.5)
    wh.run(
        pl.concat([before_the_open, bars]).with_columns(pl.col("ts").dt.offset_by("-1m")),
        "START",
        stamp="start",
    )
    assert wh.rows("select * exclude (symbol) from daily where symbol = 'END' order by date") == wh.rows(
        "select * exclude (symbol) from daily where symbol = 'START' order by date"
    )
    assert wh.rows("select symbol, rule from rejected_ticks") == [("START", "out_of_hours")]


def test_a_lunch_break_has_no_bars_and_an_opening_auction_is_the_open(wh):
    bars = minute_bars(1, date(2024, 3, 4), "XSHG")
    auction = bars[0].with_columns(pl.col("ts").dt.offset_by("-1m"), close=100.02)
    lunch = bars[119].with_columns(pl.col("ts").dt.offset_by("30m"))
    wh.run(pl.concat([auction, bars, lunch]), calendar="XSHG")
    assert wh.frame("select ts, price as close from bars order by ts").equals(bars.drop("volume"))
    assert wh.rows("select open, (select steps from intraday_returns limit 1) from daily") == [(100.02, 48)]
    assert wh.column("select rule from rejected_ticks") == ["out_of_hours"]


def test_quotes_are_priced_at_the_mid(wh):
    wh.run(
        trades(
            ("2024-03-08 09:30", 99.0, 101.0),
            ("2024-03-08 15:59", 101.0, 102.0),
            columns=("ts", "bid", "ask"),
        )
    )
    assert wh.rows("select source, open, close, volume from daily") == [("quotes", 100, 101.5, None)]


def test_daily_returns_add_up(wh):
    bars = minute_bars(3)
    wh.run(bars)
    daily = wh.frame("from daily order by date")
    closes, opens = bars["close"][389::390].to_numpy(), bars["close"][::390].to_numpy()
    assert daily["status"].to_list() == ["first session", "ok", "ok"]
    assert daily["ret"][1:].to_numpy() == pytest.approx(np.diff(np.log(closes)))
    assert daily["session_ret"].to_numpy() == pytest.approx(np.log(closes / opens))
    assert daily["overnight_ret"][1:].to_numpy() == pytest.approx(np.log(opens[1:] / closes[:-1]))
    assert daily["rv"][0] == pytest.approx((np.diff(np.log([opens[0], *bars["close"][4:390:5]])) ** 2).sum())


def test_fault_21_no_return_across_missing_sessions(wh):
    bars = minute_bars(7)
    wh.run(bars.filter(~on(date(2024, 1, 5)) & ~on(date(2024, 1, 8))))
    assert wh.rows("select ret, overnight_ret, status from daily where date = '2024-01-09'") == [
        (None, None, "after a gap")
    ]
    across = np.log(bars["close"][6 * 390 - 1] / bars["close"][3 * 390 - 1])
    assert wh.rows("from gaps") == [("X", date(2024, 1, 5), date(2024, 1, 8), 2, pytest.approx(across))]


def test_fault_22_the_job_goes_on_beyond_the_calendar_and_in_1990(wh):
    wh.load(minute_bars(2, date(1990, 11, 1)), "OLD")
    wh.run(minute_bars(3, date(2036, 1, 2), "XBOM"), "NEW", "XBOM")
    assert wh.rows("select symbol, count(ret) from daily group by all order by all") == [
        ("NEW", 2),
        ("OLD", 1),
    ]
    assert wh.rows("select symbol, topic from warnings") == [("NEW", "calendar_end")]


@pytest.mark.parametrize(("minutes", "bars", "steps"), [(5, 78, 78), (30, 13, 13), (65, 6, 6)])
def test_coarse_bars_invent_no_finer_returns(wh, minutes, bars, steps):
    wh.run(minute_bars(2, minutes=minutes))
    assert wh.rows("select count(*), min(n_ticks) from bars") == [(2 * bars, 1)]
    assert wh.rows("select distinct clock, len(returns) from intraday_returns") == [("calendar", steps)]
    assert wh.value("select reason from clocks where clock = 'tripower'") == "the bars are too coarse"
    assert wh.column("select distinct status from realized_risk") == ["ok" if steps >= 12 else "too few returns"]


@pytest.mark.parametrize("calendar", ["XNYS", "XASX", "fx"])
def test_daily_bars_feed_a_model_of_returns_alone(wh, calendar):
    hourly = minute_bars(260, calendar=calendar, minutes=30)
    wh.run(hourly, "INTRADAY", calendar)
    days = wh.frame("select date, close from daily order by date")
    wh.run(days, "DAILY", calendar, stamp=None)
    same = "select date, close, ret from daily where symbol = '{}' order by date"
    assert wh.rows(same.format("DAILY")) == wh.rows(same.format("INTRADAY"))
    assert wh.rows("select count(rv), count(open), count(session_ret) from daily where symbol = 'DAILY'") == [(0, 0, 0)]
    assert wh.rows("select distinct model, status from latest_risk where symbol = 'DAILY'") == [("blend", "ok")]


def test_minute_bars_take_the_place_of_daily_ones_where_both_are_loaded(wh):
    wh.load(
        pl.DataFrame({"date": [date(2024, 1, day) for day in (2, 3, 4)], "close": [99.0, 99.5, 99.8]}),
        stamp=None,
    )
    wh.run(minute_bars(1, date(2024, 1, 4)))
    assert wh.column("select bar_minutes from daily order by date") == [390, 390, 1]
    assert wh.rows("select price, rule from rejected_ticks") == [(99.8, "coarser_bar")]


@pytest.mark.parametrize(("first", "bar", "close"), [("08:00", "4h", 103), ("14:30", "1h", 107), ("14:00", "2h", 104)])
def test_a_bar_that_runs_far_past_the_close_is_not_the_close(wh, first, bar, close):
    start = datetime.fromisoformat(f"2024-01-02 {first}Z")
    stamps = pl.datetime_range(start, start.replace(hour=23), bar, eager=True)
    wh.run(pl.DataFrame({"ts": stamps, "close": 101.0 + np.arange(len(stamps))}), stamp="start", bar=bar)
    assert wh.value("select arg_max(price, ts) from bars") == close
