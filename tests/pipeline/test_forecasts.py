from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import quantail
from quantail.loaders.simulation import NU
from tests.support import minute_bars, scaled


def test_fault_14_a_forecast_is_scored_on_the_session_after_its_origin(built):
    assert built.rows(
        """select count(*), bool_and(date = next_date),
            bool_and(forecasts.ret is not distinct from if(span = 'session', outcome.session_ret, outcome.ret))
        from forecasts
        join (select date as origin, lead(date) over (order by date) as next_date from sessions) using (origin)
        left join daily as outcome using (symbol, date)
        where horizon = 1"""
    ) == [(2 * 4 * 3 * 71, True, True)]


def test_fault_14_later_ticks_change_no_earlier_row(built, wh, markets):
    ticks, last_known = pl.from_arrow(markets["A"].ticks), date(2022, 2, 15)
    later = pl.col("ts").dt.date() > last_known
    wh.run(
        scaled(ticks, later & (pl.int_range(len(ticks)) % 300 > 100), 1.02, "price").filter(
            ~later | (pl.int_range(len(ticks)) % 7 > 0)
        ),
        "A",
    )
    for relation, day in (
        ("daily", "date"),
        ("realized_risk", "date"),
        ("forecasts", "origin"),
        ("model_fits", "origin"),
    ):
        columns = "* exclude (ret)" if relation == "forecasts" else "*"
        query = f"select {columns} from {relation} where symbol = 'A' and {day} {{}} '{last_known}' order by all"
        assert_frame_equal(wh.frame(query.format("<=")), built.frame(query.format("<=")), check_exact=True)
        assert not wh.frame(query.format(">")).equals(built.frame(query.format(">")))


def test_fault_15_data_that_ends_on_a_friday_has_a_forecast_for_monday(wh):
    wh.run(minute_bars(250, date(2023, 1, 10), minutes=5).filter(pl.col("ts").dt.date() <= date(2024, 1, 5)))
    assert wh.column("select distinct provisional from latest_risk") == [
        "only 249 days of history, so it leans on priors"
    ]
    assert wh.value("select count(*) from forecasts") == 0
    wh.run(minute_bars(254, date(2023, 1, 10), minutes=5))
    assert wh.rows("select distinct origin, date, status from latest_risk") == [
        (date(2024, 1, 12), date(2024, 1, 16), "ok")
    ]
    assert wh.rows("select count(*), count(ret) from forecasts where origin = '2024-01-12' and horizon = 1") == [
        (12, 0)
    ]
    assert wh.rows("select distinct n, last_date from backtests where horizon = 1") == [(4, date(2024, 1, 12))]


def test_fault_12_a_flat_symbol_says_why_and_the_others_go_on(copy):
    copy.run(minute_bars(260, minutes=5).with_columns(close=50.0), "FLAT")
    assert copy.rows("select distinct symbol, status, var is null from latest_risk order by all") == [
        ("A", "ok", False),
        ("B", "ok", False),
        ("FLAT", "flat prices", True),
    ]
    assert copy.column("select distinct verdict from backtests where symbol = 'FLAT'") == ["untestable"]


def test_fault_13_fits_are_stored_with_their_convergence(built):
    assert built.rows(
        "select model, count(distinct origin), bool_and(converged) from model_fits group by all order by all"
    ) == [(model, 4, True) for model in ("blend", "gjr_t", "har_realized_t", "har_scaled_quantile")]


def test_latest_risk_and_breaches_repeat_the_forecasts(built):
    series = built.frame(
        "from forecasts where (symbol, model, level, horizon) = ('B', 'blend', 0.95, 1) order by origin"
    )
    assert built.rows(
        "select var, es, previous_var, sessions_behind from latest_risk where (symbol, level) = ('B', 0.95)"
    ) == [(series["var"][-1], series["es"][-1], series["var"][-2], 0)]
    breached = series.filter(pl.col("ret") < -pl.col("var"))
    assert len(breached)
    assert built.rows(
        """select date, loss_over_var from breaches
        where (symbol, model, level, horizon) = ('B', 'blend', 0.95, 1) order by date"""
    ) == (breached.select("date", -pl.col("ret") / pl.col("var")).rows())


def test_latest_risk_has_the_zones_of_the_traffic_light(built):
    lights = "select symbol, level, zone from traffic_lights('forecasts') where model = 'blend' and horizon = 1"
    assert built.rows("select symbol, level, zone from latest_risk order by all") == built.rows(
        f"{lights} order by all"
    )


def test_the_simulators_truth_is_true(con):
    market = quantail.simulate(days=6000, ticks_per_day=10, calendar="24/7", bad_prints=0, volatility=0.004)
    closes = market.ticks["price"].to_numpy()[9::10]
    shocks = np.diff(np.log(closes)) / market.truth["deviation"].to_numpy()[1:]
    assert stats.kstest(shocks, stats.t(NU, scale=np.sqrt((NU - 2) / NU)).cdf).pvalue > 0.05
    con.register("truth", market.true_risk(0.99))
    assert con.sql("select distinct verdict from backtest('truth') where test = 'kupiec'").fetchall() == [("pass",)]
    assert stats.spearmanr(np.abs(np.diff(np.log(closes))[1:]), np.abs(np.diff(np.log(closes))[:-1])).pvalue < 1e-6


def test_the_simulator_is_busiest_at_the_bells_and_is_labelled(built):
    early, midday, late = (
        built.value(
            f"select sum(n_ticks) from bars where strftime(timezone('America/New_York', ts), '%H:%M') between {span}"
        )
        for span in ("'09:32' and '09:46'", "'12:31' and '12:45'", "'15:45' and '15:59'")
    )
    assert min(early, late) > 1.3 * midday
    assert built.rows("select distinct warning, (select bool_and(simulated) from loads) from latest_risk") == [
        ("simulated data", True)
    ]


def test_blend_is_nearer_the_true_risk_than_gjr(wh):
    market = quantail.simulate("X", 1100, 400, seed=11)
    wh.run(market.ticks)
    truth = pl.from_arrow(market.true_risk(0.95)).select("date", truth="var")
    errors = (
        wh.frame("from forecasts where level = 0.95 and span = 'close_to_close' and horizon = 1")
        .join(truth, on="date")
        .group_by("model")
        .agg(
            bias=(pl.col("var") / pl.col("truth")).log().mean(),
            size=(pl.col("var") / pl.col("truth")).log().std(),
        )
    )
    (bias, size), (_, gjr_size) = errors.sort("model").drop("model").rows()
    assert bias == pytest.approx(0, abs=0.1)
    assert size < 0.8 * gjr_size


def test_a_frozen_feed_is_no_evidence_of_low_risk(wh):
    bars = minute_bars(300, minutes=5)
    frozen = pl.col("ts").dt.date().is_between(date(2025, 1, 13), date(2025, 3, 7))
    wh.run(bars.with_columns(close=pl.when(~frozen).then("close")).fill_null(strategy="forward"))
    series = "from forecasts where model = 'blend' and level = 0.99 and horizon = 1"
    # Nor does it switch the forecast off, or a loss at its end would breach nothing.
    assert wh.column(f"select distinct status {series}") == ["ok"]
    assert wh.value(f"select min(var) / median(var) {series}") > 0.5
