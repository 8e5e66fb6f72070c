"""How the accuracy benchmarks score rows of `forecasts`."""

from functools import cache

import duckdb
import polars as pl

import quantail

LEVELS = (0.95, 0.99)
_SCORES = """
    with counts as (
        select symbol, model, level, tail_probability(level) as alpha, count(*) as n,
            count(*) filter (ret < -var) as breaches, avg(pinball_loss(ret, var, level)) as loss
        from made where ret + var is not null group by all
    ),
    tested as (select *, kupiec_statistic(n, breaches, alpha) as statistic from counts)
    select symbol, model, level, n, breaches, loss,
        chi2_sf(statistic, 1) >= 0.05 and kupiec_tail(n, alpha, statistic) >= 0.05 as passes
    from tested
"""
_VERDICTS = """
    select rival, count(*) filter (verdict = 'better'), count(*) filter (verdict = 'worse'), count(*)
    from compare_models('made') where model = 'blend' and measure = 'pinball' group by rival
"""


@cache
def _connection() -> duckdb.DuckDBPyConnection:
    return quantail.register(duckdb.connect())


def _on(made: pl.DataFrame, query: str) -> duckdb.DuckDBPyRelation:
    _connection().register("made", made.to_arrow())
    return _connection().sql(query)


def series_scores(made: pl.DataFrame) -> pl.DataFrame:
    """symbol, model, level, n, breaches, the mean pinball `loss`, and whether it `passes` Kupiec's test at 5%."""
    return _on(made, _SCORES).pl()


def loss_ratio(scores: pl.DataFrame, rival: str) -> float:
    """The mean over symbols and levels of `blend`'s loss over the rival's."""
    pairs = scores.filter(model="blend").join(scores.filter(model=rival), on=["symbol", "level"])
    return float(pairs.select((pl.col("loss") / pl.col("loss_right")).mean()).item())


def passes(scores: pl.DataFrame) -> dict[str, int]:
    return dict(scores.group_by("model").agg(pl.col("passes").sum()).sort("model").rows())


def told_apart(made: pl.DataFrame) -> dict[str, str]:
    """For each rival, how often Diebold and Mariano's test at 5% finds `blend` better, and worse."""
    rows = _on(made, _VERDICTS).fetchall()
    return {rival: f"better in {better} and worse in {worse} of {n}" for rival, better, worse, n in rows}
