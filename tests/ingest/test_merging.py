"""Small loads share their files, and still behave as loads of their own."""

from datetime import date

import polars as pl
import pytest

import quantail
from benchmarks.comparing import differences
from quantail.core.errors import OverlapError, WarehouseError
from quantail.store.manifest import read_manifest
from tests.daily.sessions import SESSIONS, many, moved, walk
from tests.support import Warehouse

NAMES = "ABCDEF"
BARS = many(**{name: walk(30, seed, SESSIONS) for seed, name in enumerate(NAMES)}).with_columns(
    pl.col(pl.Float64).round(4)
)
RETURNS = "select ret from daily order by symbol, date"


def nights_folder(path, first, last, bars=BARS):
    path.mkdir()
    for (name,), rows in bars.filter(pl.col("date").is_between(SESSIONS[first], SESSIONS[last])).group_by("symbol"):
        rows.drop("symbol").write_csv(path / f"{name}.csv")
    return path


def test_nightly_loads_neither_pile_up_nor_change_a_result(wh, tmp_path, monkeypatch):
    monkeypatch.setattr("quantail.ingest.merging.MOST_SMALL_LOADS", 2)
    nights = [nights_folder(tmp_path / "history", 0, 22), nights_folder(tmp_path / "overlapping", 21, 23)]
    for day in range(24, 27):
        nights.append(tmp_path / f"night{day}.csv")
        BARS.filter(date=SESSIONS[day]).write_csv(nights[-1])
    # One symbol comes on a new basis, and must replace its stored rows alone.
    rebased = pl.concat([BARS.filter(pl.col("symbol") != "C"), moved(BARS.filter(symbol="C"), date.min, 0.5)])
    nights.append(nights_folder(tmp_path / "rebased", 25, 29, rebased))
    reports = [report for night in nights for report in wh.load(night, None)]
    wh.refresh()
    assert [report.symbols for report in reports if "rebased C" in str(report.notes)] == [["C"]]
    assert wh.rows("select load_id, file, rows from loads") == [(one.load_id, one.file, one.rows) for one in reports]
    assert wh.rows("select load_id, count(*) from ticks group by all order by all") == [
        (number, one.rows) for number, one in enumerate(reports, 1)
    ]
    manifest = read_manifest(wh.root)
    assert len(manifest.loads) == sum(len(load.ticks) for load in manifest.loads) == 3
    true = BARS.select(pl.col("close").log().diff().over("symbol"))["close"].to_list()
    assert wh.column(RETURNS) == pytest.approx(true)

    assert not any(report.is_new for night in nights for report in wh.load(night, None))
    with pytest.raises(OverlapError, match=r"load 13 \(.*night24.csv\)"):
        wh.load(BARS.filter(date=SESSIONS[24]).with_columns(pl.col("close") + 1), None)

    # The same, never merged.
    quantail.unload(wh.root, 13)
    wh.refresh()
    monkeypatch.setattr("quantail.ingest.merging.MOST_SMALL_LOADS", 99)
    apart = Warehouse(tmp_path / "apart")
    for night in nights[:2] + nights[3:]:
        apart.load(night, None)
    apart.refresh()
    assert differences(wh.root, apart.root, ignore=("loads", "ticks", "rejected_ticks")) == {}
    assert wh.column("select distinct first_date from gaps") == [SESSIONS[24]]


def test_a_merged_file_can_be_read_again_in_another_way(wh, tmp_path):
    folder = nights_folder(tmp_path / "cents", 0, 5)
    wh.load(folder, None)
    wh.load(folder / "B.csv", None, price_scale=100, replace=True)
    highest = "select max(price) from ticks where symbol = 'B'"
    assert (wh.value(highest) < 2, wh.column("select load_id from loads")) == (True, [1, 3, 4, 5, 6, 7])
    quantail.unload(wh.root, 7)
    assert (wh.value(highest) > 50, wh.column("select load_id from loads")) == (True, [1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize("folder", ["ticks", "members"])
def test_merged_loads_with_a_lost_file_go_together(wh, tmp_path, folder):
    wh.load(nights_folder(tmp_path / "history", 0, 5), None)
    next((wh.root / folder).rglob("*.parquet")).unlink()
    [problem] = quantail.status(wh.root, check=True)["problems"]
    assert "unload 6 and load its files again" in problem
    if folder == "ticks":
        with pytest.raises(WarehouseError, match="unload 6, which then removes them all"):
            quantail.unload(wh.root, 2)
    quantail.unload(wh.root, 6)
    assert all(report.is_new for report in wh.load(tmp_path / "history", None))
    assert wh.value("select count(*) from ticks") == 36
