from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from arch import arch_model
from arch.univariate import SkewStudent
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from quantail.udfs.models import MODELS, likelihood
from quantail.udfs.models.garch import Garch, Gjr
from quantail.udfs.models.har import Har
from quantail.udfs.models.rolling import History, Plan, run
from quantail.udfs.models.tails import skewed_t_risk

LEVELS = [0.95, 0.99]
PLAN = Plan(LEVELS, min_history=250, window_days=300, refit_every=20)

# One model for each kind of forecaster. `qr_dqf` is too slow for these tests, and has its own.
KINDS = list({(model.forecaster, model.options): name for name, model in MODELS.items() if name != "qr_dqf"}.values())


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


@pytest.mark.parametrize("nu", [2.05, 2.7, 5.0, 30.0, 500.0])
def test_t_quantiles_are_scipys(nu):
    alphas = np.array([1e-12, 1e-5, 1e-3, 0.025, 0.3, 0.49999, 0.4999999, 0.5, 0.8, 0.9999])
    quantiles = stats.t.ppf(alphas, nu) * np.sqrt((nu - 2) / nu)
    assert -skewed_t_risk(nu, 0, alphas)[0] == pytest.approx(quantiles, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("is_log", [False, True])
@pytest.mark.parametrize("days", [5, 16, 131, 1100])
def test_the_likelihood_and_its_scores_are_archs_density_along_a_plain_recursion(is_log, days):
    rng = np.random.default_rng(days)
    returns, drivers = rng.standard_t(5, days), rng.random((2, days))
    returns[3], point = np.nan, np.array([0.02, 0.03, 0.95, 0.2, -0.3])

    def each_day(at):
        state = 1.5
        states = np.array([state := at[:2] @ day + at[2] * state for day in drivers.T])
        variances, known = np.exp(states) if is_log else states, ~np.isnan(returns)
        return SkewStudent().loglikelihood([1 / at[3], at[4]], returns[known], variances[known], individual=True)

    scores = np.array([(each_day(point + step) - each_day(point - step)) / 2e-6 for step in 1e-6 * np.eye(5)])
    sample = likelihood.in_stretches(likelihood.Sample(returns, drivers, 1.5, is_log))
    slope, outer = np.empty(5), np.zeros((5, 5))
    assert likelihood.log_likelihood(sample, point, slope, outer) == pytest.approx(each_day(point).sum(), rel=1e-11)
    assert slope == pytest.approx(scores.sum(axis=1), rel=1e-5)
    assert outer == pytest.approx(scores @ scores.T, rel=1e-5)


@pytest.mark.parametrize("name", [name for name in KINDS if MODELS[name].resumes])
def test_a_stored_fit_is_used_and_gives_the_very_same(name):
    history, make, plan = simulated(360)[0], MODELS[name].load(), replace(PLAN, sides=2)
    whole = run(make, history, plan)
    fit = {key: float(values[-1]) for key, values in whole.parameters.items()} | {"converged": False}

    def resumed(stored):
        return run(make, history, replace(plan, first_day=358, stored={whole.fitted_on[-1]: stored}))

    night = resumed(fit)
    assert np.array_equal(night.risk, whole.risk[-2:])
    assert {key: values.item() for key, values in night.parameters.items()} | {"converged": night.converged} == fit
    higher = {key: value * (2 if key.endswith("omega") else 1) for key, value in fit.items()}
    assert (resumed(higher).risk != night.risk).all()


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
