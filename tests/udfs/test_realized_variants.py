import duckdb
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks import ma_fits, realized_paper
from tests.udfs.test_realized import call, seeds

# Each function of a day's returns and a level, with its further arguments.
METHODS = {
    "realized_t_ma": (),
    "realized_t_drift": (0.0,),
    "realized_t_ma_drift": (0.0,),
    "realized_t_custom": ("ma", 0.0, "ten_quantiles"),
    "scaled_harrell_davis": (0.5,),
    "shifted_quantile": (0.5, 26),
    "realized_normal": (),
    "unifractal_kde": (0.5,),
    "multifractal_t": (1.0, 2.1),
}


def moving_average(seed, nu=4, phi=-0.05, steps=78):
    shocks = np.random.default_rng(seed).standard_t(nu, steps + 1)
    return shocks[1:] + phi * shocks[:-1]


def risk(figures):
    return np.array([figures["var"], figures["es"]])


@settings(max_examples=15)
@given(seeds, st.sampled_from([2.2, 5, 100]), st.sampled_from([-0.4, -0.05, 0.05]), st.sampled_from([0, 0.3]))
def test_scipy_finds_no_better_moving_average(con, seed, nu, phi, zeros):
    returns = moving_average(seed, nu, phi)
    returns[np.random.default_rng(seed).random(78) < zeros] = 0
    fit = call(con, "realized_t_ma", returns, 0.99)
    assert abs(fit["phi"]) <= 0.1
    ours = ma_fits.log_likelihood(returns, fit["nu"], fit["scale"], fit["phi"])
    assert ours >= ma_fits.log_likelihood(returns, *ma_fits.scipy_fit(returns)) - 1e-6
    unit = ma_fits.scipy_risk(fit["nu"], 78, 0.99, fit["phi"])
    assert risk(fit) == pytest.approx(fit["scale"] * np.array(unit), rel=1e-5)


@pytest.mark.parametrize("phi", [-0.9, -0.3, 0.6])
def test_the_free_fit_recovers_a_large_coefficient(con, phi):
    returns = 0.01 * moving_average(1, 4, phi, 1500)
    fit = call(con, "realized_t_custom", returns, 0.99, "ma_free", 0.0, "exact")
    assert (fit["nu"], fit["scale"], fit["phi"]) == pytest.approx(ma_fits.scipy_fit(returns, 0.99), rel=1e-3)
    assert fit["phi"] == pytest.approx(phi, abs=0.05)
    unit = call(con, "t_sum_risk", fit["nu"], 1500, 0.99, fit["phi"])
    assert risk(fit) == pytest.approx(fit["scale"] * risk(unit), rel=1e-4)


def test_a_drift_is_the_fixed_location_of_the_steps(con):
    returns, drift = moving_average(2) + 0.5, 39.0
    nu, _, scale = stats.t.fit(returns, floc=drift / 78)
    fit = call(con, "realized_t_drift", returns, 0.99, drift)
    assert (fit["nu"], fit["scale"]) == pytest.approx((nu, scale), rel=1e-3)
    assert risk(fit) == pytest.approx(scale * risk(call(con, "t_sum_risk", nu, 78, 0.99, 0.0)) - drift, abs=0.02)
    centred = call(con, "realized_t_ma", returns - 0.5, 0.99)
    assert risk(call(con, "realized_t_ma_drift", returns, 0.99, drift)) == pytest.approx(risk(centred) - drift)


def test_a_drift_does_not_hide_unchanged_prices(con):
    assert call(con, "realized_t_drift", [0.0] * 78, 0.99, 0.001)["status"] == "flat prices"
    sparse = [0.0] * 60 + [0.01, -0.01] * 9
    assert call(con, "realized_t_ma_drift", sparse, 0.99, 0.001)["status"] == "too many zero returns"


def test_the_drift_is_equation_8(con):
    # From the mean 2, half way to each of 1, 2 and 3.
    assert con.sql("select ema_drift([1, null, 2, 3], 3), ema_drift([]::double[], 3)").fetchall() == [(2.375, None)]


def test_ten_quantiles_of_one_step_are_those_of_the_t(con):
    quantiles = stats.t.isf(0.025 * np.arange(1, 11) / 10, 3)
    ten = call(con, "t_sum_ten_quantiles", 3.0, 1, 0.975, 0.0)
    assert risk(ten) == pytest.approx([quantiles[-1], quantiles.mean()], rel=1e-7)
    assert ten["es"] < 0.95 * call(con, "t_sum_risk", 3.0, 1, 0.975, 0.0)["es"]


def test_monte_carlo_is_seeded_mirrored_and_near_the_exact_route(con):
    simulated = call(con, "t_sum_monte_carlo", 5.0, 12, 0.95, -0.4, 200_000, 1)
    assert risk(simulated) == pytest.approx(risk(call(con, "t_sum_risk", 5.0, 12, 0.95, -0.4)), rel=0.01)
    assert call(con, "t_sum_monte_carlo", 5.0, 12, 0.95, -0.4, 200_000, 2) != simulated
    assert call(con, "t_sum_monte_carlo", 5.0, 12, 0.5, -0.4, 100, 1)["var"] == 0
    assert call(con, "t_sum_monte_carlo", 5.0, 12, 0.95, -0.4, 200_000, 1) == simulated


