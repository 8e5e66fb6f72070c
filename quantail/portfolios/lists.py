"""Turns the rows of positions files into one portfolio's dated lists, and asks where their meaning is in doubt."""

from itertools import pairwise

import numpy as np

from quantail.core.errors import PortfolioError
from quantail.loaders.messages import listing
from quantail.loaders.positions import Positions
from quantail.settings.portfolios import Portfolio
from quantail.udfs.arrays import Ints

# Weights that add up to more are likelier to be percentages than leverage.
_MOST_LEVERAGE = 10


def joined(tables: list[Positions], given: str) -> Positions:
    if len(tables) == 1:
        return tables[0]
    if len({line.stated_in == "weight" for table in tables for line in table.lines}) > 1:
        raise PortfolioError(f"{given}: some files have weights and others quantities")
    files: dict[tuple[int, str, str | None], str] = {}
    owners = {line.portfolio for table in tables for line in table.lines} - {None}
    for table in tables:
        for day, index in set(zip(table.day.tolist(), table.line.tolist(), strict=True)):
            line = table.lines[index]
            # Summed, a folder of daily snapshots without dates would multiply the portfolio.
            for owner in [line.portfolio] if line.portfolio else [None, *owners]:
                if (first := files.setdefault((day, line.symbol, owner), table.file)) != table.file:
                    cause = f"{line.symbol} is also in {first}: each list needs a date of its own"
                    raise PortfolioError(f"{table.file}, {line.place}: {cause}")
    offsets = np.cumsum([0, *(len(table.lines) for table in tables)])
    return Positions(
        given,
        [line._replace(place=f"{table.file}, {line.place}") for table in tables for line in table.lines],
        np.concatenate([table.line + offset for table, offset in zip(tables, offsets, strict=False)]),
        np.concatenate([table.day for table in tables]),
        np.concatenate([table.amount for table in tables]),
        [f"{table.file}: {note}" for table in tables for note in table.notes][-3:],
        any(table.in_percent for table in tables),
        next((table.trade_sign for table in tables if table.trade_sign), None),
    )


def take(positions: Positions, rows: Ints) -> Positions:
    """These rows, and only the lines that they use."""
    used = np.bincount(positions.line[rows], minlength=len(positions.lines)) > 0
    return positions._replace(
        lines=[line for line, is_used in zip(positions.lines, used, strict=True) if is_used],
        line=(np.cumsum(used) - 1)[positions.line[rows]],
        day=positions.day[rows],
        amount=positions.amount[rows],
    )


def _carried_forward(positions: Positions, owners: list[str]) -> Positions:
    """Each portfolio's last list, on every date on which any has one."""
    dates, owner = np.unique(positions.day), np.array([line.portfolio for line in positions.lines])[positions.line]
    rows, days = [], []
    for name in owners:
        own = np.flatnonzero(owner == name)
        own = own[np.argsort(positions.day[own], kind="stable")]
        own_days = positions.day[own]
        for day, stop in zip(dates, np.searchsorted(own_days, dates, "right"), strict=True):
            rows.append(own[np.searchsorted(own_days, own_days[stop - 1]) : stop])
            days.append(np.full(len(rows[-1]), day))
    return take(positions, np.concatenate(rows))._replace(day=np.concatenate(days))


def _of_portfolio(positions: Positions, name: str, are_trades: bool) -> Positions:
    """Where the files hold several portfolios: the one of this name, or else their sum."""
    owners = sorted({line.portfolio for line in positions.lines if line.portfolio})
    if len(owners) < 2:
        return positions
    for line in positions.lines:
        if not line.portfolio:
            raise PortfolioError(f"{positions.file}: {line.place}: the portfolio is missing")
    if name in owners:
        is_own = np.array([line.portfolio == name for line in positions.lines])
        return take(positions, np.flatnonzero(is_own[positions.line]))
    total = positions if are_trades else _carried_forward(positions, owners)
    return total._replace(
        lines=[line._replace(tags={"portfolio": str(line.portfolio)} | line.tags) for line in total.lines],
        notes=[*total.notes, f"it adds up the portfolios {listing(owners)}"],
    )


def _accumulated(trades: Positions) -> Positions:
    """The list that each date's trades leave."""
    keys = [repr(line._replace(place="")) for line in trades.lines]
    _, firsts, merged = np.unique(keys, return_index=True, return_inverse=True)
    dates, date_index = np.unique(trades.day, return_inverse=True)
    traded = np.zeros((len(dates), len(firsts)))
    np.add.at(traded, (date_index, merged[trades.line]), trades.amount)
    held = np.cumsum(traded, axis=0)
    held[np.abs(held) < 1e-12 * np.maximum.accumulate(np.abs(traded))] = 0
    rows, columns = np.nonzero((held != 0) | (traded != 0))
    return trades._replace(line=firsts[columns], day=dates[rows], amount=held[rows, columns])


def _look_like_trades(positions: Positions) -> bool:
    if not positions.trade_sign:
        return False
    dates = np.unique(positions.day)
    if len(dates) < 2:
        return False
    if positions.trade_sign == "dates":
        return True
    lists = [{positions.lines[line].symbol for line in positions.line[positions.day == day]} for day in dates[-20:]]
    return 2 * sum(len(old & new) for old, new in pairwise(lists)) < sum(map(len, lists[:-1]))


def questions(positions: Positions, own: Portfolio) -> list[str]:
    asked = []
    if own.rows is None and _look_like_trades(positions):
        asked.append(
            "the rows look like trades or lots, but each date's rows are read as the whole portfolio: "
            "give --rows trades to add them up over time, or --rows lists"
        )
    is_weight = np.array([line.stated_in == "weight" for line in positions.lines])[positions.line]
    if own.weights is None and not positions.in_percent and is_weight.any():
        totals = np.bincount(np.unique(positions.day, return_inverse=True)[1], np.abs(positions.amount) * is_weight)
        if totals.max() > _MOST_LEVERAGE:
            asked.append(
                f"the weights add up to {totals.max():.4g} times the portfolio's value: "
                "give --weights percent, or --weights fractions if that is meant"
            )
    return asked


def dated_lists(positions: Positions, name: str, own: Portfolio) -> Positions:
    positions = _of_portfolio(positions, name, own.rows == "trades")
    if own.weights == "percent" and not positions.in_percent:
        is_weight = np.array([line.stated_in == "weight" for line in positions.lines])[positions.line]
        positions = positions._replace(amount=np.where(is_weight, 0.01, 1) * positions.amount)
    return _accumulated(positions) if own.rows == "trades" else positions
