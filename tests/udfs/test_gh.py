import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats
from scipy.special import eval_sh_legendre, ndtr, ndtri

from benchmarks.dqf_replication import matching_share
from quantail.udfs.arrays import to_lists
from quantail.udfs.dqf import PROBABILITIES
from quantail.udfs.dqf.gh import gh_fit, gh_fit_path
from tests.support import needs_shared


def transform(z, a, b, g, h):
    return a + b * (np.expm1(g * z) / g if g else z) * np.exp(h * z * z / 2)


def l_moments(*law):
    z = np.linspace(-30, 30, 6001)
    weighted = transform(z, *law) * stats.norm.pdf(z)
    return np.array([integrate.simpson(weighted * eval_sh_legendre(k, ndtr(z)), x=z) for k in range(4)])


def lists(*rows):
    return to_lists(pl.Series(rows, dtype=pl.List(pl.Float64)).to_arrow())


def fit(returns):
    *law, status = gh_fit(lists(list(returns)))
    assert status.names[status.codes[0]] == "ok"
    return np.ravel(law)


@given(st.floats(-0.8, 0.8), st.floats(0.15, 0.6), st.integers(0, 99))
def test_the_fitted_law_has_the_samples_l_moments(g, h, seed):
    returns = transform(np.random.default_rng(seed).standard_normal(390), 1e-5, 3e-4, round(g, 3), h)
    law = fit(returns)
    if law[3] > 0:
        assert l_moments(*law) == pytest.approx(stats.lmoment(returns, standardize=False), rel=1e-5, abs=1e-10)
    assert fit(-100 * returns) == pytest.approx(law * [-100, 100, -1, 1], rel=1e-6, abs=1e-7)


def test_a_known_law_is_recovered():
    law = (1e-4, 5e-4, -0.3, 0.2)
    assert fit(transform(ndtri((np.arange(200_000) + 0.5) / 200_000), *law)) == pytest.approx(law, rel=3e-3)


def test_light_tails_give_h_of_zero_and_the_nearest_g():
    returns = np.random.default_rng(0).beta(2, 4, 390)

    def miss(g):
        moments = l_moments(0, 1, g, 0)
        return np.sum((moments[2:] / moments[1] - stats.lmoment(returns, [3, 4])) ** 2)

    _, _, g, h = fit(returns)
    assert h == 0
    assert g == pytest.approx(optimize.minimize_scalar(miss, (0.1, 0.3)).x, abs=1e-5)


@given(st.lists(st.floats(-1, 1) | st.sampled_from([0.0, 1e-4, -1e-4]), max_size=40))
def test_any_returns_give_a_law_or_a_reason(returns):
    *law, status = gh_fit(lists(returns))
    _, b, _, h = law = np.ravel(law)
    assert (np.isfinite(law).all() and b > 0 and 0 <= h < 1) if status.codes[0] == 0 else np.isnan(law).all()


@pytest.mark.parametrize(
    ("returns", "status"),
    [
        (None, "too few returns"),
        ([0.1, 0.2, 0.3], "too few returns"),
        ([0.0] * 100, "flat prices"),
        ([0.0] * 90 + [0.1, -0.1], "too many zero returns"),
        ([0.1, None, 0.2, 0.4, 0.3], "a return is missing or not finite"),
        ([0.1, np.inf, 0.2, 0.4, 0.3], "a return is missing or not finite"),
    ],
)
def test_what_cannot_be_fitted_says_why(con, returns, status):
    rows = con.sql("select unnest(gh_fit($returns::double[]))", params={"returns": returns}).fetchall()
    assert rows == [(None, None, None, None, status)]


def test_a_days_fit_leaves_out_late_opens_and_halts_but_not_short_pauses():
    steps = list(np.random.default_rng(0).standard_t(4, 200) * 1e-3)
    kept = steps[:50] + [0] * 29 + steps[50:]
    whole = [0] * 5 + kept[:120] + [0] * 30 + kept[120:] + [0] * 3
    *law, minutes, quantiles, status = gh_fit_path(lists(list(np.cumsum([0, *whole])), [1.0] * 391, None))
    assert np.array(law)[:, 0] == pytest.approx(fit(kept), rel=1e-6, abs=1e-12)
    assert minutes.to_pylist() == [229, 0, 0]
    assert quantiles.to_pylist() == [pytest.approx(np.quantile(kept, PROBABILITIES, method="hazen")), None, None]
    assert [status.names[code] for code in status.codes] == ["ok", "flat prices", "too few returns"]


@pytest.mark.parametrize("g", [0, 1e-9, -0.4])
def test_the_quantile_macro(con, g):
    probabilities = [1e-20, 1e-9, 0.001, 0.01, 0.074, 0.076, 0.3, 0.5, 0.95, 1 - 1e-12]
    query = "select gh_quantile(z, 0.001, 0.002, $g, 0.1) from unnest($p::double[]) as t (z)"
    found = np.ravel(con.sql(query, params={"p": probabilities, "g": g}).fetchall())
    assert found == pytest.approx(transform(ndtri(probabilities), 0.001, 0.002, g, 0.1), rel=1e-12)


def test_the_quantile_macro_refuses_what_is_no_probability(con):
    assert con.sql("select gh_quantile(null, 0, 1, 0, 0), gh_quantile(0.5, null, 1, 0, 0)").fetchall() == [(None, None)]
    with pytest.raises(Exception, match="probability 5 is not strictly between 0 and 1"):
        con.sql("select gh_quantile(5, 0, 1, 0, 0)").fetchall()


@needs_shared
def test_the_authors_fits_of_aord():
    assert matching_share() >= 0.99
