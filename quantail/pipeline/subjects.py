"""Finds the symbols and portfolios that a refresh can work on, and why it cannot on the others."""

from collections import defaultdict
from contextlib import suppress

from quantail.core.engine import open_engine
from quantail.core.errors import QuantailError
from quantail.pipeline.stage import Subject
from quantail.store import contracts
from quantail.store.actions import Action
from quantail.store.manifest import SymbolState
from quantail.store.writer import Writer


def _hold_contracts(writer: Writer) -> None:
    """A futures contract becomes a symbol when a positions file first names it."""
    from quantail.portfolios.reading import read_stored

    with open_engine(writer.root, writer.limits.resources) as con:
        for name, own in writer.settings.portfolios.items():
            # A portfolio that cannot be read fails later, with the cause.
            with suppress(QuantailError):
                lines = read_stored(con, writer.root, writer.scratch, name, own).lines
                contracts.hold(writer, (line.symbol for line in lines))


def symbol_subjects(writer: Writer, actions: list[Action], failed: dict[str, str]) -> dict[str, Subject]:
    if writer.manifest.contracts and writer.settings.portfolios:
        _hold_contracts(writer)
    by_symbol = defaultdict(list)
    for action in actions:
        by_symbol[action.symbol].append(action)
    found = {}
    for symbol, state in writer.manifest.symbols.items():
        own = writer.settings.symbols.get(symbol)
        if not state.kinds or symbol in failed:
            continue
        if own is None:
            failed[symbol] = "quantail.toml has no table for it: add one with its calendar, or unload it"
        elif own.source and own.source not in state.kinds:
            failed[symbol] = f"its source is set to {own.source}, but none are loaded"
        else:
            found[symbol] = Subject(symbol, state, writer.settings, by_symbol[symbol])
    return found


def portfolio_subjects(writer: Writer, actions: list[Action], failed: dict[str, str]) -> dict[str, Subject]:
    if not writer.settings.portfolios:
        return {}
    from quantail.portfolios.reading import compose, read_stored, record_members

    found, manifest, settings = {}, writer.manifest, writer.settings
    with open_engine(writer.root, writer.limits.resources) as con:
        for name, own in settings.portfolios.items():
            try:
                positions = read_stored(con, writer.root, writer.scratch, name, own)
                portfolio = compose(name, positions, own, settings, manifest, ask=False)
                found[name] = Subject(name, record_members(manifest, portfolio), settings, actions, portfolio)
            except QuantailError as error:
                manifest.symbols.setdefault(name, SymbolState(source="portfolio"))
                failed[name] = str(error)
    return found
