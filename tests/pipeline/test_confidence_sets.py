import re
from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import quantail
from quantail.frames.backtesting import model_league
from quantail.pipeline.stages.backtests import renewal_date
from quantail.settings import settings_file
from tests.support import PROJECT

SERIES = ["symbol", "model", "span", "level", "horizon"]


def assert_current(wh, every):
    """The stored sets are those of the forecasts whose outcomes were known on the scheduled day."""
    for symbol, last_day in wh.rows("select symbol, max(date) from daily group by all"):
        as_of = renewal_date(symbol, last_day, every)
        stored = wh.frame(f"from model_league where symbol = '{symbol}'")
        fresh = model_league(wh.frame(f"from forecasts where symbol = '{symbol}'"), until=as_of)
        assert set(stored["mcs_date"]) == {as_of}
        assert stored["mcs_p_value"].drop_nulls().n_unique() > 1
        assert_frame_equal(*(frame.select(*SERIES, "mcs_p_value").sort(SERIES) for frame in (stored, fresh)))


def test_the_league_has_the_confidence_sets(built):
    assert_current(built, 28)


def test_symbols_take_turns():
    due = [
        sum(renewal_date(f"S{n}", day, 28) == day for n in range(280))
        for day in (date(2024, 1, 1) + timedelta(k) for k in range(28))
    ]
    assert sum(due) == 280
    assert max(due) <= 25


def test_the_sets_follow_new_days_and_unloaded_ones(wh, markets):
    wh.configure("min_history = 100\nlevels = [0.95]")
    wh.configure("[backtests]\nconfidence_set_days = 2")
    ticks = pl.from_arrow(markets["A"].ticks)
    wh.run(ticks[: 150 * 300], "A")
    wh.run(ticks[150 * 300 : 153 * 300], "A")
    assert_current(wh, 2)
    quantail.unload(wh.root, 2)
    wh.refresh()
    assert_current(wh, 2)


def examples(language):
    page = (PROJECT / "docs" / "backtests.md").read_text(encoding="utf-8")
    blocks = re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)
    assert blocks
    return blocks


@pytest.mark.parametrize("query", examples("sql"))
def test_the_pages_queries(built, query):
    assert built.rows(query)


def test_the_pages_python_and_settings(tmp_path, capsys):
    exec("\n".join(examples("python")), {})
    assert "reject" in capsys.readouterr().out
    assert settings_file.parse(tmp_path, examples("toml")[0]).backtests.confidence_set_days == 1
