from math import log

import duckdb
import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal, stats
from statsmodels.tsa.arima_process import arma2ma

import quantail
from benchmarks import horizon_tables as tables
from benchmarks.horizons import ALPHAS, SESSIONS, plain_filtered, plain_mixture
from quantail.udfs.errors import UnfittableError
from quantail.udfs.horizons import Sampling, filtered, log_variance, memory, refitting, stress
from quantail.udfs.horizons.log_variance import Process
from quantail.udfs.horizons.mixture import mixture_figures
from quantail.udfs.horizons.steering import BATCHES, steered_draws

HAR = [0.437, 0.339, 0.182]
HAR_WEIGHTS = log_variance.weights_of("har", np.array(HAR))


def call(con, function, *arguments):
    arguments = [value.tolist() if isinstance(value, np.ndarray) else value for value in arguments]
    return con.sql(f"select {function}({', '.join('?' * len(arguments))})", params=arguments).fetchall()[0][0]


def har_variances(days, seed=0):
    shocks = 0.5 * np.random.default_rng(seed).standard_normal(days)
    return 1e-4 * np.exp(signal.lfilter([1], [1, *-HAR_WEIGHTS], shocks))


def fractional_noise(d, days, seed):
    return signal.fftconvolve(
        np.random.default_rng(seed).standard_normal(2 * days),
        np.cumprod([1, *((np.arange(2 * days) + d) / np.arange(1, 2 * days + 1))]),
    )[days : 2 * days]


def gjr_returns(days, seed=0):
    variance, returns = 1.0, []
    for shock in np.random.default_rng(seed).standard_normal(days):
        returns.append(0.01 * variance**0.5 * shock)
        variance = 0.04 + variance * (0.88 + (0.14 if shock < 0 else 0.02) * shock**2)
    return np.array(returns)


class TestThePapersTables:
    @pytest.mark.parametrize("table", ["Table 9", "Table 13", "Table 14"])
    def test_var(self, con, table):
        *_, printed, ours = zip(*tables.risk_rows(con, table), strict=True)
        assert len(ours) == 36
        assert ours == pytest.approx(printed, rel=0.01)

    def test_moments_of_integrated_variance(self, con):
        *_, printed, ours = zip(*tables.moment_rows(con, "Table 6"), strict=True)
        assert ours[::2] == pytest.approx(printed[::2], rel=0.02)
        assert ours[1::2] == pytest.approx(printed[1::2], rel=0.05)


class TestMixture:
    @pytest.mark.parametrize("level", [0.5, 0.9, 0.99, 0.9999])
    def test_constant_variance_is_the_square_root_rule(self, con, level):
        risk, z = call(con, "mixture_risk", [0.9], 0, log(1e-4), 25, level), stats.norm.ppf(level)
        assert (risk["var"], risk["es"]) == pytest.approx((0.05 * z, 0.05 * stats.norm.pdf(z) / (1 - level)), rel=1e-4)
        assert risk["sqrt_ratio"] == (pytest.approx(1, rel=1e-5) if level > 0.5 else None)

    @pytest.mark.parametrize("omega", [0.3, 1.2])
    def test_two_days_against_quadrature(self, con, omega):
        nodes, chances = np.polynomial.hermite_e.hermegauss(60)
        first, chances = 0.8 + omega * nodes[:, None], np.outer(chances, chances) / (2 * np.pi)
        scales = 0.01 * np.sqrt(np.exp(first) + np.exp(0.8 * first + omega * nodes))
        var = optimize.brentq(lambda loss: np.sum(chances * stats.norm.sf(loss / scales)) - 0.01, 0, 1)
        es = np.sum(chances * scales * stats.norm.pdf(var / scales)) / 0.01
        risk = call(con, "mixture_risk_from", [0.8], omega, log(1e-4), [0, log(1e-4) + 1], 2, 0.99)
        assert abs(risk["var"] - var) < 4 * risk["var_se"] < 0.01 * var
        assert abs(risk["es"] - es) < 4 * risk["es_se"] < 0.01 * es

    def test_against_plain_simulation_and_its_own_scatter(self):
        process = Process(HAR_WEIGHTS, 0.512, -9.0)
        runs = np.array([mixture_figures(process, SESSIONS, ALPHAS, Sampling(32, seed)) for seed in range(100)])
        plain = np.mean([plain_mixture(process, 10_000, seed) for seed in range(8)], axis=0)
        assert runs[:, :2].mean(axis=0) == pytest.approx(plain, rel=0.03)
        reported = np.sqrt(np.mean(runs[:, 2:4, 1:] ** 2, axis=0))
        assert reported == pytest.approx(runs[:, :2, 1:].std(axis=0), rel=0.4)

    def test_the_draws_have_the_exact_moments(self, con):
        summed = call(con, "integrated_variance", HAR_WEIGHTS, 0.5, -9, [-8.0] * 10, 21)
        assert (np.mean(summed["draws"]), np.std(summed["draws"])) == pytest.approx(
            (summed["mean"], summed["sd"]), rel=0.04
        )

    @given(st.floats(-0.5, 0.95), st.floats(0, 0.8), st.integers(1, 300), st.floats(0.6, 0.999), st.floats(-5, 5))
    def test_es_is_above_var_and_the_unit_does_not_matter(self, weight, omega, days, level, shift):
        one, other = (
            mixture_figures(Process(np.array([weight]), omega, median), [days], np.array([1 - level]), Sampling(32))
            for median in (-9, -9 + 2 * shift)
        )
        assert one.es > one.var > 0
        assert np.array(other[:2]) == pytest.approx(np.exp(shift) * np.array(one[:2]), rel=1e-4)

    def test_impulse_responses(self, con):
        responses = arma2ma([1, *-HAR_WEIGHTS], [1], 64)
        assert call(con, "impulse_response", HAR_WEIGHTS, 63) == pytest.approx(
            {"response": responses[-1], "cumulative": responses.sum(), "standardized": responses.sum() / 63}
        )


