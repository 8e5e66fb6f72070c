import duckdb
import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from tests.support import SHARED, needs_shared

seeds = st.integers(0, 2**32 - 1)
levels = st.sampled_from([0.9, 0.95, 0.975, 0.99, 0.999])


def call(con, function, *arguments):
    marks = ", ".join(f"${n + 1}" for n in range(len(arguments)))
    values = [a.tolist() if isinstance(a, np.ndarray) else a for a in arguments]
    return con.sql(f"select {function}({marks})", params=values).fetchall()[0][0]


def log_likelihood(returns, nu, scale):
    return stats.t.logpdf(returns, nu, scale=scale).sum()


def best_log_likelihood(returns):
    """By SciPy alone: a grid over nu, each with its best scale."""

    def profile(nu):
        size = np.log(np.abs(returns).mean())
        search = optimize.minimize_scalar(lambda s: -log_likelihood(returns, nu, np.exp(s)), bracket=(size - 1, size))
        return -search.fun

    return max(profile(1 / eta) for eta in np.linspace(1 / 200, 1 / (2 + 1e-6), 12))


@needs_shared
def test_t_sum_risk_agrees_with_quadrature(con):
    table = SHARED / "reference" / "t_sum_risk.csv"
    rows = con.sql(f"select var, es, t_sum_risk(nu, steps, level, phi) from '{table}'").fetchall()
    assert len(rows) > 50
    for var, es, ours in rows:
        assert ours == pytest.approx({"var": var, "es": es}, rel=1e-5)


@needs_shared
def test_real_days_agree_with_the_reference_fits(con):
    for day in pl.read_parquet(SHARED / "reference" / "day_fits.parquet").iter_rows(named=True):
        fit = call(con, "realized_t", day["returns"], day["level"])
        assert log_likelihood(day["returns"], fit["nu"], fit["scale"]) >= day["loglik"] - 1e-6
        assert (fit["var"], fit["es"]) == pytest.approx((day["t_var"], day["t_es"]), rel=1e-4)
        quantile = call(con, "scaled_quantile", day["returns"], day["level"], 0.5)
        assert (quantile["var"], quantile["es"]) == pytest.approx((day["scaled_var"], day["scaled_es"]), rel=1e-4)


