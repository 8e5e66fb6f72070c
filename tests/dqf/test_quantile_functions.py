import shutil
from contextlib import ExitStack
from datetime import date, timedelta
from types import SimpleNamespace

import duckdb
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

import quantail
from benchmarks.comparing import differences
from benchmarks.dqf_printed import TABLE_1
from quantail import sql
from quantail.cli import commands
from quantail.cli.app import PARTLY_FAILED, app
from quantail.core import relations
from quantail.core.errors import OptionError, SettingsError
from quantail.dqf.sampling import sample_dqf, simulate_dqf
from quantail.pipeline.stages import quantile_functions
from quantail.settings import Settings, settings_file
from quantail.store.connection import connect_plain
from quantail.store.lock import writer_lock
from quantail.udfs.dqf import daily
from tests.support import Warehouse, minute_bars, on
from tests.test_docs import examples

PAGE = "quantile-functions.md"
SETTINGS = 'models = ["qr_dqf"]\nmin_history = 100\nrefit_every = 25'
NO_HORIZONS = "[horizons]\nenabled = false"
FLAT, MISSING = date(2024, 6, 12), date(2024, 6, 18)
SHORT = {"chains": 2, "sweeps": 200, "epoch_sweeps": 400, "most_epochs": 2}


@pytest.fixture(scope="module")
def bars():
    prices = minute_bars(160).filter(~on(MISSING))
    return prices.with_columns(close=pl.when(~on(FLAT)).then("close").forward_fill())


@pytest.fixture(scope="module")
def modelled(tmp_path_factory, bars):
    warehouse = Warehouse(tmp_path_factory.mktemp("dqf") / "wh")
    warehouse.configure(SETTINGS)
    warehouse.configure(NO_HORIZONS)
    warehouse.run(bars)
    return warehouse


@pytest.fixture
def own(modelled, wh):
    shutil.copytree(modelled.root, wh.root)
    return wh


@pytest.fixture(scope="module")
def sampled(tmp_path_factory, modelled):
    """The manual's Python example, shortened, run while another writer holds the lock."""
    warehouse = Warehouse(shutil.copytree(modelled.root, tmp_path_factory.mktemp("sampled") / "risk"))
    short = "chains=1, sweeps=200, epoch_sweeps=400, most_epochs=2"
    code = "\n".join(examples(PAGE, "python")).replace("chains=4, sweeps=20_000", short).replace('"SPY"', '"X"')
    pauses, printed = [], []
    with ExitStack() as other_writer, pytest.MonkeyPatch.context() as patch:
        other_writer.enter_context(writer_lock(warehouse.root, "refresh"))
        patch.setattr("quantail.dqf.storage.sleep", lambda seconds: pauses.append(other_writer.close()))
        patch.chdir(warehouse.root.parent)
        exec(code, {"print": lambda *values: printed.extend(values)})
    return SimpleNamespace(warehouse=warehouse, pauses=pauses, printed=printed)


@pytest.fixture(scope="module")
def revised(tmp_path_factory, sampled):
    """Sampled anew by the command; then rebuilt with the missing day, two later ones and a symbol of coarse bars."""
    warehouse = Warehouse(shutil.copytree(sampled.warehouse.root, tmp_path_factory.mktemp("revised") / "wh"))
    commands.add_all()
    flags = ["--chains=1", "--sweeps=200", "--epoch-sweeps=400", "--most-epochs=2", "--until=2024-08-01"]
    done = CliRunner().invoke(app, ["sample", str(warehouse.root), "X", *flags])
    warehouse.load(minute_bars(162).filter(on(MISSING) | on(date(2024, 8, 21)) | on(date(2024, 8, 22))))
    warehouse.load(minute_bars(105, minutes=5), "COARSE")
    warehouse.refresh(full=True)
    return SimpleNamespace(warehouse=warehouse, done=done)


def simulated_days(days):
    dates = pl.Series([date(2000, 1, 1) + timedelta(day) for day in range(days)])
    returns = pl.lit(pl.Series(np.random.default_rng(0).standard_normal(days))) * 20 * pl.col("gh_log_b").exp()
    return simulate_dqf(TABLE_1, days).with_columns(symbol=pl.lit("S"), date=dates, ret=returns)