class TestFits:
    def test_har_is_least_squares_without_the_missing_days(self, con):
        variances = har_variances(800)
        variances[[0, 300, 301, 500]] = np.nan, np.nan, 0, np.nan
        logs = pl.Series(np.log(np.where(variances > 0, variances, np.nan))).fill_nan(None)
        means = [logs.forward_fill().rolling_mean(span).shift().to_numpy() for span in (1, 5, 21)]
        expected = sm.OLS(logs.to_numpy(), sm.add_constant(np.column_stack(means)), missing="drop").fit()
        fit = call(con, "variance_model", variances, "har")
        assert fit["parameters"] == pytest.approx(expected.params[1:])
        assert fit["standard_errors"] == pytest.approx(expected.bse[1:])
        assert fit["omega"] == pytest.approx(expected.scale**0.5)
        assert fit["mean"] == pytest.approx(expected.params[0] / (1 - expected.params[1:].sum()))
        assert fit["median"] == pytest.approx(logs.median())

    @pytest.mark.parametrize("parameters", [HAR, [-0.9, 0.1, 0.1], [0.6, 0.3, 0.2]])
    def test_persistence_is_the_largest_root(self, con, parameters):
        given = call(con, "lag_weights", "har", parameters)
        assert given["persistence"] == pytest.approx(np.abs(np.roots([1, *-np.array(given["weights"])])).max())

    @pytest.mark.parametrize("d", [0.3, 0.6])
    def test_local_whittle_recovers_d(self, con, d):
        series = [fractional_noise(d, 5036, seed) for seed in range(300)]
        assert np.mean([memory.whittle_d(values, 166) for values in series]) == pytest.approx(d, abs=0.02)
        fit = call(con, "local_whittle", series[0], 0.7)
        assert [fit["d"], fit["exact_d"], fit["gph_d"]] == pytest.approx([d] * 3, abs=0.08)
        model = call(con, "variance_model", np.exp(0.5 * series[0]), "fractional")
        assert model["omega"] == pytest.approx(0.5, rel=0.03)
        assert model["standard_errors"] == pytest.approx([0.039], abs=5e-4)

    @pytest.mark.parametrize("model", ["ar1", "har", "fractional", "filtered"])
    def test_starts_are_ordered_and_the_night_counts(self, con, model):
        variances = har_variances(600)
        returns = np.sqrt(variances) * np.random.default_rng(1).standard_normal(600)
        low, median, high = (
            call(con, "long_horizon_risk", returns, variances, model, start, 10, 0.99)
            for start in ("low", "median", "high")
        )
        assert low["var"] < median["var"] < high["var"]
        assert low["sqrt_ratio"] > high["sqrt_ratio"]
        wider = call(con, "long_horizon_risk", 2 * returns, variances, model, "high", 10, 0.99)
        assert wider["var"] == pytest.approx(2 * high["var"])

    def test_today_starts_from_the_history(self, con):
        variances = har_variances(600)
        fit = call(con, "variance_model", variances, "har")
        given = call(con, "mixture_risk_from", fit["weights"], fit["omega"], fit["median"], np.log(variances), 5, 0.99)
        today = call(con, "long_horizon_risk", None, variances, "har", "today", 5, 0.99)
        assert today == pytest.approx(given | {"status": "ok"})