def test_the_averaged_routes(con):
    returns = moving_average(3, 8, steps=39)
    by_route = {
        route: risk(call(con, "realized_t_custom", returns, 0.95, "ma", 0.1, route))
        for route in ("exact", "ten_quantiles", "monte_carlo", "average", "paper")
    }
    assert by_route["exact"] == pytest.approx(risk(call(con, "realized_t_ma_drift", returns, 0.95, 0.1)))
    assert by_route["monte_carlo"] == pytest.approx(by_route["exact"], rel=0.03)
    assert by_route["monte_carlo"] != pytest.approx(by_route["exact"], rel=1e-5)
    assert by_route["average"] == pytest.approx((by_route["exact"] + by_route["monte_carlo"]) / 2, rel=1e-5)
    assert by_route["paper"] == pytest.approx((by_route["ten_quantiles"] + by_route["monte_carlo"]) / 2)


@pytest.mark.parametrize("fit", realized_paper.FITS)
def test_both_fits_beat_the_scaled_quantile_as_in_tables_1_and_2(fit):
    errors = realized_paper.errors(2500, (78,))
    assert all(ours < 1 for _, ours in realized_paper.ratios("Student-t", fit, errors).values())
    assert all(ours < 1.1 * printed for printed, ours in realized_paper.ratios("Gaussian", fit, errors).values())


@settings(max_examples=5)
@given(seeds, st.sampled_from([1e-9, 100, 1e9]))
@pytest.mark.parametrize("method", METHODS)
def test_fault_13_risk_is_in_the_unit_of_the_returns(con, method, seed, unit):
    plain, other = (risk(call(con, method, moving_average(seed) * k, 0.99, *METHODS[method])) for k in (1, unit))
    assert other == pytest.approx(unit * plain, rel=1e-6)
    assert plain[1] >= plain[0] > 0


@pytest.mark.parametrize("method", METHODS)
def test_fault_12_bad_days_say_why_and_leave_the_others_alone(con, method):
    good = moving_average(4).tolist()
    days = [None, good, [0.0] * 78, [*good[1:], None], [*good[1:], float("inf")], [0.01], good, good]
    con.register("mixed", pl.DataFrame({"returns": days, "level": [0.99] * 6 + [None, 0.99]}))
    arguments = "".join(f", {argument!r}" for argument in METHODS[method])
    rows = [fit for (fit,) in con.sql(f"select {method}(returns, level{arguments}) from mixed").fetchall()]
    alone = risk(call(con, method, good, 0.99, *METHODS[method]))
    assert [*risk(rows[1]), *risk(rows[-1])] == pytest.approx([*alone, *alone], rel=1e-12)
    missing = "a return is missing or not finite"
    reasons = ["too few returns", "ok", "flat prices", missing, missing, "too few returns", "an argument is NULL", "ok"]
    assert [row.pop("status") for row in rows] == reasons
    assert [set(row.values()) == {None} for row in rows] == [reason != "ok" for reason in reasons]


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("realized_t_custom([1, 2], 0.99, 'ar', 0, 'exact')", "process is 'ar', but must be one of iid, ma"),
        ("realized_t_custom([1, 2], 0.99, 'ma', 0, 'fast')", "route is 'fast', but must be one of exact"),
        ("realized_t_drift([1, 2], 0.99, 'inf')", "drift is inf, but must be finite"),
        ("realized_t_ma([1, 2], 0.01)", "confidence level, 0.99"),
        ("t_sum_monte_carlo(4, 78, 0.99, 0, 100, 1)", "ten in the tail"),
        ("t_sum_monte_carlo(4, 78, 0.99, 0, 10000, -1)", "seed is -1"),
        ("t_sum_ten_quantiles(4, 78, 0.99, 2)", "phi is 2"),
        ("unifractal_kde([1, 2], 0.99, 1)", "hurst is 1"),
        ("shifted_quantile([1, 2], 0.99, 0.5, 0)", "steps is 0"),
        ("hurst_exponent([1, 2], 78, 'rs')", "one of dma, dfa, range"),
        ("hurst_exponent([1, 2], 2, 'dma')", "steps is 2"),
        ("structure_function([1, 2], 78, 2, 100)", "longest_lag is 100"),
        ("ljung_box([1, 2], 0)", "lags is 0"),
        ("realized_es_tests([1, 2], [1], [1], 0.95)", "equally long"),
    ],
)
def test_impossible_arguments_are_refused(con, expression, message):
    with pytest.raises(duckdb.Error, match=message):
        con.sql(f"select {expression}").fetchall()


def test_es_tests_of_a_null_list_give_null(con):
    [(found,)] = con.sql("select realized_es_tests([1, 2], null, null, 0.95)").fetchall()
    assert list(found.values()) == [None] * 4 + ["too few breaches"]
