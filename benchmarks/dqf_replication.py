"""The tables of Chen, Peters, Gerlach and Sisson (2021) beside ours. These are long runs: about six CPU-minutes."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from benchmarks import dqf_printed as printed
from benchmarks.index_data import REFIT_EVERY, TABLES, WINDOW, indices_daily, paper_forecasts, printed_losses
from benchmarks.measuring import DATA, Result, has_real_data
from quantail import register
from quantail.dqf.sampling import DqfPosterior, sample_dqf, simulate_dqf
from quantail.loaders.daily_frames import GH
from quantail.udfs.dqf import PROBABILITIES
from quantail.udfs.dqf.daily import QrDqf
from quantail.udfs.dqf.intraday import roll_quantiles
from quantail.udfs.models.rolling import History, Plan, roll

PAPER = "Chen et al. 2021"
_KEY_PARAMETERS = ("log_b_psi", "log_b_phi", "h_psi", "h_phi", "h_sigma", "r_a_log_b", "r_log_b_h", "nu")
_SHARES = (0.25, 0.5)


@cache
def aord_days() -> pl.DataFrame:
    """The authors' days, each with the returns between its rows as they are, and our fit to them."""
    bars = pl.read_parquet(DATA / "bars" / "AORD.parquet").sort("ts")
    days = bars.group_by(date=pl.col("ts").dt.convert_time_zone("Australia/Sydney").dt.date())
    with register(duckdb.connect()) as con:
        con.register("days", days.agg(returns=pl.col("close").log().diff().drop_nulls()))
        fits = con.sql("select date, returns, unnest(gh_fit(returns)) from days").pl()
    return indices_daily().filter(symbol="AORD").join(fits, on="date", how="left", maintain_order="left")


def matching_share() -> float:
    """In the paper's unit, so a is in percent."""
    a, log_b, g, h = map(pl.col, GH)
    gaps = 100 * (pl.col("a") - a), pl.col("b").log() - log_b, pl.col("g") - g, pl.col("h") - h
    return aord_days().select(pl.all_horizontal(gap.abs() <= 1e-3 for gap in gaps).fill_null(False).mean()).item()


@cache
def simulated_run() -> DqfPosterior:
    dates = pl.Series([date(2000, 1, 1) + timedelta(day) for day in range(3000)])
    days = simulate_dqf(printed.TABLE_1, len(dates)).with_columns(symbol=pl.lit("simulated"), date=dates, ret=None)
    return sample_dqf(days, chains=2)


@cache
def spx_run() -> DqfPosterior:
    return sample_dqf(indices_daily(), "SPX", chains=2)


def true_values_covered() -> int:
    ends = simulated_run().tables["dqf_posterior"].select("parameter", "lower", "upper").rows()
    return sum(lower <= printed.TABLE_1[name] <= upper for name, lower, upper in ends)


def spx_means_inside() -> int:
    means = spx_run().tables["dqf_posterior"]["mean"].to_numpy()
    return int(np.sum((means >= printed.TABLE_4_LOWER) & (means <= printed.TABLE_4_UPPER)))


@cache
def aord_errors() -> pl.DataFrame:
    """model, probability, the mean absolute `error` in percent, and Diebold and Mariano's `p_value` against dqf."""
    days = aord_days()
    gh = days.select("a", pl.col("b").log(), "g", "h").to_numpy()
    observed = np.array([np.quantile(returns, PROBABILITIES, method="hazen") for returns in days["returns"]])
    plan = Plan([0.99], WINDOW, WINDOW, REFIT_EVERY)
    fits = {origin: fit.parameters for origin, _, fit in roll(QrDqf, History.of(days["ret"].to_numpy(), gh=gh), plan)}
    errors = {
        model: 100 * np.abs(made.quantiles[:-1, :2] - observed[WINDOW:, :2])
        for model, made in roll_quantiles(gh, observed, fits, plan).items()
    }
    pairs = pl.concat(
        pl.DataFrame({"model": model, "probability": PROBABILITIES[at], "loss": errors["dqf"][:, at]})
        .with_columns(rival_loss=error[:, at])
        .with_row_index("position")
        for model, error in errors.items()
        for at in range(2)
    )
    with register(duckdb.connect()) as con:
        con.register("pairs", pairs)
        tests = con.sql("select model, probability, p_value from diebold_mariano('pairs')").pl()
    keys = ["model", "probability"]
    return pairs.group_by(keys).agg(error=pl.col("rival_loss").mean()).join(tests, on=keys)


@cache
def index_forecasts(model: str) -> pl.DataFrame:
    return paper_forecasts([model]).sort("symbol", "level", "origin")


