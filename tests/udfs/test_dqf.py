import numpy as np
import pytest
from arch.univariate import SkewStudent
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats
from scipy.signal import lfilter
from scipy.special import stdtr, stdtrit

from benchmarks import dqf_printed as printed
from benchmarks import dqf_twin as twin
from benchmarks.index_data import indices_daily
from quantail.loaders.daily_frames import GH
from quantail.udfs import vector_math
from quantail.udfs.dqf import PROBABILITIES, adequacy, convergence, rivals, scaling, t_tables
from quantail.udfs.dqf.daily import QrDqf
from quantail.udfs.dqf.intraday import roll_quantiles
from quantail.udfs.dqf.likelihood import TRANSFORM, evaluate, log_prior
from quantail.udfs.dqf.margins import conditional_means
from quantail.udfs.dqf.mode import HIGHEST, LOWEST, Surface, posterior_mode
from quantail.udfs.dqf.parameters import NAMES, H, from_series, to_series
from quantail.udfs.dqf.sampler import SIZES, Walker, covariance_at, propose
from quantail.udfs.dqf.simulation import signal_ratios, simulate, skewed_t_quantile
from quantail.udfs.models.rolling import History, Plan, roll, run
from tests.support import needs_shared

TRUTH = np.array(list(printed.TABLE_1.values()))


def changed(**values):
    return np.array(list((printed.TABLE_1 | values).values()), float)


@pytest.fixture(scope="module")
def series():
    return simulate(TRUTH, 1000, np.random.default_rng(0))


@pytest.fixture(scope="module")
def mode(series):
    return posterior_mode(series)


@pytest.fixture(scope="module")
def history(series):
    """Each day's return is normal, with 20 times that day's b."""
    gh = from_series(series)
    return History.of(20 * np.exp(gh[:, 1]) * np.random.default_rng(1).standard_normal(len(gh)), gh=gh)


@given(st.floats(2.01, 40), st.floats(1e-5, 0.5))
def test_the_tables_are_scipys_t(degrees, tail):
    t, table = stdtrit(degrees, tail), np.empty((t_tables.QUANTILE_CELLS, 4))
    t_tables.fill_quantile_table(degrees, table)
    assert t_tables.tail_beyond(t_tables.tail_table(degrees), t) == pytest.approx(stdtr(degrees, t), rel=1e-4)
    found = [t_tables.quantile(table, probability) for probability in (tail, 1 - tail)]
    assert found == pytest.approx([t, -t], rel=1e-4, abs=1e-5)
    ends = [t_tables.quantile(table, probability) for probability in (0.0, -1e-17, 1.0, np.nan)]
    assert np.abs(ends) == pytest.approx(-stdtrit(degrees, t_tables.SMALLEST_TAIL), rel=0.5)


@given(st.floats(1e-300, 1e300))
def test_the_vector_logarithm(x):
    assert vector_math.log(x) == pytest.approx(np.log(x), rel=1e-14, abs=1e-15)


@pytest.mark.parametrize(("eta", "skew"), [(3.0, -0.5), (20.0, 0.2)])
def test_the_skewed_t_is_archs(eta, skew):
    values = np.random.default_rng(0).standard_normal(100)
    densities, transforms = twin.garch_margin([0, 0, 0, 1, 0, 0, eta, skew], values)
    distribution = SkewStudent()
    assert densities[1:] == pytest.approx(
        distribution.loglikelihood([eta, skew], values, np.ones(100), individual=True)[1:]
    )
    assert transforms[1:] == pytest.approx(distribution.cdf(values, [eta, skew])[1:])
    assert skewed_t_quantile(transforms, eta, skew)[1:] == pytest.approx(values[1:])


def test_the_copula_is_scipys():
    scores, matrix = np.random.default_rng(0).standard_normal((4, 20)), np.eye(4)
    matrix[np.triu_indices(4, 1)] = matrix.T[np.triu_indices(4, 1)] = TRUTH[33:39]
    joint = stats.multivariate_t(shape=matrix, df=15).logpdf(scores.T)
    assert twin.copula(TRUTH, scores) == pytest.approx(joint - stats.t(15).logpdf(scores).sum(axis=0))


