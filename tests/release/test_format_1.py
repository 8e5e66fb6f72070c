"""A warehouse that release 0.1.0 wrote can be read and carried on, and loses nothing."""

import json
import tomllib
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import quantail
from tests.release.archive import add_next_day, unpack

RELATIONS = json.loads(Path(__file__).with_name("surface.json").read_text())["relations"]
KEYS = {name: relation["key"] for name, relation in RELATIONS.items()}
# Their rows come and go with the figures or with the newest day.
CHANGING = {"breaches", "warnings", "warehouse_info"}
# The default models may improve, so only their keys are held.
RIVALS = "model != 'blend' and symbol != 'BOOK' and horizon = 1"
SAME_FIGURES = {
    **dict.fromkeys(("ticks", "rejected_ticks", "corporate_actions", "bars", "daily", "holdings", "events"), "true"),
    "realized_risk": "symbol != 'BOOK'",
    "event_risk": "true",
    "forecasts": RIVALS,
}


def read(wh, name, where="true"):
    with quantail.connect(wh) as con:
        return con.sql(f"from {name} where {where}").pl()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_kept(name, old, new, **tolerance):
    """Each old row is among the new, in the old columns."""
    key = KEYS[name]
    assert len(old) > 0
    kept = new.join(old, on=key, how="semi", nulls_equal=True).select(old.columns)
    assert_frame_equal(kept.sort(key), old.sort(key), **(tolerance or {"rel_tol": 1e-9, "abs_tol": 1e-9}))


def known_outcomes(name, rows):
    """Without the forecasts from the last session, whose outcomes the next day fills in."""
    return rows.filter(pl.col("origin") < pl.col("origin").max()) if name == "forecasts" else rows


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    return unpack(tmp_path_factory.mktemp("released"))


@pytest.fixture(scope="module")
def before(released):
    with quantail.connect(released) as con:
        return {name: con.sql(f"from {name}").pl() for name in RELATIONS}


@pytest.fixture(scope="module", params=["incremental", "full"])
def wh(request, tmp_path_factory):
    """An incremental refresh may keep old results, so only a full one shows that they can still be computed."""
    if request.param == "incremental":
        return request.getfixturevalue("carried_on")
    wh = unpack(tmp_path_factory.mktemp("rebuilt"))
    add_next_day(wh, full=True)
    return wh


@pytest.fixture(scope="module")
def after(wh):
    with quantail.connect(wh) as con:
        return {name: con.sql(f"from {name}").pl() for name in RELATIONS}


def test_it_reads_as_the_release_read_it(released, before):
    for name, expected in json.loads((released.parent / "expected/before.json").read_text()).items():
        assert len(before[name]) == expected["rows"], name
        sums = {column: before[name][column].sum() for column in expected["sums"]}
        assert sums == pytest.approx(expected["sums"], rel=1e-9, abs=1e-9), name


def test_reading_changes_nothing(tmp_path):
    wh = unpack(tmp_path / "site")
    files = contents(wh)
    status = quantail.status(wh, check=True)
    assert (status["format"], status["problems"]) == (1, [])
    assert quantail.scan(wh, "bars").collect().height == len(read(wh, "bars")) > 0
    assert "TICKS" in quantail.write_report(wh, tmp_path / "report.html", symbols=["TICKS"]).read_text()
    assert contents(wh) == files


def test_every_key_is_still_there_once(before, after):
    for name in sorted(RELATIONS.keys() - CHANGING):
        old, key = before[name], KEYS[name]
        if name == "model_fits":
            old = old.filter(pl.col("model") != "blend")
        assert old.join(after[name], on=key, how="anti", nulls_equal=True).select(key).rows() == [], name
        assert not after[name].select(key).is_duplicated().any(), name


def test_issued_forecasts_are_exactly_as_they_were(before, after):
    issued = before["issued_log"]
    restated = issued.join(before["forecasts"], on=KEYS["forecasts"]).filter(pl.col("var") != pl.col("var_right"))
    assert len(restated) > 0, "recomputed forecasts could pass for the issued ones"
    assert_kept("issued_log", issued, after["issued_log"], check_exact=True)
    figures = before["issued_forecasts"].select(*KEYS["issued_forecasts"], "var", "es")
    assert_kept("issued_forecasts", figures, after["issued_forecasts"], check_exact=True)
    added = after["issued_log"].join(issued, on=KEYS["issued_log"], how="anti")
    assert set(added["origin"]) == {after["daily"]["date"].max()}


@pytest.mark.parametrize("name", SAME_FIGURES)
def test_old_and_new_days_have_the_figures_of_the_release(name, wh, before, after):
    old = known_outcomes(name, before[name])
    if name == "forecasts":
        assert_kept(
            name, before[name].sql(f"select * from self where {RIVALS}").select(*KEYS[name], "var", "es"), after[name]
        )
    if (next_day := wh.parent / f"expected/{name}.parquet").exists():
        expected = pl.read_parquet(next_day)
        old = pl.concat([old.select(expected.columns), expected]).unique(KEYS[name], keep="last")
    # The release's own event fits differ by 2e-7 from one processor to another.
    tolerance = {"rel_tol": 1e-6, "abs_tol": 1e-9} if name == "event_risk" else {}
    assert_kept(name, old.sql(f"select * from self where {SAME_FIGURES[name]}"), after[name], **tolerance)


def test_reviews_and_actions_are_in_force(wh, after):
    settings = tomllib.loads((wh / "quantail.toml").read_text())["symbols"]["REVIEWED"]
    ((real,), (bad,)) = settings["real_moves"], settings["bad_days"]
    returns = dict(after["daily"].filter(symbol="REVIEWED").select("date", "ret").rows())
    assert returns[real] < -0.6
    assert returns.get(bad) is None
    # The split halved the price.
    assert after["daily"].filter(symbol="TICKS")["ret"].abs().max() < 0.2


def test_the_lake_the_portfolio_and_the_events_go_on(wh, before, after):
    last_days = dict(after["daily"].group_by("symbol").agg(pl.col("date").max()).rows())
    day = last_days["LAKE"]
    assert day > before["daily"]["date"].max()
    assert last_days == dict.fromkeys(before["symbols"]["symbol"], day)
    assert after["portfolio_risk"].select("portfolio", "origin", "status").unique().rows() == [("BOOK", day, "ok")]
    assert after["portfolio_risk"]["es_money"].min() > 0
    assert set(after["latest_event_risk"].filter(event="trade").select("date", "status").rows()) == {(day, "ok")}
    assert quantail.status(wh, check=True)["problems"] == []
