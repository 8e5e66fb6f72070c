"""What trades would do to a stored portfolio's one-day risk. Only the symbols traded are revalued."""

from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from quantail.core.errors import OptionError, PortfolioError
from quantail.loaders.positions import Line, Positions
from quantail.portfolios import doubts
from quantail.portfolios.defining import portfolio_settings
from quantail.portfolios.market import Columns
from quantail.portfolios.reading import read_files
from quantail.portfolios.scenarios import read_scenarios
from quantail.portfolios.stored import StoredPortfolio, open_portfolio
from quantail.portfolios.today import Held
from quantail.store.writer import StrPath
from quantail.udfs.arrays import Floats
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.portfolios.filtering import running_scale, scenario_risk

# The tag of an extra line with one unit of the hedge. No column can have this name.
_HEDGE = ""
_TOTALS = """
    select scenario_date, sum(pnl) as pnl, sum(pnl_scale) as apart
    from scenario_pnl where portfolio = $name group by all order by all
"""
_REASONS = """
    select distinct symbol, coalesce(provisional, nullif(status, 'ok')) as reason
    from latest_risk where list_contains($symbols, symbol) and reason is not null
"""


def _as_held(stored: StoredPortfolio, trades: Positions, hedge: str) -> Positions:
    """What a trade does not say of a symbol is taken from the position in it."""
    held = {row["symbol"]: row for row in sorted(stored.positions, key=lambda row: row["gross_exposure"])}
    kinds = {(row["symbol"], row["kind"]): row for row in stored.positions}
    lines = []
    for line in (*trades.lines, Line(hedge, "quantity", None, None, None, {_HEDGE: "1"}, stored.name, "--hedge")):
        row = kinds.get((line.symbol, line.kind), held.get(line.symbol, {}) if not line.kind else {})
        multiplier, kind = line.multiplier or row.get("multiplier"), line.kind or row.get("kind")
        currency = line.currency or held.get(line.symbol, {}).get("currency")
        lines.append(line._replace(multiplier=multiplier, kind=kind, currency=currency, portfolio=None))
    owners = [line.portfolio for line in trades.lines]
    # In a file of several portfolios' trades, the others' do not count.
    is_own = np.array([owner in (None, stored.name) or stored.name not in owners for owner in owners])
    index, amount = np.append(trades.line, len(lines) - 1), np.append(trades.amount * is_own[trades.line], 1)
    return trades._replace(lines=lines, line=index, day=index * 0, amount=amount)


def _unit_gains(stored: StoredPortfolio, held: Held, count: int) -> Floats:
    """Each holding's, on the portfolio's scenarios and on the same reading of doubtful moves."""
    scenarios = read_scenarios(held.exposures, list(stored.settings.levels), held.origin)
    window = slice(held.origin + 1 - count, held.origin + 1)
    gains = scenarios.unit_gains(window, held.carry)[held.instrument]
    if higher := scenarios.higher_reading(held.origin):
        kinds = {row["kind"] for row in stored.rows("from portfolio_notes where symbol = $name")}
        is_raised = ~np.isin(held.symbols, [row["symbol"] for row in stored.positions]) | (
            doubts.DOUBTFUL_MOVE in kinds
        )
        gains[is_raised] = higher.unit_gains(window, held.carry)[held.instrument[is_raised]]
    return gains


def _offset(stored: StoredPortfolio, held: Held) -> list[tuple[object, ...]]:
    """For each holding, its instrument and the stored positions that it nets with: those whose tags agree."""
    tags: dict[str, dict[str, str]] = defaultdict(dict)
    for row in stored.rows("select position, tag, value from position_tags where portfolio = $name"):
        tags[row["position"]][row["tag"].lower()] = row["value"]
    by_symbol = defaultdict(list)
    for row in stored.positions:
        by_symbol[row["symbol"], row["kind"]].append(row)
    return [
        (
            holding.instrument[:2],
            *(
                (row["position"], row["sensitivity"])
                for row in by_symbol[holding.instrument[:2]]
                if all(tags[row["position"]].get(tag.lower(), value) == value for tag, value in holding.tags.items())
            ),
        )
        for holding in held.holdings
    ]


def _unsigned_change(offset: tuple[Any, ...], trade: Any) -> Any:
    """A trade is spread over the positions that it nets with, in proportion."""
    sizes = np.array([size for _, size in offset[1:]])
    return np.abs(sizes).sum() * (np.abs(1 + trade / sizes.sum()) - 1) if sizes.sum() else np.abs(trade)


