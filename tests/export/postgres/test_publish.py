import os
import shutil
import subprocess
import sys
import time
from collections import Counter
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
import sqlalchemy

import quantail
from quantail.core import relations
from quantail.core.errors import LockedError, OptionError, PublishError
from quantail.export.postgres import sync
from quantail.export.postgres.sync import publish
from tests.portfolios.holding import closes, hold, sessions
from tests.support import Warehouse, examples, minute_bars, on, scaled

RESULTS = [relation for relation in relations.declared().values() if relation.storage in ("table", "view")]
# Planning the backtests takes most of a small publish, so the tests of its workings leave most views out.
QUICK = [relation for relation in RESULTS if relation.storage == "table" or relation.name in ("gaps", "portfolio_risk")]
LARGE = relations.stored_as("files")
ODD_SYMBOL = 'O\'Neil \\ "<script>" é {x} $1'


def names_of(relation):
    return ", ".join(f'"{column.name}"' for column in relation.columns)


def bag(rows):
    """Views sum in parallel, so their last digits vary."""

    def cell(value):
        return f"{value:.9g}" if isinstance(value, float) else tuple(value) if isinstance(value, list) else value

    return Counter(tuple(map(cell, row)) for row in rows)


def in_postgres(database, chosen=QUICK, schema="quantail"):
    with database.connect() as connection:
        return {
            relation.name: bag(connection.execute(f"select {names_of(relation)} from {schema}.{relation.name}"))
            for relation in chosen
        }


def in_warehouse(warehouse, chosen=QUICK):
    con = quantail.connect(warehouse.root)
    return {relation.name: bag(con.sql(f"from {relation.name}").fetchall()) for relation in chosen}


@pytest.fixture(autouse=True)
def quick_relations_only(monkeypatch):
    as_stored, slow = sync._as_stored, {one.name for one in RESULTS if one not in QUICK}
    monkeypatch.setattr(sync, "_as_stored", lambda con, one: None if one.name in slow else as_stored(con, one))


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """A warehouse after 30 sessions, to February 13th, and a copy of it one session later."""
    first, second = (Warehouse(tmp_path_factory.mktemp("night") / "wh") for _ in range(2))
    first.load(minute_bars(30, seed=1, minutes=5), symbol=ODD_SYMBOL)
    first.run(minute_bars(30, minutes=5))
    shutil.copytree(first.root, second.root)
    second.run(minute_bars(31, minutes=5).tail(78))
    return first, second


def test_every_result_arrives_with_its_key_and_comments(built, database, monkeypatch):
    monkeypatch.undo()
    report = publish(built.root, database.address)
    expected = in_warehouse(built, RESULTS)
    assert in_postgres(database, RESULTS) == expected
    assert report.sent == report.rows == {name: rows.total() for name, rows in expected.items()}
    assert min(report.rows[name] for name in ("backtests", "forecasts", "latest_risk")) > 0

    engine = sqlalchemy.create_engine(database.address.replace("postgresql", "postgresql+psycopg", 1))
    tables = sqlalchemy.MetaData(schema="quantail")
    tables.reflect(engine)
    engine.dispose()
    for relation in RESULTS:
        table = tables.tables[f"quantail.{relation.name}"]
        assert (table.comment, table.primary_key.columns.keys()) == (relation.about, relation.key)
        assert [(c.name, c.comment) for c in table.columns] == [(c.name, c.comment) for c in relation.columns]
    assert "var|double precision" in database.psql(r"\d quantail.forecasts")
    [(var,)] = built.rows("select var from latest_risk where symbol = 'A' and level = 0.99")
    assert float(database.psql("select var from quantail.latest_risk where symbol = 'A' and level = 0.99")) == var


