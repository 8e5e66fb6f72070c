import json
import os
import re
import shutil
import subprocess
import sys

import duckdb
import pytest

import quantail
from quantail.core import relations
from quantail.export import reference
from tests.support import OLD_DUCKDB, PROJECT, minute_bars

PUBLISHED = [relation for relation in relations.declared().values() if relation.storage != "internal"]
EXAMPLE = PROJECT / "warehouse.duckdb.example"
# Fault 52: 1.4.0 and 1.4.1 cannot bind most views, so the version that the manual names is the one under test.
[OLDEST] = re.findall(r"DuckDB driver, ([\d.]+) or later", (PROJECT / "docs" / "bi.md").read_text(encoding="utf-8"))

BARE_READER = """
import duckdb, json, sys
path, attached, *names = sys.argv[1:]
con = duckdb.connect() if attached else duckdb.connect(path, read_only=True)
if attached:
    con.execute(f"attach '{path}' as x (read_only)")
con.execute("set timezone = 'UTC'; set enable_progress_bar = false")
rows = {name: len(con.sql(f"select columns(*)::varchar from {attached}{name}").fetchall()) for name in names}
if attached:
    con.execute("use x")
figures = con.sql("select sum(p_exact), sum(p_value) from backtest('forecasts')").fetchall()[0]
assert "quantail" not in sys.modules
print(json.dumps([duckdb.__version__, rows, figures]))
"""


def read_barely(path, names, old=False, attached=False):
    environment = os.environ | {"PYTHONPATH": str(OLD_DUCKDB) if old else ""}
    arguments = [sys.executable, "-P", "-c", BARE_READER, str(path), "x." * attached, *names]
    done = subprocess.run(arguments, capture_output=True, text=True, env=environment, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def counts(built):
    with quantail.connect(built.root) as con:
        return {
            relation.name: con.sql(f"select count(*) from {relation.name}").fetchall()[0][0] for relation in PUBLISHED
        }


@pytest.mark.parametrize(("old", "attached"), [(False, True), (True, False), (True, True)])
def test_every_relation_answers_without_quantail(built, counts, old, attached):
    if old and not OLD_DUCKDB.is_dir():
        pytest.skip(f"DuckDB {OLDEST} is not installed; `make test` installs it")
    names = [relation.name for relation in PUBLISHED]
    version, rows, figures = read_barely(built.root / "warehouse.duckdb", names, old, attached)
    assert (version == OLDEST) == old
    assert rows == counts
    assert figures == pytest.approx(built.rows("select sum(p_exact), sum(p_value) from backtests")[0])


def test_fault_52_ci_installs_the_oldest_duckdb_that_the_manual_names():
    assert OLDEST == "1.4.2"
    assert f"duckdb=={OLDEST}'" in (PROJECT / "Makefile").read_text(encoding="utf-8")


def test_a_lone_copy_of_the_file_has_all_daily_results(wh, tmp_path):
    wh.run(minute_bars(3))
    lone = shutil.copy(wh.root / "warehouse.duckdb", tmp_path / "lone.duckdb")
    shutil.rmtree(wh.root)
    need_files = [*relations.stored_as("files"), *relations.views_over_files()]
    names = [relation.name for relation in PUBLISHED if relation not in need_files]
    comments = dict(quantail.connect(lone).sql("select view_name, comment from duckdb_views()").fetchall())
    assert all("does not work in a lone copy" in comments[relation.name] for relation in need_files)
    assert read_barely(lone, names)[1]["daily"] == 3
    assert quantail.connect(lone).sql("select count(*) from latest_risk").fetchall() == [(3,)]


@pytest.mark.parametrize("relation", PUBLISHED, ids=lambda relation: relation.name)
def test_keys_are_unique_columns_commented_and_nothing_is_nan(built, relation):
    key, con = ", ".join(relation.key) or "1", quantail.connect(built.root)
    con.sql(f"create table found as from {relation.name}")
    assert con.sql(f"select {key} from found group by all having count(*) > 1").fetchall() == []
    own = f"table_name = '{relation.name}' and database_name = 'warehouse'"
    comments = [comment for (comment,) in con.sql(f"select comment from duckdb_columns() where {own}").fetchall()]
    assert len(comments) == len(relation.columns)
    assert all(comments)
    for column in (column.name for column in relation.columns if column.type == "double"):
        assert con.sql(f'from found where not isfinite("{column}")').fetchall() == []


def test_the_example_is_small_simulated_and_has_the_current_schema(built, tmp_path):
    columns = """select table_name, column_name, data_type, comment
        from duckdb_columns() where database_name = 'warehouse' order by all"""
    example = quantail.connect(EXAMPLE)
    assert EXAMPLE.stat().st_size < 5_000_000
    assert example.sql(columns).fetchall() == built.rows(columns), "run `make example`"
    assert example.sql("select schema_id from warehouse_info").fetchall() == built.rows(
        "select schema_id from warehouse_info"
    ), "run `make example`"
    assert example.sql("select distinct warning, status from latest_risk").fetchall() == [("simulated data", "ok")]
    lone = shutil.copy(EXAMPLE, tmp_path / "example.duckdb")
    assert (
        min(
            read_barely(
                lone,
                ["ticks", "bars", "intraday_returns", "rejected_ticks", "backtests"],
                OLD_DUCKDB.is_dir(),
            )[1].values()
        )
        > 0
    )


def test_the_reference_page_is_current():
    assert (PROJECT / "docs" / "reference.md").read_text(encoding="utf-8") == reference.render(), "run `make reference`"


def test_a_new_connection_sees_a_refresh_while_an_old_one_is_open(wh):
    wh.run(minute_bars(1))
    old = quantail.connect(wh.root)
    wh.run(minute_bars(2))
    counts = [con.sql("select count(*) from daily").fetchall() for con in (old, quantail.connect(wh.root))]
    assert counts == [[(1,)], [(2,)]]


def test_a_connection_has_the_functions_and_room_for_own_tables(built):
    con = quantail.connect(built.root)
    con.sql(
        "create table mine as select symbol, date, clock, realized_t(returns, 0.99).var as var from intraday_returns"
    )
    assert con.sql("select count(*) from mine semi join realized_risk using (symbol, date, clock, var)").fetchall() == [
        (2560,)
    ]
    con.sql(
        "create table doubled as select symbol, level, date, ret, 2 * var as var from forecasts"
        " where model = 'blend' and horizon = 1"
    )
    assert con.sql("select count(*) from backtest('doubled')").fetchall() == [(96,)]
    with pytest.raises(duckdb.Error, match="read-only"):
        con.sql("delete from daily")


def test_register_works_twice_and_on_a_read_only_database(tmp_path):
    duckdb.connect(tmp_path / "own.duckdb").close()
    con = quantail.register(quantail.register(duckdb.connect(tmp_path / "own.duckdb", read_only=True)))
    assert con.sql("select t_sum_risk(3, 1, 0.95, 0).var, tail_probability(0.99)").fetchall() == [
        (pytest.approx(2.353363), 0.01)
    ]


def test_importing_and_connecting_stay_light(built):
    script = "import sys, quantail; light = 'duckdb' not in sys.modules"
    script += "; quantail.connect(sys.argv[1]).sql('from backtests').fetchall()"
    script += "; print(light, sorted({'numba', 'polars', 'exchange_calendars', 'pydantic'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script, built.root], text=True) == "True []\n"
