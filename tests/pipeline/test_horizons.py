import itertools
from datetime import date

import numpy as np
import polars as pl
import pytest

from benchmarks.comparing import differences
from quantail.core.errors import SettingsError
from quantail.settings import Settings, settings_file
from tests.support import Warehouse, minute_bars, on
from tests.test_docs import examples

BARS = minute_bars(150, date(2021, 1, 4), minutes=5)
DATES = BARS["ts"].dt.date().unique().sort().to_list()
SHORT = "min_history = 100\nlevels = [0.5, 0.99]\nmodels = ['blend']"


def sessions(first, stop):
    return BARS.filter(pl.col("ts").dt.date().is_in(DATES[first:stop]))


def test_the_default_starts_at_its_one_day_figure_and_passes_through_its_ten_day_one(built):
    matches = """
        select horizon, count(*) from term_structure
        join forecasts using (symbol, model, level, horizon, origin, var, es) group by all order by all
    """
    assert built.rows(matches) == [(1, 6), (10, 6)]
    assert built.value("select count(*) from stressed_risk join term_structure using (symbol, level, horizon, es)") == 2


def test_every_model_has_a_rising_curve_with_its_errors(built):
    curves = built.frame("from term_structure order by symbol, model, level, horizon")
    assert curves.group_by("model", "is_default").len().sort("model").rows() == [
        (model, model == "blend", 42) for model in ("ar1", "blend", "fractional", "har")
    ]
    var, es, se, ratio, horizon = (
        curves[name].to_numpy().reshape(-1, 7) for name in ("var", "es", "var_se", "sqrt_ratio", "horizon")
    )
    assert (np.diff(var) > 0).all()
    assert (es > var).all()
    assert ((se > 0) & (se < 0.1 * var))[:, 1:].all()
    assert ratio == pytest.approx(var / var[:, :1] / np.sqrt(horizon))


def test_a_years_volatility_is_that_of_the_returns_with_their_nights(built):
    ratios = built.column("""
        select volatility / sqrt(252 * mean_square) from term_structure
        join (select symbol, avg(ret * ret) as mean_square from daily group by all) using (symbol)
        where horizon = 252 and model != 'fractional'
    """)
    assert ratios == pytest.approx([1] * 18, abs=0.15)


def test_ten_day_rows_cover_the_next_ten_sessions(built):
    days = built.frame("from daily where symbol = 'A' order by date")
    rule, default, one_day = (
        built.frame(f"from forecasts where (symbol, level, model, horizon) = ('A', 0.99, {series}) order by origin")
        for series in ("'square_root_rule', 10", "'blend', 10", "'blend', 1")
    )
    assert default["origin"].to_list() == days["date"][249:].to_list()
    assert default["date"][:-10].to_list() == days["date"][259:].to_list()
    assert default["ret"].to_list() == pytest.approx(days["close"].log().diff(10)[259:].to_list() + [None] * 10)
    assert rule.select("origin", "date", "ret").equals(default.select("origin", "date", "ret"))
    assert rule["es"].to_numpy() == pytest.approx(10**0.5 * one_day["es"].to_numpy())


def test_the_worst_year_holds_the_stressed_losses(built):
    [(es, n, first, last)] = built.rows(
        "select stressed_es, stressed_n, stressed_from, stressed_until from stressed_risk where symbol = 'A'"
    )
    closes = built.frame(f"from daily where symbol = 'A' and date between '{first}' and '{last}' order by date")
    returns = closes["close"].log().diff(10).drop_nulls()
    assert (n, es) == (len(returns), pytest.approx(-returns.bottom_k(6).mean()))
    assert 361 <= (last - first).days < 365


