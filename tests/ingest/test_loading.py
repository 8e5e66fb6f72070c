import gzip
import os
import shutil
from datetime import date

import polars as pl
import pytest

import quantail
from benchmarks.comparing import differences
from quantail.core.errors import OptionError, OverlapError, QuantailError, RowError
from quantail.store.manifest import read_manifest
from tests.support import NEW_YORK, Warehouse, minute_bars, on, scaled, trades

TICK_LOGS = ("loads", "ticks", "rejected_ticks", "data_quality", "breaches")


def same_results(wh, data, tmp_path, **options):
    other = Warehouse(tmp_path / "other")
    shutil.rmtree(other.root, ignore_errors=True)
    other.run(data, **options)
    return differences(wh.root, other.root, ignore=TICK_LOGS) == {}


@pytest.fixture(scope="module")
def repetitive():
    """Trades of three days, of which every third comes twice."""
    ticks = pl.from_arrow(quantail.simulate("X", 3, 600, bad_prints=0).ticks)
    return pl.concat([ticks, ticks[::3]]).sort("ts", maintain_order=True)


def test_loading_a_file_twice_changes_nothing(wh, tmp_path):
    path = tmp_path / "bars.csv"
    minute_bars(2).write_csv(path)
    (tmp_path / "again.csv.gz").write_bytes(gzip.compress(path.read_bytes()))
    wh.run(path, stamp="end")
    before = wh.contents()
    for again in (path, tmp_path / "again.csv.gz"):
        [report] = wh.load(again, calendar=None, replace=again == path)
        assert (report.load_id, report.is_new) == (1, False)
    assert not wh.refresh().published
    assert wh.contents() == before


def test_overlaps_that_agree_count_once_and_identical_trades_survive(wh, repetitive, tmp_path):
    # The cuts fall between two identical trades.
    twins = (repetitive.to_struct() == repetitive.to_struct().shift()).arg_true()
    wh.load(repetitive[: twins[400]])
    wh.run(repetitive[twins[150] :])
    assert wh.value("select sum(volume) from daily") == repetitive["size"].sum()
    assert wh.value("select sum(duplicate) from data_quality") == twins[400] - twins[150]
    assert same_results(wh, repetitive, tmp_path)


def test_files_of_two_venues_or_of_a_hole_are_no_overlap(wh, repetitive):
    wh.load(repetitive[::2].with_columns(exchange=pl.lit("N")))
    others = repetitive[1::2].with_columns(exchange=pl.lit("P"))
    hole = pl.col("ts").is_between(others["ts"][500], others["ts"][550])
    wh.load(others.filter(~hole))
    wh.run(others.filter(hole))
    assert wh.value("select sum(volume) from daily") == repetitive["size"].sum()


@pytest.mark.parametrize("change", ["price", "missing trade"])
def test_an_overlap_that_disagrees_needs_replace_and_unload_undoes_it(wh, repetitive, tmp_path, change):
    wh.run(repetitive)
    before, row = wh.contents(), pl.int_range(len(repetitive)) == 1234
    corrected = scaled(repetitive, row, 1.0005, "price") if change == "price" else repetitive.filter(~row)
    day = corrected.filter(on(date(2021, 1, 5)))
    with pytest.raises(OverlapError, match=r"disagrees with load 1 .* X at 2021-01-05 .*--replace"):
        wh.load(day)
    assert wh.contents() == before
    wh.run(day, replace=True)
    assert same_results(wh, corrected, tmp_path)
    wh.load(corrected)
    for load_id in (3, 2):
        quantail.unload(wh.root, load_id)
    wh.refresh()
    assert same_results(wh, repetitive, tmp_path)


def test_replace_corrects_the_zone_of_a_file(wh, tmp_path):
    bars = minute_bars(2)
    bars.with_columns(pl.col("ts").dt.convert_time_zone(NEW_YORK).dt.replace_time_zone(None)).write_csv(
        tmp_path / "b.csv"
    )
    wh.run(tmp_path / "b.csv", tz="America/Chicago", stamp="end")
    wh.run(tmp_path / "b.csv", tz=NEW_YORK, replace=True)
    assert wh.column("select load_id from loads") == [2]
    assert same_results(wh, bars, tmp_path)

    wh.configure("grace_hours = 0")
    wh.run(tmp_path / "b.csv", calendar="24/7", tz="Asia/Tokyo", replace=True)
    quantail.unload(wh.root, 3)
    wh.refresh()
    assert same_results(wh, bars, tmp_path)
    assert not wh.load(tmp_path / "b.csv", calendar=None)[0].is_new