@pytest.mark.parametrize("nu", [1.6, 2, 2.000001, 3.3, 30, 5000])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999])
def test_one_step_is_the_t_itself(con, nu, level):
    var = stats.t.ppf(level, nu)
    es = stats.t.pdf(var, nu) * (nu + var**2) / (nu - 1) / (1 - level)
    assert call(con, "t_sum_risk", nu, 1, level, 0.0) == pytest.approx({"var": var, "es": es}, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("phi", [-1.0, -0.4, 0.3])
def test_a_moving_average_agrees_with_simulation(con, phi):
    shocks = np.random.default_rng(3).standard_t(5, (400_000, 7))
    losses = -(shocks[:, 1:] + phi * shocks[:, :-1]).sum(axis=1)
    var = np.quantile(losses, 0.95)
    assert call(con, "t_sum_risk", 5.0, 6, 0.95, phi) == pytest.approx(
        {"var": var, "es": losses[losses > var].mean()}, rel=0.012
    )


@given(seeds, st.sampled_from([1, 2.5, 6, 100]), st.integers(8, 300), st.sampled_from([0, 0.3, 0.55]))
def test_no_grid_search_finds_a_better_fit(con, seed, nu, steps, zeros):
    returns = np.random.default_rng(seed).standard_t(nu, steps)
    returns[: int(zeros * steps)] = 0
    fit = call(con, "realized_t", returns, 0.99)
    assert 2 + 1e-6 <= fit["nu"] + 1e-12 <= 200 + 1e-9
    assert log_likelihood(returns, fit["nu"], fit["scale"]) >= best_log_likelihood(returns) - 1e-6


@given(seeds, levels, st.integers(2, 400), st.floats(0.2, 0.8))
def test_scaled_quantile_is_numpys_hazen(con, seed, level, steps, hurst):
    returns = np.random.default_rng(seed).standard_normal(steps).round(1) + 0.01
    quantile = np.quantile(returns, round(1 - level, 12), method="hazen")
    expected = np.array([quantile, returns[returns <= quantile + 1e-12].mean()]) * -(steps**hurst)
    ours = call(con, "scaled_quantile", returns, level, hurst)
    assert [ours["var"], ours["es"]] == pytest.approx(expected)


@given(seeds, levels, st.sampled_from([1e-9, 0.01, 100, 1e9]))
def test_fault_13_risk_is_in_the_unit_of_the_returns(con, seed, level, unit):
    returns = np.random.default_rng(seed).standard_t(4, 78)
    for function, *more in (["realized_t"], ["scaled_quantile", 0.5]):
        plain, other = (call(con, function, returns * k, level, *more) for k in (1, unit))
        assert (other["var"], other["es"]) == pytest.approx((unit * plain["var"], unit * plain["es"]), rel=1e-7)
        assert plain["es"] >= plain["var"]


@pytest.mark.parametrize(
    ("returns", "status"),
    [
        ([0.0] * 500, "flat prices"),
        ([0.01], "too few returns"),
        (None, "too few returns"),
        ([0.01, -0.02, None, 0.01, 0.03, -0.01], "a return is missing or not finite"),
        ([0.01, -0.02, float("inf"), 0.01, 0.03, -0.01], "a return is missing or not finite"),
    ],
)
def test_fault_12_a_day_that_cannot_be_fitted_says_why(con, returns, status):
    for fit in (call(con, "realized_t", returns, 0.99), call(con, "scaled_quantile", returns, 0.99, 0.5)):
        assert fit.pop("status") == status
        assert set(fit.values()) == {None}


def test_mostly_zero_returns_have_no_t_fit(con):
    assert call(con, "realized_t", [0.0] * 52 + [0.01, -0.01] * 13, 0.99)["status"] == "too many zero returns"


def test_rows_of_one_batch_do_not_affect_each_other(con):
    rng = np.random.default_rng(0)
    days = [None, *(rng.standard_normal(steps).tolist() for steps in (78, 42, 3, 78, 288))]
    frame = pl.DataFrame({"returns": days, "level": [0.99, 0.95, 0.99, 0.99, None, 0.975]})
    con.register("mixed", frame)
    together = [fit for (fit,) in con.sql("select realized_t(returns, level) from mixed").fetchall()]
    assert together == [call(con, "realized_t", *row) for row in frame.rows()]
    assert [fit["status"] == "ok" for fit in together] == [False, True, True, False, False, True]


def test_fault_18_a_day_of_gains_has_a_var_below_zero(con):
    risk = call(con, "scaled_quantile", np.linspace(0.01, 0.02, 100), 0.95, 0.5)
    assert risk["var"] == pytest.approx(-10 * (0.01 + 0.01 * 4.5 / 99))


@pytest.mark.parametrize(
    "expression",
    [
        "realized_t([1, -1, 2, -2, 1], 0.05)",
        "scaled_quantile([1, -1], 0.05, 0.5)",
        "t_sum_risk(4, 78, 0.05, 0)",
        "tail_probability(0.05)",
    ],
)
def test_fault_18_a_tail_probability_is_refused_with_a_hint(con, expression):
    with pytest.raises(duckdb.Error, match=r"confidence level, 0\.95"):
        con.sql(f"select {expression}").fetchall()


@pytest.mark.parametrize(
    "expression",
    ["t_sum_risk(1, 78, 0.99, 0)", "t_sum_risk(4, 0, 0.99, 0)", "scaled_quantile([1, 2], 0.99, 2)"],
)
def test_impossible_parameters_are_refused(con, expression):
    with pytest.raises(duckdb.Error, match="but must be"):
        con.sql(f"select {expression}").fetchall()


def test_fault_19_var_and_es_come_from_one_distribution(con):
    returns = [-0.01, 0.01] * 39
    assert call(con, "scaled_quantile", returns, 0.99, 0.5) == pytest.approx(
        {"var": 0.01 * 78**0.5, "es": 0.01 * 78**0.5, "status": "ok"}
    )
    fit = call(con, "realized_t", returns, 0.99)
    unit = call(con, "t_sum_risk", fit["nu"], 78, 0.99, 0.0)
    assert (fit["var"], fit["es"]) == pytest.approx((fit["scale"] * unit["var"], fit["scale"] * unit["es"]))
    assert fit["es"] / fit["var"] == pytest.approx(
        stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01 / stats.norm.ppf(0.99), rel=1e-3
    )


def test_the_t_fit_is_nearer_the_truth_than_the_scaled_quantile(con):
    con.register("gaussian", pl.DataFrame({"returns": np.random.default_rng(5).standard_normal((2500, 78)).tolist()}))
    truth = stats.norm.ppf(0.95) * 78**0.5
    [(t_error, quantile_error)] = con.sql(
        f"""select sqrt(avg((realized_t(returns, 0.95).var - {truth}) ^ 2)),
            sqrt(avg((scaled_quantile(returns, 0.95, 0.5).var - {truth}) ^ 2)) from gaussian"""
    ).fetchall()
    # Table 1 of Gatta, Lillo and Mazzarisi has 0.63, with the noise of Monte Carlo in it.
    assert 0.5 < t_error / quantile_error < 0.66
