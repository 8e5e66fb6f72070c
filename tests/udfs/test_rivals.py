"""Each rival beside an independent computation of it."""

import numpy as np
import pytest
from arch.univariate import EWMAVariance, ZeroMean
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal, stats

from benchmarks.index_data import indices_daily, paper_losses
from quantail.udfs.models import MODELS
from quantail.udfs.models.quantile_line import quantile_line
from quantail.udfs.models.rolling import History, Plan, run
from tests.support import needs_shared
from tests.udfs.test_models import LEVELS, PLAN, one_fit, simulated


def rolled(name, history, plan=PLAN):
    return run(MODELS[name].load(), history, plan)


def statuses(made):
    return np.array(made.status.names)[made.status.codes].reshape(made.var.shape)


def pinball(losses, var, level):
    return np.sum((losses - var) * (level - (losses < var)))


def test_historical_simulation_is_hazens_quantile_of_each_days_window():
    history, _ = simulated(400)
    history.ret[200] = np.nan
    made = rolled("historical", history)
    for row, origin in enumerate(made.origins):
        window = history.ret[max(origin - 299, 0) : origin + 1]
        quantiles = np.nanquantile(window, [0.05, 0.01], method="hazen")
        assert made.var[row] == pytest.approx(-quantiles)
        assert made.es[row] == pytest.approx([-window[window <= quantile + 1e-15].mean() for quantile in quantiles])


def test_fault_18_a_history_of_gains_has_a_var_below_zero():
    made = rolled("historical", History.of(np.random.default_rng(0).uniform(0.01, 0.02, 300)))
    assert ((made.var > -0.02) & (made.var < made.es) & (made.es < -0.01)).all()


@pytest.mark.parametrize("name", ["historical", "caviar", "gjr_empirical"])
def test_a_level_beyond_the_sample_gets_a_reason(name):
    made = rolled(name, simulated(260)[0], Plan([0.99, 0.9999], 250, 300, 20))
    assert {tuple(row) for row in statuses(made)} == {("ok", "too few days for this level")}
    assert np.isnan(made.var[:, 1]).all()


def test_ewma_is_riskmetrics():
    history, _ = simulated(400)
    deviations = ZeroMean(100 * history.ret, volatility=EWMAVariance(0.94)).fit(disp="off").conditional_volatility / 100
    made = rolled("ewma", history)
    assert made.var[:-1, 1] == pytest.approx(stats.norm.ppf(0.99) * deviations[250:], rel=1e-5)
    assert made.es[:-1, 1] == pytest.approx(stats.norm.expect(lb=2.326348) / 0.01 * deviations[250:], rel=1e-5)


def test_an_empirical_tail_is_the_quantile_of_the_standardised_returns():
    history, _ = simulated(600)
    deviations = ZeroMean(100 * history.ret, volatility=EWMAVariance(0.94)).fit(disp="off").conditional_volatility
    _, var = one_fit(MODELS["ewma_empirical"].load(), history, 300, 590)
    shocks = (history.ret / deviations)[300:591]
    assert var == pytest.approx(-deviations[591] * np.quantile(shocks, [0.05, 0.01], method="hazen"), rel=1e-6)


def test_realized_garch_recovers_its_parameters_at_the_top_of_the_joint_likelihood():
    truth = {"omega": -0.3, "beta": 0.6, "gamma": 0.36, "xi": -0.4, "phi": 1.0}
    truth |= {"tau_1": -0.1, "tau_2": 0.08, "sigma_u": 0.4, "nu": 8.0}
    rng, days, state = np.random.default_rng(3), 4000, -11.0
    returns, logs = np.empty((2, days))
    for day, z in enumerate(rng.standard_t(8, days) * np.sqrt(6 / 8)):
        returns[day] = np.exp(state / 2) * z
        logs[day] = -0.4 + state - 0.1 * z + 0.08 * (z * z - 1) + 0.4 * rng.standard_normal()
        state = -0.3 + 0.6 * state + 0.36 * logs[day]
    estimates, var = one_fit(MODELS["realized_garch_t"].load(), History.of(returns, rv=np.exp(logs)), 0, days - 1)
    ours = np.array([estimates[name] for name in truth])

    def states_of(omega, beta, gamma):
        return signal.lfilter([1], [1, -beta], np.append(-11.0, omega + gamma * logs))

    def deviance(point):
        xi, phi, tau_1, tau_2, sigma, nu = point[3:]
        states = states_of(*point[:3])[:-1]
        z = returns * np.exp(-states / 2)
        of_returns = stats.t.logpdf(z, nu, scale=np.sqrt(1 - 2 / nu)) - states / 2
        return -np.sum(of_returns + stats.norm.logpdf(logs, xi + phi * states + tau_1 * z + tau_2 * (z * z - 1), sigma))

    best = optimize.minimize(deviance, ours, method="Nelder-Mead", options={"maxfev": 600})
    # The two start their recursions from different variances.
    assert deviance(ours) < min(best.fun + 0.1, deviance(np.array(list(truth.values()))))
    assert ours[[1, 2, 4, 5, 6, 7]] == pytest.approx([0.6, 0.36, 1, -0.1, 0.08, 0.4], abs=0.05)
    tomorrow = np.exp(states_of(*ours[:3])[-1] / 2)
    assert var == pytest.approx(tomorrow * stats.t.ppf(LEVELS, ours[-1], scale=np.sqrt(1 - 2 / ours[-1])))


