"""How splits and dividends are recorded and kept."""

from datetime import date

import polars as pl

import quantail
from quantail.store.actions import stored_actions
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


def test_fault_29_a_second_dividend_replaces_the_first_aloud_or_is_added_once(wh, caplog):
    def give(amount, **options):
        caplog.clear()
        quantail.load_actions(wh.root, pl.DataFrame({"date": [DAY], "dividend": [amount]}), symbol="X", **options)
        [action] = stored_actions(wh.root)
        return action.dividend, "is replaced" in caplog.text

    wh.load(minute_bars(4))
    assert [give(5.0), give(5.0), give(0.5)] == [(5, False), (5, False), (0.5, True)]
    assert [give(5.0, add=True), give(5.0, add=True), give(0.5, add=True)] == [(5.5, False)] * 3
    assert [give(5.5), give(0.25, add=True), give(1.0)] == [(5.5, False), (5.75, False), (1, True)]