class TestBadInput:
    @pytest.mark.parametrize(
        ("variances", "model", "status"),
        [
            (None, "har", "too few days with a realized variance"),
            (None, "filtered", "too few usable days"),
            ([1e-4] * 200, "fractional", "the realized variance does not vary"),
            ([1e-4, 2e-4] * 100, "har", "the realized variance does not vary"),
            (np.exp(1.01 ** np.arange(200)), "ar1", "the realized variance does not revert"),
            ([*har_variances(200).tolist(), *[None] * 5], "har", "no recent realized variance"),
            ([1e-4], None, "an argument is NULL"),
        ],
    )
    def test_what_cannot_be_fitted_has_a_status(self, con, variances, model, status):
        risk = call(con, "long_horizon_risk", None, variances, model, "today", 10, 0.99)
        assert (risk["var"], risk["status"]) == (None, status)

    @pytest.mark.parametrize(
        ("query", "message"),
        [
            ("mixture_risk([0.8], 0.5, -9, 0, 0.99)", "horizon is 0"),
            ("mixture_risk([0.8], -0.5, -9, 5, 0.99)", "omega is -0.5"),
            ("mixture_risk([0.8], 0.5, -9, 5, 0.01)", "tail probability"),
            ("mixture_risk([0.8, null], 0.5, -9, 5, 0.99)", "weights has an element"),
            ("mixture_risk([30], 0.5, -9, 252, 0.99)", "strays too far"),
            ("lag_weights('har', [0.5])", "3 for har"),
            ("long_horizon_risk([0], [1], 'garch', 'today', 5, 0.99)", "one of ar1, har, fractional, filtered"),
            ("long_horizon_risk([0, 0], [1], 'har', 'today', 5, 0.99)", "length of variances"),
        ],
    )
    def test_wrong_arguments_are_named(self, con, query, message):
        with pytest.raises(duckdb.Error, match=message):
            con.sql(f"select {query}").fetchall()

    @pytest.mark.parametrize("arguments", [(None, 0.5, -9, 5, 0.99), ([0.8], 0.5, -9, None, 0.99)])
    def test_null_in_null_out(self, con, arguments):
        assert set(call(con, "mixture_risk", *arguments).values()) == {None}


class TestFiltered:
    RETURNS = gjr_returns(1500)

    def test_against_plain_simulation_and_its_own_scatter(self):
        dynamics = filtered.fit_dynamics(self.RETURNS)
        assert dynamics.of_losses > 3 * dynamics.of_gains
        runs = np.array(
            [
                [filtered.simulate(dynamics, 1.0, days, ALPHAS, Sampling(256, seed)) for days in SESSIONS[1:]]
                for seed in range(30)
            ]
        ).transpose(0, 2, 1, 3)
        assert runs[:, :2].mean(axis=0) == pytest.approx(plain_filtered(dynamics, 100_000, 0)[:, 1:], rel=0.04)
        assert np.mean(runs[:, 2:].mean(axis=0) / runs[:, :2].std(axis=0), axis=(1, 2)) == pytest.approx(1, abs=0.2)

    def test_against_the_same_paths_in_numpy(self):
        dynamics, (uniforms, weights) = filtered.fit_dynamics(self.RETURNS), steered_draws(Sampling(256), 21)
        variances, losses = 1.7, 0
        for shocks in dynamics.sorted_shocks[(uniforms.astype(float) * len(dynamics.sorted_shocks)).astype(int)]:
            losses -= np.sqrt(variances) * shocks
            growth = dynamics.beta + np.where(shocks < 0, dynamics.of_losses, dynamics.of_gains) * shocks**2
            variances = 1 - dynamics.persistence + growth * variances
        var, es, _, es_se = filtered.simulate(dynamics, 1.7, 21, ALPHAS, Sampling(256))
        quantiles = np.interp(ALPHAS, weights[np.argsort(-losses)].cumsum(), -np.sort(-losses))
        batches = (np.maximum(losses - var[:, None], 0) * weights).reshape(len(var), -1, BATCHES).sum(axis=1)
        assert var == pytest.approx(quantiles, rel=0.01)
        assert es == pytest.approx(var + batches.sum(axis=1) / ALPHAS, rel=1e-10)
        assert es_se == pytest.approx(batches.std(axis=1, ddof=1) * BATCHES**0.5 / ALPHAS, rel=1e-8)

    @pytest.mark.parametrize("start", [0.3, 1.1, 6.0])
    def test_a_shared_simulation_is_close_to_an_origins_own(self, start):
        dynamics = filtered.fit_dynamics(self.RETURNS)
        one_day = filtered.unit_risk(dynamics, ALPHAS)[:, None] * dynamics.unit * start**0.5
        figures = filtered.Anchored(dynamics, one_day, ALPHAS, Sampling(512)).figures([1, 10])
        own = filtered.simulate(dynamics, start, 10, ALPHAS, Sampling(512)) * dynamics.unit
        assert (figures.var[0] == one_day[0]).all()
        assert np.array(figures[:2])[:, 1, 0] == pytest.approx(own[:2], rel=0.01)

    def test_later_data_changes_no_earlier_forecast(self):
        def ten_days(returns, origins):
            one_day = np.multiply.outer([1, 1.3], np.outer(0.01 + np.abs(returns[origins]), [1.6, 2, 2.4]))
            schedule = refitting.Schedule(250, 300, 60)
            runs = refitting.anchor_runs(returns, origins, one_day, ALPHAS, schedule, Sampling(256))
            return np.concatenate([run.figures([10]).es[0] for _, run in runs])

        origins, changed = np.arange(249, 500), np.where(np.arange(1500) > 400, 3, 1) * self.RETURNS
        before, after = ten_days(self.RETURNS, origins), ten_days(changed, origins)
        assert (before[:152] == after[:152]).all()
        assert (before[152:] != after[152:]).all()
        assert (ten_days(self.RETURNS, origins[-11:]) == before[-11:]).all()


