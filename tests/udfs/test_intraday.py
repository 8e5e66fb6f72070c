import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from quantail.udfs.intraday import tails
from quantail.udfs.intraday.model import IntradayModel, Session, outcomes
from quantail.udfs.intraday.steps import by_minute, to_steps

ALPHAS, MINUTES = np.array([0.05, 0.01]), 390
# The size of each minute's return: three times the usual at the open, and twice at the close.
SHAPE = 3e-4 * (1 + 2 * np.exp(-np.arange(MINUTES) / 20) + np.exp(-np.arange(MINUTES)[::-1] / 15))
NEWS_STEP = 54


def steps_of(prices, outliers=(), minutes=None, session_minutes=MINUTES):
    minutes = np.arange(1, len(prices) + 1) if minutes is None else np.array(minutes)
    return to_steps(by_minute(minutes, np.array(prices, float), np.isin(minutes, outliers)), session_minutes)


def session(returns, **known):
    return Session(0, len(returns), steps_of(100 * np.exp(returns.cumsum()), session_minutes=len(returns)), **known)


def simulate(days, seed=0, unit=1.0):
    """Sessions with their true sizes by minute. Every tenth has news that makes one step six times as large."""
    rng, level = np.random.default_rng(seed), 0.0
    for day in range(days):
        level = 0.95 * level + 0.15 * rng.standard_normal()
        sizes = unit * SHAPE * np.exp(level + 0.25 * rng.standard_normal())
        news = [(NEWS_STEP, "rates")] * (day % 10 == 0)
        sizes[5 * NEWS_STEP : 5 * NEWS_STEP + 5] *= 6 if news else 1
        yield session(sizes * rng.standard_normal(MINUTES), announcements=news), sizes


def roll(sessions):
    model, found = IntradayModel(), []
    for one, sizes in sessions:
        run = model.run(one)
        found.append((model.risk(run, ALPHAS), outcomes(one, run, is_closed=True)[0], sizes))
        model.learn(one, run)
    return model, *map(np.array, zip(*found, strict=True))


@pytest.fixture(scope="module")
def rolled():
    return roll(simulate(600))


def test_a_bad_print_is_passed_over_and_a_jump_counts_once_it_is_confirmed():
    bad = steps_of([100, 100, 100, 100, 50, 101, 101, 101, 101, 101], outliers=[5])
    assert np.exp(bad.prices) == pytest.approx([100, 100, 101])
    assert bad.unconfirmed == pytest.approx([0, np.log(0.5), 0])
    jump = steps_of([100, 100, 100, 90, 91, 92], outliers=[4, 5, 6])
    assert np.exp([*jump.prices, jump.last_price]) == pytest.approx([100, 91, 92])
    assert jump.variances[1] == pytest.approx(np.log(0.91) ** 2)
    assert not jump.unconfirmed.any()


def test_marks_before_the_first_price_have_no_variance_and_a_short_last_step_has_one():
    steps = steps_of([100, 110], minutes=[7, 12], session_minutes=12)
    assert steps.variances == pytest.approx([np.nan, np.nan, 0, np.log(1.1) ** 2], nan_ok=True)


@given(st.lists(st.tuples(st.integers(1, 60), st.floats(50, 200), st.booleans()), min_size=1), st.integers(1, 12))
def test_later_prices_change_no_earlier_mark(ticks, mark):
    ticks = sorted([(1, 100.0, False), (5 * mark, 100.0, True), *ticks], key=lambda tick: tick[0])
    earlier = [tick for tick in ticks if tick[0] <= 5 * mark]
    part, whole = (to_steps(by_minute(*map(np.array, zip(*rows, strict=True))), 60) for rows in (earlier, ticks))
    np.testing.assert_array_equal(np.array(part[:3]), np.array(whole[:3])[:, : mark + 1])