def test_unloading_a_correction_never_leaves_two_versions(wh, repetitive, tmp_path):
    corrected = scaled(repetitive, pl.lit(True), 1.001, "price")
    wh.load(repetitive)
    wh.load(corrected, replace=True)
    wh.load(corrected[100:900])
    wh.load(repetitive, replace=True)
    quantail.unload(wh.root, 4)
    with pytest.raises(OverlapError, match="unload 3 first"):
        quantail.unload(wh.root, 2)
    wh.refresh()
    assert same_results(wh, corrected, tmp_path)


def test_unloading_a_symbols_last_load_removes_it(copy):
    quantail.unload(copy.root, 1)
    copy.refresh()
    for relation in ("latest_risk", "ticks", "bars", "daily", "forecasts", "realized_risk"):
        assert copy.column(f"select distinct symbol from {relation}") == ["B"]
    quantail.unload(copy.root, 2)
    copy.refresh()
    assert copy.rows("from latest_risk") == copy.rows("from bars") == []
    with pytest.raises(OptionError, match="no load 2"):
        quantail.unload(copy.root, 2)


def test_what_was_settled_is_remembered(wh, tmp_path):
    (tmp_path / "a.csv").write_text("When;Kurs\n13/03/2024 15:59;1,5\n")
    (tmp_path / "b.csv").write_text("When;Kurs\n04/03/2024 15:59;1,6\n")
    wh.load(tmp_path / "a.csv", tz=NEW_YORK, columns={"time": "When", "price": "Kurs"})
    wh.run(tmp_path / "b.csv", calendar=None)
    assert wh.rows("select date, close from daily order by date") == [
        (date(2024, 3, 4), 1.6),
        (date(2024, 3, 13), 1.5),
    ]
    assert "# Confidence levels" in (wh.root / "quantail.toml").read_text()


def test_a_malformed_row_stops_every_file_or_is_set_aside(copy, tmp_path):
    (tmp_path / "good.csv").write_text("ts,price\n2024-03-07T15:00:00Z,100\n")
    (tmp_path / "bad.csv").write_text("ts,price\n2024-03-08T15:00:00Z,100\n2024-03-08T15:01:00Z,abc\n")
    files, before = [tmp_path / "good.csv", tmp_path / "bad.csv"], copy.contents()
    with pytest.raises(RowError, match=r"bad\.csv.*line 3.*abc"):
        copy.load(files)
    assert copy.contents() == before
    copy.load(files, skip_bad_rows=True)
    assert copy.rows("select rows, set_aside_rows, line, text from loads join set_aside_rows using (load_id)") == [
        (1, 1, 3, "2024-03-08T15:01:00Z,abc")
    ]


@pytest.mark.parametrize(
    "content",
    [bytes(range(256)) * 20, gzip.compress(b"ts,price\n" + b"2024-03-08T15:00:00Z,100\n" * 9999)[:-30]],
)
def test_junk_changes_nothing(copy, tmp_path, content):
    (tmp_path / "junk.gz").write_bytes(content)
    before = copy.contents()
    with pytest.raises(QuantailError, match=r"junk\.gz"):
        copy.load(tmp_path / "junk.gz")
    assert copy.contents() == before


def test_a_dry_run_shows_the_reading_and_makes_nothing(wh):
    [report] = wh.load(minute_bars(1), calendar=None, dry_run=True)
    assert (report.load_id, report.kind, report.rows, len(report.preview)) == (None, "bars", 390, 5)
    assert not wh.root.exists()


def test_symbols_and_folders_stay_names(tmp_path):
    names = sorted(["BRK/B", "../x", "O'Neil; drop table daily", '{0} "$kind"', "=1+1", "a.b", "A.B", "日経"])
    wh = Warehouse(tmp_path / "it's [a] *wh k=v")
    wh.run(
        pl.concat(minute_bars(2, seed=n).with_columns(symbol=pl.lit(name)) for n, name in enumerate(names)),
        symbol=None,
    )
    for name in names:
        quantail.review(wh.root, name, date(2024, 1, 3), "split", 1.01)
    wh.refresh()
    for relation in ("ticks", "bars", "daily", "latest_risk", "corporate_actions"):
        assert wh.column(f"select distinct symbol from {relation} order by all") == names
    assert list(tmp_path.iterdir()) == [wh.root]
    assert "\n=1+1" not in (wh.root / "actions.csv").read_text()


def test_rows_scattered_over_many_periods_are_stored_by_period(wh):
    days = pl.DataFrame({"date": pl.date_range(date(1965, 1, 1), date(2000, 12, 31), "1d", eager=True), "close": 10.0})
    # The epoch itself is refused, as the usual sign of a missing date.
    days = days.filter(pl.col("date") != date(1970, 1, 1))
    wh.run(days.sample(fraction=1, shuffle=True, seed=1), calendar="24/7", stamp=None)
    assert len(list((wh.root / "ticks").glob("period=*/*.parquet"))) == 37
    assert wh.column("select date from daily order by date") == days["date"].to_list()