def test_a_default_warehouse_has_each_days_fit_and_nothing_else(built):
    assert built.rows("select count(*), count(h) > 600 from gh_fits") == [(640, True)]
    assert not list((built.root / "results").glob("quantile_*"))
    assert built.value("select count(*) from quantile_league") == 0


def test_the_stored_fit_is_that_of_the_one_minute_returns(modelled, bars, con):
    returns = np.diff(np.log(bars.filter(on(date(2024, 7, 1)))["close"].to_numpy()))
    [(*distribution, _)] = con.sql("select unnest(gh_fit($returns))", params={"returns": list(returns)}).fetchall()
    assert modelled.rows("select a, b, g, h, minutes from gh_fits where date = '2024-07-01'") == [
        pytest.approx((*distribution, 389), rel=1e-6)
    ]
    query = "select distinct observed from quantile_forecasts where date = '2024-07-01' and probability = 0.05"
    assert modelled.value(query) == pytest.approx(np.quantile(returns, 0.05, method="hazen"))


def test_flat_and_missing_days_have_no_outcome_and_break_nothing(modelled):
    assert modelled.rows("select date, status from gh_fits where status != 'ok'") == [(FLAT, "flat prices")]
    assert modelled.rows("select distinct status, count(*) over () from quantile_forecasts") == [("ok", 60 * 4 * 2)]
    unscored = modelled.column("select distinct date from quantile_forecasts where observed is null order by date")
    assert unscored == [FLAT, MISSING, date(2024, 8, 21)]
    assert modelled.rows("select distinct model, status from latest_risk") == [("qr_dqf", "ok")]


def test_daily_var_is_the_stored_multiple_of_the_forecast_function(modelled):
    gaps = modelled.column(
        """select abs(var + value * gh_quantile(0.05, a, b, g, h)) + abs(var + value * forecast)
        from (
            select origin, var / sqrt(coalesce(gap_sessions, 1)) as var
            from forecasts left join daily using (symbol, date)
            where model = 'qr_dqf' and level = 0.95 and horizon = 1
        )
        join (from quantile_functions where model = 'dqf') using (origin)
        join (from quantile_forecasts where model = 'dqf' and probability = 0.05) using (origin)
        asof join (from model_fits where parameter = 'scale_0.95') using (origin)"""
    )
    assert len(gaps) == 60
    assert max(gaps) < 1e-12


def test_the_league_ranks_mean_absolute_errors(modelled):
    rows = modelled.frame("from quantile_forecasts where probability = 0.05").drop_nulls("observed")
    errors = rows.group_by("model").agg(error=(pl.col("forecast") - pl.col("observed")).abs().mean()).sort("error")
    league = modelled.frame("from quantile_league where probability = 0.05 order by rank")
    assert league.select("model", "mean_absolute_error", "n").rows() == [
        (model, pytest.approx(error), 57) for model, error in errors.rows()
    ]
    gaps = league["mean_absolute_error"] - league.filter(model="dqf")["mean_absolute_error"].item()
    assert (league["statistic"].fill_null(0).sign() == gaps.sign()).all()


def test_nights_equal_a_full_build_and_go_on_from_the_stored_fit(modelled, wh, bars, monkeypatch):
    fitted, fit = [], daily.posterior_mode
    monkeypatch.setattr(daily, "posterior_mode", lambda series: fitted.append(series) or fit(series))
    wh.configure(SETTINGS)
    wh.configure(NO_HORIZONS)
    day = pl.col("ts").dt.date().rank("dense")
    parts = pl.sum_horizontal(day > last for last in (124, 125))
    for part in bars.with_columns(part=parts).partition_by("part", include_key=False):
        wh.run(part)
    # The last origin is redone for its outcome, so a fit made there is made again.
    # The short side's fits, which are to the mirrored days, are not stored.
    assert [series.shape[1] for series in fitted if series[0, 0] == fitted[0][0, 0]] == [100, 124, 124, 149]
    compared = {"gh_fits", "model_fits", "forecasts", "quantile_functions", "quantile_forecasts", "quantile_league"}
    assert differences(modelled.root, wh.root, ignore=relations.declared().keys() - compared) == {}


