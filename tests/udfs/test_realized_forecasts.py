import numpy as np
import pandas as pd
import pytest
from scipy import stats

from quantail.udfs.models.location_scale import HarVarianceT
from quantail.udfs.models.persistence import Ar1, ExponentialMean, RandomWalk
from quantail.udfs.models.rolling import History, Plan, run

FORECASTERS = (Ar1, ExponentialMean, RandomWalk, HarVarianceT)
PLAN = Plan([0.95, 0.99], min_history=250, window_days=300, refit_every=20)


def history(days=400, seed=0):
    rng = np.random.default_rng(seed)
    sigma = 0.01 * np.exp(2 * pd.Series(rng.standard_normal(days)).ewm(alpha=0.05).mean().to_numpy().clip(-0.4, 0.4))
    measure, ret = sigma * np.exp(0.1 * rng.standard_normal(days)), sigma * rng.standard_t(5, days)
    var = np.outer(measure, (1.6, 2.3))
    return History.of(ret, 2, var=var, es=1.2 * var, rv=measure**2, session_ret=ret)


def changed(known, days, factor):
    copy = History(*(column.copy() for column in known))
    for column in copy:
        column[days] *= factor
    return copy


def test_ar1_is_least_squares_on_the_window():
    known = history()
    fit, figures = Ar1(known, PLAN.levels).fit(50, 349, 360), known.es[:, 1]
    line = stats.linregress(figures[50:349], figures[51:350])
    assert fit.es[:, 1] == pytest.approx(line.intercept + line.slope * figures[349:360])
    assert fit.parameters["es_0.99_daily"] == pytest.approx(line.slope)


def test_the_exponential_mean_puts_nine_tenths_on_the_newest_day():
    known = changed(history(), [0, 300, 301], np.nan)
    expected = pd.DataFrame(known.var).ewm(alpha=0.9, adjust=False, ignore_na=True).mean().to_numpy()
    assert run(ExponentialMean, known, PLAN).var == pytest.approx(expected[249:])


def test_the_random_walk_repeats_the_last_figure():
    known = history()
    assert (run(RandomWalk, known, PLAN).es == known.es[249:]).all()


def test_the_location_scale_rival_is_a_har_and_a_t():
    known = history()
    logs = pd.Series(np.log(known.rv))
    rows = np.column_stack([np.ones(400), *(logs.rolling(days).mean() for days in (1, 5, 22))])
    scales = np.exp(rows @ np.linalg.lstsq(rows[50:349], logs[51:350])[0] / 2)
    returns = known.session_ret[51:350]
    nu, _, scale = stats.t.fit((returns - returns.mean()) / scales[50:349], floc=0)
    distribution = stats.t(nu, -returns.mean(), scale * scales[355])
    fit = HarVarianceT(known, PLAN.levels).fit(50, 349, 360)
    assert fit.var[6] == pytest.approx(distribution.ppf(PLAN.levels), rel=1e-3)
    assert fit.es[6, 1] == pytest.approx(distribution.expect(lb=distribution.ppf(0.99), conditional=True), rel=1e-3)


@pytest.mark.parametrize("forecaster", FORECASTERS)
def test_fault_14_later_days_change_no_earlier_forecast(forecaster):
    before, after = (run(forecaster, known, PLAN) for known in (history(), changed(history(), slice(333, None), 3)))
    is_earlier = before.origins < 333
    assert (before.var[is_earlier] == after.var[is_earlier]).all()
    assert (before.es[is_earlier] == after.es[is_earlier]).all()
    assert (before.var[~is_earlier] != after.var[~is_earlier]).all()


@pytest.mark.parametrize("forecaster", FORECASTERS)
def test_a_measure_that_is_a_week_old_gives_no_forecast(forecaster):
    made = run(forecaster, changed(history(), slice(300, 306), np.nan), PLAN)
    assert made.origins[np.isnan(made.var[:, 0])].tolist() == [304, 305]
    assert {made.status.names[code] for code in made.status.codes.ravel()} == {"ok", "no recent realized measure"}


@pytest.mark.parametrize("forecaster", [Ar1, HarVarianceT])
@pytest.mark.parametrize(
    ("figure", "reason"), [(0.02, "the realized measure does not vary"), (np.nan, "too few usable days in the window")]
)
def test_a_window_that_cannot_be_fitted_says_why(forecaster, figure, reason):
    same = np.full((400, 2), figure)
    made = run(forecaster, history()._replace(var=same, es=same, rv=same[:, 0]), PLAN)
    assert {made.status.names[code] for code in made.status.codes.ravel()} == {reason}


def test_fault_11_a_variance_of_zero_has_no_logarithm():
    known = history()
    known.rv[[100, 320]] = 0
    assert np.isfinite(run(HarVarianceT, known, PLAN).var).all()
