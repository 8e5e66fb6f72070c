"""One warehouse of daily bars, with a symbol for each case."""

import shutil
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import quantail
from quantail.core.errors import QuantailError
from quantail.loaders.calendars import calendar_days
from tests.support import Warehouse, command
from tests.udfs.test_daily_bars import changed, daily_bars

SESSIONS = [day.date for day in calendar_days("XNYS", {}, date(2021, 1, 4), date(2024, 1, 1)) if day.open]
DAYS, FALL = 620, 600
NEWS = [*range(40, DAYS, 40), DAYS]
PRICES = ("open", "high", "low", "close")
SETTINGS = """
[symbols.SPREAD]
calendar = "XNYS"
returns = "differences"
[symbols.LEANS]
calendar = "XNYS"
proxy = "PLAIN"
"""
RELATIONS = (
    *("forecasts", "short_forecasts", "early_forecasts", "last_forecasts", "announcement_sizes"),
    *("model_fits", "term_structure", "stressed_risk"),
)


def from_row(bars, row, factor):
    return bars.with_columns(pl.col(PRICES) * pl.when(pl.int_range(pl.len()) >= row).then(factor).otherwise(1))


def all_bars():
    plain, jumps = daily_bars(SESSIONS[:DAYS]), np.zeros(DAYS)
    jumps[NEWS[:-1]] = 5 * (-1.0) ** np.arange(len(NEWS) - 1)
    fall, new = from_row(plain, FALL, 0.78), daily_bars(SESSIONS[DAYS - 60 : DAYS], 1)
    cases = {
        "PLAIN": plain,
        "FALL": fall,
        "HALT": pl.concat([fall[: FALL - 3], fall[FALL:]]),
        "DOUBT": from_row(plain, DAYS - 2, 0.5),
        "OLD_DOUBT": from_row(plain, 30, 0.5),
        "SPIKE": changed(plain, DAYS - 1, high=1.6),
        "NEWS": daily_bars(SESSIONS[:DAYS], jumps=jumps),
        "NEW": new,
        "LEANS": new,
        "NEWEST": new[-19:],
        "SPREAD": plain.with_columns(pl.col(PRICES) - plain["close"].median()),
    }
    return pl.concat(bars.select("date", *PRICES, symbol=pl.lit(name)) for name, bars in cases.items())


def schedule(rows=NEWS):
    dates = [("NEWS", SESSIONS[row]) for row in rows] + [("SPIKE", SESSIONS[row]) for row in (100, 200, 300, 400)]
    return pl.DataFrame(dates, ["symbol", "date"], orient="row").with_columns(
        time=pl.lit("bmo"), kind=pl.lit("results")
    )


def start(root, bars):
    warehouse = Warehouse(root / "wh")
    warehouse.configure(SETTINGS.strip())
    quantail.load(warehouse.root, bars, calendar="XNYS")
    return warehouse


@pytest.fixture(scope="module")
def daily(tmp_path_factory):
    warehouse = start(tmp_path_factory.mktemp("daily"), all_bars())
    quantail.load_announcements(warehouse.root, schedule())
    warehouse.refresh()
    return warehouse


@pytest.fixture(scope="module")
def latest(daily):
    return daily.frame("from latest_risk where level = 0.99").rows_by_key("symbol", named=True, unique=True)


def series(daily, symbol, relation="forecasts", horizon=1):
    where = f"(symbol, model, level, horizon) = ('{symbol}', 'blend', 0.99, {horizon})"
    return daily.frame(f"from {relation} where {where} order by origin")


def test_blend_is_the_default_and_every_earlier_model_still_runs(daily, latest):
    assert latest["PLAIN"]["model"] == "blend"
    assert latest["PLAIN"]["provisional"] is None
    assert daily.rows("select distinct horizon, model from forecasts where symbol = 'PLAIN' order by all") == [
        *((1, model) for model in ("blend", "gjr_skewt", "gjr_t")),
        *((10, model) for model in ("blend", "gjr_skewt", "square_root_rule")),
    ]
    assert daily.rows(
        "select model, is_default from term_structure where symbol = 'PLAIN' and var > 0 group by all order by all"
    ) == [("blend", True), ("gjr_skewt", False)]


@pytest.mark.filterwarnings("ignore:no forecasts for symbols")
def test_a_frame_gets_the_warehouses_rows(daily):
    days, order = daily.frame("from daily"), "order by symbol, origin, model, level"
    made = quantail.forecast(days, announcements=schedule())
    assert_frame_equal(made, daily.frame(f"from forecasts where horizon = 1 {order}"), check_exact=True)
    made = quantail.forecast(days, "blend", announcements=schedule(), side="short")
    assert_frame_equal(made, daily.frame(f"from short_forecasts {order}"), check_exact=True)