def test_forty_years_fit_in_little_memory():
    days = simulated_days(10_000).select(
        "symbol",
        "date",
        a="gh_a",
        b=pl.col("gh_log_b").exp(),
        g="gh_g",
        h="gh_h",
        quantiles=pl.concat_list(["ret"] * 13),
    )
    with duckdb.connect(config={"memory_limit": "200MB", "threads": 1}) as con:
        con.register("gh_fits", days)
        con.sql("create table daily as select symbol, date, date + 1 as next_session, 'ok' as status from gh_fits")
        con.sql("create table task_symbols as select 'S' as symbol, date '1900-01-01' as cutoff")
        con.sql(f"create table model_fits as {relations.get('model_fits').empty}")
        rows = quantile_functions.compute(con, Settings(refit_every=5000)).selects["quantile_forecasts"]
        counts = con.sql(f"select status, count(*), count(forecast) from ({rows}) group by all order by all").fetchall()
    assert counts == [("ok", 6 * 9751, 6 * 9751), ("qr_dqf has no fit", 2 * 9751, 0)]


def test_dropping_the_model_drops_its_rows(own):
    own.configure('models = ["gjr_t"]')
    own.refresh()
    assert (
        own.value("select count(*) from (select 1 from quantile_forecasts union all select 1 from quantile_functions)")
        == 0
    )


def test_coarse_bars_say_why_they_have_no_forecast(revised):
    own = revised.warehouse
    assert own.column("select distinct status from gh_fits where symbol = 'COARSE'") == ["no one-minute prices"]
    assert own.column("select distinct status from quantile_forecasts where symbol = 'COARSE'") == [
        "too few days with a g-and-h fit in the window"
    ]


def test_a_probability_without_a_sample_quantile_is_refused(tmp_path):
    with pytest.raises(SettingsError, match=r"not at 0\.025"):
        settings_file.parse(tmp_path, "[dqf]\nprobabilities = [0.025]")


def test_a_run_on_simulated_days_finds_the_truth():
    days = simulated_days(1010)
    run = sample_dqf(
        days,
        until=days["date"][999],
        chains=1,
        sweeps=2000,
        epoch_sweeps=2000,
        most_epochs=3,
        probabilities=[0.05, 0.9],
    )
    ends = run.tables["dqf_posterior"].select("parameter", "lower", "upper").rows()
    assert sum(lower <= TABLE_1[name] <= upper for name, lower, upper in ends) >= 34
    rates = run.tables["dqf_blocks"].group_by("block").agg((pl.col("acceptance") - pl.col("target")).mean())
    assert rates["acceptance"].abs().max() < 0.075
    full, simple = run.tables["dqf_dic"].select("dic", "effective_parameters").rows()
    assert full[0] < simple[0]
    assert (full[1], simple[1]) == pytest.approx((36, 12), rel=0.25)
    made = run.tables["dqf_forecasts"]
    assert made.filter(probability=0.9)["var"].is_null().all()
    lower = made.filter(probability=0.05)
    assert lower.select(pl.col("forecast").is_between("lower", "upper").all()).item()
    nightly = quantail.forecast(days, ["qr_dqf"], [0.95], 1000, 20, min_history=1000)
    assert lower["origin"].equals(nightly["origin"])
    assert lower["var"].to_numpy() == pytest.approx(nightly["var"].to_numpy(), rel=0.03)


def test_a_seed_fixes_the_draws_on_any_threads_and_a_short_run_says_so(caplog):
    days = simulated_days(150)
    one, two, other = (sample_dqf(days, **SHORT, seed=seed, threads=n) for seed, n in ((1, 1), (1, 2), (2, 2)))
    assert_frame_equal(one.draws, two.draws, check_exact=True)
    assert not one.draws.equals(other.draws)
    assert not one.converged
    assert "S: not converged: R-hat" in caplog.text
    assert not one.tables["dqf_posterior"]["converged"].any()


def test_the_command_replaces_the_last_run_with_one_that_outlives_a_rebuild(revised):
    own, done = revised.warehouse, revised.done
    assert done.exit_code == PARTLY_FAILED, done.output
    assert "h_iota" in done.stdout
    assert "not converged" in done.stdout
    assert own.rows("select origin, days, converged from dqf_runs") == [(date(2024, 8, 1), 145, False)]
    for name, relation in relations.declared().items():
        if name.startswith("dqf_"):
            rows = own.frame(f"from {name}")
            assert len(rows) == len(rows.unique(relation.key)) > 0


