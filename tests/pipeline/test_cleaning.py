from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import quantail
from quantail.core.errors import OptionError, QuantailError
from quantail.udfs.cleaning.rules import RULES
from tests.support import NEW_YORK, Warehouse, minute_bars, on, scaled

DAY = date(2024, 1, 4)
REJECTED = "select seq - 1, rule from rejected_ticks order by seq"


def steady(rows=390, **columns):
    """A tick in each minute of a session, with the given exceptions: column=(usual, {row: value})."""
    frame = {"ts": [datetime(2024, 3, 8, 9, 30, 30) + timedelta(minutes=row) for row in range(rows)]}
    for name, (usual, exceptions) in columns.items():
        wobble = [0.01 * (row % 3) if name in ("price", "bid", "ask") else None for row in range(rows)]
        frame[name] = [
            exceptions.get(row, usual if wobble[row] is None else usual + wobble[row]) for row in range(rows)
        ]
    return pl.DataFrame(frame)


FAULTY_TRADES = steady(
    price=(100.0, {10: 0.0, 11: -1.0, 12: None, 60: 150.0}),
    size=(100.0, {20: -5.0}),
    exchange=("N", {30: "P"}),
    corr=(0, {40: 1}),
    cond=("@", {50: "4 I", 51: "F I", 52: "O"}),
)
TRADE_FAULTS = [(10, "non_positive"), (11, "non_positive"), (12, "non_positive"), (20, "negative_size")]
TRADE_FAULTS += [(30, "venue"), (40, "correction"), (50, "condition"), (60, "outlier")]


def test_each_trade_rule_is_named_and_switchable_for_a_symbol(wh):
    wh.load(FAULTY_TRADES, "STRICT", venue="N")
    wh.load(FAULTY_TRADES, "LAX")
    wh.configure(
        "[symbols.LAX.cleaning]\nnegative_size = false\ncorrection = false\ncondition = false\noutlier = false"
    )
    wh.refresh()
    query = "select seq - 1, rule from rejected_ticks where symbol = '{}' order by seq"
    assert wh.rows(query.format("STRICT")) == TRADE_FAULTS
    assert wh.rows(query.format("LAX")) == TRADE_FAULTS[:3]


def test_quote_rules(wh):
    wh.run(steady(bid=(99.98, {10: 0.0, 20: 100.2, 30: 98.0, 40: 89.98}), ask=(100.02, {30: 102.02, 40: 90.02})))
    assert wh.rows(REJECTED) == [(10, "non_positive"), (20, "crossed"), (30, "wide_spread"), (40, "outlier")]
    wh.configure("[cleaning]\ncrossed = false\nwide_spread = false")
    wh.refresh()
    assert wh.rows(REJECTED) == [(10, "non_positive"), (40, "outlier")]


def test_trades_are_checked_against_recent_quotes(wh):
    wh.load(steady(200, bid=(99.99, {}), ask=(100.01, {})))
    wh.run(steady(price=(100.0, {30: 100.029, 60: 100.031, 300: 100.09})))
    assert wh.rows(REJECTED) == [(60, "outside_quotes")]
    assert wh.rows("select source, n_ticks, loaded, kept from daily join data_quality using (symbol, date)") == [
        ("trades", 389, 590, 589)
    ]


def test_hours_can_be_switched_off(wh):
    wh.configure("[cleaning]\nout_of_hours = false")
    wh.run(steady(400, price=(100.0, {399: 100.05})))
    assert wh.rows("select close, n_ticks from daily") == [(100.05, 400)]


def test_the_rules_of_the_quantile_function_paper(wh):
    wh.configure(
        "[cleaning]\noutlier = false\n"
        + "\n".join(
            f"{rule} = true" for rule in ("stale_open", "stale_close", "stale_run", "spline_outlier", "short_day")
        )
    )
    bars = minute_bars(2)[:440]
    prices = bars["close"].to_numpy().copy()
    for first, last in ((0, 3), (100, 130), (200, 229), (387, 389)):
        prices[first : last + 1] = prices[last]
    prices[300] *= 1.05
    wh.run(bars.with_columns(close=prices))
    assert wh.rows("select rule, min(seq) - 1, count(*) from rejected_ticks group by rule order by 2") == [
        ("stale_open", 0, 3),
        ("stale_run", 100, 30),
        ("spline_outlier", 300, 1),
        ("stale_close", 387, 2),
        ("short_day", 390, 50),
    ]


def test_looking_back_only_later_ticks_change_no_earlier_verdict(wh):
    wh.configure("[cleaning]\nlook_back_only = true\nstale_run = true\nshort_day = true")
    quotes = steady(bid=(99.98, {30: 98.0, 44: 89.98}), ask=(100.02, {30: 102.02, 44: 90.02}))
    wh.load(quotes[:45], "SHORT")
    wh.run(
        scaled(scaled(quotes, pl.int_range(390) > 44, 0.85, "bid"), pl.int_range(390) > 44, 0.95, "ask"),
        "LONG",
    )
    for symbol in ("SHORT", "LONG"):
        early = f"select seq - 1, rule from rejected_ticks where symbol = '{symbol}' and seq <= 45 order by seq"
        assert wh.rows(early) == [(30, "wide_spread"), (44, "outlier")]


