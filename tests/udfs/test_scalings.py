import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from benchmarks.realized_paper import fractional_days
from tests.udfs.test_realized import call, levels, seeds

ESTIMATORS = ("dma", "dfa", "range")


def pooled(con, function, days, *arguments):
    """As `call`, which is slow for so long a list."""
    con.register("pool", pa.table({"returns": [days.ravel()]}))
    rest = "".join(f", {argument!r}" for argument in arguments)
    return con.sql(f"select {function}(returns, {days.shape[1]}{rest}) from pool").fetchall()[0][0]


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.7])
@pytest.mark.parametrize("steps", [39, 78, 288])
def test_hurst_is_recovered_from_250_days_of_any_volatility(con, estimator, hurst, steps):
    rng = np.random.default_rng(steps)
    days = fractional_days(hurst, 250, steps, rng) * np.exp(2 * rng.standard_normal((250, 1)))
    days[7] = 0
    assert pooled(con, "hurst_exponent", days, estimator)["hurst"] == pytest.approx(hurst, abs=0.05)


def test_a_u_shaped_day_does_not_pass_for_mean_reversion(con):
    pattern = 1 + 3 * np.exp(-np.arange(78) / 6) + np.exp(np.arange(-77, 1) / 4)
    days = np.random.default_rng(0).standard_normal((250, 78)) * pattern
    assert pooled(con, "hurst_exponent", days, "dma")["hurst"] == pytest.approx(0.5, abs=0.03)
    assert pooled(con, "structure_function", days, 2, 19)["exponent"] == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("q", [1, 2, 4])
def test_the_structure_function_of_a_unifractal_is_a_line(con, q):
    days = fractional_days(0.35, 1000, 130, np.random.default_rng(0))
    assert pooled(con, "structure_function", days, q, 38)["exponent"] == pytest.approx(0.35 * q, rel=0.04)


def test_the_structure_function_of_one_day_is_equation_5(con):
    returns = np.random.default_rng(0).standard_t(3, 130)
    path, lags = np.cumsum([0, *returns]), np.arange(1, 39)
    moments = [np.mean([abs(path[j + lag] - path[j]) ** 3.5 for j in range(131 - lag)]) for lag in lags]
    slope = stats.linregress(np.log(lags), np.log(moments)).slope
    assert call(con, "structure_function", returns, 130, 3.5, 38)["exponent"] == pytest.approx(slope)


@pytest.mark.parametrize(
    ("returns", "status"),
    [
        (None, "too few returns"),
        ([0.0] * 24, "flat prices"),
        ([1.0, 2.0, -1.0] * 9, "the days differ in their steps"),
        ([1.0, None] * 12, "a return is missing or not finite"),
    ],
)
def test_a_pool_that_gives_no_exponent_says_why(con, returns, status):
    assert call(con, "hurst_exponent", returns, 12, "dma") == {"hurst": None, "status": status}
    assert call(con, "structure_function", returns, 12, 2.0, 4) == {"exponent": None, "status": status}


def test_prices_that_only_bounce_or_only_climb_follow_no_scaling_law(con):
    assert call(con, "structure_function", [1, -1] * 12, 24, 2.0, 4)["status"] == "the returns follow no scaling law"
    assert call(con, "hurst_exponent", [1] * 24, 24, "dfa")["status"] == "the returns follow no scaling law"


def test_the_pooled_quantile_takes_its_exponent_from_the_past_days(con):
    today, *past = fractional_days(0.7, 21, 39, np.random.default_rng(0))
    hurst = call(con, "hurst_exponent", np.ravel(past), 39, "dfa")["hurst"]
    expected = call(con, "scaled_quantile", today, 0.95, hurst) | {"hurst": hurst}
    assert call(con, "scaled_quantile_pooled", today, 0.95, np.ravel(past), "dfa") == expected
    assert call(con, "scaled_quantile_pooled", today, 0.95, None, "dfa")["status"] == "too few returns"
    assert call(con, "scaled_quantile_pooled", today[:5], 0.95, np.ravel(past), "dfa")["status"] == "too few returns"