def test_a_run_says_when_its_days_have_changed(sampled, revised):
    query = "select status, changed_days, first_changed, later_days from dqf_status"
    assert sampled.warehouse.rows(query) == [("not converged", 0, None, 0)]
    # The day that was missing, and the return of the next.
    assert revised.warehouse.rows(query) == [("its days have changed", 2, MISSING, 2)]


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ("select 1", "ok"),
        ("delete from dqf_days where date > '2024-08-15'", "later days have come"),
        ("delete from gh_fits where date > '2024-08-15'", "its days have changed"),
        ("update gh_fits set b = b * 1.000001 where date = '2024-08-15'", "its days have changed"),
        ("update daily set ret = null where date = '2024-08-15'", "its days have changed"),
    ],
)
def test_the_status_of_a_converged_run(sampled, change, status):
    with connect_plain(sampled.warehouse.root) as con:
        for name in ("dqf_runs", "dqf_days", "gh_fits", "daily"):
            con.sql(f"create table {name} as from warehouse.{name}")
        con.sql(f"update dqf_runs set converged = true; {change}")
        assert con.sql(sql.view("dqf_status"))["status"].fetchall() == [(status,)]


def test_a_finished_run_waits_for_a_writer(sampled):
    assert len(sampled.pauses) == sampled.warehouse.value("select count(*) from dqf_runs") == 1


def test_a_run_on_trimmed_tables_says_so(monkeypatch, caplog):
    monkeypatch.setattr("quantail.dqf.storage.read_days", lambda *_: (simulated_days(100), date(2000, 1, 1)))
    monkeypatch.setattr("quantail.dqf.storage.store", lambda *_: None)
    sample_dqf("large", **SHORT | {"chains": 1})
    assert "tables start at 2000-01-01" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"symbol": "T"}, "no day of 'T' has a g-and-h fit"),
        ({"until": date(2000, 1, 9)}, "cannot sample 'S' on 9 days: too few days"),
        ({"until": date(1990, 1, 1)}, "cannot sample 'S' on 0 days"),
        ({"until": "yesterday"}, "until must be a date"),
        ({"chains": 0}, "chains is 0"),
        ({"sweeps": 1e4}, "whole number"),
        ({"probabilities": [5]}, "strictly between 0 and 1"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(OptionError, match=message):
        sample_dqf(simulated_days(150), **options)


def test_bad_days_and_parameters_are_refused():
    with pytest.raises(OptionError, match="lacks gh_g"):
        sample_dqf(simulated_days(150).drop("gh_g"))
    for run in (sample_dqf, lambda days: quantail.forecast(days, ["qr_dqf"])):
        for name, value in (("gh_h", -0.1), ("gh_h", 15), ("gh_log_b", 3e-4)):
            with pytest.raises(OptionError, match=rf"row 1 \(S, 2000-01-01\): {name} is not"):
                run(simulated_days(150).with_columns(pl.lit(value).alias(name)))
    with pytest.raises(OptionError, match="lack nu"):
        simulate_dqf(TABLE_1 | {"nu": None}, 10)
    with pytest.raises(OptionError, match="allowable region"):
        simulate_dqf(TABLE_1 | {"a_beta": 0.9}, 10)


def test_the_manuals_examples(sampled):
    own = sampled.warehouse
    for text in examples(PAGE, "toml"):
        assert "qr_dqf" in settings_file.parse(own.root, text).models
    assert "gh_log_b" in sampled.printed[-1].columns
    for query in examples(PAGE, "sql"):
        assert own.rows(query)


def test_a_level_without_a_breach_in_the_window_gets_no_es():
    made = quantail.forecast(simulated_days(150), ["qr_dqf"], [0.95, 0.9999], min_history=140)
    assert dict(made.select("level", "status").unique().rows()) == {0.95: "ok", 0.9999: "too few days for this level"}
    assert made.select((pl.col("es") > pl.col("var")).all()).item()