def test_every_row_is_accounted_for(built, markets):
    assert built.rows("select sum(loaded), sum(rejected) from data_quality") == built.rows(
        "select (select count(*) from ticks), (select count(*) from rejected_ticks)"
    )
    assert built.value(
        f"select bool_and(loaded = kept + merged + rejected and rejected = {' + '.join(RULES)}) from data_quality"
    )
    assert built.value("select sum(kept + merged) from data_quality") == built.value("select sum(n_ticks) from bars")
    planted = set(markets["A"].bad_rows.tolist())
    caught = set(built.column("select seq - 1 from rejected_ticks where symbol = 'A'"))
    assert len(planted) > 50
    assert len(planted ^ caught) <= 0.05 * len(planted)


def test_gaps_and_stale_stretches_are_measured(wh):
    bars = minute_bars(1).with_row_index()
    bars = bars.with_columns(
        close=pl.when(pl.col("index").is_between(200, 240)).then(bars["close"][200]).otherwise("close")
    )
    wh.run(bars.filter(pl.col("index").is_between(7, 385) & ~pl.col("index").is_between(100, 119)).drop("index"))
    columns = "late_start_minutes, early_stop_minutes, empty_minutes, longest_gap_minutes, longest_stale_minutes"
    assert wh.rows(f"select {columns} from data_quality") == [(7, 4, 31, 20, 40)]


@pytest.fixture(scope="module")
def year():
    return minute_bars(270, price=400, minutes=5)


@pytest.fixture(scope="module")
def untouched(year, tmp_path_factory):
    warehouse = Warehouse(tmp_path_factory.mktemp("untouched"))
    warehouse.run(year)
    return warehouse


def test_fault_10_a_split_is_suspect_until_it_is_recorded(wh, year, untouched, tmp_path):
    day, latest = date(2025, 1, 21), "select var from latest_risk where level = 0.99"
    wh.run(scaled(year, pl.col("ts").dt.date() >= day, 0.25))
    assert wh.rows(
        "select date, ret, suspicion from daily join data_quality using (symbol, date) where status = 'suspect'"
    ) == [(day, None, "unrecorded split")]
    assert "suspect" in wh.value("select distinct warning from latest_risk")
    assert wh.value(f"select count(ret) from forecasts where date = '{day}'") == 0
    # The fit leaves the move out. The latest figure allows that it may be real, and says so.
    fitted = "select arg_max(var, origin) from forecasts where level = 0.99 and model = 'blend' and horizon = 1"
    assert wh.value(fitted) == pytest.approx(untouched.value(fitted), rel=0.15)
    assert wh.value(latest) > untouched.value(latest)
    assert wh.value("select bool_and(provisional is not null) from latest_risk")

    (tmp_path / "actions.csv").write_text("Ticker;Ex-Date;Split\nX;21.01.2025;4:1\n")
    quantail.load_actions(wh.root, tmp_path / "actions.csv")
    assert wh.refresh().symbol_days == 0
    returns = "select ret from daily where ret is not null order by date"
    assert wh.column(returns) == pytest.approx(untouched.column(returns), abs=1e-12)
    assert wh.value(latest) == pytest.approx(untouched.value(latest))
    assert wh.rows("from warnings") == []


def test_fault_10_a_crash_is_not_repaired(wh):
    wh.load(scaled(minute_bars(4), pl.col("ts").dt.date() >= DAY, 0.6), "CRASH")
    wh.run(scaled(minute_bars(4), pl.col("ts").dt.date() >= DAY, 0.5), "HALVED")
    query = f"select status, round(ret, 1) from daily where date = '{DAY}' order by symbol"
    assert wh.rows(query) == [("ok", -0.5), ("suspect", None)]
    quantail.review(wh.root, "HALVED", DAY, "real")
    wh.refresh()
    assert wh.rows(query) == [("ok", -0.5), ("ok", -0.7)]


def test_fault_24_a_long_stretch_at_a_wrong_level(wh, year, untouched):
    day = date(2025, 1, 21)
    wrong = scaled(year, on(day) & (pl.col("ts").dt.hour() >= 17), 1400 / 18000)
    wh.run(wrong.filter(pl.col("ts").dt.date() <= day))
    assert wh.value(f"select status from daily where date = '{day}'") == "suspect"
    wh.run(wrong.filter(pl.col("ts").dt.date() > day))
    assert wh.rows(f"select status, ret, rv is null from daily where date >= '{day}' order by date limit 2") == [
        ("suspect", None, True),
        ("after a suspect day", None, False),
    ]
    assert wh.rows(f"select distinct status, var from realized_risk where date = '{day}'") == [("suspect", None)]
    highest = "select max(var) from forecasts where level = 0.99"
    assert wh.value(highest) < 1.2 * untouched.value(highest)

    quantail.review(wh.root, "X", day, "bad")
    wh.refresh()
    assert wh.rows("select first_date, (select sum(bad_day) from data_quality) from gaps") == [(day, 78)]
    with pytest.raises(OptionError, match="no symbol"):
        quantail.review(wh.root, "Y", day, "bad")


