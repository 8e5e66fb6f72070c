"""What `blend` does with ranges, wild days, announcements and short histories, without a warehouse."""

from datetime import date, time, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quantail
from quantail.core.errors import OptionError
from quantail.loaders.announcements import Announcement, Sessions, announcement
from quantail.udfs.models import MODELS
from quantail.udfs.models.blend import tamed
from quantail.udfs.models.early import early_risk, proxy_variances
from quantail.udfs.models.ranges import range_sizes
from quantail.udfs.models.rolling import History, Plan, run
from quantail.udfs.models.tails import empirical_tails
from quantail.udfs.realized.quantiles import hazen_tail
from quantail.udfs.vector_math import accumulate, exponentiate
from tests.udfs.test_models import LEVELS, PLAN, simulated

Z_99 = 2.326


def daily_bars(dates, seed=0, jumps=None):
    """Bars of a Brownian session with a drifting volatility, and overnight `jumps` in units of it."""
    by_day, by_step = np.random.default_rng(seed).spawn(2)
    logs, shocks = np.zeros(len(dates)), by_day.standard_normal(len(dates))
    for day in range(1, len(dates)):
        logs[day] = 0.97 * logs[day - 1] + 0.1 * shocks[day]
    deviations = 0.01 * np.exp(logs)
    paths = by_step.standard_normal((len(dates), 100)).cumsum(axis=1) * deviations[:, None] / 10
    nights = deviations * (0 if jumps is None else jumps)
    returns = nights + paths[:, -1]
    opens = 100 * np.exp(returns.cumsum() - paths[:, -1])
    prices = {"high": np.maximum(paths.max(axis=1), 0), "low": np.minimum(paths.min(axis=1), 0), "close": paths[:, -1]}
    columns = {name: opens * np.exp(moves) for name, moves in prices.items()}
    return pl.DataFrame({"symbol": "X", "date": dates, "open": opens, **columns, "ret": returns, "truth": deviations})


def weekdays(days):
    return np.busday_offset("2015-01-05", np.arange(days)).tolist()


def changed(frame, row, **factors):
    return frame.with_columns(
        pl.when(pl.int_range(pl.len()) == row).then(pl.col(name) * factor).otherwise(name).alias(name)
        for name, factor in factors.items()
    )


def var_of(frame, model="blend", **options):
    return quantail.forecast(frame, model, 0.99, **options)["var"].to_numpy()


@pytest.fixture(scope="module")
def bars():
    return daily_bars(weekdays(1200))


def test_ranges_bring_blend_nearer_the_true_risk(bars):
    def errors(frame):
        return np.log(var_of(frame)[:-1] / (Z_99 * bars["truth"].to_numpy()[250:]))

    with_ranges, closes_alone = errors(bars), errors(bars.select("symbol", "date", "ret"))
    # These days are normal, and the priors expect a heavier tail.
    assert 0 < with_ranges.mean() < 0.15
    assert with_ranges.std() < 0.85 * closes_alone.std()
    assert errors(bars.drop("open")).std() < 0.9 * closes_alone.std()


def test_a_range_is_garman_and_klass_or_parkinson():
    sizes, is_faulty = range_sizes(*np.array([[100, np.nan], [103, 103], [99, 99], [102, 102], [0.02, 0]]))
    span = np.log(103 / 99)
    assert sizes**2 == pytest.approx([span**2 / 2 - 0.386294 * np.log(1.02) ** 2, span**2 / 2.772589], rel=1e-5)
    assert not is_faulty.any()


@pytest.mark.parametrize(
    "fault", [{"low": 0.01}, {"low": 0.0}, {"high": 10}, {"high": 0.9}, {"high": 100, "low": 100}, {"open": 0.1}]
)
def test_a_faulty_high_or_low_hardly_moves_the_forecast(bars, fault):
    ratios = var_of(changed(bars[:400], 350, **fault)) / var_of(bars[:400])
    assert 0.8 < ratios.min() <= ratios.max() < 1.25


def test_a_history_that_gains_a_realized_measure_is_one_history(bars):
    measure = np.where(np.arange(1200) >= 600, 7 * bars["truth"].to_numpy(), np.nan)
    mixed, plain = var_of(bars.with_columns(measure=measure)), var_of(bars)
    assert np.array_equal(mixed[:351], plain[:351])
    errors = np.log(mixed[351:-1] / (Z_99 * bars["truth"].to_numpy()[601:]))
    assert np.abs(errors).max() < 0.6
    assert errors[100:].std() < np.log(plain[451:-1] / bars["truth"].to_numpy()[701:]).std()


