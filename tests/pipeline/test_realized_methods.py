"""The optional methods of `realized_risk`, the measures in `daily`, and docs/realized.md."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest

import quantail
from benchmarks.comparing import differences
from quantail.core.errors import SettingsError
from quantail.settings import settings_file
from quantail.settings.realized import OPTIONAL_METHODS
from tests.support import Warehouse, minute_bars, on, scaled
from tests.test_docs import examples

SETTINGS = f"""levels = [0.95]
min_history = 100
models = ["historical", "ema_realized_t_ma", "ar1_realized_t_drift", "har_unifractal_kde", "har_rv_t"]
[realized]
methods = {list(OPTIONAL_METHODS)}
clocks = ["tripower"]
drift_days = 5
custom_process = "ma"
custom_drift = true
custom_route = "exact"
"""
SUSPECT_DAY, DAY = date(2023, 9, 12), date(2024, 8, 6)


@pytest.fixture(scope="module")
def bars():
    """More than a year, so that the past which a day may see is cut short. One afternoon is at a wrong level."""
    bars = minute_bars(330, date(2023, 5, 1)).drop("volume")
    return scaled(bars, on(SUSPECT_DAY) & (pl.col("ts").dt.hour() >= 17), 0.07)


def configured(root):
    root.mkdir()
    (root / "quantail.toml").write_text(SETTINGS)
    return Warehouse(root)


@pytest.fixture(scope="module")
def full(tmp_path_factory, bars):
    warehouse = configured(tmp_path_factory.mktemp("realized") / "wh")
    warehouse.run(bars)
    return warehouse


def test_each_stored_method_is_its_function_on_what_was_known(full):
    with quantail.connect(full.root) as con:
        con.sql(
            f"""create table inputs as
            with usable as (
                from intraday_returns where clock = 'calendar' and date < '{DAY}' and date != '{SUSPECT_DAY}'
            ),
            prices as (
                select list_prepend(ln(daily.open), list(ln(price) order by ts)) as path
                from bars join daily using (symbol, date) where date = '{DAY}' group by daily.open
            )
            select
                returns,
                (select list_transform(path[2:], lambda price, i: price - path[i]) from prices) as bars,
                (select ema_drift(list(list_sum(returns) order by date), 5) from usable
                    where date >= date '{DAY}' - 365) as drift,
                (select flatten(list(returns order by date)) from usable
                    where steps = 78 and date between '2023-08-01' and '2024-07-31') as pool
            from intraday_returns where clock = 'calendar' and date = '{DAY}'"""
        )
        arguments = {
            "realized_t_ma": "returns, 0.95",
            "realized_t_drift": "returns, 0.95, drift",
            "realized_t_ma_drift": "returns, 0.95, drift",
            "realized_t_custom": "returns, 0.95, 'ma', drift, 'exact'",
            "scaled_quantile_pooled": "returns, 0.95, pool, 'dma'",
            "scaled_harrell_davis": "returns, 0.95, 0.5",
            "shifted_quantile": "bars, 0.95, 0.5, 78",
            "realized_normal": "returns, 0.95",
            "unifractal_kde": "returns, 0.95, hurst_exponent(pool, 78, 'dma').hurst",
            "multifractal_t": "returns, 0.95, structure_function(pool, 78, 2, 19).exponent, "
            "structure_function(pool, 78, 4, 19).exponent",
        }
        stored = con.sql(f"from realized_risk where date = '{DAY}' and clock = 'calendar'").pl()
        for method in OPTIONAL_METHODS:
            [(expected,)] = con.sql(f"select {method}({arguments[method]}) from inputs").fetchall()
            [row] = stored.filter(method=method).select(*expected).to_dicts()
            assert row == pytest.approx(expected | {"status": "ok"}), method


def test_days_without_a_figure_say_why(full):
    assert full.rows(
        """select method, status, count(*), count(var) from realized_risk
        where clock = 'tripower' and method in ('realized_t_drift', 'scaled_quantile_pooled')
        group by all order by all"""
    ) == [
        ("realized_t_drift", "ok", 324, 324),
        ("realized_t_drift", "suspect", 1, 0),
        ("realized_t_drift", "too few past days", 5, 0),
        ("scaled_quantile_pooled", "ok", 266, 266),
        ("scaled_quantile_pooled", "suspect", 1, 0),
        ("scaled_quantile_pooled", "too few past days", 63, 0),
    ]
    assert full.rows(f"select rv, medrv, rv_kernel, jump_p_value from daily where date = '{SUSPECT_DAY}'") == [
        (None,) * 4
    ]


def test_a_refresh_in_parts_equals_a_rebuild(full, bars, tmp_path):
    warehouse, is_early = configured(tmp_path / "wh"), pl.col("ts").dt.date() < date(2024, 7, 30)
    warehouse.run(bars.filter(is_early))
    warehouse.run(bars.filter(~is_early))
    assert differences(full.root, warehouse.root, ignore=("loads", "ticks", "rejected_ticks")) == {}


def test_the_models_forecast_their_own_method(full):
    figures = full.frame(
        "select date, var from realized_risk where method = 'realized_t_ma' and clock = 'tripower' order by date"
    )
    expected = figures.drop_nulls().with_columns(pl.col("var").ewm_mean(alpha=0.9, adjust=False)).filter(date=DAY)
    made = f"select var from forecasts where model = 'ema_realized_t_ma' and origin = '{DAY}' and horizon = 1"
    assert full.value(made) == pytest.approx(expected["var"].item())
    last = full.column(f"select status from forecasts where span = 'session' and origin = '{DAY}' and horizon = 1")
    assert last == ["ok"] * 4


def test_dropping_a_method_drops_its_rows(full, wh):
    shutil.copytree(full.root, wh.root)
    path = wh.root / "quantail.toml"
    path.write_text('models = ["historical"]\n[symbols.X]\ncalendar = "XNYS"\n')
    wh.refresh()
    assert wh.column("select distinct method from realized_risk order by all") == ["realized_t", "scaled_quantile"]


def test_a_model_brings_its_method_and_a_wrong_name_is_refused(tmp_path):
    settings = settings_file.parse(tmp_path, 'models = ["blend", "ar1_realized_t_ma"]')
    assert settings.realized.methods == ("realized_t_ma",)
    with pytest.raises(SettingsError, match=r"realized\.methods.*unknown 'garch': choose from realized_t"):
        settings_file.parse(tmp_path, '[realized]\nmethods = ["garch"]')


def test_daily_has_the_measures_of_the_calendar_clock_and_the_kernel_of_the_bars(full):
    [day] = full.frame(f"from daily where date = '{DAY}'").to_dicts()
    prices = [day["open"], *full.column(f"select price from bars where date = '{DAY}' order by ts")]
    [(measures, kernel)] = full.rows(
        f"""select realized_measures({np.diff(np.log(prices[::5])).tolist()}),
        realized_kernel({np.diff(np.log(prices)).tolist()}).variance"""
    )
    measures.pop("status")
    assert {name: day[name] for name in measures} == pytest.approx(measures, abs=1e-20, rel=1e-8)
    assert day["rv_kernel"] == pytest.approx(kernel)


def test_realized_hits_agrees_with_the_bootstrap_tests(full):
    chosen = "method = 'realized_t' and clock = 'tripower'"
    [hits] = full.frame(f"from realized_hits where {chosen}").to_dicts()
    [(breaches, tests)] = full.rows(
        f"""select countif(session_ret < -var), realized_es_tests(list(session_ret), list(var), list(es), 0.95)
        from realized_risk join daily using (symbol, date) where {chosen}"""
    )
    assert (hits["n"], hits["hit_rate"]) == (329, breaches / 329)
    assert (hits["z1"], hits["z2"]) == pytest.approx((tests["z1"], tests["z2"]))


@pytest.mark.parametrize("query", examples("realized.md", "sql"))
def test_the_pages_queries(built, query):
    rows = built.frame(query)
    assert len(rows) > 0
    assert all(column.null_count() < len(rows) for column in rows)


@pytest.mark.parametrize("text", examples("realized.md", "toml"))
def test_the_pages_settings(tmp_path, text):
    assert settings_file.parse(tmp_path, text).realized.methods


def test_coarse_and_flat_symbols_stop_no_method(tmp_path):
    warehouse = configured(tmp_path / "wh")
    warehouse.load(minute_bars(3, minutes=5), "FIVE")
    warehouse.load(minute_bars(3, minutes=130), "COARSE")
    warehouse.load(minute_bars(3).with_columns(close=pl.lit(100.0)), "FLAT")
    warehouse.refresh()
    assert warehouse.rows(
        "select distinct symbol, status from realized_risk where method = 'shifted_quantile' order by all"
    ) == [("FIVE", "ok"), ("FLAT", "flat prices")]
    # With one bar to a step there is one grid.
    plain, shifted = (
        warehouse.column(f"select es from realized_risk where symbol = 'FIVE' and method = '{method}' order by date")
        for method in ("scaled_quantile", "shifted_quantile")
    )
    assert shifted == pytest.approx(plain)