def test_only_what_changed_is_sent_and_views_on_top_go_on(nights, database, wh):
    publish(nights[0].root, database.address)
    database.run("create view closes as select symbol, max(date) from quantail.daily group by symbol")
    versions = "select symbol, date, xmin::text from quantail.daily"
    before = set(database.run(versions))
    assert publish(nights[0].root, database.address).sent == {}

    assert publish(nights[1].root, database.address).sent["daily"] == 10
    assert {(symbol, day.month) for symbol, day, _ in before - set(database.run(versions))} == {("X", 2)}
    assert dict(database.run("table closes")) == {"X": date(2024, 2, 14), ODD_SYMBOL: date(2024, 2, 13)}
    assert in_postgres(database) == in_warehouse(nights[1])

    shutil.copytree(nights[1].root, wh.root)
    corrected = minute_bars(30, minutes=5).filter(on(date(2024, 1, 10)))
    wh.load(scaled(corrected, pl.lit(True), 1.001), replace=True)
    quantail.unload(wh.root, 1)
    wh.refresh()
    assert publish(wh.root, database.address).sent["daily"] == 21
    assert database.run("select symbol from closes") == [("X",)]
    assert in_postgres(database) == in_warehouse(wh)


def test_a_killed_publish_leaves_readers_with_the_previous_state(nights, database):
    publish(nights[0].root, database.address)
    previous = in_postgres(database)
    has_written_and_waits = """select from pg_locks join pg_stat_activity using (pid)
        where relation = 'quantail.daily'::regclass and mode = 'RowExclusiveLock' and wait_event_type = 'Lock'"""
    with database.connect(autocommit=False) as blocker, database.connect() as watcher:
        # One of the last tables, so the publish stops with nearly all its work done.
        blocker.execute("select from quantail.warehouse_info for update")
        arguments = [sys.executable, "-m", "quantail", "publish", nights[1].root]
        with subprocess.Popen(arguments, env=os.environ | {"QUANTAIL_POSTGRES": database.address}) as process:
            try:
                while not watcher.execute(has_written_and_waits).fetchall():
                    assert process.poll() is None
                    time.sleep(0.1)
                assert in_postgres(database) == previous
                with pytest.raises(LockedError, match="another publish"):
                    publish(nights[1].root, f"{database.address}?options=-c%20lock_timeout%3D100")
            finally:
                process.kill()
    assert in_postgres(database) == previous
    assert publish(nights[1].root, database.address).sent["daily"] == 10
    assert in_postgres(database) == in_warehouse(nights[1]) != previous


def test_a_refused_row_undoes_the_whole_publish(nights, database):
    publish(nights[0].root, database.address)
    database.run("alter table quantail.realized_risk add constraint mine check (date < '2024-02-14')")
    with pytest.raises(PublishError, match='violates check constraint "mine"'):
        publish(nights[1].root, database.address)
    assert in_postgres(database) == in_warehouse(nights[0])


def test_a_later_release_adds_and_retires_columns_and_tables_under_a_view(nights, database, monkeypatch):
    warehouse, current = nights[0], relations.declared()
    daily = current["daily"]
    earlier = {name: relation for name, relation in current.items() if name != "gaps"}
    earlier["daily"] = replace(daily, about="Old.", columns=[c for c in daily.columns if c.name != "close"])
    with monkeypatch.context() as patch:
        patch.setattr(relations, "declared", lambda: earlier)
        publish(warehouse.root, database.address)
    database.run("create view mine as select * from quantail.daily")
    assert publish(warehouse.root, database.address).sent == {"daily": 60, "gaps": 0}
    assert in_postgres(database) == in_warehouse(warehouse)
    assert database.run("select obj_description('quantail.daily'::regclass)") == [(daily.about,)]

    database.run("create view closes as select close from quantail.daily")
    monkeypatch.setattr(relations, "declared", lambda: earlier)
    publish(warehouse.root, database.address)
    assert database.run("select count(*), (select count(close) from closes) from mine") == [(60, 0)]
    assert database.run("select obj_description('quantail.gaps'::regclass)") == [("No longer published.",)]


def test_tables_that_were_changed_by_hand_are_mended(nights, database):
    publish(nights[0].root, database.address)
    database.run("drop table quantail.levels; delete from quantail.daily where date = '2024-01-05'")
    assert publish(nights[0].root, database.address).sent == {"daily": 60, "levels": 3}
    database.run("update quantail.daily set close = 0")
    publish(nights[0].root, database.address, full=True)
    assert in_postgres(database) == in_warehouse(nights[0])