def test_realized_garch_stops_when_its_measure_does():
    history, _ = simulated(300)
    history.rv[270:290] = np.nan
    made = rolled("realized_garch_t", history)
    assert made.origins[statuses(made)[:, 0] == "no recent realized measure"].tolist() == list(range(274, 290))


@given(seed=st.integers(0, 10_000), level=st.sampled_from([0.5, 0.95, 0.99]), slope=st.sampled_from([-1, 0, 1, 3]))
def test_the_quantile_line_solves_the_linear_programme(seed, level, slope):
    rng, n = np.random.default_rng(seed), 80
    x = rng.lognormal(size=n)
    y = slope * x + x ** rng.choice([0, 2]) * rng.standard_t(4, n)
    costs = np.concatenate(([0, 0], np.full(n, level), np.full(n, 1 - level)))
    best = optimize.linprog(costs, A_eq=np.column_stack((np.ones(n), x, np.eye(n), -np.eye(n))), b_eq=y)
    loss, intercept, slope, _ = quantile_line(x, y, level, seed % n)
    assert min(intercept, slope) >= 0
    assert [loss, pinball(y, intercept + slope * x, level)] == pytest.approx([best.fun] * 2, rel=1e-7)


@pytest.mark.parametrize("seed", range(2))
def test_caviar_does_as_well_as_many_starts_of_nelder_mead(seed):
    history, _ = simulated(1500, seed)
    fit, sizes = MODELS["caviar"].load()(history, [0.95]).fit(0, 1499, 1500), np.abs(history.ret)

    def path(omega, alpha, beta):
        first = (omega + alpha * sizes[:50].mean()) / (1 - beta)
        return signal.lfilter([1], [1, -beta], np.append(first, omega + alpha * sizes))

    def loss(point):
        return pinball(-history.ret, path(*point)[:-1], 0.95) if min(point) >= 0 and point[2] < 1 else 1e9

    ours = [fit.parameters[f"{name}_0.95"] for name in ("omega", "alpha", "beta")]
    starts = ([0.005 * (1 - beta), 1.5 * (1 - beta), beta] for beta in (0.5, 0.8, 0.9, 0.97))
    assert loss(ours) <= min(optimize.minimize(loss, start, method="Nelder-Mead").fun for start in starts) * 1.0001
    assert fit.var[0, 0] == pytest.approx(path(*ours)[-1])


@pytest.mark.parametrize("name", ["blend", "ewma_t", "garch_t", "realized_garch_skewt", "caviar", "historical"])
@pytest.mark.parametrize("kind", ["gains", "losses", "alternating", "crash", "ticks", "holes"])
def test_odd_histories_give_ordered_figures_or_a_reason(name, kind):
    history, _ = simulated(300, 5)
    ret, day = history.ret, np.arange(300)
    odd = {
        "gains": np.abs(ret) + 0.01,
        "losses": -np.abs(ret),
        "alternating": np.where(day % 2, 0.01, -0.01),
        "crash": np.where(day % 130 == 0, -5.0, ret),
        "ticks": np.round(ret, 2),
        "holes": np.where(day % 2, np.nan, ret),
    }
    made = rolled(name, history._replace(ret=odd[kind]))
    is_ok = statuses(made) == "ok"
    assert is_ok.mean() > 0.5
    assert np.array_equal(is_ok, made.es >= made.var)
    assert not (made.var[:, 0] > made.var[:, 1]).any()


@needs_shared
def test_the_rivals_reproduce_the_papers_losses_on_one_index():
    losses = paper_losses(["caviar", "gjr_t", "realized_garch_skewt"], indices_daily().filter(symbol="DAX"))
    assert losses["loss"].to_numpy() == pytest.approx(losses["printed"].to_numpy(), rel=0.02)