@pytest.mark.parametrize("centre", [0.0, 0.03, 0.3])
def test_the_apatosaurus_density_integrates_to_its_distribution_and_mean(centre):
    h = np.concatenate(([0], np.geomspace(1e-8, 50, 40_000)))
    densities, transforms = twin.apatosaurus(TRUTH[H:], h, centre)
    assert integrate.cumulative_trapezoid(np.exp(densities), h, initial=0) == pytest.approx(transforms, abs=1e-6)
    assert transforms[-1] == pytest.approx(1)
    means, _ = conditional_means(TRUTH, np.empty((4, 0)), np.full(4, centre))
    assert means[3, 0] == pytest.approx(integrate.trapezoid(h * np.exp(densities), h), rel=1e-5)


@given(st.integers(0, 10_000))
def test_the_likelihood_is_its_twins(series, mode, seed):
    point = np.clip(mode.point + 0.03 * np.random.default_rng(seed).standard_normal(40), LOWEST, HIGHEST)
    theta = Surface(series).theta(point)
    assert evaluate(theta, series)[0].sum() == pytest.approx(twin.evaluate(theta, series)[0], abs=0.02)


def test_the_prior():
    def prior(**values):
        return log_prior(changed(**values), np.zeros(3)) - log_prior(TRUTH, np.zeros(3))

    assert prior(a_omega=12e-8, g_eta=36, nu=30, h_iota=1e-5) == pytest.approx(np.log(101 / 2 / 2 / 4 / 4))
    assert prior(a_delta=1, r_g_h=-0.1, h_c=0.9) == 0
    outside = {"a_psi": 0.1, "g_beta": 0.94, "h_delta": -1e-3, "h_eta": 41, "nu": 2, "r_a_h": -0.9, "h_iota": 0}
    assert {prior(**{name: value}) for name, value in outside.items()} == {-np.inf}


def test_simulated_days_have_uniform_transforms_and_the_copulas_ranks():
    days = simulate(TRUTH, 20_000, np.random.default_rng(1))
    transforms = twin.evaluate(TRUTH, days)[1][1]
    assert min(stats.kstest(margin, "uniform").pvalue for margin in transforms) > 0.01
    taus = [
        stats.kendalltau(transforms[i], transforms[j]).statistic for i, j in zip(*np.triu_indices(4, 1), strict=True)
    ]
    assert np.sin(np.pi / 2 * np.array(taus)) == pytest.approx(TRUTH[33:39], abs=0.02)
    means = conditional_means(TRUTH, days, days.mean(axis=1))[0][:, :-1]
    ratios = signal_ratios(TRUTH[None], np.random.default_rng(2))[0]
    assert ratios == pytest.approx(1 - np.var(days - means, axis=1) / days.var(axis=1), abs=0.04)


def test_the_truncated_rival_misses_the_days_at_zero():
    days = simulate(changed(h_c=0.08), 5000, np.random.default_rng(0))
    theta = posterior_mode(days).theta
    own = adequacy.uniformity(evaluate(theta, days)[1].margins[3, TRANSFORM])
    transforms = adequacy.truncated_transforms(theta, days[3])
    rival = adequacy.uniformity(transforms)
    assert own["p_value"] > 0.05 > rival["p_value"]
    assert own["anderson_darling"] < 2.5 < rival["anderson_darling"]
    assert rival["kolmogorov"] == pytest.approx(stats.kstest(transforms, "uniform").statistic)


def test_scipy_cannot_better_the_mode(series, mode):
    surface = Surface(series)
    best = optimize.minimize(
        lambda point: -max(surface.height(point), -1e9),
        mode.point,
        bounds=optimize.Bounds(LOWEST, HIGHEST),
        options={"maxiter": 30},
    )
    assert mode.converged
    assert -best.fun - surface.height(mode.point) < 0.02
    assert evaluate(mode.theta, series)[0].sum() > evaluate(TRUTH, series)[0].sum()


