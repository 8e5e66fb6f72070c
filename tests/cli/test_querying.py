"""`quantail sql`: what it loads, and what it writes for a spreadsheet."""

import csv
import io
import re
import subprocess
import sys

import polars as pl
from hypothesis import given
from hypothesis import strategies as st

import quantail
from quantail.cli.querying import print_query
from quantail.export.spreadsheets import as_text, write_csv

HEAVY = {"numpy", "pyarrow", "polars", "pandas", "numba", "pydantic", "jinja2", "adbc_driver_manager"}


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "quantail", *map(str, arguments)]
    return set(re.findall(r"\| +([\w.]+)", subprocess.run(command, capture_output=True, text=True, check=True).stderr))


def test_help_and_plain_queries_load_no_heavy_library(built):
    assert imported_by("--help") & {*HEAVY, "duckdb", "typer"} == {"typer"}
    for flags in ([], ["--csv"]):
        assert imported_by("sql", built.root, "from latest_risk", *flags) & {*HEAVY, "duckdb"} == {"duckdb"}


def test_a_night_loads_no_library_that_it_can_do_without(copy, tmp_path):
    ticks = pl.from_arrow(quantail.simulate("A", 321, 300).ticks)
    ticks[-300:].write_parquet(tmp_path / "night.parquet")
    assert imported_by("run", copy.root, tmp_path / "night.parquet") & {"pandas.core", "polars", "numba"} == {"numba"}


def test_a_function_is_there_however_the_query_spells_it(built, capsys):
    print_query(built.root, 'create macro f(nu) as "T_SUM_RISK"(nu, 1, 0.95, 0).var; select f(3) as var', False)
    print_query(built.root, "select count(*) as n from duckdb_functions() where function_name = 'realized_t'", False)
    assert capsys.readouterr().out.split() == ["var", "2.353363", "n", "1"]


def test_a_formula_of_any_type_stays_text_and_a_negative_number_a_number(con):
    file = io.StringIO()
    write_csv(
        con.sql(
            """select '=1+1' as "=1+1", '=1+1'::enum('=1+1'), '=1+1'::blob, union_value(text := '=1+1'), ' @A1',
            'a;=1+1', 'BRK-B; a+b', -1.5, -2::hugeint, -3::double from range(10001)"""
        ),
        file,
    )
    header, *rows = csv.reader(io.StringIO(file.getvalue()))
    assert header[0] == "'=1+1"
    assert rows == [[*["'=1+1"] * 4, "' @A1", "a;'=1+1", "BRK-B; a+b", "-1.5", "-2", "-3.0"]] * 10001


@given(st.text('=+-@a1 ;\t\n"'))
def test_no_cell_starts_a_formula_wherever_the_text_is_split(text):
    guarded = as_text(text)
    assert guarded.replace("'", "") == text
    assert not any(cell.lstrip(' "').startswith(tuple("=+-@")) for cell in re.split("[;\t\n]", guarded))
