import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from tests.udfs.test_realized import call, seeds


def each_day(con, expression, **columns):
    con.register("simulated", pa.table({name: list(values) for name, values in columns.items()}))
    return con.sql(f"select unnest({expression}) from simulated").pl()


def test_the_measures_of_a_small_day(con):
    ours = call(con, "realized_measures", [1, -2, 3, -4])
    bipower, tripower = np.pi / 2 * 4 / 3 * 20, 4 * 1.7434720745 * 4 / 2 * (6 ** (4 / 3) + 24 ** (4 / 3))
    z = (1 - bipower / 30) / np.sqrt(0.6089937539 / 4 * max(1, tripower / bipower**2))
    assert ours == pytest.approx(
        {
            "rv": 30,
            "bipower": bipower,
            "medrv": 1.4193583020 * 4 / 2 * (4 + 9),
            "rv_down": 20,
            "rv_up": 10,
            "quarticity": 4 / 3 * 354,
            "jump_statistic": z,
            "jump_p_value": stats.norm.sf(z),
            "status": "ok",
        }
    )


def test_on_brownian_days_the_measures_are_unbiased_and_the_jump_test_has_its_size(con):
    days = each_day(con, "realized_measures(r)", r=np.random.default_rng(0).normal(0, 78**-0.5, (20_000, 78)))
    means = days.select("rv", "bipower", "medrv", "quarticity", "rv_down", "rv_up").mean().row(0)
    assert means == pytest.approx((1, 1, 1, 1, 0.5, 0.5), rel=0.01)
    assert 0.04 < (days["jump_p_value"] < 0.05).mean() < 0.065


def test_a_jump_is_found_and_kept_out_of_the_robust_measures(con):
    returns = np.random.default_rng(0).normal(0, 288**-0.5, (500, 288))
    returns[:, 100] -= 1
    days = each_day(con, "realized_measures(r)", r=returns)
    assert days.select("rv", "rv_down", "medrv").mean().row(0) == pytest.approx((2, 1.5, 1), rel=0.03)
    assert days["bipower"].mean() < 1.2
    assert (days["jump_p_value"] < 0.001).mean() > 0.99


def test_the_kernel_sees_through_noise(con):
    rng = np.random.default_rng(0)
    returns = rng.normal(0, 390**-0.5, (2000, 390)) + np.diff(rng.normal(0, 0.035, (2000, 391)))
    assert (returns**2).sum(axis=1).mean() > 1.9
    assert each_day(con, "realized_kernel(r)", r=returns)["variance"].mean() == pytest.approx(1, rel=0.05)


@given(seeds, st.integers(3, 400), st.floats(-1, 1))
def test_the_kernel_is_parzens_quadratic_form(con, seed, bars, phi):
    shocks = np.random.default_rng(seed).standard_normal(bars + 1)
    returns = shocks[1:] + phi * shocks[:-1]
    ours = call(con, "realized_kernel", returns)
    x = np.minimum(np.arange(bars) / (ours["bandwidth"] + 1), 1)
    weights = np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)
    assert ours["variance"] == pytest.approx(returns @ linalg.toeplitz(weights) @ returns)
    assert ours["variance"] > 0


@pytest.mark.parametrize("pairs", [2, 20, 195])
def test_fault_11_bouncing_prices_have_no_negative_variance(con, pairs):
    returns = [1.0, -1.0] * pairs
    assert 0 < call(con, "realized_kernel", returns)["variance"] < 1
    assert min(call(con, "realized_measures", returns)[name] for name in ("rv", "bipower", "medrv", "quarticity")) > 0


def test_days_without_movement_or_without_data(con):
    flat = call(con, "realized_measures", [0.0] * 78)
    assert (flat["rv"], flat["bipower"], flat["jump_p_value"], flat["status"]) == (0, 0, None, "ok")
    assert call(con, "realized_kernel", [0.0] * 78) == {"variance": 0, "bandwidth": 0, "status": "ok"}
    assert call(con, "realized_measures", [0.0] * 40 + [0.01] + [0.0] * 37)["jump_p_value"] < 1e-9
    for returns, status in ((None, "too few returns"), ([1, None, 2, 3], "a return is missing or not finite")):
        for function in ("realized_measures", "realized_kernel"):
            figures = call(con, function, returns)
            assert (figures.pop("status"), set(figures.values())) == (status, {None})


@given(seeds, st.integers(12, 200), st.integers(1, 10))
def test_ljung_box_is_that_of_statsmodels(con, seed, steps, lags):
    returns = np.random.default_rng(seed).standard_t(4, steps) + 0.3
    ours = call(con, "ljung_box", returns, lags)
    assert [ours["statistic"], ours["p_value"]] == pytest.approx(acorr_ljungbox(returns, [lags]).iloc[0].tolist())


def test_ljung_box_needs_returns_that_vary(con):
    assert call(con, "ljung_box", [0.01] * 20, 2) == {"statistic": None, "p_value": None, "status": "flat prices"}
    assert call(con, "ljung_box", [0.01, 0.02, 0.0], 2)["status"] == "too few returns"


def es_tests(con, returns):
    var, es = (np.full(returns.shape, figure) for figure in (1.6448536, 2.0627128))
    return each_day(con, "realized_es_tests(r, var, es, 0.95)", r=returns, var=var, es=es)


def test_the_es_tests_pass_the_true_figures_and_reject_low_ones(con):
    returns = np.random.default_rng(0).standard_normal((200, 250))
    right, low = es_tests(con, returns), es_tests(con, 1.5 * returns[:30])
    assert right.select("z1", "z2").mean().row(0) == pytest.approx((0, 0), abs=0.05)
    for z in ("z1", "z2"):
        assert 0.01 <= (right[f"{z}_p_value"] < 0.05).mean() < 0.09
        assert (low[f"{z}_p_value"] < 0.05).mean() > 0.8
        assert low[z].mean() < -0.1


def test_the_es_tests_pass_over_missing_days_and_need_breaches(con):
    ours = call(con, "realized_es_tests", [-2, -3, -4, 0, None, -1], [1] * 6, [2, 2, 2, 2, 2, None], 0.5)
    assert (ours["z1"], ours["z2"]) == pytest.approx((1 - 1.5, 1 - 4.5 / 4 / 0.5))
    assert call(con, "realized_es_tests", [-2, -1, 0], [1] * 3, [2] * 3, 0.95)["status"] == "too few breaches"
