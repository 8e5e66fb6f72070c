"""`quantail.forecast`, and users' own models."""

import re
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import quantail
from benchmarks.comparing import differences
from quantail.core import relations
from quantail.core.errors import LevelError, OptionError, SettingsError
from quantail.udfs.models import MODELS
from tests.support import PROJECT, Warehouse, minute_bars

ORDER = ("symbol", "origin", "model", "level")


@pytest.fixture(autouse=True)
def _forget_own_models():
    yield
    for name in [name for name, model in MODELS.items() if model.source is not None]:
        del MODELS[name]


@pytest.fixture(scope="module")
def days():
    truth = pl.DataFrame(quantail.simulate("X", 280, 10).truth)
    return truth.select("symbol", "date", "ret", rv=pl.col("deviation") ** 2)


def hazen(past, level):
    quantile = np.quantile(past.ret, round(1 - level, 9), method="hazen")
    return -quantile, -past.ret[past.ret <= quantile + 1e-15].mean()


def test_a_frame_gets_the_rows_of_a_warehouse(built):
    frame = built.frame("from daily")
    stored = built.frame("from forecasts where model in ('blend', 'gjr_t') and horizon = 1").sort(ORDER)
    shuffled = frame.sample(fraction=1, shuffle=True, seed=0).lazy()
    assert_frame_equal(quantail.forecast(shuffled, calendar="XNYS"), stored, rel_tol=1e-9, abs_tol=0)


def test_the_default_models_follow_the_columns(days):
    assert set(quantail.forecast(days)["model"]) == {"blend", "gjr_t"}
    assert set(quantail.forecast(days.drop("rv"))["model"]) == {"blend", "gjr_skewt", "gjr_t"}


@pytest.mark.parametrize(
    "given",
    [
        pl.DataFrame.to_pandas,
        pl.DataFrame.to_arrow,
        lambda days: days.cast({"date": pl.String, "symbol": pl.Categorical}),
        lambda days: days.cast({"date": pl.Datetime("ns")}),
    ],
)
def test_other_kinds_of_table_give_the_same_rows(days, given):
    assert_frame_equal(quantail.forecast(given(days), "ewma", 0.99), quantail.forecast(days, ["ewma"], [0.99]))


@pytest.mark.parametrize(
    ("every_day", "calendar", "expected"), [(False, None, 15), (False, "XNYS", 16), (True, None, 13)]
)
def test_fault_15_the_last_row_is_for_the_next_session(days, every_day, calendar, expected):
    dates = pl.date_range(date(2022, 1, 1), date(2024, 1, 12), eager=True)
    frame = days.with_columns(date=dates.filter(every_day | (dates.dt.weekday() < 6)).tail(len(days)))
    last = quantail.forecast(frame, "ewma", 0.99, calendar=calendar).select("origin", "date", "ret", "status").row(-1)
    assert last == (date(2024, 1, 12), date(2024, 1, expected), None, "ok")


def on_row_3(**values):
    return lambda days: days.with_columns(
        pl.when(pl.int_range(pl.len()) == 2).then(pl.lit(value)).otherwise(name).alias(name)
        for name, value in values.items()
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda days: days.drop("ret"), "the frame lacks ret"),
        (lambda days: days.cast({"ret": pl.String}), "column 'ret' must hold numbers"),
        (lambda days: days.cast({"date": pl.Int32}), "column 'date' must hold dates"),
        (lambda days: days.with_columns(pl.col("date").dt.strftime("%d/%m/%Y")), r"row 1 \(X\): the date"),
        (on_row_3(date=date(2021, 1, 4)), r"row 3 \(X, 2021-01-04\): an earlier row has the same"),
        (on_row_3(symbol=None), r"row 3 \(2021-01-06\): the symbol is missing"),
        (on_row_3(ret=-np.inf), "row 3 .* ret is infinite"),
        (on_row_3(rv=-1.0), "row 3 .* rv is negative"),
        (lambda days: days.head(10), "after min_history = 250 days: X has 10"),
        (lambda days: days.clear(), "no rows"),
        (lambda days: "days.csv", "must be a Polars frame"),
    ],
)
def test_a_bad_frame_is_refused(days, spoil, message):
    with pytest.raises(OptionError, match=message):
        quantail.forecast(spoil(days))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": "garch"}, "unknown model 'garch'"),
        ({"models": []}, "models is empty"),
        ({"models": [3]}, "a model is a name or a function"),
        ({"models": "realized_garch_t"}, "needs the columns rv"),
        ({"models": "qr_dqf"}, "needs the columns gh_a, gh_log_b, gh_g, gh_h"),
        ({"models": "har_realized_t"}, "only a warehouse"),
        ({"levels": "0.99"}, "levels must be"),
        ({"window": 10}, "window must be"),
        ({"refit_every": 2.5}, "refit_every must be"),
        ({"calendar": "nowhere"}, "nowhere"),
    ],
)
def test_a_bad_option_is_refused(days, options, message):
    with pytest.raises(OptionError, match=message):
        quantail.forecast(days.drop("rv"), **options)


def test_fault_18_a_tail_probability_is_refused(days):
    with pytest.raises(LevelError, match=r"0\.95"):
        quantail.forecast(days, "historical", 0.05)