def _losses(share_of_qr_dqf: float) -> pl.DataFrame:
    """symbol, level and the pinball `loss` in percent of an average of qr_dqf and blend."""
    made = index_forecasts("qr_dqf")
    excess = pl.col("ret") + share_of_qr_dqf * pl.col("var")
    if share_of_qr_dqf < 1:
        excess += (1 - share_of_qr_dqf) * pl.lit(index_forecasts("blend")["var"])
    days = made.with_columns(loss=100 * excess * (1 - pl.col("level") - (excess < 0).cast(pl.Float64)))
    return days.group_by("level", "symbol").agg(pl.col("loss").mean()).sort("level", "symbol")


def daily_losses() -> pl.DataFrame:
    return _losses(1).join(printed_losses().filter(model="qr_dqf"), on=["symbol", "level"], maintain_order="left")


def _error_rows() -> Iterator[tuple[str, str, float, float]]:
    for figures, column, what in ((printed.ERRORS, "error", "error in %"), (printed.P_VALUES, "p_value", "p-value")):
        for (table, probability), models in figures.items():
            for model, figure in models.items():
                ours = aord_errors().filter(model=model, probability=probability)[column].item()
                yield f"{PAPER}, {table}", f"AORD, {model} at {probability:.0%}: {what}", figure, ours


def rows() -> Iterator[tuple[str, str, float, float]]:
    """(paper and table, what, the paper's figure, ours)."""
    yield f"{PAPER}, Table 1", "true values inside the 95% intervals", 40, true_values_covered()
    rates = simulated_run().tables["dqf_blocks"].group_by("block").agg(pl.col("acceptance").mean()).sort("block")
    for (block, rate), figure in zip(rates.rows(), printed.TABLE_2, strict=True):
        yield f"{PAPER}, Table 2", f"acceptance rate of block {block}", figure, rate
    yield f"{PAPER}, Table 4", "SPX: posterior means inside the printed intervals", 40, spx_means_inside()
    means = spx_run().tables["dqf_posterior"].select("parameter", "mean").rows()
    for (name, mean), figure in zip(means, printed.TABLE_4, strict=True):
        if name in _KEY_PARAMETERS:
            yield f"{PAPER}, Table 4", f"SPX: posterior mean of {name}", figure, mean
    yield from _error_rows()
    for level, symbol, loss, figure in daily_losses().select("level", "symbol", "loss", "printed").rows():
        yield f"{PAPER}, {TABLES[level]}", f"{symbol}, qr_dqf at {level:.0%}: pinball loss in %", figure, loss
    for model, figures in printed.TABLE_15.items():
        for name, figure in figures.items():
            ours = spx_run().tables["dqf_dic"].filter(model=model)[name].item()
            yield f"{PAPER}, Table 15", f"SPX, {model}: {name.replace('_', ' ')}", figure, ours


def _health(run: DqfPosterior) -> str:
    r_hat, size = run.tables["dqf_runs"].select("r_hat", "effective_size").row(0)
    return run.warning or f"R-hat at most {r_hat:.3f}, at least {size:.0f} effective draws"


def run(folder: Path) -> Iterator[Result]:
    yield Result("Table 1: true values covered", true_values_covered(), _health(simulated_run()), at_least=34)
    blocks = simulated_run().tables["dqf_blocks"]
    yield Result("Table 2: widest miss of a rate", (blocks["acceptance"] - blocks["target"]).abs().max(), at_most=0.075)
    if not has_real_data():
        return
    yield Result("AORD: share of days that match the authors' fits", matching_share(), at_least=0.99)
    yield Result("Table 4: SPX means inside the intervals", spx_means_inside(), _health(spx_run()), at_least=36)
    for table, what, figure, ours in _error_rows():
        if "error" in what:
            detail = f"{table}: {ours:.5f} against {figure}"
            yield Result(f"{what}, % off", 100 * abs(ours / figure - 1), detail, at_most=5)
    for level, table in TABLES.items():
        gaps = daily_losses().filter(level=level).with_columns(gap=100 * (pl.col("loss") / pl.col("printed") - 1))
        symbol, widest = gaps.sort(pl.col("gap").abs()).select("symbol", "gap").row(-1)
        detail = f"signed {gaps['gap'].mean():+.2f}; widest {symbol} {widest:+.2f}"
        yield Result(f"{table}: qr_dqf's mean absolute gap, %", gaps["gap"].abs().mean(), detail, at_most=2)
    for share in (*_SHARES, 1):
        ratios = _losses(share)["loss"] / _losses(0)["loss"]
        detail = f"lower in {(ratios < 1).sum()} of {len(ratios)}"
        yield Result(f"pinball loss over blend's, with {share:.0%} on qr_dqf", ratios.mean(), detail)
