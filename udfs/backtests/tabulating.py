"""Writes a macro: python -m quantail.udfs.backtests.tabulating sql/backtests/macros/null_quantiles.sql"""

import sys
from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
from scipy import stats

from quantail import sql
from quantail.udfs.backtests import null_scores
from quantail.udfs.backtests.null_scores import LIMITS, Floats

RATES = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5)
COUNTS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 13, 18, 25, 50, 100, 250)
CHANCES = (0.99, 0.9, 0.75, 0.5, 0.3, 0.2, 0.1, 0.05, 0.025, 0.01, 0.003, 0.001)
RUNS, HISTORY, LONGEST, NU = 20_000, 24_000_000, 6_250, 4

MACRO = """\
-- For each test and breach rate, the scores that a correct model exceeds with these `chances`, at each of these
-- `counts` of breaches in turn. Written by `quantail.udfs.backtests.tabulating`.
create macro null_quantiles() as table
select
    split_part(line, ';', 1) as test,
    split_part(line, ';', 2)::double as rate,
    {counts}::double[] as counts,
    {chances}::double[] as chances,
    string_split(split_part(line, ';', 3), ' ')::double[] as quantiles
-- One text, because a reader parses every stored macro when it opens the file.
from (select unnest(string_split(
'{lines}', chr(10))) as line)
"""


def t_tail(nu: float, alpha: float) -> tuple[float, float]:
    """VaR and ES of a Student t with unit variance."""
    q, scale = stats.t.isf(alpha, nu), np.sqrt(1 - 2 / nu)
    return scale * q, scale * stats.t.pdf(q, nu) * (nu + q * q) / (nu - 1) / alpha


def _quantiles(scores: Floats) -> Floats:
    """Of each row, among the runs that could be tested."""
    tested = (row[np.isfinite(row)] for row in scores)
    return np.array([np.quantile(row if len(row) else [0], 1 - np.array(CHANCES)) for row in tested])


def _drift(n: int) -> Floats:
    with duckdb.connect() as con:
        con.sql(sql.macro("weibull_drift"))
        rates = con.sql("select weibull_drift(x / $n) as drift from range(least($n, 600) + 1) t(x)", params={"n": n})
        return np.array(rates.fetchall()).ravel()


def _cells(rate: float, shocks: Floats, scales: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """For each count, a row of quantiles for each test."""
    # At the median VaR is 0, which has no ratio to ES.
    alpha = min(rate, 0.45)
    var, es = t_tail(NU, alpha)
    excesses = (-shocks[shocks < -var] - var) / (es - var)
    histories = ((shocks, np.full(len(shocks), var)), (shocks * scales, var * scales))
    for count in COUNTS:
        n, x = round(count / rate), int(np.ceil(count))
        durations = null_scores.duration_scores(n, float(count), _drift(n), RUNS, rng)
        # Longer samples reuse the last quantiles, which makes the tests conservative.
        if n <= LONGEST:
            days = max(round(count / alpha), 30)
            starts = np.linspace(0, HISTORY - days, RUNS).astype(np.int64)
            runs = (null_scores.forecast_scores(r, v, es / var, alpha, days, starts) for r, v in histories)
            forecasts = np.maximum(*map(_quantiles, runs))
        z1 = (rng.choice(excesses, (1, RUNS, x)) - 1).sum(axis=2) / np.sqrt(2 * x)
        yield np.vstack((_quantiles(durations), forecasts, _quantiles(z1)))
    yield np.array([stats.chi2.isf(CHANCES, df) if df else stats.norm.isf(CHANCES) for df in LIMITS.values()])


def render() -> str:
    rng = np.random.default_rng(0)
    shocks = rng.standard_t(NU, HISTORY) * np.sqrt(1 - 2 / NU)
    scales = null_scores.garch_scales(shocks, 0.07, 0.98)
    lines = [
        f"{test};{rate};" + " ".join(np.format_float_positional(q, 3, False, False, "-") for q in quantiles.ravel())
        for rate in RATES
        for test, quantiles in zip(LIMITS, np.stack(list(_cells(rate, shocks, scales, rng)), axis=1), strict=True)
    ]
    return MACRO.format(counts=[*COUNTS, 1e15], chances=list(CHANCES), lines="\n".join(sorted(lines)))


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(render(), encoding="utf-8")
