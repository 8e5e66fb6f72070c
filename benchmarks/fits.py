"""`realized_t` through SQL, beside `scipy.stats.t.fit`."""

from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
from scipy import stats

import quantail
from benchmarks.measuring import Result, seconds

DISTINCT_DAYS, STEPS, ROWS = 300, 78, 1_200_000


def run(folder: Path) -> Iterator[Result]:
    rng = np.random.default_rng(1)
    days = 1e-3 * rng.standard_t(rng.uniform(2.5, 15, (DISTINCT_DAYS, 1)), (DISTINCT_DAYS, STEPS))
    con = quantail.register(duckdb.connect())
    con.register("distinct_days", pa.table({"returns": list(days)}))
    con.sql(f"create table days as select returns from range({ROWS // DISTINCT_DAYS}), distinct_days")

    def through_sql(threads: int) -> float:
        con.sql(f"set threads = {threads}")
        query = "select sum(realized_t(returns, 0.99).es) from days"
        return min(seconds(con.sql(query).fetchall) for _ in range(3)) / ROWS

    scipy = seconds(lambda: [stats.t.fit(day, floc=0) for day in days]) / DISTINCT_DAYS
    one, two = through_sql(1), through_sql(2)
    detail = f"{one * 1e6:.2f} us against {scipy * 1e3:.1f} ms a day"
    yield Result("realized_t on one thread, times as fast as SciPy", scipy / one, detail, at_least=4000)
    yield Result("two threads, times as fast as one", one / two, at_least=1.3)