@settings(max_examples=10)
@given(seeds, levels, st.integers(12, 300))
def test_harrell_davis_is_scipys(con, seed, level, steps):
    returns, alpha = np.random.default_rng(seed).standard_t(4, steps), 1 - level

    def quantile(p):
        return float(stats.mstats.hdquantiles(returns, p)[0])

    expected = -(steps**0.4) * np.array([quantile(alpha), integrate.quad(quantile, 0, alpha)[0] / alpha])
    ours = call(con, "scaled_harrell_davis", returns, level, 0.4)
    assert [ours["var"], ours["es"]] == pytest.approx(expected, rel=1e-6)


@given(seeds, st.integers(20, 200), st.integers(3, 20))
def test_shifted_grids_average_hazens_quantile(con, seed, bars, steps):
    returns, stride = np.random.default_rng(seed).standard_normal(bars), bars // steps
    grids = [np.diff(np.cumsum([0, *returns])[shift::stride]) for shift in range(stride)]
    expected = -np.mean([np.quantile(grid, 0.1, method="hazen") for grid in grids]) * (bars / stride) ** 0.5
    assert call(con, "shifted_quantile", returns, 0.9, 0.5, steps)["var"] == pytest.approx(expected)


def test_both_refinements_are_nearer_the_truth_than_the_scaled_quantile(con):
    bars = np.random.default_rng(0).standard_normal((2000, 390))
    con.register("walks", pa.table({"bars": list(bars), "returns": list(bars.reshape(-1, 78, 5).sum(axis=2))}))
    calls = ("scaled_quantile(returns, 0.95, 0.5)", "scaled_harrell_davis(returns, 0.95, 0.5)")
    plain, smooth, shifted = (
        con.sql(f"select sqrt(avg(({one}.var - {stats.norm.ppf(0.95) * 390**0.5}) ^ 2)) from walks").fetchall()[0][0]
        for one in (*calls, "shifted_quantile(bars, 0.95, 0.5, 78)")
    )
    assert shifted < smooth < plain


def test_the_normal_rival_has_the_days_realized_variance(con):
    law = stats.norm(scale=0.05)
    expected = {"var": law.ppf(0.975), "es": law.expect(lb=law.ppf(0.975), conditional=True), "status": "ok"}
    assert call(con, "realized_normal", [0.03, -0.04], 0.975) == pytest.approx(expected)


def test_the_unifractal_rival_is_scipys_kernel_density(con):
    returns = np.random.default_rng(0).standard_t(4, 78)
    width = 0.9 * min(returns.std(ddof=1), stats.iqr(returns) / 1.34) * 78**-0.2
    density = stats.gaussian_kde(returns, width / returns.std(ddof=1))
    quantile = optimize.brentq(lambda x: density.integrate_box_1d(-np.inf, x) - 0.025, -50, 0)
    mean = integrate.quad(lambda x: x * density(x)[0], -20, quantile, limit=200)[0] / 0.025
    ours = call(con, "unifractal_kde", returns, 0.975, 0.6)
    assert [ours["var"], ours["es"]] == pytest.approx([-quantile * 78**0.6, -mean * 78**0.6])


def test_the_multifractal_rival_matches_the_scaled_moments(con):
    returns = np.random.default_rng(0).standard_t(4, 78)
    ours = call(con, "multifractal_t", returns, 0.99, 0.9, 2.0)
    law = stats.t(ours["nu"], scale=ours["var"] / stats.t.ppf(0.99, ours["nu"]))
    assert [law.moment(2), law.moment(4)] == pytest.approx([(returns**2).mean() * 78**0.9, (returns**4).mean() * 78**2])
    assert ours["es"] == pytest.approx(law.expect(lb=ours["var"], conditional=True))
    assert call(con, "multifractal_t", returns, 0.99, 1.0, 1.0)["nu"] == pytest.approx(200)