@pytest.mark.parametrize("columns", [["ret"], ["ret", "open", "high", "low", "close"]])
@pytest.mark.parametrize("day", [268, 269, 1000])
def test_one_wild_day_raises_the_default_without_wrecking_it(bars, columns, day):
    calm = bars.select("symbol", "date", *columns)
    wild = changed(calm, day, ret=-35 * bars["truth"][day] / bars["ret"][day])
    ratios = (var_of(wild) / var_of(calm))[day - 249 :]
    assert 2 < ratios[:3].max() < 9
    assert 0.8 < ratios[60:].min() <= ratios[60:].max() < 1.5


def test_a_wild_day_among_the_first_is_tamed_too(bars):
    wild = changed(bars, 2, ret=-35 * bars["truth"][2] / bars["ret"][2])
    assert np.median(var_of(wild)[200:] / var_of(bars)[200:]) < 1.1
    assert tamed(np.array([1.0, -1, 100, *[1] * 7]))[2] == pytest.approx(20)


def test_fault_53_unchanged_closes_do_not_switch_the_forecast_off(bars):
    days = bars[:400].select("symbol", "date", "ret")
    for row in range(390, 399):
        days = changed(days, row, ret=0)
    made = quantail.forecast(days, ["blend", "gjr_skewt", "historical"], 0.99).filter(
        pl.col("origin") >= days["date"][391]
    )
    assert made["status"].unique().to_list() == ["ok"]
    assert made.group_by("model").agg(pl.col("var").min() / pl.col("var").max())["var"].min() > 0.75


def test_fault_58_weeks_are_not_taken_for_days_in_silence(bars):
    for step in (7, 30):
        spaced = bars[:300].with_columns(date=pl.Series([date(1990, 1, 5) + timedelta(step * n) for n in range(300)]))
        with pytest.warns(UserWarning, match="a week or more apart"):
            quantail.forecast(spaced, "gjr_t")


@pytest.mark.parametrize("name", ["gjr_skewt", "garch_empirical", "ewma", "historical", "caviar"])
def test_the_short_side_is_the_long_side_of_the_opposite_returns(name):
    history = simulated(330)[0]
    both = run(MODELS[name].load(), history, Plan(LEVELS, 250, 300, 20, sides=2))
    assert np.array_equal(both.var, run(MODELS[name].load(), history, PLAN).var)
    # GJR is fitted the same way up to its bounds and its optimiser's tolerance.
    assert both.risk[:, 1] == pytest.approx(
        run(MODELS[name].load(), History.of(-history.ret, 2), PLAN).risk[:, 0], rel=1e-3
    )


def test_a_short_position_in_a_stock_that_jumps_up_has_the_higher_risk():
    days = daily_bars(weekdays(900), jumps=6.0 * (np.random.default_rng(1).random(900) < 0.03))
    short = quantail.forecast(days, "blend", 0.99, side="short")
    assert short["ret"][:-1].to_numpy() == pytest.approx(-days["ret"][250:].to_numpy())
    assert np.median(short["var"].to_numpy() / var_of(days)) > 1.2
    with pytest.raises(OptionError, match="long or short"):
        quantail.forecast(days, side="both")


@given(st.lists(st.floats(-9, 9).map(lambda x: round(x, 1)), min_size=10, max_size=90))
def test_both_empirical_tails_are_hazens(values):
    sample = np.array(values)
    tails = empirical_tails(np.append(sample, np.nan)[None], np.array([0.05, 0.3]))[0]
    assert tails[:, :, 1] == pytest.approx(np.array([hazen_tail(sample, 0.3), hazen_tail(-sample, 0.3)]))


@given(st.lists(st.floats(-600, 600), max_size=11), st.floats(0, 1))
def test_the_vector_loops_equal_the_plain_ones(values, decay):
    sums, powers, total = np.array(values), np.array(values), 2.0
    accumulate(sums, decay, total)
    exponentiate(powers, 1.0)
    plain = [total := value + decay * total for value in values]
    assert sums == pytest.approx(plain, abs=1e-9)
    assert powers == pytest.approx(np.exp(values), rel=1e-12)


