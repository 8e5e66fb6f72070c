import json
import os
import subprocess
import sys
from datetime import date, timedelta
from itertools import product

import duckdb
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import xlogy

from benchmarks.backtest_errors import rejections, true_forecasts
from quantail.core.macros import create_macros
from quantail.pipeline.backtest_task import compile_tails
from tests.support import OLD_DUCKDB, SHARED, needs_shared

FIRST = date(2000, 1, 1)


def path(hits, level=0.99, **columns):
    days = [FIRST + timedelta(n) for n in range(len(hits))]
    frame = pl.DataFrame({"date": days, "ret": np.where(hits, -0.03, 0.001)})
    return frame.with_columns(
        **{name: pl.lit(value) for name, value in ({"symbol": "X", "level": level, "var": 0.02} | columns).items()}
    )


def spread_out(days, breaches):
    return np.isin(np.arange(days), np.linspace(1, days - 2, breaches).astype(int))


def backtest(con, frame, arguments=""):
    con.register("given", frame)
    return {row["test"]: row for row in con.sql(f"from backtest('given'{arguments})").pl().iter_rows(named=True)}


def breach_tests(con, hits, level):
    con.register("given", pl.DataFrame({"position": range(len(hits)), "breach": hits, "level": level}).reverse())
    return {row["test"]: row for row in con.sql("from breach_tests('given')").pl().iter_rows(named=True)}


def slow_statistics(hits, alpha):
    n, x = len(hits), sum(hits)
    coverage = 2 * (xlogy(x, x / n / alpha) + xlogy(n - x, (1 - x / n) / (1 - alpha)))
    table = np.zeros((2, 2))
    np.add.at(table, (list(hits[:-1]), list(hits[1:])), 1)
    expected = np.outer(table.sum(1), table.sum(0)) / (n - 1)
    clustering = 2 * xlogy(table, table / np.maximum(expected, 1e-300)).sum()
    return np.array([coverage, clustering, coverage + clustering])


@needs_shared
def test_agrees_with_r(con):
    con.sql(f"create or replace temp view paths as from '{SHARED / 'reference' / 'backtest_paths.parquet'}'")
    con.register("tested", con.sql("from backtest('paths')").to_arrow_table())
    ours = con.sql(
        """from (pivot tested on test using any_value(statistic) as s, any_value(p_value) as p
            group by symbol, level, breaches) join league('paths') using (symbol, level)"""
    ).pl()
    names = {
        "kupiec": "kupiec_s",
        "kupiec_p": "kupiec_p",
        "joint": "conditional_coverage_s",
        "joint_p": "conditional_coverage_p",
        "gas_dq": "dynamic_quantile_gas_s",
        "gas_dq_p": "dynamic_quantile_gas_p",
        "nolde_ziegel_p": "nolde_ziegel_p",
    }
    compared = 0
    for expected in pl.read_csv(SHARED / "reference" / "backtest_expected.csv").iter_rows(named=True):
        row = ours.filter(symbol=expected["symbol"], level=expected["level"]).row(0, named=True)
        for theirs, name in (names | {key: key for key in ("breaches", "pinball", "fz0")}).items():
            if expected[theirs] is not None:
                assert row[name] == pytest.approx(expected[theirs], abs=1e-8)
                compared += 1
    assert compared == 104


@pytest.mark.parametrize(
    ("days", "breaches", "level", "statistic", "p_value"),
    [
        (250, 3, 0.95, "10.812", "0.0010083"),
        (1043, 17, 0.99, "3.5118", "0.060933"),
        (4523, 253, 0.95, "3.236772", "0.072002"),
    ],
    ids=["matlab_250", "matlab_1043", "fault_17_no_underflow"],
)
def test_kupiec_to_the_printed_digits(con, days, breaches, level, statistic, p_value):
    row = breach_tests(con, spread_out(days, breaches), level)["kupiec"]
    assert (row["n"], row["breaches"]) == (days, breaches)
    for printed, value in ((statistic, row["statistic"]), (p_value, row["p_value"])):
        assert f"{value:.{len(printed.split('.')[1])}f}" == printed


def test_christoffersen_and_the_light_to_matlabs_digits(con):
    hits = spread_out(1043, 53)
    hits[np.flatnonzero(hits)[:4] + 1] = True
    rows = backtest(con, path(hits, 0.95))
    figures = [
        rows[test][name] for test in ("independence", "conditional_coverage") for name in ("statistic", "p_value")
    ]
    assert [round(figure, 5) for figure in figures] == [0.25866, 0.61104, 0.72013, 0.69763]
    assert con.sql("select n, round(cdf, 5), zone from traffic_lights('given', days := 2000)").fetchall() == [
        (1043, 0.77913, "green")
    ]