def test_the_mode_does_not_depend_on_where_its_arrays_lie(series):
    window, clutter, found = series[:, :300].copy(), [], set()
    for size in range(1, 200, 8):
        clutter.append(np.empty(size))
        found.add(posterior_mode(window.copy()).theta.tobytes())
    assert len(found) == 1


@needs_shared
def test_the_mode_of_spx_is_inside_the_papers_intervals():
    days = to_series(indices_daily().filter(symbol="SPX").select(GH).to_numpy())
    theta = posterior_mode(days).theta
    assert np.sum((theta >= printed.TABLE_4_LOWER) & (theta <= printed.TABLE_4_UPPER)) == 40
    mean, at_mean = rivals.ar1_deviances(days)
    assert 2 * mean - at_mean == pytest.approx(printed.TABLE_15["dqf_ar1"]["dic"], abs=0.2)


def test_the_sweeps_are_their_twins(series, mode):
    proposals = propose(np.random.default_rng(0), covariance_at(mode, series), 2.38 / np.sqrt(SIZES), 25)
    draws, likelihoods, rates = Walker(mode.theta, series).sweep(*proposals)
    assert (draws == twin.sweeps(mode.theta, series, *proposals, *twin.evaluate(mode.theta, series))).all()
    assert likelihoods[-1] == pytest.approx(evaluate(draws[-1], series)[0].sum(), abs=1e-8)
    assert 0.1 < rates.mean() < 0.5


def test_r_hat_and_effective_size_of_known_chains():
    chains = lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal((4, 20_000)))
    assert convergence.r_hat(chains) < 1.01
    assert convergence.effective_size(chains) == pytest.approx(chains.size * 0.1 / 1.9, rel=0.15)
    assert convergence.r_hat(chains + np.array([[0], [0], [0], [3]])) > 1.1
    assert convergence.r_hat(chains * np.array([[1], [1], [1], [4]])) > 1.1
    assert convergence.r_hat(chains[:1] + np.linspace(0, 6, 20_000)) > 1.1
    assert convergence.effective_size(np.ones((2, 100))) == 1


@given(st.integers(0, 999), st.sampled_from([0.01, 0.05, 0.4]), st.sampled_from([-3, -0.5]))
def test_the_scaling_factor_and_its_posterior(seed, alpha, centre):
    rng = np.random.default_rng(seed)
    returns, quantiles = 10 * rng.standard_normal(200), centre + 0.5 * rng.standard_normal(200)
    factor = scaling.scaling_factor(returns, quantiles, alpha)
    grid = factor + np.linspace(-25, 25, 2001)
    misses = returns - grid[:, None] * quantiles
    losses = np.sum(misses * (alpha - (misses < 0)), axis=1)
    assert losses.argmin() == 1000
    weights = (losses / losses.min()) ** -200
    ends = grid[np.searchsorted(np.cumsum(weights) / weights.sum(), [0.025, 0.975])]
    expected = np.average(grid, weights=weights), *ends
    assert scaling.scaling_posterior(returns, quantiles, alpha) == pytest.approx(expected, abs=0.03)


def test_var_and_es_of_normal_days():
    rng = np.random.default_rng(0)
    sizes = np.exp(0.5 * rng.standard_normal(200_000))
    sample = sizes * rng.standard_normal(len(sizes)), -sizes / 20, 0.025
    factor = scaling.scaling_factor(*sample)
    risk = scaling.daily_risk(-1 / 20, factor, scaling.shortfall_factor(*sample, factor))
    assert risk == pytest.approx((1.95996, 2.33780), rel=0.01)