def test_a_dividend_on_a_closed_day_counts_on_the_next_session(wh):
    bars = minute_bars(5)
    wh.run(bars)
    quantail.load_actions(wh.root, pl.DataFrame({"date": [date(2024, 1, 6)], "dividend": [1.5]}), symbol="X")
    wh.refresh()
    expected = np.log((bars["close"][-1] + 1.5) / bars["close"][-391])
    assert wh.rows("select ret, session_ret + overnight_ret from daily where date = '2024-01-08'") == [
        (pytest.approx(expected), pytest.approx(expected))
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("symbol,date,split\nX,2024-01-04,4\nX,2024-01-05,four\n", r"actions\.csv: line 3: the split"),
        ("symbol,date,dividend\nX,2024-01-04,1\nX,2024-13-45,1\n", "line 3: the date"),
        ("symbol,date,dividend\nX,2024-01-04,-1\n", "line 2: the dividend"),
        ("symbol,date,price\nX,2024-01-04,1\n", "needs the columns"),
        ("date,split\n2024-01-04,2\n", "--symbol"),
    ],
)
def test_a_bad_file_of_actions_changes_nothing(copy, tmp_path, text, message):
    (tmp_path / "actions.csv").write_text(text)
    before = copy.contents()
    with pytest.raises(QuantailError, match=message):
        quantail.load_actions(copy.root, tmp_path / "actions.csv")
    assert copy.contents() == before


def test_fault_23_trading_on_a_day_that_the_calendar_lacks(wh):
    bars = minute_bars(3, date(2015, 2, 26), "XBOM")
    saturday = bars[375:750].with_columns(pl.col("ts").dt.offset_by("1d"))
    wh.run(pl.concat([bars, saturday]), calendar="XBOM")
    assert wh.rows("select topic, contains(warning, '2015-02-28') from warnings") == [("closed_days", True)]
    wh.configure("[calendars.XBOM]\nextra_sessions = [2015-02-28]")
    wh.refresh()
    assert wh.column("select day(date) from daily order by date") == [26, 27, 28, 2]
    assert wh.rows("from warnings") == []


@pytest.mark.parametrize(("zone", "topics"), [(NEW_YORK, []), ("UTC", ["hours"]), ("America/Chicago", ["hours"])])
def test_a_wrong_zone_is_warned_of(wh, zone, topics):
    wh.run(
        minute_bars(5).with_columns(pl.col("ts").dt.convert_time_zone(NEW_YORK).dt.replace_time_zone(None)),
        tz=zone,
    )
    assert wh.column("select topic from warnings where topic != 'incomplete'") == topics


def test_splits_and_dividends_from_separate_files_combine(copy, tmp_path):
    (tmp_path / "a.csv").write_text("Symbol,Date,Split,Dividends\nAAPL,2021-03-01,NaN,0.5\n")
    (tmp_path / "b.csv").write_text("Date,Ex-Div Date,Stock Splits\n2021-02-01,2021-03-01,4:1\n")
    quantail.load_actions(copy.root, tmp_path / "a.csv", tmp_path / "b.csv", symbol="A")
    copy.refresh()
    assert copy.rows("from corporate_actions") == [("A", date(2021, 3, 1), 4, 0.5)]
    assert copy.column("select suspicion from data_quality where suspicion is not null") == [
        "the recorded split does not fit"
    ]


def test_a_smaller_wrong_level_and_a_wrong_calendar_are_warned_of(wh):
    wh.load(scaled(minute_bars(5), on(DAY) & (pl.col("ts").dt.hour() >= 17), 0.6), "LEVEL")
    wh.run(minute_bars(12), "WEEKDAYS", "24/7")
    assert wh.rows("select symbol, topic from warnings where topic != 'hours' order by all") == [
        ("LEVEL", "large_move"),
        ("LEVEL", "reversal"),
        ("WEEKDAYS", "gaps"),
    ]


def test_extended_hours_trades_can_be_kept(wh):
    wh.configure('[calendars.long]\nbase = "XNYS"\nopen = "04:00"\nclose = "20:00"\n[cleaning]\nbad_conditions = "B"')
    wh.run(steady(500, price=(100.0, {}), condition=("20002000", {7: "20100000"})), calendar="long")
    assert wh.rows(REJECTED) == [(7, "condition")]


def test_sizes_that_start_late_in_a_batch_are_missing_before(wh):
    bars = minute_bars(90).with_columns(volume=pl.when(pl.int_range(pl.len()) >= 89 * 390).then(2.0))
    wh.run(bars)
    assert wh.column("select volume from daily order by date") == [None] * 89 + [780]
