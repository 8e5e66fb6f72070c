import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from arch.bootstrap import MCS
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.backtest_errors import true_forecasts
from quantail.core.errors import OptionError
from quantail.frames.backtesting import backtest, model_league
from quantail.udfs.backtests.confidence_set import confidence_set, eliminate


def diebold_mariano(con, loss, rival_loss, arguments=""):
    con.register(
        "given", pl.DataFrame({"pair": 1, "position": range(len(loss)), "loss": loss, "rival_loss": rival_loss})
    )
    return con.sql(f"from diebold_mariano('given'{arguments})").pl().row(0, named=True)


def losses(days=400, offsets=(0, 0.05, 0.12, 0.2, 0.6), seed=0):
    noise = np.random.default_rng(seed).standard_normal((days + 1, len(offsets)))
    return noise[1:] + 0.4 * noise[:-1] + offsets


@pytest.mark.parametrize(("arguments", "lags"), [("", 5), (", lags := 0", 0)])
def test_diebold_mariano_is_the_newey_west_t(con, arguments, lags):
    own, *_, rival = losses().T
    fit = sm.OLS(own - rival, np.ones(400)).fit(cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": False})
    row = diebold_mariano(con, own, rival, arguments)
    assert (row["statistic"], row["p_value"]) == pytest.approx((fit.tvalues[0], fit.pvalues[0]))
    assert (row["verdict"], row["warning"]) == ("better", None)


@settings(max_examples=10)
@given(st.integers(0, 99), st.sampled_from([1e-12, 1e-6, 1e6]))
def test_fault_20_the_unit_of_the_losses_does_not_matter(con, seed, unit):
    matrix = losses(100, seed=seed)
    plain, scaled = (diebold_mariano(con, k * matrix[:, 0], k * matrix[:, 1]) for k in (1, unit))
    assert scaled["statistic"] == pytest.approx(plain["statistic"])
    assert confidence_set(unit * matrix, 200) == pytest.approx(confidence_set(matrix, 200))


@pytest.mark.parametrize("shift", [0, 0.1])
def test_fault_20_identical_losses_are_untestable(con, shift):
    own = losses()[:, 0]
    row = diebold_mariano(con, own, own + shift)
    assert (row["statistic"], row["p_value"], row["verdict"]) == (None, None, "untestable")
    assert list(confidence_set(np.column_stack((own, own + shift)), 200)) == [1, shift == 0]


def test_differences_without_a_variance_are_warned_of(con):
    row = diebold_mariano(con, np.random.default_rng(0).standard_t(1.2, 10_000), np.zeros(10_000))
    assert row["hill_index"] == pytest.approx(1.2, abs=0.3)
    assert "no variance" in row["warning"]


@pytest.mark.parametrize("days", [400, 437])
def test_the_confidence_set_agrees_with_arch(days):
    matrix = losses(days)
    theirs = MCS(matrix, 0.1, reps=4000, block_size=20, method="R", bootstrap="circular", seed=1)
    theirs.compute()
    expected = theirs.pvalues.sort_index()["Pvalue"].to_numpy()
    assert ((expected > 0.01) & (expected < 0.99)).any()
    assert confidence_set(matrix, 20_000) == pytest.approx(expected, abs=0.025)
    # On the very same resamples, nothing may differ.
    theirs.reset()
    errors = np.array([matrix[theirs.bootstrap.update_indices()].mean(axis=0) for _ in range(4000)])
    assert eliminate(matrix.mean(axis=0), errors - matrix.mean(axis=0)) == pytest.approx(expected, abs=1e-12)


@pytest.fixture(scope="module")
def rivals():
    truth = true_forecasts(1, 1500, 0.95)
    factors = {"true": 1, "twin": 1, "low": 0.6}
    return pl.concat(truth.with_columns(pl.col("var", "es") * k, model=pl.lit(name)) for name, k in factors.items())


def test_each_pair_is_compared_by_each_loss(con, rivals):
    con.register("given", rivals)
    rows = con.sql(
        "select model, rival, measure, verdict from compare_models('given') where rival != 'twin' order by all"
    )
    verdicts = {
        ("low", "true"): "worse",
        ("true", "low"): "better",
        ("twin", "low"): "better",
        ("twin", "true"): "untestable",
    }
    assert rows.fetchall() == [
        (*pair, loss, verdict) for pair, verdict in verdicts.items() for loss in ("fz0", "pinball")
    ]


@pytest.mark.parametrize("dropped", [[], ["es"]])
def test_the_league_of_a_frame_keeps_the_best_models(rivals, dropped):
    league = model_league(rivals.drop(dropped), since="2000-02-01")
    assert league.select("model", "n", "in_confidence_set").rows() == [
        ("true", 1469, True),
        ("twin", 1469, True),
        ("low", 1469, False),
    ]


def test_a_frame_that_cannot_be_tested_says_why(rivals):
    with pytest.raises(OptionError, match="lacks var"):
        backtest(rivals.drop("var"))
    with pytest.raises(OptionError, match=r"^duplicate key"):
        backtest(rivals.drop("model"))
    with pytest.raises(OptionError, match="since is a day"):
        backtest(rivals, since="May")