def test_fault_25_a_move_across_a_halt_is_one_observation_and_raises_risk(daily):
    halted, traded = series(daily, "HALT"), series(daily, "FALL")
    [row], [usual] = (rows.filter(origin=SESSIONS[FALL - 4]).rows(named=True) for rows in (halted, traded))
    move = traded.filter(pl.col("date").is_between(SESSIONS[FALL - 3], SESSIONS[FALL]))["ret"].sum()
    assert (row["date"], row["var"], row["ret"]) == (SESSIONS[FALL], 2 * usual["var"], pytest.approx(move))
    breaches = "select count(*) from breaches where (symbol, model, level, horizon) = ('HALT', 'blend', 0.99, 1)"
    assert daily.value(f"{breaches} and ret < -0.2") == 1
    after, untouched = (rows.filter(origin=SESSIONS[FALL])["var"].item() for rows in (halted, traded))
    assert 1.5 * usual["var"] < after < untouched < 0.15


def test_fault_25_ten_day_returns_and_the_worst_year_hold_the_move(daily):
    halted, traded = (series(daily, symbol, horizon=10).drop_nulls("ret") for symbol in ("HALT", "FALL"))
    pairs = halted.join(traded, on="origin")
    assert pairs["ret"].to_numpy() == pytest.approx(pairs["ret_right"].to_numpy())
    assert (len(halted), (halted["ret"] < -0.15).sum()) == (len(traded) - 6, 7)
    in_view = daily.frame("from ten_day_returns where symbol = 'HALT'").join(halted, on="date", how="right")
    assert in_view["ret"].to_numpy() == pytest.approx(in_view["ret_right"].to_numpy())
    stressed = dict(daily.rows("select symbol, stressed_es from stressed_risk"))
    assert stressed["HALT"] == pytest.approx(stressed["FALL"], rel=0.1)


def test_a_doubt_gets_the_higher_reading_everywhere_until_the_two_agree(daily, latest):
    doubt = latest["DOUBT"]
    assert str(SESSIONS[DAYS - 2]) in doubt["provisional"]
    assert doubt["var"] > 2 * series(daily, "DOUBT")["var"][-1]
    where = "where (symbol, model, level, horizon) = ('DOUBT', 'blend', 0.99, 1)"
    assert daily.value(f"select var from term_structure {where}") == doubt["var"]
    assert daily.value(f"select var from issued_forecasts {where}") == doubt["var"]
    assert daily.value("select count(doubtful_ret) from daily where symbol = 'OLD_DOUBT'") == 1
    assert (latest["OLD_DOUBT"]["provisional"], latest["OLD_DOUBT"]["var"]) == (
        None,
        series(daily, "OLD_DOUBT")["var"][-1],
    )


def test_a_faulty_high_is_told_of(latest):
    assert "high or low is missing or implausible on 1 of" in latest["SPIKE"]["warning"]
    assert latest["SPIKE"]["var"] < 1.25 * latest["PLAIN"]["var"]


def test_the_short_side_is_published_and_backtested(daily, latest):
    short = series(daily, "PLAIN", "short_forecasts")
    assert (latest["PLAIN"]["short_var"], latest["PLAIN"]["short_es"]) == short.select("var", "es").row(-1)
    assert short["ret"].equals(-series(daily, "PLAIN")["ret"])
    query = "select distinct n from backtest('short_forecasts') where symbol = 'PLAIN' and test = 'kupiec'"
    assert daily.column(query) == [DAYS - 250]


def test_an_announcement_is_named_and_raises_every_horizon(daily, latest):
    news = latest["NEWS"]
    assert (news["announcement"], news["next_announcement"]) == ("results", SESSIONS[DAYS])
    assert news["announcement_multiple"] > 3
    assert news["var"] / latest["PLAIN"]["var"] == pytest.approx(news["announcement_multiple"], rel=0.15)
    assert latest["PLAIN"]["announcement"] is None
    ratios = (series(daily, "NEWS", horizon=10)["var"] / series(daily, "PLAIN", horizon=10)["var"]).to_numpy()
    assert ratios[600 - 11 - 249] == pytest.approx(1, abs=0.15)
    assert ratios[600 - 10 - 249 : 600 - 249].min() > 1.5
    terms = "select var from term_structure where is_default and level = 0.99 and symbol = '{}' order by horizon"
    with_news, without = (np.array(daily.column(terms.format(symbol))) for symbol in ("NEWS", "PLAIN"))
    assert with_news[[0, 2]] == pytest.approx([news["var"], series(daily, "NEWS", horizon=10)["var"][-1]])
    # The list ends tomorrow, but a year holds more of them.
    assert (with_news / without).min() > 1.2


def test_a_list_of_announcements_that_has_run_out_is_told_of(latest):
    assert f"announcements end on {SESSIONS[400]}" in latest["SPIKE"]["warning"]
    assert "announcements end" not in latest["NEWS"]["warning"]


