"""The arithmetic of scenarios, against plain loops, and in SQL."""

import duckdb
import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from quantail import sql
from quantail.udfs.portfolios.filtering import correlation_factors, risk_shares, running_scale, scenario_risk
from quantail.udfs.portfolios.kernels import add_revalued
from quantail.udfs.portfolios.runs import run_sums, scale_correction
from quantail.udfs.portfolios.shocks import noise, unit_risk
from quantail.udfs.portfolios.tails import match_tails

ALPHAS = np.array([0.05, 0.01])
cases = given(st.integers(0, 10_000), st.integers(1, 5), st.integers(1, 400))


def draw(seed, positions, days):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(positions, 1)) * (rng.standard_t(4, (positions, days)) + rng.normal(size=days))


def looped_scale(pnl):
    variances = [np.mean(pnl[:30] ** 2)]
    for gain in pnl:
        variances.append(0.97 * variances[-1] + 0.03 * gain**2)
    return np.sqrt(variances[1:])


@pytest.fixture(scope="module")
def plain():
    con = duckdb.connect()
    for name in ("tail_probability", "scenario_risk"):
        con.sql(sql.macro(name))
    return con


@cases
def test_numpy_and_sql_follow_the_method(plain, seed, positions, days):
    pnl = draw(seed, positions, days)
    ratios = looped_scale(pnl.sum(axis=0)) / sum(map(looped_scale, pnl))
    losses = -pnl.sum(axis=0) * np.clip(ratios[-1] / np.append(ratios[0], ratios[:-1]), 0.2, 5)
    var = np.quantile(losses, 0.95, method="hazen")
    expected = [var, var + np.maximum(losses - var, 0).mean() / 0.05]
    assert scenario_risk(pnl.sum(axis=0), running_scale(pnl).sum(axis=0), ALPHAS)[:, 0] == pytest.approx(expected)
    columns = {"desk": None, "scenario_date": np.tile(np.arange(days), positions), "pnl": pnl.ravel()}
    rows = pl.DataFrame(columns | {"pnl_scale": running_scale(pnl).ravel()}).sample(fraction=1, shuffle=True, seed=0)
    plain.register("scenarios", rows.to_arrow())
    assert plain.sql("select var, es from scenario_risk('scenarios', 0.95)").fetchall() == [pytest.approx(expected)]


@cases
def test_the_kernel_equals_revaluing_each_position(seed, positions, days):
    rng, shocks = np.random.default_rng(seed), np.ascontiguousarray(draw(seed, positions, days).T.clip(-20, 20))
    scales, carry, rates = (
        rng.uniform(0, 0.1, positions),
        rng.integers(0, 2, positions) * 1.0,
        rng.normal(0, 0.01, days),
    )
    net, sums = rng.normal(size=(2, positions)), np.zeros((2, 2, days))
    add_revalued(shocks, scales, carry, rates, False, np.array([net, abs(net)]), sums)
    gains = (np.expm1(shocks * scales) * (1 + rates[:, None]) + carry * rates[:, None]).T
    np.testing.assert_allclose(sums, [net @ gains, abs(net) @ running_scale(gains)], rtol=1e-7, atol=1e-9)


def test_the_filter_leaves_one_position_alone_and_sees_a_hedge_break():
    a, b = np.random.default_rng(0).normal(size=(2, 2000))
    assert correlation_factors(a, running_scale(a)) == pytest.approx(1)
    pnl = np.array([a, np.append(-0.9 * a[:-150] + 0.44 * b[:-150], b[-150:])])
    var = scenario_risk(pnl.sum(axis=0), running_scale(pnl).sum(axis=0), ALPHAS)[0, 0]
    assert var == pytest.approx(1.645 * 2**0.5, rel=0.15)


def test_the_legs_of_a_symmetric_pair_get_about_half_each():
    for seed in range(20):
        common, *own = np.random.default_rng(seed).standard_t(5, (3, 2000))
        pnl = (2 * common + own) * [[1], [-1]]
        factors = correlation_factors(pnl.sum(axis=0), running_scale(pnl).sum(axis=0))
        assert risk_shares(pnl, factors, np.ones(pnl.shape)) == pytest.approx([0.5, 0.5], abs=0.15)


def test_matched_tails_have_the_forecast_risk_and_keep_their_order():
    shocks = np.random.default_rng(0).standard_t(5, (2, 1000))
    shocks[1, 150:] = np.nan
    targets = np.array([[[2.2, 3.6], [3.1, 4.7]], [[1.8, 3.0], [2.5, 3.9]]])
    matched = match_tails(shocks, 1000, ALPHAS, np.array([targets, targets]))
    for side, (var, es) in zip((matched[0], -matched[0]), targets, strict=True):
        risk = scenario_risk(side, running_scale(side), ALPHAS)
        assert [*risk[0], risk[1, 1]] == pytest.approx([*var, es[1]], rel=0.01)
    assert np.array_equal(matched[0].argsort(), shocks[0].argsort())
    np.testing.assert_allclose(matched[1], shocks[1], atol=1e-12)


def test_noise_is_laplace_independent_and_fixed_by_the_day():
    days, laplace = np.arange(-5000, 20_000), stats.laplace(scale=0.5**0.5)
    a, b = noise("A", days), noise("B", days)
    assert stats.kstest(a, laplace.cdf).pvalue > 0.01
    assert np.abs(np.corrcoef([a[1:], a[:-1], b[1:]]) - np.eye(3)).max() < 0.02
    assert np.array_equal(noise("A", days[100:200]), a[100:200])
    assert unit_risk(ALPHAS)[0] == pytest.approx(laplace.isf(ALPHAS))


def test_errors_in_the_scales_do_not_open_a_hedge_and_one_symbol_needs_no_correction():
    rng = np.random.default_rng(0)
    moves = rng.normal(size=20_000) + rng.normal(0, 0.2, (2, 20_000))
    scales = np.exp(rng.normal(0, 0.1, (2, 400))).repeat(50, axis=1)
    runs, run_scales = run_sums((moves / scales).T, 10).T[:, 9:], np.sqrt(run_sums(scales.T**2, 10)).T[:, 9:]

    def correction(*weights):
        return scale_correction(np.array(weights), scales, moves, run_scales, runs)

    # Each leg has its own noise, and two errors of scale: that of the scenario's day and that of today.
    assert correction(1.0, -1.0) == pytest.approx(0.2 / np.sqrt(0.2**2 + 2 * 0.1**2), abs=0.03)
    assert correction(1.0, 1.0) == pytest.approx(1, abs=0.02)
    assert correction(0.0, -3.0) == pytest.approx(1)
