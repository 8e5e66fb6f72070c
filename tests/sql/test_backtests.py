from datetime import date, timedelta
from itertools import product

import duckdb
import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import xlogy

from tests.support import SHARED, needs_shared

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
    ours = con.sql(
        """from (pivot backtest('paths') on test using any_value(statistic) as s, any_value(p_value) as p
            group by symbol, level, breaches) join league('paths') using (symbol, level)"""
    ).pl()
    names = {
        "kupiec": "kupiec_s",
        "kupiec_p": "kupiec_p",
        "joint": "conditional_coverage_s",
        "joint_p": "conditional_coverage_p",
    }
    compared = 0
    for expected in pl.read_csv(SHARED / "reference" / "backtest_expected.csv").iter_rows(named=True):
        row = ours.filter(symbol=expected["symbol"], level=expected["level"]).row(0, named=True)
        for theirs, name in (names | {key: key for key in ("breaches", "pinball", "fz0")}).items():
            if expected[theirs] is not None:
                assert row[name] == pytest.approx(expected[theirs], abs=1e-8)
                compared += 1
    assert compared == 74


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
    row = backtest(con, path(spread_out(days, breaches), level))["kupiec"]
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


@given(st.lists(st.integers(0, 1), min_size=2, max_size=9), st.sampled_from([0.7, 0.95]))
def test_exact_p_values_count_every_possible_sequence(con, hits, level):
    alpha, n = round(1 - level, 12), len(hits)
    sequences = list(product((0, 1), repeat=n))
    counts = np.sum(sequences, axis=1)
    chances = alpha**counts * (1 - alpha) ** (n - counts)
    observed = slow_statistics(hits, alpha)
    reaches = np.array([slow_statistics(sequence, alpha) for sequence in sequences]) >= observed - 1e-9
    rows = backtest(con, path(np.array(hits, bool), level))
    for column, test in ((0, "kupiec"), (2, "conditional_coverage")):
        assert rows[test]["statistic"] == pytest.approx(observed[column], abs=1e-9)
        assert rows[test]["p_exact"] == pytest.approx(chances @ reaches[:, column])
    if 0 < sum(hits) < n:
        assert rows["independence"]["p_exact"] == pytest.approx(reaches[counts == sum(hits), 1].mean())


def test_correct_models_are_rejected_at_most_as_often_as_promised(con):
    hits = np.random.default_rng(0).random((1000, 250)) < 0.025
    con.register("many", pl.concat(path(row, 0.975, symbol=str(n)) for n, row in enumerate(hits)))
    shares = con.sql("select avg((verdict = 'reject')::integer) from backtest('many') group by test").fetchall()
    assert all(0.005 < share < 0.065 for (share,) in shares)


def test_clustered_breaches_are_rejected_though_their_number_is_right(con):
    rows = backtest(con, path((np.arange(1000) >= 500) & (np.arange(1000) < 510)))
    assert {test: row["verdict"] for test, row in rows.items()} == {
        "kupiec": "pass",
        "independence": "reject",
        "conditional_coverage": "reject",
    }


def test_a_few_quiet_days_are_no_pass(con):
    assert {row["verdict"] for row in backtest(con, path(np.zeros(20, bool))).values()} == {"untestable"}
    assert backtest(con, path(np.ones(3, bool)))["kupiec"]["verdict"] == "reject"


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
