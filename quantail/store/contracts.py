"""Single futures contracts. Their ticks are stored, but one is a symbol only once the settings have a table for it."""

from collections.abc import Iterable
from typing import Any

from quantail.core.engine import open_engine
from quantail.settings import settings_file
from quantail.store import coverage
from quantail.store.manifest import SymbolState
from quantail.store.ticks import reach_lakes, scan_coverage, select_ticks
from quantail.store.writer import Writer


def hold(writer: Writer, symbols: Iterable[str]) -> None:
    """Makes symbols of the contracts among these names, with their series' settings. The caller commits."""
    manifest, known = writer.manifest, writer.settings.symbols
    wanted = sorted(name for name in set(symbols) - known.keys() if manifest.contracts.get(name) in known)
    if wanted:
        ticks = select_ticks(writer.root, (load for load in manifest.loads if load.has_contracts))
        lowest = f"select symbol, min(price) from ({ticks}) where list_contains($wanted, symbol) group by symbol"
        with open_engine(writer.root, writer.limits.resources) as con:
            lowest_prices = reach_lakes(con, manifest.loads).sql(lowest, params={"wanted": wanted}).fetchall()
        tables: dict[str, dict[str, Any]] = {}
        for name, price in lowest_prices:
            root = manifest.contracts[name]
            shared = {"calendar", "returns", "currency", "multiplier", "tags"}
            tables[name] = known[root].model_dump(include=shared, exclude_defaults=True)
            tables[name] |= {"kind": "future", "proxy": root}
            if price is not None and price < 0:
                tables[name]["returns"] = "differences"
                writer.progress.note(f"{name} has traded below zero, so it is modelled by differences")
        writer.change_settings(settings_file.with_symbols(writer.settings_text, tables))
    follow_settings(writer)


def follow_settings(writer: Writer) -> None:
    """A contract becomes a symbol when the settings gain its table, and ceases to be one when they lose it."""
    manifest, named = writer.manifest, writer.settings.symbols
    for name in manifest.contracts.keys() & manifest.symbols.keys() - named.keys():
        manifest.symbols[name].kinds = []
    waiting = {name for name in manifest.contracts.keys() & named.keys() if name not in manifest.symbols}
    if not waiting:
        return
    with open_engine(writer.root, writer.limits.resources) as con:
        covered = scan_coverage(writer.root, (load for load in manifest.loads if load.has_contracts))
        spans = [span for span in coverage.spans(con, covered) if span.symbol in waiting]
        manifest.symbols |= {span.symbol: SymbolState(default_event_model="adaptive") for span in spans}
        stale_series = dict(manifest.stale_series)
        coverage.record_change(con, writer.root, manifest, spans)
        manifest.stale_series = stale_series
