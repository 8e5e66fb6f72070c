"""What a dashboard reads, beside one plain count over `forecasts`: real stocks, in DuckDB without quantail."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Result, python

COUNT = "select symbol, model, level, horizon, sum((ret < -var)::int) from forecasts group by all"
# The most that each may take, as a share of the count's time.
TARGETS = dict.fromkeys(("traffic_light", "backtests", "backtest_verdicts", "model_league"), 1.0)
TARGETS |= dict.fromkeys(("latest_risk", "warnings"), 0.2)

# Every cell is hashed, so that DuckDB skips no column and Python converts none. The best of three runs counts.
READER = """
import duckdb, json, sys, time
con = duckdb.connect(sys.argv[1], read_only=True)
con.sql("set enable_progress_bar = false")
def timed(query):
    wall, cpu = time.perf_counter(), time.process_time()
    [(rows, _)] = con.sql(f"select count(*), max(hash(whole_row)) from ({query}) as whole_row").fetchall()
    return time.perf_counter() - wall, time.process_time() - cpu, rows
print(json.dumps([[min(figures) for figures in zip(*map(timed, [query] * 3))] for query in sys.argv[2:]]))
"""


def compare(database: Path) -> Iterator[Result]:
    [(count_wall, count_cpu, _)] = json.loads(python("-c", READER, database, COUNT).output)
    views = python("-c", READER, database, *(f"from {view}" for view in TARGETS))
    for (view, target), (wall, cpu, rows) in zip(TARGETS.items(), json.loads(views.output), strict=True):
        detail = f"{rows:,} rows in {wall:.3f} s against {count_wall:.2f} s; {cpu / count_cpu:.2f} by CPU time"
        yield Result(f"{view}, share of the count's time", wall / count_wall, detail, at_most=target)
    yield Result("peak memory of reading all six, GB", views.gigabytes, at_most=1)