class TestAnnouncements:
    DATES = weekdays(1500)
    ROWS = np.arange(30, 1490, 30)

    @pytest.fixture(scope="class")
    @classmethod
    def days(cls):
        """News comes after the close, and makes the next day five times the usual size."""
        jumps = np.zeros(1500)
        jumps[cls.ROWS + 1] = np.sqrt(24) * np.random.default_rng(3).standard_normal(len(cls.ROWS))
        return daily_bars(cls.DATES, jumps=jumps)

    def schedule(self, rows, **more):
        return pl.DataFrame({"symbol": "X", "date": [self.DATES[row] for row in rows], **more})

    @pytest.mark.parametrize("more", [{}, {"time": "after close"}, {"time": "16:05"}])
    def test_the_day_and_the_size_are_learnt(self, days, more):
        var = var_of(days, announcements=self.schedule(self.ROWS, **more))
        multiples, late = var[:-1] / (Z_99 * days["truth"].to_numpy()[250:]), self.ROWS[-15:] - 250
        assert np.median(multiples[late + 1]) == pytest.approx(5, rel=0.3)
        assert [np.median(multiples[late + step]) for step in (-1, 0, 2, 3)] == pytest.approx([1] * 4, abs=0.3)

    def test_the_rivals_stay_as_published(self, days):
        assert np.array_equal(var_of(days, "gjr_t", announcements=self.schedule(self.ROWS)), var_of(days, "gjr_t"))

    @settings(max_examples=8)
    @given(row=st.integers(260, 590), kind=st.sampled_from([None, "a", "z"]))
    def test_fault_14_later_prices_and_announcements_change_no_earlier_forecast(self, days, row, kind):
        known = self.schedule(self.ROWS, kind="m")
        more = pl.concat([known, self.schedule([row], kind=pl.Series([kind], dtype=pl.String))])
        before = var_of(days[:600], announcements=known)
        after = var_of(changed(days[:600], row - 1, ret=9, high=1.05), announcements=more)
        assert np.array_equal(before[: row - 250], after[: row - 250])
        assert before[row - 250] != after[row - 250]
        assert np.array_equal(before[: row - 249], var_of(days[:row], announcements=known))

    @pytest.mark.parametrize(
        ("calendar", "day", "clock", "zone", "reached"),
        [
            ("XNYS", 27, "15:59", None, 27),
            ("XNYS", 27, "4:00 PM", None, 29),
            ("XNYS", 29, "14:00", None, 32),
            ("XNYS", 26, "BMO", "Asia/Tokyo", 26),
            ("XTKS", 26, "14:00", "America/New_York", 27),
            ("XNYS", 26, "12:00", "Asia/Tokyo", 26),
            ("XLON", 26, "16:15", None, 26),
        ],
    )
    def test_a_time_says_which_session_is_reached(self, calendar, day, clock, zone, reached):
        """28 November 2024 is Thanksgiving, and the 29th closes at 13:00."""
        one = announcement("X", date(2024, 11, day), clock, zone, None)
        [due] = Sessions(calendar, {}, [one]).due([one])
        assert date(1970, 1, 1) + timedelta(due.day) == date(2024, 10, 31) + timedelta(reached)

    def test_a_row_is_read_or_refused_with_its_place(self, days):
        day = date(2024, 1, 2)
        assert announcement("*", day, "12:30 am", None, "FOMC") == Announcement(None, day, time(0, 30), None, "fomc")
        for more, cause in (({"time": "25:00"}, "the time"), ({"time": "9:00", "zone": "Mars"}, "the zone")):
            with pytest.raises(OptionError, match=f"row 1: {cause}"):
                var_of(days, announcements=self.schedule([5], **more))


class TestEarly:
    ALPHA = np.array([0.01])

    def test_coverage_is_near_its_level_from_the_twentieth_day(self):
        histories = [simulated(250, seed)[0] for seed in range(60)]
        var = np.array([early_risk(History.of(one.ret), self.ALPHA)[:, 0, 0] for one in histories])
        assert np.isnan(var[:, :19]).all()
        assert 0.005 < np.mean(np.array([one.ret[20:] for one in histories]) < -var[:, 19:-1]) < 0.015

    @given(seed=st.integers(0, 99), known=st.integers(20, 99))
    def test_fault_14_it_uses_only_its_own_and_its_proxys_past(self, seed, known):
        def risk(days):
            own, proxy = (History(*(one[:days] for one in simulated(100, seed + n)[0])) for n in (0, 1))
            return early_risk(own, self.ALPHA, proxy_variances(proxy, np.arange(days), np.arange(days)))

        assert np.array_equal(risk(100)[:known], risk(known), equal_nan=True)

    def test_a_storm_in_the_proxy_raises_it(self):
        own, proxy, dates = History.of(simulated(40)[0].ret), simulated(40, 1)[0].ret, np.arange(40)
        calm, storm = (
            early_risk(own, self.ALPHA, proxy_variances(History.of(returns), dates, dates))[-1, 0, 0]
            for returns in (proxy, np.append(proxy[:-1], -0.08))
        )
        assert storm > 1.2 * calm
