"""The example project, built by real dbt."""

import json
import os
import shutil
import subprocess
import sys

import duckdb
import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

import quantail
from tests.support import PROJECT

CRASH_DAYS = 8


def build(project):
    """The exit code, and the status of each model and test."""
    done = subprocess.run(
        [sys.executable, "-m", "dbt.cli.main", "build", "--no-send-anonymous-usage-stats", "--no-version-check"],
        cwd=project,
        env=os.environ | {"PYTHONPATH": str(PROJECT), "DO_NOT_TRACK": "1", "DBT_PROFILES_DIR": str(project)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert "Done." in done.stdout and "ERROR creating" not in done.stdout, done.stdout + done.stderr
    results = json.loads((project / "target" / "run_results.json").read_text())["results"]
    return done.returncode, {result["unique_id"].split(".")[-1]: result["status"] for result in results}


def test_the_example_builds_incrementally_and_fails_on_a_rejected_backtest(tmp_path):
    project = shutil.copytree(
        PROJECT / "examples" / "dbt", tmp_path / "project", ignore=shutil.ignore_patterns("ticks")
    )
    (project / "ticks").mkdir()
    ticks = pl.from_arrow(quantail.simulate("SIM", 380, 150).ticks)
    # Each of the last days opens further down than the one before.
    day = ticks["ts"].dt.date().rank("dense").to_numpy().astype(int) - (380 - CRASH_DAYS)
    ticks = ticks.with_columns(pl.col("price") * np.where(day > 0, np.exp(-0.1 * (1.3**day - 1)), 1))
    calm = int(np.sum(day <= 0)) - 60
    ticks[:calm].write_parquet(project / "ticks" / "first.parquet")
    models = dict.fromkeys(("bars", "daily", "forecasts", "backtests"), "success")
    assert build(project) == (0, models | {"no_backtest_is_rejected": "pass"})

    # A run that cleaned the old ticks again would lose the sessions that are missing here.
    (project / "ticks" / "first.parquet").unlink()
    ticks[calm - 1000 :].write_parquet(project / "ticks" / "second.parquet")
    assert build(project) == (1, models | {"no_backtest_is_rejected": "fail"})
    with duckdb.connect(project / "risk.duckdb", read_only=True) as con:
        assert con.sql("from duckdb_functions() where not internal").fetchall() == []
        stored = con.sql("from bars order by ts").pl()
        quantail.register(con).register("all_ticks", ticks)
        assert_frame_equal(stored, con.sql("from session_bars('all_ticks', calendar := 'XNYS') order by ts").pl())
