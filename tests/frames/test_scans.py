import gc
import math
import shutil
import tempfile
from datetime import UTC, date, datetime

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import quantail
from quantail.cli.querying import print_query
from quantail.core import relations
from quantail.core.errors import OptionError, QueryError, SettingsError
from quantail.frames.scanning import Scan, relation_names
from tests.support import examples, minute_bars, scaled

ENGINES = ["in-memory", "streaming"]
symbol, day, price = pl.col("symbol"), pl.col("date"), pl.col("price")


@pytest.fixture(scope="module")
def bars(built):
    return built.frame("from bars")


@pytest.fixture
def read_by_duckdb(monkeypatch):
    """The shape of what each scan takes from DuckDB."""
    shapes, rows = [], Scan.rows

    def recording(*arguments):
        relation = rows(*arguments)
        shapes.append(relation.shape)
        return relation

    monkeypatch.setattr(Scan, "rows", recording)
    return shapes


def test_every_relation_scans_with_its_declared_columns(built):
    con = quantail.connect(built.root)
    for name in relation_names():
        frame = Scan(con, name).lazy().head(3).collect()
        assert frame.columns == [column.name for column in relations.get(name).columns]
        assert frame.height == min(3, con.sql(f"from {name}").shape[0])


def test_filters_and_columns_reach_duckdb(built, bars, read_by_duckdb):
    first, middle = bars["date"].min(), bars["date"].unique().sort()[9]
    scan = quantail.scan(built.root, "bars")
    for predicate in (
        symbol == "A",
        symbol.is_in(["B", "it's"]) & day.is_between(first, middle),
        (day <= first) | ((symbol != "A") & (pl.col("n_ticks") > 2)),
        day.is_in([first, middle]) & price.is_not_null(),
        pl.col("ts") < datetime(middle.year, middle.month, middle.day, 16, tzinfo=UTC),
        price >= bars["price"].drop_nulls()[500],
    ):
        expected = bars.filter(predicate).select("ts")
        assert 0 < expected.height < bars.height
        assert_frame_equal(scan.filter(predicate).select("ts").collect(), expected, check_row_order=False)
        assert read_by_duckdb.pop() == (expected.height, len({"ts", *predicate.meta.root_names()}))


@pytest.mark.parametrize("engine", ENGINES)
def test_what_duckdb_cannot_take_is_still_exact(built, bars, engine):
    first, scan = bars["date"].min(), quantail.scan(built.root, "bars")
    for query in (
        lambda rows: rows.filter((symbol == "A") & (day.dt.weekday() == 1)),
        lambda rows: rows.filter((symbol == "A") | (price.log() > 4.6)),
        lambda rows: rows.filter(day.is_between(first, date.max, closed="none"), ~symbol.is_in(["A"])),
        lambda rows: rows.filter(price.is_in([None], nulls_equal=True) | symbol.is_in([])),
        lambda rows: rows.filter(price < math.inf, pl.col("n_ticks") > 1.5),
        lambda rows: rows.filter(price.map_batches(lambda p: p > 100, pl.Boolean, is_elementwise=True)),
        lambda rows: rows.filter(symbol == "B").sort("price", "ts", nulls_last=True).head(3),
        lambda rows: rows.top_k(3, by="price").select("price"),
        lambda rows: rows.filter(symbol == "A").join(rows.filter(symbol == "B"), on="ts"),
        lambda rows: rows.filter(symbol == "B").head(5).select(pl.len()),
    ):
        assert_frame_equal(query(scan).collect(engine=engine), query(bars), check_row_order=False)


def test_a_scan_keeps_the_state_that_it_opened_and_says_what_is_missing(wh, tmp_path):
    wh.run(minute_bars(1))
    scan = quantail.scan(wh.root, "daily")
    wh.run(minute_bars(2))
    assert [rows.collect().height for rows in (scan, quantail.scan(wh.root, "daily"))] == [1, 2]
    with pytest.raises(OptionError, match="did you mean 'forecasts'"):
        quantail.scan(wh.root, "forecast")
    lone = shutil.copy(wh.root / "warehouse.duckdb", tmp_path)
    shutil.rmtree(wh.root)
    for read in (lambda: quantail.scan(lone, "bars"), lambda: print_query(lone, "from ticks", as_csv=False)):
        with pytest.raises(QueryError, match="needs the Parquet files in the warehouse's folder"):
            read()


def test_a_lazy_frame_of_ticks_gives_what_the_warehouse_holds(built, markets):
    with quantail.analyze(pl.LazyFrame(markets["A"].ticks), calendar="XNYS") as found:
        assert found.failed == {}
        for name in ("daily", "realized_risk", "forecasts", "backtests", "traffic_light"):
            expected = built.frame(f"from {name} where symbol = 'A'").sort(relations.get(name).key)
            assert expected.height
            assert_frame_equal(getattr(found, name), expected, rel_tol=1e-9)


def test_an_analysis_takes_settings_and_splits_and_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    ex_date = date(2024, 1, 4)
    ticks = scaled(minute_bars(4), pl.col("ts").dt.date() >= ex_date, 0.25).lazy()
    options = {"symbol": "X", "calendar": "XNYS", "stamp": "end"}
    split = pl.DataFrame({"date": [ex_date], "split": [4]})
    found = quantail.analyze(ticks, settings={"levels": [0.9]}, actions=split, **options)
    assert found.realized_risk["level"].unique().to_list() == [0.9]
    assert abs(found.daily.filter(date=ex_date)["ret"].item()) < 0.1
    bars = found.scan("bars")
    del found
    gc.collect()
    assert bars.select(pl.len()).collect().item() == 4 * 390
    del bars
    gc.collect()
    with pytest.raises(SettingsError, match=r"^settings: level: no such setting"):
        quantail.analyze(ticks, settings={"level": 0.9}, **options)
    assert list(tmp_path.iterdir()) == []


def test_the_manuals_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(examples("polars.md", "python")), names)
    stored = names["results"].realized_risk.filter(method="realized_t", clock="calendar")
    assert_frame_equal(names["risk"].collect().sort("date").select("var", "es"), stored.select("var", "es"))
    assert names["bars"].collect().height
