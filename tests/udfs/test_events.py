import duckdb
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks import plain_events as plain
from quantail.udfs.events import acd_garch, statistics
from quantail.udfs.events.eacd import fit_eacd
from quantail.udfs.events.forecaster import Forecaster
from quantail.udfs.events.model import Steps, fit_model


def call(con, function, *arguments):
    columns = {f"a{i}": [np.asarray(given, float) if np.ndim(given) else given] for i, given in enumerate(arguments)}
    con.register("arguments", pa.table(columns))
    return con.sql(f"select {function}({', '.join(columns)}) from arguments").fetchall()[0][0]


@pytest.fixture(scope="module")
def sample():
    return plain.simulate(60_000, seed=1)


def test_simulated_parameters_are_recovered_within_three_standard_errors(con, sample):
    first = call(con, "eacd_fit", sample.durations, 2, 2)
    second = call(con, "acd_garch_fit", sample.returns, first["expected"], plain.KURTOSIS)
    found = [first["omega"], *first["alpha"], *first["beta"], second["omega"], second["alpha"], second["beta"]]
    errors, truth = np.array(first["standard_errors"] + second["standard_errors"]), np.array(plain.EACD + plain.GARCH)
    assert (first["converged"], second["converged"], second["unit_seconds"]) == (True, True, 1)
    assert np.all(np.abs(found - truth) < 3 * errors)
    assert np.all(errors < 0.25 * np.abs(truth))


def test_the_fit_is_as_good_as_scipys_on_the_plain_likelihood():
    sample = plain.simulate(3_000, seed=2)
    durations, squares = sample.durations.tolist(), (sample.returns**2).tolist()
    weights, parameters = plain.fit(sample, plain.KURTOSIS)
    first = fit_eacd(sample.durations, 2, 2)
    ours = first.estimate.values.tolist()
    assert plain.eacd_loss(ours, durations) < plain.eacd_loss(weights, durations) + 0.01
    expected = first.expectations(sample.durations, first.start())
    assert expected == pytest.approx(plain.expected_durations(ours, durations), rel=1e-9)
    second = acd_garch.fit_acd_garch(sample.returns**2, expected, plain.KURTOSIS).estimate.values.tolist()
    losses = [plain.garch_loss(point, plain.KURTOSIS, squares, expected.tolist()) for point in (second, parameters)]
    assert losses[0] < losses[1] + 0.01


def test_standard_errors_match_the_scatter_of_estimates():
    scores = []
    for seed in range(30):
        sample = plain.simulate(8_000, seed)
        first = fit_eacd(sample.durations, 2, 2)
        second = acd_garch.fit_acd_garch(
            sample.returns**2, first.expectations(sample.durations, first.start()), plain.KURTOSIS
        )
        found, errors = (np.append(first.estimate[part], second.estimate[part]) for part in (1, 2))
        scores.append((found - (plain.EACD + plain.GARCH)) / errors)
    assert np.std(scores, axis=0) == pytest.approx(np.ones(8), abs=0.45)


garches = st.tuples(st.floats(0.005, 0.2), st.floats(0.002, 0.3), st.floats(3, 20))


@given(garches)
def test_aggregation_over_one_step_returns_its_inputs(garch):
    alpha, decay, kurtosis = garch
    inputs = (2e-6, alpha, 1 - alpha - decay)
    assert acd_garch.aggregate(*inputs, kurtosis, 1.0) == pytest.approx(inputs, rel=1e-9)


@given(garches, st.floats(1, 500))
def test_aggregation_and_its_derivatives_match_the_plain_formulas(garch, steps):
    alpha, decay, kurtosis = garch

    def slow(decay, alpha):
        return np.array(plain.aggregate(1.0, alpha, 1 - alpha - decay, kurtosis, steps))

    assert acd_garch.aggregate(1.0, alpha, 1 - alpha - decay, kurtosis, steps) == pytest.approx(
        slow(decay, alpha), abs=1e-8, rel=1e-8
    )
    by_decay = (slow(decay + 1e-6, alpha) - slow(decay - 1e-6, alpha)) / 2e-6
    by_alpha = (slow(decay, alpha + 1e-6) - slow(decay, alpha - 1e-6)) / 2e-6
    expected = (-by_decay[1] - by_decay[2], by_decay[2], by_alpha[2])
    assert acd_garch.aggregated(decay, alpha, kurtosis, steps)[2:] == pytest.approx(expected, rel=1e-3, abs=1e-3)


