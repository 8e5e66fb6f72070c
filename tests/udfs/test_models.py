from functools import partial

import numpy as np
import pytest
from arch import arch_model
from arch.univariate import SkewStudent
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

from quantail.udfs.models import MODELS, likelihood
from quantail.udfs.models.garch import Garch, Gjr
from quantail.udfs.models.har import Har
from quantail.udfs.models.rolling import History, Plan, run
from quantail.udfs.models.tails import skewed_t_risk

LEVELS = [0.95, 0.99]
PLAN = Plan(LEVELS, min_history=250, window_days=300, refit_every=20)

# One model for each kind of forecaster. `qr_dqf` is too slow for these tests, and has its own.
KINDS = list({(model.forecaster, model.options): name for name, model in MODELS.items() if not model.resumes}.values())


def simulated(days, seed=0):
    """A history with a noisy realized measure, and each day's true deviation."""
    rng = np.random.default_rng(seed)
    shocks, deviations, variance = rng.standard_t(7, days) / np.sqrt(7 / 5), np.empty(days), 1e-4
    for day, shock in enumerate(shocks):
        deviations[day] = np.sqrt(variance)
        variance = 3e-6 + variance * (0.88 + (0.04 + 0.1 * (shock < 0)) * shock**2)
    measure = deviations * np.exp(0.2 * rng.standard_normal(days))
    var = measure[:, None] * [1.6, 2.5]
    es, ret = var * np.exp(0.2 + 0.03 * rng.random((days, 1))), deviations * shocks
    gh = np.column_stack((1e-2 * ret, np.log(measure / 20), rng.normal(0, 0.1, days), rng.uniform(0.05, 0.3, days)))
    return History(
        ret, measure, var, es, measure**2, gh, 0.9 * ret, deviations * np.exp(0.4 * rng.standard_normal(days))
    ), deviations


def forecasts(name, history, plan=PLAN):
    risk, made = np.full((2, len(history.ret), len(plan.levels)), np.nan), run(MODELS[name].load(), history, plan)
    risk[:, made.origins] = made.var, made.es
    reasons = {made.status.names[code] for code in made.status.codes.ravel()} - {"ok"}
    assert reasons or made.converged.all()
    return risk, reasons


def one_fit(make, history, start, origin, levels=LEVELS):
    """The parameters of one window, and its VaR by level."""
    past = History(*(values[: origin + 1] for values in history))
    made = run(make, past, Plan(levels, origin + 1, origin + 1 - start, 1))
    assert made.converged.all()
    return {name: values[0] for name, values in made.parameters.items()}, made.var[0]


@pytest.mark.parametrize("name", KINDS)
@settings(max_examples=4)
@given(seed=st.integers(0, 1000), last_known=st.integers(249, 380))
def test_fault_14_later_data_changes_no_earlier_forecast(name, seed, last_known):
    history, other = simulated(400, seed)[0], simulated(400, seed + 1)[0]
    history.ret[[0, 100, 255]] = history.measure[[90, 260]] = history.rv[[90, 260]] = np.nan
    history.var[[90, 260]] = np.nan
    known = last_known + 1
    before = forecasts(name, history)[0]
    changed = forecasts(
        name,
        History(*(np.concatenate((a[:known], 3 * b[known:])) for a, b in zip(history, other, strict=True))),
    )[0]
    cut_short = forecasts(name, History(*(values[:known] for values in history)))[0]
    assert np.isfinite(before[:, 249:]).all()
    assert np.array_equal(before[:, :known], changed[:, :known], equal_nan=True)
    assert np.array_equal(before[:, :known], cut_short, equal_nan=True)
    assert (before[:, known:] != changed[:, known:]).any()


@pytest.mark.parametrize("name", KINDS)
def test_fault_13_forecasts_are_in_the_unit_of_the_data(name):
    history, _ = simulated(330)
    scaled = History(*(100 * values for values in history))._replace(rv=1e4 * history.rv)
    in_percent = forecasts(name, scaled)[0]
    assert in_percent[:, 249:] == pytest.approx(100 * forecasts(name, history)[0][:, 249:], rel=1e-6)


@pytest.mark.parametrize("name", KINDS)
def test_fault_12_a_flat_history_gives_a_reason(name):
    risk, reasons = forecasts(name, History.of(np.zeros(500), 2))
    assert np.isnan(risk).all()
    assert reasons == {"flat prices"}


