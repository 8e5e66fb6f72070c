"""How often each backtest rejects correct models, and models whose VaR and ES are 20% too low."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
from scipy import stats

from benchmarks.measuring import Result
from quantail.core.macros import create_macros

MODELS, WRONG_MODELS, DAYS, LEVELS = 2000, 1000, (250, 1000), (0.95, 0.975, 0.99)

SHARES = """
select test, avg((verdict = 'reject')::integer)
from (
    select test, verdict from simulated_tests
    union all
    select 'overall', verdict from overall_verdicts('simulated_tests')
)
group by test
order by test = 'overall', test
"""


def true_forecasts(
    models: int, days: int, level: float, nu: float = 6, clustering: float = 1, seed: int = 1
) -> pl.DataFrame:
    """Returns of a GJR-GARCH with Student-t shocks, with their true VaR and ES."""
    unit, alpha = np.sqrt(1 - 2 / nu), 1 - level
    shocks = unit * np.random.default_rng([seed, days]).standard_t(nu, (days + 200, models))
    variances = np.ones_like(shocks)
    for day, shock in enumerate(shocks[:-1]):
        news = (0.03 + 0.12 * (shock < 0)) * shock**2 - 0.09
        variances[day + 1] = 0.02 + (0.98 + clustering * news) * variances[day]
    scales, q = 0.01 * np.sqrt(variances[200:]).T.ravel(), stats.t.isf(alpha, nu)
    return pl.DataFrame(
        {
            "symbol": np.repeat(np.arange(models), days),
            "level": level,
            "date": np.tile(np.datetime64("2000-01-01") + np.arange(days), models),
            "ret": scales * shocks[200:].T.ravel(),
            "var": scales * unit * q,
            "es": scales * unit * stats.t.pdf(q, nu) * (nu + q * q) / (nu - 1) / alpha,
        }
    )


def rejections(con: duckdb.DuckDBPyConnection, forecasts: pl.DataFrame) -> dict[str, float]:
    con.register("simulated", forecasts)
    con.sql("create or replace temp table simulated_tests as from backtest('simulated')")
    return dict(con.sql(SHARES).fetchall())


def run(folder: Path) -> Iterator[Result]:
    con = duckdb.connect()
    con.sql("set enable_progress_bar = false")
    create_macros(con)
    sizes, powers = {}, {}
    for days, level in product(DAYS, LEVELS):
        sizes[days, level] = rejections(con, true_forecasts(MODELS, days, level))
        too_low = true_forecasts(WRONG_MODELS, days, level, seed=2).with_columns(pl.col("var", "es") * 0.8)
        powers[days, level] = rejections(con, too_low)
    print("| Test | " + " | ".join(f"{days:,} days, {100 * level:g}%" for days, level in sizes) + " |")
    print("|---" * (len(sizes) + 1) + "|")
    for test in sizes[DAYS[0], LEVELS[0]]:
        print(
            f"| `{test}` | "
            + " | ".join(f"{100 * sizes[at][test]:.1f} / {100 * powers[at][test]:.0f}" for at in sizes)
            + " |"
        )
    for (days, level), shares in sizes.items():
        worst = max(shares, key=shares.__getitem__)
        what = f"correct models rejected at {days} days and {level}, by the harshest test"
        yield Result(what, shares[worst], f"{worst}; overall {shares['overall']:.3f}", at_most=0.07)
