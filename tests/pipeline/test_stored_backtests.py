from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import quantail
from quantail.frames.backtesting import model_league
from quantail.pipeline.stages import backtests
from quantail.pipeline.stages.backtests import renewal_date
from quantail.settings import settings_file
from tests.support import examples

SERIES = ["symbol", "model", "span", "level", "horizon"]


def assert_current(wh, every, forecasts=None):
    """The stored sets are those of the forecasts whose outcomes were known on the scheduled day."""
    forecasts = wh.frame("from forecasts") if forecasts is None else forecasts
    for symbol, last_day in wh.rows("select symbol, max(date) from daily group by all"):
        as_of = renewal_date(symbol, last_day, every)
        stored = wh.frame(f"from model_league where symbol = '{symbol}'")
        fresh = model_league(forecasts.filter(symbol=symbol), until=as_of)
        assert set(stored["mcs_date"]) == {as_of}
        assert stored["mcs_p_value"].drop_nulls().n_unique() > 1
        assert_frame_equal(*(frame.select(*SERIES, "mcs_p_value").sort(SERIES) for frame in (stored, fresh)))


def test_the_league_has_the_confidence_sets(built):
    assert_current(built, 28)


def test_symbols_take_turns():
    due = [
        sum(renewal_date(f"S{n}", day, 28) == day - timedelta(6) for n in range(280))
        for day in (date(2024, 1, 1) + timedelta(k) for k in range(28))
    ]
    assert sum(due) == 280
    assert max(due) <= 25


def assert_as_live(wh, forecasts):
    """The stored rows are what the macros give on the whole record."""
    twins = {"backtests": "backtest", "traffic_light": "traffic_lights", "model_league": "league"}
    with quantail.connect(wh.root) as con:
        con.register("given", forecasts)
        for view, macro in twins.items():
            live = con.sql(f"from {macro}('given') order by all").pl()
            stored = con.sql(f"from {view} order by all").pl().select(live.columns)
            assert_frame_equal(stored, live, check_dtypes=False, rel_tol=1e-9, abs_tol=1e-12)
        breaches = f"select {', '.join(SERIES)}, origin, ret from {{}} order by all"
        counted = con.sql(breaches.format("counted_breaches where source = 'forecasts'")).fetchall()
        assert counted == con.sql(breaches.format("scored_forecasts('given', null, null) where breach")).fetchall()
        assert counted


def test_the_stored_rows_are_the_live_ones(built):
    assert_as_live(built, built.frame("from forecasts"))


def test_nights_continue_the_sums_and_corrections_restart_them(wh, monkeypatch):
    """Breaches, a missing session and a renewal of the confidence sets all fall among the nights."""
    wh.configure("min_history = 100\nlevels = [0.7, 0.95]")
    days = quantail.simulate("A", 400, 10).truth["date"].to_pylist()
    walk = np.exp(np.cumsum(0.01 * np.random.default_rng(1).standard_t(5, 400)))
    bars = pl.DataFrame({"date": days, "close": 100 * walk})
    resumed, resumable = [], backtests._resumable
    monkeypatch.setattr(backtests, "_resumable", lambda *given: resumed.append(resumable(*given)) or resumed[-1])

    def run(rows, **options):
        quantail.load(wh.root, rows, symbol="A", calendar="XNYS", **options)
        wh.refresh()

    start = next(k for k in range(350, 375) if renewal_date("A", days[k], 28) != renewal_date("A", days[k - 1], 28))
    run(bars[: start - 1])
    for first, count in ((start - 1, 2), (start + 1, 1), (start + 3, 11)):
        run(bars[first : first + count])
    assert [bool(symbols) for symbols in resumed] == [False, False, True, True]
    assert_as_live(wh, wh.frame("from forecasts"))
    assert_current(wh, 28)
    quantail.unload(wh.root, 4)
    run(bars[200:201].with_columns(pl.col("close") * 0.97), replace=True)
    assert not resumed[-1]
    whole = wh.frame("from forecasts")
    wh.configure("published_symbol_days = 30")
    wh.refresh()
    assert len(wh.frame("from forecasts")) < len(whole) / 5
    assert_as_live(wh, whole)
    assert_current(wh, 28, whole)


def test_a_night_keeps_ten_day_forecasts_that_began_before_the_first_of_them_ended(wh):
    wh.configure("min_history = 100\nlevels = [0.7]")
    days = quantail.simulate("A", 200, 10).truth["date"].to_pylist()
    bars = pl.DataFrame({"date": days, "close": np.exp(np.cumsum(0.01 * np.random.default_rng(1).normal(size=200)))})
    after_checkpoint = bars["date"].search_sorted(renewal_date("A", days[170], 28), "right")
    bars = bars[after_checkpoint - 107 : after_checkpoint + 17]
    for rows in (bars[:-1], bars[-1:]):
        quantail.load(wh.root, rows, symbol="A", calendar="XNYS")
        wh.refresh()
    assert wh.rows("select distinct n from backtests where horizon = 10 and test = 'kupiec'") == [(2,)]
    assert_as_live(wh, wh.frame("from forecasts"))


@pytest.mark.parametrize("query", examples("backtests.md", "sql"))
def test_the_pages_queries(built, query):
    assert built.rows(query)


def test_the_pages_python_and_settings(tmp_path, capsys):
    exec("\n".join(examples("backtests.md", "python")), {})
    assert "reject" in capsys.readouterr().out
    assert settings_file.parse(tmp_path, examples("backtests.md", "toml")[0]).backtests.confidence_set_days == 1