def test_fault_16_no_breaches(con):
    rows = backtest(con, path(np.zeros(250, bool)))
    kupiec = rows["kupiec"]
    assert (round(kupiec["statistic"], 6), round(kupiec["p_value"], 6)) == (5.025168, 0.024982)
    assert kupiec["p_exact"] == pytest.approx(stats.binom.pmf(0, 250, 0.01) + stats.binom.sf(6, 250, 0.01))
    assert (kupiec["verdict"], kupiec["expected_breaches"]) == ("pass", 2.5)
    assert (rows["independence"]["verdict"], rows["independence"]["p_exact"]) == ("untestable", None)
    assert con.sql("select zone from traffic_lights('given')").fetchall() == [("green",)]


@settings(max_examples=12)
@given(st.lists(st.integers(0, 1), min_size=2, max_size=9), st.sampled_from([0.7, 0.95]))
def test_exact_p_values_count_every_possible_sequence(con, hits, level):
    alpha, n = round(1 - level, 12), len(hits)
    sequences = list(product((0, 1), repeat=n))
    counts = np.sum(sequences, axis=1)
    chances = alpha**counts * (1 - alpha) ** (n - counts)
    observed = slow_statistics(hits, alpha)
    reaches = np.array([slow_statistics(sequence, alpha) for sequence in sequences]) >= observed - 1e-9
    rows = breach_tests(con, np.array(hits, bool), level)
    binomial = np.abs(counts - n * alpha) >= abs(sum(hits) - n * alpha) - 1e-9
    assert rows["binomial"]["p_exact"] == pytest.approx(chances @ binomial)
    for column, test in ((0, "kupiec"), (2, "conditional_coverage")):
        assert rows[test]["statistic"] == pytest.approx(observed[column], abs=1e-9)
        assert rows[test]["p_exact"] == pytest.approx(chances @ reaches[:, column])
    if 0 < sum(hits) < n:
        assert rows["independence"]["p_exact"] == pytest.approx(reaches[counts == sum(hits), 1].mean())


def test_correct_models_are_rejected_at_most_as_often_as_promised(con):
    shares = rejections(con, true_forecasts(500, 280, 0.97))
    assert len(shares) == 17
    assert max(shares.values()) < 0.075
    assert min(shares[test] for test in ("kupiec", "weibull_duration", "gmm_joint", "dynamic_quantile")) > 0.015


def test_each_fault_is_found_and_named(con):
    truth = true_forecasts(1, 3000, 0.975)
    beyond = pl.col("ret") < -pl.col("var")
    models = {
        "right": truth,
        "low": truth.with_columns(pl.col("var", "es") * 0.75),
        "high": truth.with_columns(pl.col("var", "es") * 1.5),
        "thin": truth.with_columns(ret=pl.when(beyond).then(1.5 * pl.col("ret")).otherwise("ret")),
        "new": truth[:20].with_columns(ret=0.0),
    }
    con.register("given", pl.concat(frame.with_columns(model=pl.lit(name)) for name, frame in models.items()))
    query = "with tested as (from backtest('given')) select model, summary from overall_verdicts('tested')"
    summaries = dict(con.sql(query).fetchall())
    assert summaries["right"].startswith("Passes")
    assert summaries["low"].startswith("Fails: too many breaches")
    assert summaries["high"].startswith("Fails: too few breaches")
    assert summaries["thin"].startswith("Fails: ES too low")
    assert summaries["new"] == "Too short to test: 0 of 20 breached, 0.5 expected."


@pytest.mark.parametrize(("lowest", "verdict"), [(0.01, "pass"), (0.004, "reject")])
def test_the_overall_verdict_allows_for_the_number_of_tests(con, lowest, verdict):
    series = {"symbol": "X", "model": "m", "span": "s", "level": 0.99, "horizon": 1, "n": 900, "breaches": 9}
    tests = {"test": ["kupiec", *"abcdefghij"], "p_exact": [0.5] * 9 + [lowest, None]}
    tests["verdict"] = ["pass"] * 9 + ["reject", "untestable"]
    con.register(
        "tested", pl.DataFrame(series | tests | {"first_date": FIRST, "last_date": FIRST, "expected_breaches": 9.0})
    )
    assert con.sql(
        "select tests_run, tests_failed, p_adjusted, verdict from overall_verdicts('tested')"
    ).fetchall() == [(10, 1, pytest.approx(10 * lowest), verdict)]


