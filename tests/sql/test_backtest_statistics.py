"""The statistics that SQL works out, beside the same from their definitions."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from benchmarks.backtest_errors import true_forecasts
from quantail.udfs.backtests import null_scores, tabulating
from tests.sql.test_backtests import backtest, breach_tests


@pytest.fixture(scope="module", params=[False, True], ids=["quiet_ends", "breaches_at_the_ends"])
def sample(con, request):
    frame = true_forecasts(1, 400, 0.95, seed=3)
    ret, var, es = (frame[name].to_numpy().copy() for name in ("ret", "var", "es"))
    ret[[0, 3, 4, -3, -1]] = -1.2 * var[[0, 3, 4, -3, -1]] * request.param
    return ret, var, es, backtest(con, frame.with_columns(ret=ret))


@pytest.fixture
def plain_python(monkeypatch):
    """The simulator's kernels, uncompiled."""
    for name, function in vars(null_scores).items():
        if hasattr(function, "py_func"):
            monkeypatch.setattr(null_scores, name, function.py_func)
    return null_scores


def test_dynamic_quantile_is_the_regression(sample, plain_python):
    ret, var, _, rows = sample
    hit = (ret < -var) - 0.05
    for test, lags in (("dynamic_quantile", 5), ("dynamic_quantile_gas", 4)):
        columns = [np.ones(400), var, *(np.roll(hit, lag) for lag in range(1, lags + 1))]
        design = np.column_stack(columns + [np.roll(ret, 1) ** 2] * (lags == 4))[lags:]
        fitted = design @ np.linalg.lstsq(design, hit[lags:])[0]
        assert rows[test]["statistic"] == pytest.approx(fitted @ fitted / 0.05 / 0.95)
        assert rows[test]["statistic"] == pytest.approx(plain_python.dynamic_quantile_score(ret, var, 0.05, lags))
        assert rows[test]["p_value"] == pytest.approx(stats.chi2.sf(rows[test]["statistic"], 7))


def test_a_constant_var_costs_a_degree_of_freedom(con):
    rows = backtest(con, true_forecasts(1, 400, 0.95).with_columns(var=0.015))
    for test, df in (("dynamic_quantile", 6), ("dynamic_quantile_gas", 7)):
        assert rows[test]["p_value"] == pytest.approx(stats.chi2.sf(rows[test]["statistic"], df))


def test_weibull_is_the_censored_likelihood_ratio(sample, plain_python):
    ret, var, _, rows = sample
    hits = np.flatnonzero(ret < -var) + 1
    censored = [wait for wait in (hits[0] * (hits[0] > 1), 400 - hits[-1]) if wait]

    def cost(shape, scale):
        law = stats.weibull_min
        return -2 * (law.logpdf(np.diff(hits), shape, 0, scale).sum() + law.logsf(censored, shape, 0, scale).sum())

    best = optimize.minimize(lambda x: cost(*np.exp(x)), [0, 3]).fun
    memoryless = optimize.minimize_scalar(lambda x: cost(1, np.exp(x)), (2, 4)).fun
    expected = pytest.approx([memoryless - best, cost(1, 20) - best], abs=1e-6)
    assert [rows[test]["statistic"] for test in ("weibull_duration", "weibull_joint")] == expected
    assert list(plain_python.weibull_scores(hits, 400, 0.05, np.zeros(400))) == expected


def test_gmm_follows_the_papers_recursion(sample, plain_python):
    ret, var, _, rows = sample
    hits = np.flatnonzero(ret < -var) + 1
    expected = [*plain_python.gmm_scores(hits, 0.05), plain_python.gmm_scores(hits, len(hits) / hits[-1])[1]]
    assert [rows[f"gmm_{form}"]["statistic"] for form in ("coverage", "joint", "independence")] == pytest.approx(
        expected
    )


def test_the_gmm_polynomials_have_unit_variance(con):
    query = (
        "select sum(0.2 * 0.8 ^ (d - 1) * gmm_moments([d], 0.2::double)[k]) from range(1, 300) t(d), range(1, 4) u(k)"
    )
    assert con.sql(f"{query} group by k").fetchall() == [(pytest.approx(1),)] * 3


def test_the_shortfall_statistics(sample, plain_python):
    ret, var, es, rows = sample
    ratios = (-ret / es)[ret < -var]
    assert rows["acerbi_szekely_z1"]["statistic"] == pytest.approx(1 - ratios.mean())
    assert rows["acerbi_szekely_z2"]["statistic"] == pytest.approx(1 - ratios.sum() / 400 / 0.05)
    assert rows["mcneil_frey"]["statistic"] == pytest.approx(stats.ttest_1samp(ratios, 1).statistic)
    z2, wald = plain_python.shortfall_scores(ret, var, es[0] / var[0], 0.05)
    assert (rows["acerbi_szekely_z2"]["p_value"], rows["nolde_ziegel"]["statistic"]) == pytest.approx(
        (stats.norm.sf(z2), wald)
    )


@pytest.mark.parametrize("size", [8, 25, 26, 120])
def test_the_bootstrap_agrees_with_a_long_one(con, size):
    rng = np.random.default_rng(size)
    values = rng.exponential(size=size)
    drawn = rng.choice(values - values.mean(), (20_000, size))
    t = drawn.mean(axis=1) * np.sqrt(size) / (drawn.std(axis=1, ddof=1) + 1e-300)
    query = "select bootstrap_tail($1::double[], $2::bigint, t) from unnest($3::double[]) u(t)"
    ours = con.sql(query, params=[list(values - values.mean()), size, list(np.quantile(t, [0.5, 0.95]))]).fetchall()
    assert ours == [(pytest.approx(0.5, abs=0.06),), (pytest.approx(0.05, abs=0.025),)]


