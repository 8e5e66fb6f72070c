"""Reads a portfolio's positions, and notes in the manifest what it is made of."""

from datetime import date
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from quantail.core.errors import PortfolioError
from quantail.loaders.messages import listing
from quantail.loaders.options import ReadOptions
from quantail.loaders.positions import Positions, read_positions
from quantail.loaders.sources import expand
from quantail.portfolios.composition import Composition, resolve
from quantail.settings import Settings
from quantail.settings.portfolios import Portfolio
from quantail.store.actions import Action
from quantail.store.calendar_days import utc_date
from quantail.store.manifest import Manifest, SymbolState


def _joined(tables: list[Positions], name: str, given: str) -> Positions:
    owners = sorted({table.portfolio for table in tables if table.portfolio})
    if len(owners) > 1:
        if name not in owners:
            raise PortfolioError(f"{given}: it holds the portfolios {listing(owners)}: give one of these as the name")
        tables = [table for table in tables if table.portfolio in (name, None)]
    if len({table.by_weight for table in tables}) > 1:
        raise PortfolioError(f"{given}: some files have weights and others quantities")
    rows, files = [], dict[tuple[date, str], str]()
    for table in tables:
        for row in table.rows:
            place = f"{table.file}, {row.place}"
            # Summed, a folder of daily snapshots without dates would multiply the portfolio.
            if (first := files.setdefault((row.date, row.symbol), table.file)) != table.file:
                raise PortfolioError(f"{place}: {row.symbol} is also in {first}: each list needs a date of its own")
            rows.append(row._replace(place=place))
    return tables[0]._replace(file=given, rows=rows)


def read_portfolio(
    con: DuckDBPyConnection,
    scratch: Path,
    name: str,
    given: Any,
    own: Portfolio,
    settings: Settings,
    manifest: Manifest,
    actions: list[Action],
) -> Composition:
    """`given` is a path or a frame."""
    options = ReadOptions(dates=own.dates, decimal=own.decimal, sheet=own.sheet)
    tables = [read_positions(con, source, options, scratch, name) for source in expand([given], scratch)]
    positions = _joined(tables, name, str(given)) if tables[1:] else tables[0]
    loaded = {
        symbol: utc_date(state.last_us)
        for symbol, state in manifest.symbols.items()
        if state.kinds and symbol in settings.symbols
    }
    return resolve(name, positions, own, settings, loaded, actions)


def record_members(manifest: Manifest, portfolio: Composition) -> SymbolState:
    members = [manifest.symbols[member] for member in portfolio.members]
    state = manifest.symbols.setdefault(portfolio.name, SymbolState())
    state.source, state.calendar, state.members = "portfolio", portfolio.calendar, list(portfolio.members)
    state.first_us = min(member.first_us for member in members)
    state.last_us = max(member.last_us for member in members)
    state.simulated = any(member.simulated for member in members)
    return state