def test_short_and_flat_symbols_are_told_of_and_stop_no_other(days):
    others = (days.head(9).with_columns(symbol=pl.lit("NEW")), days.with_columns(symbol=pl.lit("FLAT"), ret=0.0))
    with pytest.warns(UserWarning, match="NEW has 9"):
        made = quantail.forecast(pl.concat((days, *others)))
    assert set(made.select("symbol", "status", pl.col("var").is_null()).rows()) == {
        ("X", "ok", False),
        ("FLAT", "flat prices", True),
    }


def test_own_functions_equal_the_models_that_they_imitate(days):
    @quantail.model(tail="skewt")
    def smoothed(past):
        return np.sqrt(np.average(past.ret**2, weights=0.94 ** np.arange(len(past.ret))[::-1]))

    frame = on_row_3(ret=None)(days)
    for own, ours in ((hazen, "historical"), (smoothed, "ewma_skewt"), ("smoothed", "ewma_skewt")):
        made, expected = (quantail.forecast(frame, model, window=200).drop("model") for model in (own, ours))
        assert_frame_equal(made, expected, rel_tol=1e-6)


def test_fault_14_an_own_model_sees_only_the_past_and_cannot_change_it(days):
    def last_return(past, level):
        assert not past.ret.flags.writeable
        return past.ret[-1], past.ret[-1]

    made = quantail.forecast(days, last_return, 0.99)
    assert made.select(date="origin", ret="var").equals(days.select("date", "ret").tail(31))


def test_an_own_models_mistakes_are_named(days):
    def declines(past, level):
        return None if level > 0.98 else (0.02, np.inf if level > 0.96 else 0.01)

    assert quantail.forecast(days, declines).select("var", "es", "status").rows()[:3] == [
        (0.02, 0.02, "ok"),
        *[(None, None, "the model gave no figure")] * 2,
    ]
    with pytest.raises(OptionError, match="'single' must return two numbers"):
        quantail.forecast(days, quantail.model(lambda past, level: 0.02, name="single"))
    with pytest.raises(OptionError, match="'flipped' gives negative quantiles"):
        quantail.forecast(days, quantail.model(lambda past, level: (-0.02, -0.03), name="flipped"))
    for options, message in (
        ({"name": "blend"}, "built in"),
        ({"name": "a'b"}, "cannot name a model"),
        ({"tail": "cauchy"}, "unknown tail"),
        ({"tail": "t"}, "must take"),
    ):
        with pytest.raises(OptionError, match=message):
            quantail.model(hazen, **options)


def test_an_installed_package_can_declare_a_model(days, tmp_path, monkeypatch):
    (tmp_path / "desk_models.py").write_text("import quantail\n@quantail.model\ndef desk(past, level): return 1, 2\n")
    info = tmp_path / "desk-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: desk\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[quantail.models]\ndesk = desk_models:desk\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert set(quantail.forecast(days, "desk").select("var", "es").rows()) == {(1, 2)}


def test_a_warehouse_runs_rivals_and_own_models_night_by_night(wh, tmp_path):
    quantail.model(hazen)
    quantail.model(lambda past: np.sqrt(np.nanmean(past.rv[-5:])), name="weekly", tail="t")
    models = ["caviar", "historical", "ewma_t", "realized_garch_t", "hazen", "weekly"]
    bars, whole = minute_bars(135, minutes=5), Warehouse(tmp_path / "whole")
    for warehouse in (wh, whole):
        warehouse.configure(f"models = {[*models, 'ar1_realized_t_ma']}\nmin_history = 110\nwindow = 120")
    is_early = pl.col("ts").dt.date() < date(2024, 6, 20)
    for part in (bars.filter(is_early), bars.filter(~is_early)):
        wh.run(part)
        whole.load(part)
    whole.refresh()
    assert not differences(wh.root, whole.root, ignore=relations.declared().keys() - {"forecasts", "model_fits"})
    stored = wh.frame("from forecasts where horizon = 1").sort(ORDER)
    assert set(stored["status"]) == {"ok"}
    made = quantail.forecast(wh.frame("from daily"), models, window=120, min_history=110)
    assert_frame_equal(made, stored.filter(span="close_to_close"), rel_tol=1e-9, abs_tol=0)

    quantail.model(lambda past, level: (0.5, 0.6), name="hazen")
    wh.refresh()
    assert wh.column("select distinct var from forecasts where model = 'hazen'") == [0.5]
    del MODELS["hazen"]
    with pytest.raises(SettingsError, match="unknown model 'hazen'"):
        wh.refresh()
    wh.configure("models = ['ewma']")
    wh.refresh()
    assert wh.column("select distinct model from latest_risk") == ["ewma"]


def test_the_pages_examples(tmp_path, monkeypatch, capsys, copy):
    page = (PROJECT / "docs/models.md").read_text(encoding="utf-8")
    python, [toml], [query] = (re.findall(rf"```{kind}\n(.*?)```", page, re.S) for kind in ("python", "toml", "sql"))
    monkeypatch.chdir(tmp_path)
    exec("\n".join(python), {})
    assert "monthly_rv" in capsys.readouterr().out
    copy.configure(toml.strip())
    copy.refresh()
    assert {"blend", "caviar"} < {model for model, *_ in copy.rows(query)}
