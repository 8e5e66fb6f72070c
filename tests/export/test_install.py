"""`quantail install`, read back with DuckDB's own command line."""

import os
import subprocess
import sys

import duckdb
import pytest
from typer.testing import CliRunner

from quantail import sql
from quantail.cli import commands
from quantail.cli.app import app
from quantail.core.errors import FileError, LockedError
from quantail.export.installing import MARK, install
from tests.store.test_duckdb_cli import needs_cli, run_cli
from tests.support import OLD_DUCKDB

OWN = """
create table risk as
select 'X' as symbol, 0.99 as level, date '2024-01-01' + day::int as date, 0.02 as var,
    -0.03 * (day % 50 = 9)::int as ret
from range(250) as days(day);
create macro twice(x) as 2 * x;
create table league as select 1 as mine;
create schema other;
create macro other.backtest(x) as x
"""
KUPIEC = "select n, breaches, verdict from backtest('risk') where test = 'kupiec'"
MACROS = "select schema_name, function_name, macro_definition from duckdb_functions() where not internal order by all"


def execute(path, script):
    with duckdb.connect(path) as con:
        rows = con.sql(script)
        return rows and rows.fetchall()


@pytest.fixture
def own(tmp_path):
    path = tmp_path / "my desk's.db"
    execute(path, OWN)
    return path


@needs_cli
def test_the_macros_work_without_python_and_can_be_undone(own):
    before = execute(own, MACROS)
    commands.add_all()
    assert CliRunner().invoke(app, ["install", str(own)]).stdout.startswith("Stored ")
    found = run_cli(
        own, [KUPIEC, "select zone from traffic_lights('risk')", "select n from league('risk')", "from league"]
    )
    assert found == [["250", "5", "pass"], ["yellow"], ["250"], ["1"]]
    assert install(own, undo=True).removed == sorted(sql.definitions("macros"))
    assert execute(own, MACROS) == before
    assert install(own, undo=True).removed == []


def test_an_upgrade_replaces_our_macros_and_drops_the_retired(own):
    for name in ("tail_probability", "retired"):
        execute(own, f"create macro {name}(level) as 0; comment on macro {name} is 'Old. {MARK}'")
    assert install(own).removed == ["retired"]
    assert execute(own, "select tail_probability(0.99)") == [(0.01,)]
    execute(own, "create or replace macro pinball_loss(x) as 7")
    with pytest.raises(FileError, match=r"nothing was changed: pinball_loss$"):
        install(own)
    install(own, undo=True)
    assert [name for _, name, _ in execute(own, MACROS)] == ["pinball_loss", "twice", "backtest"]


@pytest.mark.parametrize("macro", ['"League"(x) as x', "x_log_x(x) as table select x"])
def test_a_users_macro_is_never_overwritten(own, macro):
    execute(own, f"create macro {macro}")
    before = execute(own, MACROS)
    with pytest.raises(FileError, match="macros of its own"):
        install(own)
    assert execute(own, MACROS) == before


def test_what_cannot_be_changed_says_why(own, tmp_path):
    (table := tmp_path / "risk.csv").write_text("a,b\n1,2\n3,4\n5,6\n")
    (frozen := tmp_path / "frozen.db").write_bytes(own.read_bytes())
    frozen.chmod(0o444)
    for path, cause in ((table, "not a DuckDB"), (tmp_path, "directory"), (frozen, "read-only")):
        with pytest.raises(FileError, match=cause):
            install(path)
    with pytest.raises(FileError, match="No such file"):
        install(tmp_path / "typo.db", undo=True)
    script = "import duckdb, sys; con = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", script, own], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with pytest.raises(LockedError):
            install(own)


@pytest.mark.skipif(not OLD_DUCKDB.is_dir(), reason="DuckDB 1.4 is not installed; `make test` installs it")
@pytest.mark.parametrize("is_new", [False, True])
def test_an_older_duckdb_still_opens_the_file(tmp_path, is_new):
    def in_old_duckdb(statements):
        script = "import duckdb, sys; print(duckdb.connect(sys.argv[1]).execute(sys.argv[2]).fetchall())"
        arguments = [sys.executable, "-P", "-c", script, tmp_path / "old.duckdb", statements]
        return subprocess.check_output(arguments, env=os.environ | {"PYTHONPATH": str(OLD_DUCKDB)}, text=True)

    if not is_new:
        in_old_duckdb(OWN)
    install(tmp_path / "old.duckdb")
    assert in_old_duckdb(f"set enable_progress_bar = false; {OWN * is_new}; {KUPIEC}") == "[(250, 5, 'pass')]\n"
