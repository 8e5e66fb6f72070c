"""Reads a portfolio's positions, and records in the manifest what it is made of."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from duckdb import DuckDBPyConnection

from quantail.core.engine import open_engine
from quantail.core.errors import PortfolioError, QuantailError
from quantail.core.limits import Limits
from quantail.loaders.options import ReadOptions
from quantail.loaders.positions import Positions, read_positions
from quantail.loaders.sources import expand
from quantail.portfolios import lists, position_cache
from quantail.portfolios.composition import Composition, resolve
from quantail.settings import Settings, settings_file
from quantail.settings.portfolios import Portfolio
from quantail.store.calendar_days import calendars_fingerprint
from quantail.store.manifest import Manifest, SymbolState, read_manifest


def read_files(con: DuckDBPyConnection, scratch: Path, given: Any, own: Portfolio) -> Positions:
    """`given` is a path or a frame."""
    options = ReadOptions(dates=own.dates, decimal=own.decimal, sheet=own.sheet)
    return lists.joined([read_positions(con, one, options, scratch) for one in expand([given], scratch)], str(given))


def read_stored(con: DuckDBPyConnection, root: Path, scratch: Path, name: str, own: Portfolio) -> Positions:
    stamp = position_cache.stamp(root, own)
    if (positions := position_cache.load(root, name, stamp)) is None:
        positions = read_files(con, scratch, root / own.positions, own)
        position_cache.save(root, name, positions, stamp)
    return positions


def compose(
    name: str, positions: Positions, own: Portfolio, settings: Settings, manifest: Manifest, *, ask: bool
) -> Composition:
    """A question stops a new portfolio. A stored one gets it as a warning, and goes on."""
    states = manifest.symbols
    loaded = {symbol for symbol, state in states.items() if state.kinds and symbol in settings.symbols}
    # Looking a calendar's name up imports every exchange's.
    are_known = manifest.calendars_fingerprint == calendars_fingerprint(settings) and all(
        states[symbol].calendar == settings.symbols[symbol].calendar for symbol in loaded
    )
    positions = lists.dated_lists(positions, name, own)
    try:
        if (questions := lists.questions(positions, own)) and ask:
            raise PortfolioError("; ".join(questions))
        known = (lambda symbol: settings.symbols[symbol].calendar) if are_known else None
        portfolio = resolve(name, positions, own, settings, loaded, known)
    except PortfolioError as error:
        raise PortfolioError(f"{positions.file}: {error}") from None
    return replace(portfolio, notes=[*questions, *portfolio.notes])


def changed_portfolios(root: Path) -> list[str]:
    """Those whose settings or lists of positions are not what the last refresh used. Nothing is written."""
    manifest = read_manifest(root)
    settings = settings_file.parse(root, settings_file.read_text(root, manifest.settings))
    used, changed = settings_file.parse(root, manifest.settings).portfolios, []
    with TemporaryDirectory() as scratch, open_engine(root, Limits.parse().resources) as con:
        for name, own in settings.portfolios.items():
            state = manifest.symbols.get(name, SymbolState())
            try:
                positions = position_cache.load(root, name, position_cache.stamp(root, own))
                positions = positions or read_files(con, Path(scratch), root / own.positions, own)
                lists_now = compose(name, positions, own, settings, manifest, ask=False).list_fingerprints
            except QuantailError:
                lists_now = {}
            if own != used.get(name) or lists_now != state.dated_fingerprints.get("portfolios"):
                changed.append(name)
    return changed


def record_members(manifest: Manifest, portfolio: Composition) -> SymbolState:
    members = [manifest.symbols[member] for member in portfolio.members]
    state = manifest.symbols.setdefault(portfolio.name, SymbolState())
    state.source, state.calendar, state.members = "portfolio", portfolio.calendar, list(portfolio.members)
    state.first_us = min(member.first_us for member in members)
    state.last_us = max(member.last_us for member in members)
    state.simulated = any(member.simulated for member in members)
    return state