def _best_hedge(
    after: Columns, gains: Floats, offset: tuple[Any, ...], traded: float, alphas: Floats
) -> tuple[float, Floats]:
    """The size with the least ES, on average over the levels, and its risk. The search starts at the least variance."""
    if not gains.any():
        raise PortfolioError("the hedge's price does not move")
    best, reach = -(after["pnl"] @ gains) / (gains @ gains), np.sqrt((after["pnl"] @ after["pnl"]) / (gains @ gains))
    for step in (1, 0.05):
        sizes = np.append(best + reach * step * np.linspace(-1, 1, 41), 0)[:, None]
        more = _unsigned_change(offset, traded + sizes) - _unsigned_change(offset, traded)
        risks = scenario_risk(after["pnl"] + sizes * gains, after["apart"] + more * running_scale(gains), alphas)
        place = risks[1].mean(axis=1).argmin()
        best = sizes[place, 0]
    return float(best), risks[:, place]


def _provisional(
    name: str, reasons: dict[str, str], symbols: list[str], pnl: Floats, var: float, alphas: Floats
) -> str | None:
    """The portfolio's own reasons, and those of the symbols in which the trades are large enough to matter."""
    alone = scenario_risk(pnl, running_scale(pnl), alphas[-1:], np.ones(1))[0, :, 0]
    own = [reasons[name]] if name in reasons else []
    traded = [
        f"{symbol}: {reasons[symbol]}"
        for symbol, risk in zip(symbols, alone, strict=True)
        if symbol in reasons and risk > doubts.MATERIAL * var and reasons[symbol] not in "".join(own)
    ]
    return "; ".join(dict.fromkeys(own + traded)) or None


def price_trades(warehouse: StrPath, trades: Any, name: str, hedge: str | None, **options: Any) -> list[dict[str, Any]]:
    """One row for each level."""
    if fixed := [option for option in ("currency", "calendar") if options.get(option)]:
        raise OptionError(f"--{fixed[0]} does not go with --on: the portfolio's own is used")
    with open_portfolio(Path(warehouse).resolve(), name) as stored, TemporaryDirectory() as scratch:
        levels, totals = list(stored.settings.levels), stored.con.sql(_TOTALS, params={"name": name}).fetchnumpy()
        if not len(totals["pnl"]):
            raise PortfolioError(f"{name} has too few days for a forecast")
        given = {option: value for option, value in options.items() if value is not None}
        own = portfolio_settings(**{"positions": "", "value": stored.own.value} | given, currency=stored.own.currency)
        read = read_files(stored.con, Path(scratch), trades, own)
        largest = max(stored.positions, key=lambda row: row["gross_exposure"])["symbol"]
        lines = _as_held(stored, read, hedge or largest)
        symbols = [name, *(line.symbol for line in lines.lines)]
        reasons = dict(stored.con.sql(_REASONS, params={"symbols": symbols}).fetchall())
        held = stored.hold(lines, own, ask=True)
        gains, offsets = _unit_gains(stored, held, len(totals["pnl"])), _offset(stored, held)

    [extra] = [place for place, holding in enumerate(held.holdings) if _HEDGE in holding.tags]
    sizes, traded = np.where(np.arange(len(gains)) == extra, 0, held.size), defaultdict[Any, float](float)
    for offset, size in zip(offsets, sizes, strict=True):
        traded[offset] += size
    scales = dict(zip(offsets, running_scale(gains), strict=True))
    more = sum(_unsigned_change(offset, size) * scales[offset] for offset, size in traded.items())
    after = {"pnl": totals["pnl"] + sizes @ gains, "apart": totals["apart"] + more}
    # What is left when everything is sold is rounding.
    after["pnl"] *= after["apart"] > 1e-9 * totals["apart"]
    alphas = tail_probabilities(levels)
    risks = {
        when: scenario_risk(sums["pnl"], sums["apart"], alphas) for when, sums in (("before", totals), ("after", after))
    }
    risks["change"] = risks["after"] - risks["before"]
    about = {"portfolio": name, "origin": stored.origin, "currency": own.currency}
    if hedge:
        size, risks["hedged"] = _best_hedge(after, gains[extra], offsets[extra], traded[offsets[extra]], alphas)
        units = size / held.size[extra]
        about |= {"hedge": hedge, "hedge_quantity": units, "hedge_exposure": units * held.exposure[extra]}
        sizes[extra] = size
    warnings = [note for _, note in doubts.notes(held, None, 0)]
    provisional = _provisional(name, reasons, held.symbols, sizes[:, None] * gains, risks["after"][0, -1], alphas)
    said = {"provisional": provisional, "warning": "; ".join(warnings) or None}
    return [
        about
        | {"level": level}
        | {
            f"{figure}_{when}": float(risk[n, place])
            for n, figure in enumerate(("var", "es"))
            for when, risk in risks.items()
        }
        | said
        for place, level in enumerate(levels)
    ]