@pytest.mark.parametrize("name", KINDS)
def test_fault_19_es_is_above_var(name):
    (var, es), _ = forecasts(name, simulated(400)[0])
    assert (es[249:] > var[249:]).all()
    assert (var[249:, 1] > var[249:, 0]).all()


@pytest.mark.parametrize("model", [Garch, Gjr])
@pytest.mark.parametrize("distribution", ["normal", "t", "skewt"])
@pytest.mark.parametrize("seed", range(3))
def test_garch_and_gjr_reach_the_likelihood_of_arch(model, distribution, seed):
    history, _ = simulated(1500, seed)
    estimates, var = one_fit(partial(model, tail=distribution), history, 0, 1499)
    peer = arch_model(100 * history.ret, mean="Zero", o=int(model is Gjr), dist=distribution)
    theirs = peer.fit(disp="off")
    others = [estimates[name] for name in ("alpha", "gamma", "beta", "nu", "skew") if name in estimates]
    at_ours = peer.fix([1e4 * estimates["omega"], *others][: len(theirs.params)])
    assert at_ours.loglikelihood >= theirs.loglikelihood - 1e-6
    deviation = np.sqrt(theirs.forecast().variance.iloc[-1, 0]) / 100
    quantiles = peer.distribution.ppf(np.array([0.05, 0.01]), theirs.params.to_numpy()[peer.volatility.num_params :])
    assert var == pytest.approx(-deviation * quantiles, rel=2e-3)


@pytest.mark.parametrize(("nu", "skew"), [(3.0, 0.0), (6.0, -0.4), (12.0, 0.85)])
def test_skewed_t_tails_agree_with_arch(nu, skew):
    alphas = np.array([0.01, 0.3])
    var, es = skewed_t_risk(nu, skew, alphas)

    def quantile(probability):
        return SkewStudent().ppf(probability, np.array([nu, skew]))

    assert var == pytest.approx(-quantile(alphas))
    assert es == pytest.approx([-integrate.quad(quantile, 0, alpha)[0] / alpha for alpha in alphas], rel=1e-6)


@pytest.mark.parametrize("is_log", [False, True])
def test_the_likelihoods_gradient_is_its_slope(is_log):
    rng = np.random.default_rng(2)
    returns = rng.standard_t(5, 200)
    returns[7] = np.nan
    sample, point = (
        likelihood.in_stretches(likelihood.Sample(returns, rng.random((2, 200)), 1.0, is_log)),
        np.array([0.2, 0.3, 0.6, 0.2, -0.3]),
    )

    def evaluate(at):
        slope = np.empty(5)
        return likelihood.log_likelihood(sample, at, slope, np.zeros((0, 5))), slope

    numeric = [(evaluate(point + step)[0] - evaluate(point - step)[0]) / 2e-6 for step in 1e-6 * np.eye(5)]
    assert evaluate(point)[1] == pytest.approx(numeric, rel=1e-5)


def test_har_is_least_squares_on_logs():
    history, _ = simulated(400)
    logs = np.log(history.var[:, 1])
    terms = np.array([[1, logs[d], logs[d - 4 : d + 1].mean(), logs[d - 21 : d + 1].mean()] for d in range(21, 400)])
    coefficients = np.linalg.lstsq(terms[: 390 - 21], logs[22:391])[0]
    fit = Har(history, LEVELS).fit(0, 390, 400)
    assert fit.var[:, 1] == pytest.approx(np.exp(terms[390 - 21 :] @ coefficients))
    assert fit.parameters["var_0.99_weekly"] == pytest.approx(coefficients[2])


def test_har_passes_over_a_quantile_that_is_no_loss_and_keeps_es_from_crossing():
    history, _ = simulated(300)
    history.var[270] = -0.01
    (var, es), _ = forecasts("har_scaled_quantile", history._replace(es=history.es / 2))
    assert np.isfinite(var[249:]).all()
    assert np.array_equal(es[249:], var[249:])


@pytest.mark.parametrize("measured", [slice(0, 0), slice(0, 400), slice(500, None), slice(None)])
def test_blend_follows_the_true_risk_with_or_without_a_measure(measured):
    history, deviations = simulated(1200, seed=4)
    measure = np.full(1200, np.nan)
    measure[measured] = history.measure[measured]
    (var, _), reasons = forecasts("blend", History.of(history.ret, 2, measure=measure), Plan(LEVELS, 250, 2000, 50))
    errors = np.log(var[249:-1, 1] / (deviations[250:] * skewed_t_risk(7, 0, np.array([0.01]))[0]))
    assert not reasons
    assert abs(errors.mean()) < 0.1
    assert errors.std() < 0.15
