"""The test of Chen, Peters, Gerlach and Sisson (2021), Tables 9 and 10: their five rivals, and `blend`."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import polars as pl

from benchmarks.index_data import TABLES, paper_forecasts, printed_losses, scores
from benchmarks.measuring import Result, has_real_data
from benchmarks.scoring import passes, series_scores, told_apart

RIVALS = ("caviar", "gjr_t", "gjr_skewt", "realized_garch_t", "realized_garch_skewt")


@cache
def _forecasts(model: str) -> pl.DataFrame:
    return paper_forecasts([model])


def _scores(model: str, level: float) -> pl.DataFrame:
    """For `blend`, the printed loss is the least of the paper's six models on that index."""
    ours = scores(_forecasts(model)).filter(level=level)
    if model in RIVALS:
        return ours
    best = printed_losses().group_by("symbol", "level").agg(pl.col("printed").min())
    return ours.drop("printed").join(best, on=["symbol", "level"])


def rows() -> Iterator[tuple[str, str, float, float]]:
    """(paper and table, what, the paper's figure, ours)."""
    for level, table in TABLES.items():
        for model in (*RIVALS, "blend"):
            printed, ours = _scores(model, level).select("printed", "loss").mean().row(0)
            whose = f"`{model}`" if model in RIVALS else "their best on each index, and our `blend`"
            yield f"Chen et al., {table}", f"Mean pinball loss of ten indices at {level:.0%}: {whose}", printed, ours


def run(folder: Path) -> Iterator[Result]:
    if not has_real_data():
        return
    ratio = pl.col("loss") / pl.col("printed")
    for model in RIVALS:
        for level, table in TABLES.items():
            off = _scores(model, level).select(100 * (ratio - 1).abs()).to_series()
            detail = f"at worst {off.max():.2f}"
            yield Result(f"{model}: mean distance from {table}, %", off.mean(), detail, at_most=2)
    blend = pl.concat(_scores("blend", level) for level in TABLES).select(ratio).to_series()
    detail = f"below it in {(blend < 1).sum()} of 20"
    yield Result("blend's loss over the best of the paper's six models", blend.mean(), detail, at_most=0.99)
    made = pl.concat(_forecasts(model) for model in ("blend", *RIVALS))
    counts, verdicts = passes(series_scores(made)), told_apart(made)
    yield Result("blend's Kupiec passes of 20", counts["blend"], at_least=17)
    for model in RIVALS:
        yield Result(f"{model}'s Kupiec passes of 20", counts[model], f"by Diebold-Mariano, blend is {verdicts[model]}")
