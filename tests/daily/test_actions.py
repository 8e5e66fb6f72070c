"""How splits and dividends are recorded and kept."""

from datetime import date

import polars as pl

import quantail
from tests.support import minute_bars, scaled

DAY = date(2024, 1, 4)


def test_fault_51_a_deleted_file_of_actions_is_restored(wh):
    wh.load(scaled(minute_bars(4), pl.col("ts").dt.date() >= DAY, 0.25))
    quantail.review(wh.root, "X", DAY, "split", 4.0)
    wh.refresh()
    path, returns = wh.root / "actions.csv", wh.rows("select date, ret from daily order by date")
    text = path.read_text()

    path.unlink()
    assert wh.refresh().symbols == 0
    assert path.read_text() == text
    assert wh.rows("select date, ret from daily order by date") == returns

    path.unlink()
    quantail.load_actions(wh.root, pl.DataFrame({"date": [date(2024, 1, 5)], "dividend": [0.1]}), symbol="X")
    assert path.read_text().startswith(text)

    path.write_text("")
    wh.refresh()
    assert wh.rows("from corporate_actions") == []
