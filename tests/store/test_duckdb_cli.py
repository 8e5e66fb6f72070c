"""A copy of warehouse.duckdb in DuckDB's own command line, which has no Python in it."""

import csv
import os
import shutil
import subprocess
import sysconfig

import pytest

from quantail.core import relations
from quantail.store.schema import NEEDS_FILES
from tests.support import examples, minute_bars

CLI = shutil.which("duckdb", path=os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")]))
PUBLISHED = [relation for relation in relations.declared().values() if relation.storage != "internal"]
NEED_FILES = [*relations.stored_as("files"), *relations.views_over_files()]

needs_cli = pytest.mark.skipif(not CLI, reason="the DuckDB CLI is not installed; `make test` installs it")


def run_cli(file, statements):
    """With no extension to be had, as on a machine without a network."""
    script = ";\n".join(["set autoinstall_known_extensions = false", *statements, ""])
    arguments = [CLI, "-init", os.devnull, "-readonly", "-bail", "-csv", "-noheader", file]
    done = subprocess.run(arguments, input=script, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return list(csv.reader(done.stdout.splitlines()))


def reading_every_cell(relation):
    return f"select '{relation.name}', count(hash(whole_row)) from {relation.name} as whole_row"


@needs_cli
def test_every_relation_of_a_copy_answers(built, tmp_path):
    copied = shutil.copy(built.root / "warehouse.duckdb", tmp_path / "another name.duckdb")
    statements = [*map(reading_every_cell, PUBLISHED), "select 'macro', count(p_exact) from backtest('forecasts')"]
    counts = " union all ".join(f"select '{one.name}', count(*)::varchar from {one.name}" for one in PUBLISHED)
    *found, (_, tested) = run_cli(copied, statements)
    assert dict(found) == dict(built.rows(counts))
    assert int(tested) > 0


@needs_cli
def test_a_lone_copy_lists_every_column_and_says_which_views_need_the_folder(wh, tmp_path):
    wh.run(minute_bars(3))
    lone = shutil.copy(wh.root / "warehouse.duckdb", tmp_path)
    shutil.rmtree(wh.root)
    assert ["daily", "3"] in run_cli(lone, [reading_every_cell(one) for one in PUBLISHED if one not in NEED_FILES])
    columns = run_cli(lone, ["select table_name, column_name, column_comment from information_schema.columns"])
    declared = [[one.name, name, comment] for one in PUBLISHED for name, _, comment in one.columns]
    assert sorted(columns) == sorted(declared)
    views = run_cli(lone, ["select view_name, comment from duckdb_views() where not internal"])
    assert {name for name, comment in views if NEEDS_FILES in comment} == {one.name for one in NEED_FILES}


def test_columns_are_flat_and_plainly_typed():
    plain = {"varchar", "double", "bigint", "integer", "smallint", "boolean", "date", "timestamptz"}
    others = [(one.name, name) for one in PUBLISHED for name, kind, _ in one.columns if kind not in plain]
    assert others == [("intraday_returns", "returns")]


@needs_cli
def test_the_manuals_queries(built):
    for query in examples("bi.md", "sql"):
        assert run_cli(built.root / "warehouse.duckdb", [f"from ({query}) limit 1"])