def test_trades_are_the_source_unless_the_settings_say_otherwise(wh):
    wh.load(minute_bars(1))
    [report] = wh.load(trades(("2024-01-02 15:59", 90.0)))
    assert any("prices from its trades" in note for note in report.notes)
    wh.refresh()
    assert wh.rows("select source, close from daily") == [("trades", 90)]
    path = wh.root / "quantail.toml"
    path.write_text(path.read_text().replace("[symbols.X]", '[symbols.X]\nsource = "bars"'))
    wh.refresh()
    assert wh.rows("select source, n_ticks from daily") == [("bars", 390)]


class TestLake:
    @pytest.fixture
    def lake(self, tmp_path):
        for symbol in ("A", "B"):
            for day in range(3):
                self.write(tmp_path / "lake", symbol, day)
        return tmp_path / "lake"

    @staticmethod
    def bars(symbol, day):
        return minute_bars(5, seed=ord(symbol))[390 * day : 390 * (day + 1)]

    def write(self, lake, symbol, day, factor=1.0):
        (lake / f"symbol={symbol}/n={day}").mkdir(parents=True, exist_ok=True)
        scaled(self.bars(symbol, day), pl.lit(True), factor).write_parquet(lake / f"symbol={symbol}/n={day}/0.parquet")

    def equals_a_copy(self, wh, lake, tmp_path):
        return same_results(wh, lake, tmp_path, symbol=None, stamp="end", lake=False)

    def test_it_is_read_where_it_lies(self, wh, lake, tmp_path):
        wh.run(lake, None, stamp="end")
        assert not (wh.root / "ticks").exists()
        assert wh.rows("select is_lake, rows, (select count(*) from ticks) from loads") == [(True, 2340, 2340)]
        assert self.equals_a_copy(wh, lake, tmp_path)
        assert not wh.load(lake, None)[0].is_new
        quantail.unload(wh.root, 1)
        wh.configure("grace_hours = 0")
        wh.refresh()
        assert len(list(lake.rglob("*.parquet"))) == 6

    def test_a_refresh_notices_new_changed_and_removed_files(self, wh, lake, tmp_path):
        wh.run(lake, None, stamp="end")
        assert not wh.refresh().published
        self.write(lake, "A", 3)
        assert wh.refresh().symbol_days == 1
        self.write(lake, "A", 1, factor=1.01)
        self.write(lake, "C", 0)
        shutil.rmtree(lake / "symbol=B/n=2")
        assert wh.refresh().symbol_days == 4
        assert self.equals_a_copy(wh, lake, tmp_path)

    def test_a_rewrite_that_keeps_size_and_time_is_found_and_taken_in(self, wh, lake):
        path, bars = lake / "symbol=A/n=1/0.parquet", self.bars("A", 1)
        bars.write_parquet(path, compression="uncompressed")
        wh.run(lake, None, stamp="end")
        (lake / "symbol=B/n=0/0.parquet").chmod(0o444)
        before = path.stat()
        scaled(bars, pl.int_range(390) == 389, 1.0001).write_parquet(path, compression="uncompressed")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert path.stat().st_size == before.st_size
        [problem] = quantail.status(wh.root, check=True)["problems"]
        assert "n=1/0.parquet has changed" in problem
        assert wh.refresh().symbols == 1
        assert wh.value("select close from daily where symbol = 'A' and date = '2024-01-03'") == pytest.approx(
            bars["close"][-1] * 1.0001, rel=1e-9
        )
        assert quantail.status(wh.root, check=True)["problems"] == []

    def test_lost_coverage_files_are_rebuilt_and_block_nothing(self, wh, lake):
        def lose_coverage():
            shutil.rmtree(wh.root / "loads")

        wh.load(minute_bars(2))
        wh.load(lake, None, stamp="end")
        lose_coverage()
        assert all("rebuilds it" in problem for problem in quantail.status(wh.root, check=True)["problems"])
        with pytest.raises(OverlapError):
            wh.load(scaled(minute_bars(2), pl.int_range(pl.len()) == 5, 1.01))
        wh.load(minute_bars(3)[390:])
        assert quantail.status(wh.root, check=True)["problems"] == []
        lose_coverage()
        quantail.unload(wh.root, 1)
        lose_coverage()
        shutil.rmtree(lake / "symbol=B")
        wh.refresh()
        assert wh.rows("select symbol, count(*) from daily group by all order by all") == [("A", 3), ("X", 2)]

    def test_an_unreadable_file_or_a_missing_lake_loses_nothing(self, wh, lake):
        wh.run(lake, None, stamp="end")
        os.truncate(lake / "symbol=A/n=1/0.parquet", 100)
        self.write(lake, "B", 3)
        assert list(quantail.refresh(wh.root).failed) == ["A"]
        lake.rename(lake.with_name("unmounted"))
        assert list(quantail.refresh(wh.root).failed) == ["A", "B"]
        assert wh.rows("select symbol, count(*) from daily group by all order by all") == [("A", 3), ("B", 4)]
        lake.with_name("unmounted").rename(lake)
        self.write(lake, "A", 1)
        wh.refresh()
        assert wh.column("select error from symbols") == [None, None]

    @pytest.mark.parametrize("change", [pl.col("ts").dt.replace_time_zone(None), pl.col("close").alias("px")])
    def test_a_file_of_another_shape_is_never_misread(self, wh, lake, change):
        wh.run(lake, None, stamp="end")
        odd = self.bars("A", 3).with_columns(change)
        odd.drop("close" if "px" in odd.columns else []).write_parquet(lake / "symbol=A/odd.parquet")
        [cause] = quantail.refresh(wh.root).failed.values()
        assert "odd.parquet is not taken in: it has" in cause
        assert wh.value("select count(*) from ticks") == 2340
        with pytest.raises(QuantailError, match="apart"):
            Warehouse(wh.root.with_name("other")).load(lake, None, stamp="end")

    def test_neither_its_symbol_nor_mixed_bar_lengths_are_guessed(self, wh, lake):
        (lake / "symbol=A").rename(lake.with_name("unnamed"))
        with pytest.raises(QuantailError, match="--symbol"):
            wh.load(lake.with_name("unnamed"), None, stamp="end")
        (lake / "symbol=C").mkdir()
        minute_bars(3, minutes=30).write_parquet(lake / "symbol=C/0.parquet")
        with pytest.raises(QuantailError, match="bars of C are longer"):
            wh.load(lake, None, stamp="end")

    def test_a_compaction_in_progress_or_a_broken_link_removes_nothing(self, wh, lake, tmp_path):
        (lake / "symbol=B").rename(tmp_path / "disk")
        (lake / "symbol=B").symlink_to(tmp_path / "disk")
        wh.run(lake, None, stamp="end")
        (tmp_path / "disk").rename(tmp_path / "unmounted")
        assert list(quantail.refresh(wh.root).failed) == ["B"]
        for folder in lake.glob("symbol=A/*"):
            shutil.rmtree(folder)
        (lake / "symbol=A/merged.parquet").write_bytes(b"PAR1 half written")
        assert {"A", "B"} < set(quantail.refresh(wh.root).failed)
        assert wh.value("select count(*) from daily") == 6
        assert "merged.parquet" in quantail.status(wh.root)["unread_files"][0]

    def test_a_new_file_that_repeats_or_contradicts_is_not_counted(self, wh, tmp_path, repetitive):
        folder, days = tmp_path / "trades/part=1", [repetitive.filter(on(date(2021, 1, day))) for day in (4, 5)]
        folder.mkdir(parents=True)
        days[0].write_parquet(folder / "0.parquet")
        wh.load(folder.parent)
        wh.run(days[1])
        days[0].write_parquet(folder / "copy.parquet")
        scaled(days[1], pl.lit(True), 1.01, "price").write_parquet(folder / "other.parquet")
        repeat, contradiction = quantail.refresh(wh.root).failed.values()
        assert ("hold the same ticks" in repeat, "disagrees with load 2" in contradiction) == (True, True)
        assert wh.value("select sum(volume) from daily") == sum(day["size"].sum() for day in days)