def test_published_durations(con):
    days = [15, 17, 20, 24, 33, 49, 50, 53, 98, 102, 113, 149, 179, 223, 233, 235]
    row = breach_tests(con, np.isin(np.arange(1, 251), days), 0.95)["weibull_duration"]
    assert (round(row["statistic"], 4), round(row["p_value"], 4)) == (0.0821, 0.7745)
    row = breach_tests(con, np.arange(1, 251) == 58, 0.95)["first_failure"]
    assert (round(row["statistic"], 4), round(row["p_value"], 5)) == (1.7354, 0.18773)


@pytest.mark.parametrize("alpha", [0.05, 0.013])
def test_the_first_failures_p_value_sums_the_geometric_law(con, alpha):
    days = np.arange(1, 3000)
    ratios = 2 * (stats.geom.logpmf(days, 1 / days) - stats.geom.logpmf(days, alpha))
    query = (
        "select first_failure_tail($1::double, first_failure_statistic(day, $1::double)) as p from range(1, 300) t(day)"
    )
    expected = [stats.geom.pmf(days, alpha) @ (ratios >= ratio - 1e-8) for ratio in ratios[:299]]
    assert con.sql(query, params=[alpha]).pl()["p"].to_list() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("rate", [0.003, 0.05, 0.4])
def test_the_drift_is_the_weibulls_gain_on_geometric_waits(con, rate):
    waits = np.arange(1, 35 / rate)
    chances = stats.geom.pmf(waits, rate)
    fit = optimize.minimize(
        lambda x: -chances @ stats.weibull_min.logpdf(waits * rate, x[0], 0, x[1]), [1, 1], tol=1e-9
    )
    assert con.sql(f"select weibull_drift({rate})").fetchall() == [
        (pytest.approx(np.sqrt(2 * (1 - fit.fun)), abs=2e-5),)
    ]


def test_long_series_are_not_rejected_for_their_whole_days(con):
    hits = np.random.default_rng(0).random(300_000) < 0.05
    rows = breach_tests(con, hits, 0.95)
    assert rows["weibull_duration"]["p_value"] < 1e-9
    assert min(row["p_exact"] for row in rows.values()) > 0.01
    assert rows["independence"]["p_exact"] == pytest.approx(rows["independence"]["p_value"], abs=0.03)


def test_the_table_is_whole_and_is_read_back(con):
    table = con.sql("from null_quantiles()").pl()
    assert len(table) == len(tabulating.LIMITS) * len(tabulating.RATES)
    quantiles = np.array(table["quantiles"].to_list()).reshape(len(table), -1, len(tabulating.CHANCES))
    assert (np.diff(quantiles) >= 0).all()
    knots = table.filter(test="gmm_joint", rate=0.025)["quantiles"][0].reshape((-1, 12))[tabulating.COUNTS.index(25)]
    con.register(
        "given", pl.DataFrame({"score": knots[1:], "test": "gmm_joint", "n": 1000, "breaches": 7, "alpha": 0.025})
    )
    ours = con.sql("from simulated_p_values('given') order by score").pl()["p_simulated"]
    assert ours.to_list() == pytest.approx(tabulating.CHANCES[1:])


def test_acerbi_and_szekelys_threshold(con):
    """Z2 under -0.70 rejects at 5% on 250 normal days at 97.5%; ours allows for heavier tails, so a little later."""
    flat = true_forecasts(1, 250, 0.975).with_columns(var=1.96, es=2.338)
    for z2, verdict in ((-0.68, "pass"), (-0.78, "reject")):
        ret = np.where(np.arange(250) % 25 == 9, -(1 - z2) * 6.25 * 2.338 / 10, 0)
        row = backtest(con, flat.with_columns(ret=ret))["acerbi_szekely_z2"]
        assert (row["statistic"], row["verdict"]) == (pytest.approx(z2), verdict)


@settings(max_examples=25)
@given(st.integers(1, 6000), st.sampled_from([0.5, 0.95, 0.99, 0.999]), st.floats(-4, 4))
def test_the_exact_p_values_of_a_count_are_scipys_near_and_far_from_the_mean(con, n, level, z):
    alpha, counts = round(1 - level, 9), np.arange(n + 1)
    breaches = int(np.clip(round(n * alpha + z * np.sqrt(n * alpha * level)), 0, n))
    rows, chances = breach_tests(con, np.arange(n) < breaches, level), stats.binom.pmf(counts, n, alpha)
    distances = {
        "kupiec": 2 * (stats.binom.logpmf(counts, n, counts / n) - stats.binom.logpmf(counts, n, alpha)),
        "binomial": np.abs(counts - n * alpha),
    }
    for test, distance in distances.items():
        assert rows[test]["p_exact"] == pytest.approx(chances[distance >= distance[breaches] - 1e-8].sum(), abs=1e-9)


@given(st.lists(st.sampled_from([1, 1, 2, 20, 21, 300, 5000]), min_size=1, max_size=30), st.integers(1, 100_000))
def test_newtons_method_finds_the_weibull_shape_of_clustered_and_of_regular_waits(con, waits, censored):
    logs, mean = np.log([*waits, censored]), np.log(waits).mean()

    def slope(shape):
        return 1 / shape + mean - np.average(logs, weights=np.exp(shape * logs))

    [(shape,)] = con.sql(
        "select weibull_shape($1, $2, $3)", params=[logs.tolist(), (logs**2).tolist(), mean]
    ).fetchall()
    assert shape == pytest.approx(10 if slope(10) > 0 else optimize.brentq(slope, 1e-3, 10), rel=1e-7)
