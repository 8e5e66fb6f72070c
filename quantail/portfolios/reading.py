"""Reads a portfolio's positions, and notes in the manifest what it is made of."""

from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from quantail.actions import Action
from quantail.errors import PortfolioError
from quantail.loaders.options import ReadOptions
from quantail.loaders.positions import read_positions
from quantail.loaders.sources import expand
from quantail.portfolios.book import Book, resolve
from quantail.settings import Settings
from quantail.settings.portfolios import Portfolio
from quantail.store.manifest import Manifest, SymbolState


def read_book(
    con: DuckDBPyConnection,
    scratch: Path,
    name: str,
    given: Any,
    own: Portfolio,
    settings: Settings,
    manifest: Manifest,
    actions: list[Action],
) -> Book:
    """`given` is a path or a frame."""
    options = ReadOptions(dates=own.dates, decimal=own.decimal, sheet=own.sheet)
    tables = [read_positions(con, source, options, scratch, name) for source in expand([given], scratch)]
    if len({table.by_weight for table in tables}) > 1:
        raise PortfolioError(f"{given}: some files have weights and others quantities")
    positions = tables[0]
    if tables[1:]:
        rows = [row._replace(place=f"{table.file}, {row.place}") for table in tables for row in table.rows]
        positions = positions._replace(file=str(given), rows=rows)
    loaded = [symbol for symbol, state in manifest.symbols.items() if state.kinds and symbol in settings.symbols]
    return resolve(name, positions, own, settings, loaded, actions)


def note_book(manifest: Manifest, book: Book) -> SymbolState:
    members = [manifest.symbols[member] for member in book.members]
    state = manifest.symbols.setdefault(book.name, SymbolState())
    state.source, state.calendar, state.members = "portfolio", book.calendar, list(book.members)
    state.first_us = min(member.first_us for member in members)
    state.last_us = max(member.last_us for member in members)
    state.simulated = any(member.simulated for member in members)
    return state
