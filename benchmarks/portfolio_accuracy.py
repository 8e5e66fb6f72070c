"""The model `scenarios` on seven kinds of portfolio of real stocks, beside RiskMetrics and historical simulation."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from scipy import stats

import quantail
from benchmarks.measuring import DATA, Result, has_real_data

FIRST_DAY, REDRAWN_EVERY, LEVELS = date(2005, 1, 3), 21, np.array([0.95, 0.99])
KINDS = ("100 longs", "5 longs", "20 shorts", "50 against 50", "two sectors", "a pair", "momentum")
CHANGING = "a new kind each month"


def draw(kind: str, rng: np.random.Generator, past: np.ndarray, sectors: np.ndarray) -> np.ndarray:
    """Weights with a gross exposure of 1, in stocks that have 500 days of returns."""
    listed = rng.permutation(np.flatnonzero(~np.isnan(past[-500])))
    names, sizes = np.unique(sectors[listed], return_counts=True)
    one, other = (listed[sectors[listed] == name] for name in rng.choice(names[sizes >= 2], 2, replace=False))
    ranked = listed[np.argsort(np.nansum(np.log1p(past[-252:, listed]), axis=0))]
    sides = [(listed[:100], []), (listed[:5], []), ([], listed[:20]), (listed[:50], listed[50:100])]
    sides += [(one, other), (one[:1], one[1:2]), (ranked[-30:], ranked[:30])]
    weights = np.zeros(past.shape[1])
    for sign, side in zip((1, -1), sides[KINDS.index(kind)], strict=True):
        weights[side] = sign / max(len(side), 1)
    return weights / np.abs(weights).sum()


def rivals(returns: np.ndarray, weights: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """VaR by origin, rival and level."""
    decay, figures = 0.94 ** np.arange(499.0, -1, -1), []
    for origin in origins:
        pnl = returns[origin - 499 : origin + 1] @ weights[origin]
        figures.append([stats.norm.ppf(LEVELS) * np.sqrt(decay @ pnl**2 / decay.sum()), np.quantile(-pnl, LEVELS)])
    return np.array(figures)


def add_portfolios(warehouse: Path, prices: pl.DataFrame, returns: np.ndarray) -> dict[str, np.ndarray]:
    """Each one's weights from each close."""
    days, symbols = prices["date"], np.array(prices.columns[1:])
    sector_of = dict(pl.read_parquet(DATA / "daily/us_sectors.parquet").select("symbol", "sector").rows())
    sectors, held = np.array([sector_of[symbol] for symbol in symbols]), {}
    for seed, name in enumerate((*KINDS, CHANGING)):
        rng, weights, rows = np.random.default_rng(seed), np.zeros(returns.shape), []
        for origin in range(days.search_sorted(FIRST_DAY), len(days), REDRAWN_EVERY):
            kind = str(rng.choice(KINDS)) if name == CHANGING else name
            weights[origin:] = draw(kind, rng, returns[: origin + 1], sectors)
            rows += [(days[origin], str(symbols[n]), weights[origin, n]) for n in np.flatnonzero(weights[origin])]
        path, held[name] = warehouse / f"{seed}.parquet", weights
        pl.DataFrame(rows, schema=["date", "symbol", "weight"], orient="row").write_parquet(path)
        quantail.add_portfolio(warehouse, name, path, backfill=False)
    return held


def measure(warehouse: Path) -> Iterator[Result]:
    stocks = pl.read_parquet(DATA / "daily/us_stocks.parquet")
    prices = stocks.pivot("symbol", index="date", values="adj_close").sort("date")
    returns = prices.drop("date").select(pl.all().pct_change()).to_numpy()
    held = add_portfolios(warehouse, prices, returns)
    assert not quantail.refresh(warehouse).failed
    with quantail.connect(warehouse) as con:
        history = con.sql("from portfolio_history where is_breach is not null and level in (0.95, 0.99)").pl()
        series = "model = 'scenarios' and horizon = 10 and level = 0.99 and test = 'kupiec'"
        ten_days = con.sql(f"from backtests where {series} and symbol != '{CHANGING}'").pl()
    ratios = {}
    for name, weights in held.items():
        own = history.filter(portfolio=name).sort("origin", "level")
        var, pnl = (own[column].to_numpy().reshape(-1, 1, 2) for column in ("var_money", "pnl"))
        origins = prices["date"].search_sorted(own["origin"][::2]).to_numpy()
        excess = -pnl - np.concatenate((var, rivals(np.nan_to_num(returns), weights, origins)), axis=1)
        losses = (excess * (LEVELS - (excess < 0))).mean(axis=0)
        ratios[name] = (losses[0] / losses[1:]).mean(axis=1)
        detail = f"{len(pnl):,} days; loss {ratios[name][0]:.3f} of RiskMetrics'"
        yield Result(f"{name}: % of days over the 99% VaR", 100 * (excess[:, 0, 1] > 0).mean(), detail, 0.65, 1.4)
    changing, means = ratios.pop(CHANGING), np.mean(list(ratios.values()), axis=0)
    yield Result("pinball loss over RiskMetrics', mean of the seven kinds", means[0], at_most=0.965)
    yield Result("the same over historical simulation's", means[1], at_most=0.8)
    yield Result(f"{CHANGING}: pinball loss over RiskMetrics'", changing[0], at_most=0.98)
    counts = ", ".join(f"{breaches}/{n}" for breaches, n in ten_days.sort("symbol").select("breaches", "n").rows())
    yield Result("kinds whose ten-day 99% VaR passes Kupiec", (ten_days["verdict"] == "pass").sum(), counts, 6)


def run(folder: Path) -> Iterator[Result]:
    if has_real_data():
        (folder / "quantail.toml").write_text('models = ["blend"]\nhorizons = { models = [], sessions = [1, 10] }\n')
        quantail.load(folder, DATA / "daily/us_stocks.parquet", calendar="XNYS")
        yield from measure(folder)