def test_nights_equal_a_rebuild_across_a_refit_a_gap_and_a_crash(wh, tmp_path):
    crash = pl.when(pl.col("ts").dt.date() >= DATES[140]).then(0.88).otherwise(1) * pl.col("close")
    whole = Warehouse(tmp_path / "whole")
    for warehouse, cuts in ((wh, (0, 118, 119, 135, 150)), (whole, (0, 150))):
        warehouse.configure(SHORT)
        warehouse.configure("[horizons]\nrefit_every = 15")
        for first, stop in itertools.pairwise(cuts):
            warehouse.run(sessions(first, stop).filter(~on(DATES[115])).with_columns(close=crash))
    assert differences(wh.root, whole.root, ignore=("loads", "ticks", "rejected_ticks")) == {}

    unscored = "select distinct origin from forecasts where horizon = 10 and ret is null order by all"
    # The move across the gap counts, so only the ten days that end on the missing session have no outcome.
    assert wh.column(unscored) == [DATES[105], *DATES[140:]]
    issued = """
        select distinct origin, issued.ret - forecasts.ret from issued_forecasts as issued
        join forecasts using (model, level, horizon, origin, var) where horizon = 10 order by all
    """
    known = [(DATES[day], pytest.approx(0, abs=1e-15)) for day in (117, 118, 134)]
    assert wh.rows(issued) == [*known, (DATES[149], None)]
    breaches = wh.frame("from breaches where (model, level, horizon) = ('blend', 0.99, 10) order by origin")
    assert breaches["origin"].to_list() == DATES[130:140]
    assert (breaches["overnight_ret"] + breaches["session_ret"]).to_numpy() == pytest.approx(breaches["ret"].to_numpy())
    # 97.5% is not among the levels, and lies between them.
    below, above = wh.column("select es from term_structure where is_default and horizon = 10 order by level")
    assert below < wh.value("select es from stressed_risk") < above


def test_every_symbol_has_rows_and_a_reason(wh):
    wh.configure(SHORT)
    wh.load(sessions(0, 30), "YOUNG")
    wh.load(sessions(0, 110).with_columns(close=100.0), "FLAT")
    wh.load(sessions(0, 1)[:9], "MORNING")
    wh.load(minute_bars(110, date(2021, 1, 4), minutes=195), "COARSE")
    wh.refresh()
    reasons = "select symbol, is_default, status, count(var) from term_structure group by all order by all"
    assert wh.rows(reasons) == [
        ("COARSE", False, "no realized variance", 0),
        ("COARSE", False, "ok", 14),
        ("COARSE", True, "ok", 14),
        ("FLAT", False, "no realized variance", 0),
        ("FLAT", True, "flat prices", 0),
        ("MORNING", False, "needs 100 more days", 0),
        ("MORNING", True, "needs 100 more days", 0),
        ("YOUNG", False, "needs 70 more days", 0),
        ("YOUNG", True, "needs 70 more days", 0),
    ]
    assert wh.value("select model from stressed_risk where status = 'ok'") == "blend"
    assert wh.column("select stressed_status from stressed_risk") == ["under twelve months on record"] * 4
    assert wh.value("select count(*) from forecasts where (status = 'ok') = (var is null)") == 0


def test_settings_redo_only_the_horizons(copy, built):
    error, one_day = "select avg(es_se / es) from stressed_risk", "from forecasts where horizon = 1 order by all"
    copy.configure("[horizons]\nsessions = [365, 21]\nmodels = ['har']\npaths = 4608")
    assert copy.refresh().symbol_days == 0
    assert copy.rows("select distinct model, horizon from term_structure order by all") == [
        (model, horizon) for model in ("blend", "har") for horizon in (21, 365)
    ]
    assert copy.value(error) < built.value(error) / 2
    with (copy.root / "quantail.toml").open("a") as settings:
        settings.write("enabled = false\n")
    copy.refresh()
    assert copy.rows("select symbol from term_structure union all select symbol from stressed_risk") == []
    assert copy.rows("from forecasts order by all") == built.rows(one_day)


@pytest.mark.parametrize("line", ["sessions = [0]", "sessions = []", "models = ['garch']", "paths = 1000"])
def test_wrong_settings_are_named(tmp_path, line):
    with pytest.raises(SettingsError, match=line.split()[0]):
        settings_file.parse(tmp_path, f"[horizons]\n{line}")


def test_the_manuals_examples(built, tmp_path):
    for query in examples("horizons.md", "sql"):
        assert built.rows(query)
    [defaults] = examples("horizons.md", "toml")
    assert set(settings_file.parse(tmp_path, defaults).horizons.models) == set(Settings().horizons.models)