def test_clustered_breaches_are_rejected_though_their_number_is_right(con):
    rows = backtest(con, path((np.arange(1000) >= 500) & (np.arange(1000) < 510)))
    verdicts = [rows[test]["verdict"] for test in ("kupiec", "binomial", "mcneil_frey")]
    assert verdicts == ["pass", "pass", "untestable"]
    for test in ("independence", "conditional_coverage", "weibull_duration", "dynamic_quantile"):
        assert rows[test]["verdict"] == "reject"


def test_an_es_below_var_is_no_easier_to_pass_than_one_at_var(con):
    for es in (0.02, 0.01):
        assert backtest(con, path(spread_out(500, 5), es=es))["acerbi_szekely_z1"]["p_exact"] == 0.001


def test_a_few_quiet_days_are_no_pass(con):
    assert {row["verdict"] for row in backtest(con, path(np.zeros(20, bool))).values()} == {"untestable"}
    assert backtest(con, path(np.ones(3, bool)))["kupiec"]["verdict"] == "reject"


@pytest.mark.skipif(not OLD_DUCKDB.is_dir(), reason="DuckDB 1.4 is not installed; `make test` installs it")
def test_odd_series_get_the_same_finite_figures_in_duckdb_1_4(tmp_path):
    """There the logarithm of zero is an error."""
    patterns = [np.array(hits, bool) for n in (1, 2, 3, 4) for hits in product((0, 1), repeat=n)]
    patterns += [np.isin(np.arange(120), days) for days in ([], [0], [119], [0, 1], range(120), range(0, 120, 2))]
    odd = [
        path(hits, level, symbol=str(n), es=es)
        for n, hits in enumerate(patterns)
        for level, es in ((0.5, 0.02), (0.9999, 0.04))
    ]
    odd += [path([0, 1], symbol="none", es=0.0, var=float("nan")), path(patterns[-1], symbol="zero", es=0.0, var=0.0)]
    query = """with rivals as (from odd, (values ('a'), ('b')) as models(model))
        select symbol, level, test, [statistic, p_value, p_exact] from backtest('odd')
        union all select symbol, level, model || measure, [statistic, p_value, hill_index] from compare_models('rivals')
        order by all"""
    with duckdb.connect(tmp_path / "odd.duckdb", config={"storage_compatibility_version": "v1.4.0"}) as con:
        create_macros(con)
        con.register("frame", pl.concat(odd))
        con.sql("create table odd as from frame")
        ours = [figure for *_, figures in con.sql(query).fetchall() for figure in figures]
    script = "import duckdb, json, sys; con = duckdb.connect(sys.argv[1]); con.sql('set enable_progress_bar = false')"
    script += "; print(json.dumps(con.sql(sys.argv[2]).fetchall()))"
    arguments = [sys.executable, "-P", "-c", script, tmp_path / "odd.duckdb", query]
    theirs = json.loads(subprocess.check_output(arguments, env=os.environ | {"PYTHONPATH": str(OLD_DUCKDB)}))
    assert np.isfinite([figure for figure in ours if figure is not None]).all()
    assert [figure for *_, figures in theirs for figure in figures] == pytest.approx(ours, abs=1e-6)


def test_ties_and_unknown_days_are_no_breaches(con):
    frame = path(np.zeros(5, bool)).with_columns(ret=pl.Series([-0.02, None, float("nan"), -0.0201, 0.0]))
    row = backtest(con, frame)["kupiec"]
    assert (row["n"], row["breaches"]) == (3, 1)


def test_a_period_can_be_chosen(con):
    row = backtest(con, path(spread_out(300, 6)), ", since := '2000-02-01', until := date '2000-02-29'")["kupiec"]
    assert (row["n"], row["first_date"], row["last_date"]) == (29, date(2000, 2, 1), date(2000, 2, 29))


def test_duplicate_keys_are_an_error(con):
    frame = path(spread_out(50, 2))
    with pytest.raises(duckdb.Error, match=r"duplicate key.*2000-01-08"):
        backtest(con, pl.concat([frame, frame[7]]))