def test_tails_start_as_a_student_t_and_become_those_of_the_data():
    counts, t = np.zeros((2, tails.BINS)), stats.t(4, scale=0.85)
    var, es = tails.lower_tails(counts, ALPHAS)[:, 0]
    assert var == pytest.approx(-t.ppf(ALPHAS), rel=0.002)
    assert es == pytest.approx([-t.expect(ub=-q, conditional=True) for q in var], rel=0.005)
    normal = stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    tails.learn_tails(counts, np.zeros(len(normal), np.int64), normal, np.ones(len(normal)))
    var, es = tails.lower_tails(counts, ALPHAS)[:, 0]
    assert var == pytest.approx([1.6449, 2.3263], rel=0.003)
    assert es == pytest.approx([2.0627, 2.6652], rel=0.003)


@pytest.mark.parametrize(("span", "minutes"), [(0, 5), (1, 60), (2, MINUTES)])
def test_var_is_near_the_true_one_at_every_time_of_day(rolled, span, minutes):
    _, risk, returns, sizes = rolled
    var, starts = risk[200:, 0, 1:, span], np.arange(5, MINUTES, 5)
    running = np.square(sizes[200:]).cumsum(axis=1)
    true = np.sqrt(running[:, np.minimum(starts + minutes, MINUTES) - 1] - running[:, starts - 1])
    errors = np.log(var / true[:, :, None] / stats.norm.isf(ALPHAS))
    assert np.abs(errors.mean(axis=0)).max() < 0.2
    assert errors.std() < 0.15
    rates, independent_windows = (returns[200:, 1:, span, None] < -var).mean(axis=(0, 1)), 400 * MINUTES / minutes
    assert (np.abs(rates - ALPHAS) < 3 * np.sqrt(ALPHAS / independent_windows)).all()


def test_figures_rise_with_the_span_and_the_level_and_need_ten_sessions(rolled):
    risk = rolled[1]
    assert np.isnan(risk[:10]).all()
    assert all((np.diff(risk[10:], axis=axis) >= 0).all() for axis in (1, 3, 4))


def test_the_size_of_an_announcement_is_learned_and_stays_out_of_other_days(rolled):
    risk = rolled[1]
    over_usual = risk[200:, 0, NEWS_STEP, 0, 1] / risk[200:, 0, NEWS_STEP - 1, 0, 1]
    assert np.median(over_usual[::10]) == pytest.approx(6, rel=0.2)
    assert np.median(over_usual[1::10]) == pytest.approx(1, rel=0.1)


def test_the_unit_does_not_matter():
    small, large = (roll(simulate(15, unit=unit))[1] for unit in (1, 8))
    np.testing.assert_allclose(8 * small, large, rtol=1e-6)


def figures(model, one):
    return model.risk(model.run(one), ALPHAS)[0, :, :, 1]


def test_a_halt_adds_up_risk_and_is_not_scored(rolled):
    returns = SHAPE * np.random.default_rng(1).standard_normal(MINUTES)
    returns[150:200] = 0
    model, halted = rolled[0], session(returns)
    var = figures(model, halted)[:, 0]
    assert var[40] / var[30] == pytest.approx(np.sqrt(11), rel=0.15)
    assert np.flatnonzero(np.isnan(outcomes(halted, model.run(halted), True)[0][:, 0])).tolist() == [0, *range(33, 40)]


def test_a_half_day_has_its_own_closing_rush(rolled):
    half = figures(rolled[0], session(np.resize([3e-4, -3e-4], 210)))
    assert half[-1, 0] > 1.25 * half[-8, 0]
    assert half[-1, 0] == half[-1, 2]


def test_an_unconfirmed_fall_raises_that_mark_only(rolled):
    prices = 100 * np.exp((SHAPE * np.random.default_rng(2).standard_normal(MINUTES)).cumsum())
    prices[99] = prices[98]
    bad = np.where(np.arange(MINUTES) == 99, 90, prices)
    clean, doubted = (
        figures(rolled[0], Session(0, MINUTES, steps)) for steps in (steps_of(prices), steps_of(bad, [100]))
    )
    assert np.flatnonzero((clean != doubted).any(axis=1)).tolist() == [20]
    assert doubted[20, 0] > 1.2 * clean[20, 0]


def test_a_stored_model_gives_the_same_figures(rolled):
    model, (one, _) = rolled[0], next(simulate(1))
    np.testing.assert_array_equal(figures(IntradayModel.unpacked(*model.packed()), one), figures(model, one))