def test_aggregation_matches_the_autocorrelations_of_an_aggregated_garch(con):
    omega, alpha, beta, steps, rng = 0.06, 0.08, 0.86, 5, np.random.default_rng(0)
    variance, returns = np.ones(2_000), np.empty((3_100, 2_000))
    for row in returns:
        row[:] = np.sqrt(variance) * rng.standard_normal(len(row))
        variance = omega + alpha * row**2 + beta * variance
    squares = returns[100:].reshape(-1, steps, 2_000).sum(axis=1) ** 2
    centred = squares - squares.mean()
    found = [np.mean(centred[lag:] * centred[:-lag]) / centred.var() for lag in (1, 2, 3, 4)]

    s = alpha + beta
    summed = call(con, "aggregate_garch", omega, alpha, beta, 3 * (1 - s * s) / (1 - s * s - 2 * alpha**2), steps)
    a, b = summed["alpha"], summed["beta"]
    first = a * (1 - a * b - b * b) / (1 - 2 * a * b - b * b)
    assert found == pytest.approx(first * (a + b) ** np.arange(4), abs=0.004)
    assert squares.mean() == pytest.approx(summed["omega"] / (1 - a - b), rel=0.01)


@given(st.lists(st.integers(-3, 3), max_size=60), st.integers(1, 4))
def test_price_events_are_measured_from_the_last_event(con, moves, ticks):
    levels, expected = np.cumsum(moves), []
    for position, level in enumerate(levels, start=1):
        if not expected or abs(level - levels[expected[-1] - 1]) >= ticks:
            expected.append(position)
    assert call(con, "price_events", 100 * np.exp(levels / 1000), ticks / 1000)["positions"] == expected


def test_volume_events(con):
    assert call(con, "volume_events", [900, 100, 200, 700, 0.1, 299.9, 50], 300.0)["positions"] == [1, 3, 4, 6]


def test_the_mean_is_least_squares(con, sample):
    returns = sample.returns[1:] - 0.4 * sample.returns[:-1]
    fit, line = call(con, "ar1_fit", returns), stats.linregress(np.append(0, returns[:-1]), returns)
    assert (fit["theta"], fit["rho"]) == pytest.approx((line.intercept, line.slope))
    assert fit["standard_errors"] == pytest.approx([line.intercept_stderr, line.stderr], rel=0.4)


@pytest.mark.parametrize(("weeks", "own_curves"), [(2, False), (4, True)])
def test_weekdays_get_their_own_seasons_once_there_are_enough(con, weeks, own_curves):
    rng = np.random.default_rng(3)
    days = np.repeat([7 * week + day for week in range(weeks) for day in (0, 1)], 20_000)
    seconds = rng.uniform(0, 23_400, len(days))
    hump, level = 1 + np.sin(np.pi * seconds / 23_400), 1 + days % 7
    factors = call(con, "seasonal_factors", hump * level * rng.exponential(size=len(days)), days, seconds)["factors"]
    assert np.abs(factors / (hump * (level if own_curves else 1.5)) - 1).max() < 0.07


@given(st.integers(100, 3000), st.sampled_from([0.05, 0.025, 0.01, 0.001]))
def test_tails_are_hazens(n, alpha):
    values = np.random.default_rng(n).standard_t(4, (1, n))
    quantile, mean = statistics.lower_tails(values, np.array([alpha])).ravel()
    assert quantile == pytest.approx(np.quantile(values, alpha, method="hazen"))
    assert mean == pytest.approx(values[values <= quantile + 1e-12].mean())


def test_the_diagnostics_agree_with_the_sql_function(con, sample):
    for lags, *found in statistics.ljung_box(sample.returns[:500]):
        other = call(con, "ljung_box", sample.returns[:500], lags)
        assert found == pytest.approx([other["statistic"], other["p_value"]])
    assert np.isnan([test[1:] for test in statistics.ljung_box(np.full(500, 0.1))]).all()


def test_every_kind_of_risk_has_its_level_out_of_sample(sample):
    n = len(sample.returns)
    steps = Steps.of(np.zeros(n, int), np.zeros(n), np.full(n, 1e-4), sample.returns, sample.durations)
    past, later = steps.rows(slice(20_000)), steps.rows(slice(20_000, -1))
    risk, _ = Forecaster.after(fit_model(past, (), 2, 2), past, np.array([0.05]), 10_000).advance(later)
    var, es, tar, mean, wait, per_second, instantaneous, marginal = (column[:, 0] for column in risk)
    breaches = [
        later.ret < -var,
        later.duration > tar,
        (later.ret - mean) / later.duration < -instantaneous,
        later.ret / later.duration < -marginal,
    ]
    assert np.mean(breaches, axis=1) == pytest.approx([0.05] * 4, abs=0.004)
    assert np.mean(-later.ret[breaches[0]] / es[breaches[0]]) == pytest.approx(1, abs=0.02)
    assert per_second == pytest.approx(var / wait)