def test_a_tick_file_has_only_the_filled_columns_and_the_view_has_all(wh):
    wh.load(trades(("2024-03-18 10:00:00", 10.0)), "it's")
    [path] = (wh.root / "ticks").glob("*/*.parquet")
    assert list(pl.read_parquet_schema(path)) == ["load_id", "seq", "symbol", "kind", "ts", "ts_ns", "price"]
    assert wh.rows("select symbol, kind, price, size, venue from ticks") == [("it's", "trades", 10.0, None, None)]


def test_a_lake_of_instants_is_covered_as_a_scan_would_find(wh, tmp_path):
    def coverage():
        path = wh.root / read_manifest(wh.root).loads[0].coverage.path
        return path, pl.read_parquet(path).sort(pl.all())

    ticks = minute_bars(3, calendar="fx").select("ts", price="close", symbol=pl.format("S{}", pl.col("volume") % 2))
    (lake := tmp_path / "lake").mkdir()
    ticks[:2000].write_parquet(lake / "0.parquet")
    pl.concat([ticks[2000:], ticks[:1].with_columns(ts=None)], how="vertical_relaxed").write_parquet(lake / "1.parquet")
    [report] = wh.load(lake, None, "fx", lake=True, skip_bad_rows=True)
    path, surveyed = coverage()
    assert report.rows == surveyed["rows"].sum() == len(ticks)
    path.unlink()
    wh.refresh()
    assert coverage()[1].equals(surveyed)