@pytest.mark.parametrize("summary", [rivals.INTERVAL, rivals.HISTOGRAM])
def test_smoothing_picks_the_weight_with_the_least_distance(summary, series):
    quantiles = np.exp(series[1, :320, None]) * stats.t(4).ppf(PROBABILITIES) + series[0, :320, None]
    edges, fine = len(summary.squares), np.linspace(0.01, 0.99, 491)

    def smoothed(weight):
        return lfilter([weight], [1, weight - 1], quantiles, axis=0, zi=(1 - weight) * quantiles[:1])[0][:, :edges]

    def distance(weight):
        errors = quantiles[1:300, :edges] - smoothed(weight)[:299]
        if edges == 2:
            return np.hypot(*errors.T).sum()
        between = np.array([np.interp(fine, PROBABILITIES, row) for row in np.eye(edges)])
        return np.sqrt(integrate.trapezoid((errors @ between) ** 2, fine)).sum()

    best = min(np.linspace(0, 1, 101), key=distance)
    assert rivals.smoothing_forecasts(summary, quantiles, 300) == pytest.approx(smoothed(best)[299:])


def test_the_ar1_rival_is_least_squares(series):
    slope, intercept = np.polyfit(series[1, 49:899], series[1, 50:900], 1)
    assert rivals.ar1_forecasts(series, 900)[1] == pytest.approx(intercept + slope * series[1, 899:])


def test_a_series_that_the_ar1_rival_fits_exactly_has_no_deviance(series):
    still = series.copy()
    still[0, 5:] = 0
    assert np.isnan(rivals.ar1_deviances(still)).all()


PLAN = Plan([0.95, 0.99], 300, 500, 175)


def all_forecasts(history):
    fits = {origin: fit.parameters for origin, _, fit in roll(QrDqf, history, PLAN) if not isinstance(fit, str)}
    observed = np.exp(history.gh[:, 1:2]) * stats.t(4).ppf(PROBABILITIES)
    return run(QrDqf, history, PLAN), roll_quantiles(history.gh, observed, fits, PLAN)


def test_qr_dqf_is_breached_at_its_level(history):
    made = run(QrDqf, history, PLAN)
    breaches = (history.ret[300:, None] < -made.var[:-1]).sum(axis=0)
    assert stats.binom(700, [0.05, 0.01]).cdf(breaches) == pytest.approx(0.5, abs=0.49)
    assert (made.es > made.var).all()
    assert made.converged.all()
    assert set(NAMES) < set(made.parameters)


def test_later_days_change_no_earlier_forecast(history):
    later = np.arange(1000) > 700
    altered = History.of(history.ret * (1 + later), gh=history.gh + 0.1 * later[:, None])
    (daily, minute), (other_daily, other_minute) = all_forecasts(history), all_forecasts(altered)
    pairs = [(daily.var, other_daily.var), (daily.es, other_daily.es)]
    for one, other in pairs + [(minute[model].quantiles, other_minute[model].quantiles) for model in minute]:
        assert (one[:402] == other[:402]).all()
        assert one[402, 0] != other[402, 0]


def test_days_at_h_zero_and_missing_days_do_not_break_a_fit(history):
    gh, returns = history.gh.copy(), history.ret.copy()
    gh[::3, 3], gh[::17], gh[600:620], returns[::11] = 0, np.nan, np.nan, np.nan
    daily, minute = all_forecasts(History.of(returns, gh=gh))
    assert daily.converged.all()
    assert daily.origins[np.isnan(daily.var[:, 0])].tolist() == list(range(610, 620))
    assert {daily.status.names[code] for code in daily.status.codes.ravel()} == {"ok", "no recent g-and-h fit"}
    assert np.nanmedian(daily.var / run(QrDqf, history, PLAN).var) == pytest.approx(1, abs=0.1)
    for made in minute.values():
        assert made.origins[made.status.codes != 0].tolist() == list(range(610, 620))


@pytest.mark.parametrize(
    ("columns", "value", "reason"),
    [
        (slice(None), np.nan, "too few days with a g-and-h fit in the window"),
        (0, 1e200, "a g-and-h fit in the window is out of range"),
        (2, 0.0, "the g-and-h fits do not vary"),
        (3, 0.0, "h is the same on every day in the window"),
    ],
)
def test_a_window_that_cannot_be_fitted_says_why(history, columns, value, reason):
    gh = history.gh.copy()
    gh[:, columns] = value
    daily, minute = all_forecasts(history._replace(gh=gh))
    assert {made.status.names[code] for made in (daily, *minute.values()) for code in made.status.codes.ravel()} == {
        reason
    }