def test_a_new_listing_gets_a_provisional_figure_that_is_scored_apart(daily, latest):
    assert latest["NEW"]["provisional"] == "only 60 days of history, so it leans on priors"
    assert latest["LEANS"]["provisional"].endswith("its proxy PLAIN")
    assert latest["LEANS"]["var"] != latest["NEW"]["var"] == series(daily, "NEW", "early_forecasts")["var"][-1]
    assert len(series(daily, "NEW", "early_forecasts")) == 41
    assert (latest["NEWEST"]["var"], latest["NEWEST"]["status"]) == (None, "needs 231 more days")
    assert daily.value("select count(*) from forecasts where symbol like 'NEW' or symbol = 'LEANS'") == 0


def test_differences_have_their_own_columns(daily, latest):
    spread, rows = latest["SPREAD"], series(daily, "SPREAD")
    assert (spread["var"], spread["es"], spread["status"]) == (None, None, "ok")
    assert spread["var_points"] == pytest.approx(latest["PLAIN"]["var"] * latest["PLAIN"]["last_close"], rel=0.4)
    assert rows.select(pl.col("var", "es", "ret").count(), pl.col("change").count()).row(0) == (0, 0, 0, DAYS - 250)
    short = "select var_points from short_forecasts where symbol = 'SPREAD' and level = 0.99 order by origin desc"
    assert latest["SPREAD"]["short_var_points"] == daily.rows(short)[0][0]


def test_night_by_night_equals_a_full_build(daily, tmp_path):
    bars, night = all_bars(), pl.col("date") >= SESSIONS[FALL]
    nightly = start(tmp_path, bars.filter(~night))
    quantail.load_announcements(nightly.root, schedule([*NEWS[:-2], 590]))
    nightly.refresh()
    # The proxy's days come last, after those of the symbol that leans on it.
    quantail.load(nightly.root, bars.filter(night, pl.col("symbol") != "PLAIN"), calendar="XNYS")
    nightly.refresh()
    quantail.load(nightly.root, bars.filter(night, symbol="PLAIN"))
    quantail.load_announcements(nightly.root, schedule(), replace=True)
    nightly.refresh()
    for name in RELATIONS:
        assert_frame_equal(*(one.frame(f"from {name} order by all") for one in (nightly, daily)), check_exact=True)


def test_the_command_adds_and_removes_announcements_and_refuses_a_bad_file_whole(daily, wh, tmp_path):
    shutil.copytree(daily.root, wh.root)
    path, listed = (
        tmp_path / "news.csv",
        "select symbol, date, time::varchar, zone from announcements where kind = 'fomc'",
    )
    day = SESSIONS[DAYS] + timedelta(30)
    path.write_text(f"Ticker,Date,Time\n,{day},2:00 PM\nIT'S,{day},\n")
    done = command("announcements", wh.root, path, "--kind", "FOMC", "--tz", "America/New_York")
    assert "2 announcement(s), 1 of them for all symbols" in done.stdout
    assert "no prices are loaded for 1" in done.stderr
    assert wh.rows(f"{listed} order by all") == [("IT'S", day, None, None), (None, day, "14:00:00", "America/New_York")]
    assert wh.value("select distinct next_announcement from latest_risk where symbol = 'PLAIN'") == day
    quantail.load_announcements(wh.root, path, kind="fomc", remove=True)
    for text, cause in (
        (f"symbol,date,time\nA,{day},9:00\nA,{day},noonish\n", "news.csv.*line 3.*the time"),
        ("symbol,date\nA,2024-01-02\nA,2024-02-30\n", "news.csv.*line 3.*date"),
        (f"firm,date\nA,{day}\n", "give --symbol"),
        ("symbol,quarter\nA,3\n", "needs a column date"),
    ):
        path.write_text(text)
        with pytest.raises(QuantailError, match=cause):
            quantail.load_announcements(wh.root, path, kind="fomc")
    assert wh.rows(listed) == []


def test_the_league_compares_clocks_and_a_garch_of_the_session(copy):
    clocked = [f"har_realized_t_{clock}" for clock in ("calendar", "tick", "tripower")]
    models = ["historical", "har_realized_t", *clocked, "ema_realized_t_drift", "session_garch_t"]
    copy.configure(f"models = {models}")
    copy.refresh()
    league = dict(
        copy.rows("select model, pinball from model_league where (symbol, span, level) = ('A', 'session', 0.95)")
    )
    assert set(league) == set(models[1:])
    assert league.pop("har_realized_t") == league["har_realized_t_tripower"]
    assert len(set(league.values())) == 5
    sessions = copy.frame("select symbol, date, session_ret as ret from daily")
    stored = copy.frame("select var from forecasts where model = 'session_garch_t' order by symbol, origin, level")
    assert_frame_equal(quantail.forecast(sessions, "garch_t").select("var"), stored)