def test_risk_scales_with_returns_and_takes_zero_durations(con, sample):
    returns, durations = sample.returns[:5000], np.floor(sample.durations[:5000])
    assert (durations == 0).mean() > 0.1
    one, other = (call(con, "next_event_risk", factor * returns, durations, 0.99) for factor in (1, 100))
    assert one["status"] == "ok"
    assert (other["var"], other["es"], other["tar"]) == pytest.approx((100 * one["var"], 100 * one["es"], one["tar"]))
    assert one["es"] > one["var"] > 0
    assert one["tar"] > 3 * one["expected_duration"] > 0


@pytest.mark.parametrize(("p", "q"), [(1, 1), (1, 2), (2, 1), (3, 3)])
def test_other_orders_stay_positive_and_stationary(con, sample, p, q):
    fit = call(con, "eacd_fit", sample.durations[:10_000], p, q)
    assert (len(fit["alpha"]), len(fit["beta"])) == (p, q)
    assert 0.8 < sum(fit["alpha"] + fit["beta"]) < 1
    assert min(fit["expected"]) > 1


ONES, WAVE = np.ones(200), np.sin(np.arange(200) ** 2)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (("next_event_risk", WAVE[:10], ONES[:10], 0.99), "too few events"),
        (("next_event_risk", 0 * ONES, ONES, 0.99), "flat prices"),
        (("next_event_risk", WAVE, 0 * ONES, 0.99), "all durations are zero"),
        (("next_event_risk", WAVE, -ONES, 0.99), "a duration is negative"),
        (("next_event_risk", WAVE, ONES[1:], 0.99), "the lists differ in length"),
        (("next_event_risk", WAVE, ONES, None), "an argument is NULL"),
        (("next_event_risk", WAVE, ONES, 0.99), "ok"),
        (("next_event_risk", 1e200 * WAVE, ONES, 0.99), "values are too large or too small"),
        (("eacd_fit", np.nan * ONES, 2, 2), "a value is missing or not finite"),
        (("aggregate_garch", 1.0, 0.5, 0.6, 3.0, 2.0), "not a stationary GARCH"),
        (("aggregate_garch", 1.0, 0.1, 0.6, 3.0, 0.5), "less than one step"),
    ],
)
def test_what_cannot_be_fitted_has_a_status(con, arguments, status):
    *figures, found = call(con, *arguments).values()
    assert found == status
    assert all((figure is None) == (status != "ok") for figure in figures)


def test_a_wrong_order_is_an_error(con):
    with pytest.raises(duckdb.Error, match="orders from 1 to 4"):
        call(con, "eacd_fit", ONES, 0, 2)


def test_the_adaptive_model_learns_what_follows_a_breach():
    """A large fall triples the next move, and no rise does, which a GARCH cannot follow."""
    rng, n, alphas = np.random.default_rng(0), 60_000, np.array([0.05, 0.01])
    returns, waits = 1e-4 * rng.standard_t(5, n), rng.exponential(size=n) * np.exp(np.sin(np.arange(n) / 300))
    for i in range(1, n):
        returns[i] *= 3 if returns[i - 1] < -2.5e-4 else 1
    steps = Steps.of(np.zeros(n, np.int64), np.zeros(n), np.full(n, np.nan), returns, waits)
    past, later = steps.rows(slice(30_000)), steps.rows(slice(30_000, -1))
    model = fit_model(past, (), 1, 1)
    paper, adaptive = (
        Forecaster.after(model, past, alphas, 10_000, adapts).advance(later)[0] for adapts in (False, True)
    )
    repeats = [(hits := -later.ret > risk.var[:, 0])[1:][hits[:-1]].mean() for risk in (paper, adaptive)]
    assert repeats[0] > 0.1
    assert repeats[1] == pytest.approx(0.05, abs=0.02)
    for outcome, bound in ((-later.ret, adaptive.var), (later.duration, adaptive.tar)):
        assert (outcome[:, None] > bound).mean(axis=0) == pytest.approx(alphas, rel=0.15)
        assert (np.diff(bound) >= 0).all()
    assert (adaptive.es >= adaptive.var).all()