def test_large_relations_go_on_request_and_are_then_kept_up(nights, database, tmp_path):
    with pytest.raises(OptionError, match=r"takes .*bars.*, not 'bar'"):
        publish(nights[0].root, database.address, include="bar")
    publish(nights[0].root, database.address, include=[relation.name for relation in LARGE])
    assert publish(nights[1].root, database.address).sent["ticks"] == 78
    assert in_postgres(database, LARGE) == in_warehouse(nights[1], LARGE)


def test_a_lone_file_goes_to_a_schema_that_its_user_owns_but_over_no_foreign_table(
    wh, database, tmp_path, monkeypatch, caplog
):
    wh.run(quantail.simulate("X", 2, 300).ticks, events=True)
    publish(wh.root, database.address, include=["events", "event_risk"], schema="whole")
    assert database.run("select count(*) from whole.events") == wh.rows("select count(*) from events") != [(0,)]
    lone = shutil.copy(wh.root / "warehouse.duckdb", tmp_path)
    shutil.rmtree(wh.root)
    schema, quoted = 'Risk; "{desk}"', '"Risk; ""{desk}"""'
    database.run(
        f"""create role desk login password 'x'; create schema {quoted} authorization desk;
        revoke temporary on database {database.name} from public; create table public.daily as select 7"""
    )
    desk = replace(database, user="desk", password="x")
    with pytest.raises(PublishError, match="permission denied for database"):
        publish(lone, desk.address)
    monkeypatch.undo()
    assert "latest_event_risk" not in publish(lone, desk.address, schema=schema).rows
    assert "left out, for want of the warehouse's Parquet files" in caplog.text
    assert desk.run(f"select count(*) from {quoted}.daily") == [(2,)]
    with pytest.raises(PublishError, match="needs the Parquet files"):
        publish(lone, desk.address, schema=schema, include="bars")
    with pytest.raises(PublishError, match="quantail did not make it"):
        publish(lone, database.address, schema="public")
    assert database.run("table public.daily") == [(7,)]


def test_a_portfolios_relations_follow_a_night_with_a_trade(wh, database):
    days, rng = sessions(300), np.random.default_rng(0)
    prices = closes(days, A=rng.normal(0, 0.01, len(days)), B=rng.normal(0, 0.02, len(days)))
    wh.configure('models = ["ewma"]\nhorizons = { models = [], sessions = [1, 10] }')
    quantail.load(wh.root, prices.filter(pl.col("date") < days[-1]), calendar="XNYS")
    lists = f"date,symbol,quantity,desk {days[0]},A,1,core {days[0]},A,2,macro {days[0]},B,-1,macro"
    limits, stress = {"desks": {"measure": "var", "amount": 5, "tag": "desk"}}, {"fall": {"shocks": {"A": -0.2}}}
    path = hold(wh, "FUND", lists, limits=limits, stress=stress)
    wh.refresh()
    keyed = [relation for relation in QUICK if relation.key[:1] == ["portfolio"]]
    rows = publish(wh.root, database.address).rows
    assert len(keyed) > 8
    assert min(rows[relation.name] for relation in keyed) > 0

    path.write_text(f"{path.read_text()}{days[-1]},B,4,core\n")
    quantail.load(wh.root, prices.filter(date=days[-1]))
    wh.refresh()
    sent = publish(wh.root, database.address).sent
    assert in_postgres(database, keyed) == in_warehouse(wh, keyed)
    assert database.run("select position, quantity from quantail.positions") == [("B", 4)]
    assert 0 < sent["portfolio_history"] < rows["portfolio_history"] / 5


def test_the_manuals_roles_suffice_and_a_portfolio_that_was_never_valued_arrives(wh, database, tmp_path):
    wh.load(minute_bars(2))
    (tmp_path / "book.csv").write_text("symbol,quantity\nX,1\n")
    quantail.add_portfolio(wh.root, "book", tmp_path / "book.csv")
    (tmp_path / "book.csv").write_text("symbol,quantity\nX,1\nY,1\n")
    quantail.refresh(wh.root)
    assert wh.column("select distinct symbol from portfolio_risk") == [None]
    database.run(*examples("bi.md", "postgresql"))
    database.run("alter role risk password 'x'; create role reader login password 'y' in role analysts")
    publish(wh.root, replace(database, user="risk", password="x").address)
    reader = replace(database, user="reader", password="y")
    assert reader.run("select distinct portfolio, symbol from quantail.portfolio_risk") == [("book", "")]