class TestStress:
    @given(st.integers(0, 1000), st.integers(0, 12))
    def test_the_worst_year_against_a_search_of_all(self, seed, missing):
        rng = np.random.default_rng(seed)
        days, returns = np.cumsum(rng.choice([1.0, 1, 1, 1, 3], 420)), 0.01 * rng.standard_t(3, 420)
        returns[rng.integers(420, size=missing)] = np.nan
        sums = np.array([returns[day + 1 : day + 11].sum() for day in range(410)])
        risks = []
        for end in days[days >= days[0] + 364]:
            inside = sums[(days[:410] > end - 365) & (days[10:] <= end) & ~np.isnan(sums)]
            risks.append(-inside[inside <= np.quantile(inside, 0.025, method="hazen") + 1e-15].mean())
        assert stress.worst_year(days, stress.ten_day_returns(returns)).es == pytest.approx(max(risks))

    def test_a_short_record_has_none(self):
        with pytest.raises(UnfittableError, match="under twelve months"):
            stress.worst_year(np.arange(300.0), np.zeros(300))


def test_the_scaling_regressions_are_least_squares():
    rng, con = np.random.default_rng(0), quantail.register(duckdb.connect())
    symbol, horizon = np.repeat(np.arange(8), 7), np.tile(SESSIONS, 8)
    persistence, logs, x = rng.random(8)[symbol], rng.standard_normal(56), np.log(horizon)
    columns = {"symbol": symbol, "horizon": horizon, "persistence": persistence, "var": np.exp(logs)}
    con.register("curves", pl.DataFrame(columns | {"sqrt_ratio": np.exp(logs), "model": "m", "level": 0.99}).to_arrow())
    line = sm.OLS(logs[:7], sm.add_constant(x[:7])).fit()
    query = "select intercept, slope, intercept_se, slope_se from scaling_law('curves') where symbol = 0"
    assert con.sql(query).fetchall() == [pytest.approx((*line.params, *line.bse))]
    panel = sm.OLS(logs, sm.add_constant(np.column_stack((x, persistence, persistence * x)))).fit()
    found = con.sql("select value from persistence_law('curves') order by coefficient").fetchall()
    assert np.ravel(found) == pytest.approx(panel.params)
    con.sql("create view simple as select *, 2 * sqrt_ratio as simple_sqrt_ratio from curves")
    found = con.sql("select value from persistence_law('simple', loss := 'simple') order by coefficient").fetchall()
    assert np.ravel(found) == pytest.approx(np.add(panel.params, [np.log(2), 0, 0, 0]))
    shares = sm.OLS(np.log(1 - np.exp(-np.exp(logs[:7]))), sm.add_constant(x[:7])).fit()
    query = "select intercept, slope from scaling_law('curves', loss := 'simple') where symbol = 0"
    assert con.sql(query).fetchall() == [pytest.approx(tuple(shares.params))]


def test_polars_gets_the_same(con):
    frame = pl.DataFrame({"weights": [[0.8]]})
    risk = frame.select(pl.col("weights").risk.mixture_risk(0.5, -9.0, 21, 0.99)).item()
    assert risk == call(con, "mixture_risk", [0.8], 0.5, -9.0, 21, 0.99)