@pytest.mark.parametrize(("breaches", "zone"), [(4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")])
def test_basels_zones_use_the_last_250_days(con, breaches, zone):
    con.register("given", path(np.concatenate((np.ones(30, bool), spread_out(250, breaches)))))
    assert con.sql("select n, breaches, zone from traffic_lights('given')").fetchall() == [(250, breaches, zone)]


def test_the_rolling_light_and_its_multipliers(con):
    con.register("given", path((np.arange(520) >= 250) & (np.arange(520) < 261)))
    history = con.sql("from rolling_traffic_lights('given') order by date").pl()
    assert history["multiplier"][:249].null_count() == 249
    assert history["breaches"][[249, 260, 499, 500, 519]].to_list() == [0, 11, 11, 10, 0]
    assert history["zone"][253:260].to_list() == ["green", *["yellow"] * 5, "red"]
    assert history["multiplier"][252:261].to_list() == [3, 3, 3.4, 3.5, 3.65, 3.75, 3.85, 4, 4]
    assert history["frtb_multiplier"][253:260].to_list() == [1.5, 1.7, 1.76, 1.83, 1.88, 1.92, 2]
    then = con.sql("select breaches, zone, multiplier from traffic_lights('given', until := '2000-09-12')")
    assert then.fetchall() == history[255].select("breaches", "zone", "multiplier").rows()


def test_forecasts_of_several_days_are_scored_without_overlap(con):
    sessions = np.busday_offset("2020-01-01", np.arange(410))
    every = pl.DataFrame({"origin": sessions[:-10], "date": sessions[10:], "ret": np.where(np.arange(400) % 10, -1, 0)})
    every = every.with_columns(symbol=pl.lit("X"), level=0.95, horizon=10, var=0.5, es=0.6)
    stored = {"every": every, "fifth": every[::5], "tenth": every[::10]}
    stored |= {f"{name} without origin": frame.with_columns(origin=None) for name, frame in stored.items()}
    con.register("given", pl.concat(frame.with_columns(model=pl.lit(name)) for name, frame in stored.items()))
    for macro in ("backtest", "traffic_lights"):
        assert con.sql(f"select distinct n, breaches from {macro}('given')").fetchall() == [(40, 0)]
    rivals = [every.with_columns(model=pl.lit("early")), every[3:].with_columns(model=pl.lit("late"))]
    con.register("given", pl.concat(rivals))
    for macro in ("league", "compare_models"):
        assert con.sql(f"select distinct n from {macro}('given')").fetchall() == [(40,)]


def test_the_league_ranks_one_span_on_shared_days(con):
    hits = spread_out(200, 2)
    entries = [
        path(hits, model="snug", span="close_to_close", es=0.03),
        path(hits, model="wide", span="close_to_close", es=0.3, var=0.2)[50:],
        path(hits, model="idle", span="close_to_close", es=0.3, var=float("nan")),
        path(hits, model="other", span="session", es=0.03),
    ]
    con.register("given", pl.concat(entries))
    assert con.sql("select model, n, rank from league('given') order by model").fetchall() == [
        ("idle", 0, None),
        ("other", 200, 1),
        ("snug", 150, 1),
        ("wide", 150, 2),
    ]


@given(st.floats(1e-9, 800), st.integers(1, 12))
def test_chi2_sf_agrees_with_scipy(con, x, df):
    [(ours,)] = con.sql("select chi2_sf($1::double, $2)", params=[x, df]).fetchall()
    assert ours == pytest.approx(stats.chi2.sf(x, df), rel=1e-9, abs=0)


@pytest.fixture(scope="module")
def compiled():
    with duckdb.connect() as con:
        compile_tails(con)
        yield con


@given(st.integers(1, 3000), st.floats(0, 1), st.sampled_from([0.001, 0.01, 0.05, 0.5]), st.floats(0, 40))
def test_the_compiled_tails_are_the_macros(con, compiled, n, share, alpha, threshold):
    n, breaches = min(n, int(200 / alpha**0.5)), max(int(min(n, 60) * share), 1)
    query = """select conditional_coverage_tail(n, alpha, threshold), independence_tail(n + 1, k, threshold, k)
        from (select $1::bigint as n, $2::bigint as k, $3::double as alpha, $4::double as threshold)"""
    [slow], [fast] = (one.sql(query, params=[n, breaches, alpha, threshold]).fetchall() for one in (con, compiled))
    assert fast == pytest.approx(slow, rel=1e-9, abs=1e-15)


def test_points_or_money_decide_a_breach(con):
    """A short's log figures are capped, and a price that is modelled by differences has none."""
    hits = spread_out(300, 7)
    money = {"change": np.where(hits, -300.0, 10.0), "var_points": 200.0, "es_points": 300.0}
    capped = path(hits).with_columns(ret=-4.6, var=4.6, **money)
    assert backtest(con, capped)["kupiec"]["breaches"] == 7
    points = backtest(con, path(hits).with_columns(ret=None, var=None, **money))
    for test, row in backtest(con, path(hits, es=0.03)).items():
        assert points[test]["p_exact"] == pytest.approx(row["p_exact"])
