"""Gives loaded symbols their table in the settings, and remembers how their files are read."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any
from unicodedata import normalize

from duckdb import DuckDBPyConnection

from quantail.core.errors import CalendarError, OptionError, QuantailError, SettingsError
from quantail.loaders.calendars import canonical_name, zone_of
from quantail.loaders.inquiry import Zones
from quantail.loaders.options import ReadOptions
from quantail.loaders.schema import KINDS, Prices
from quantail.loaders.sources import Source
from quantail.settings import settings_file
from quantail.store.writer import Writer

if TYPE_CHECKING:
    from quantail.loaders.canonical import Interpretation


@dataclass(frozen=True)
class SymbolFlags:
    """The flags of a load that become settings of its symbols."""

    calendar: str | None = None
    venue: str | None = None
    adjusted: bool = False
    unadjusted: bool = False
    events: bool = False
    intraday: bool = False

    def __post_init__(self) -> None:
        if self.adjusted and self.unadjusted:
            raise OptionError("give --adjusted or --unadjusted, not both")

    @property
    def prices(self) -> Prices | None:
        return "adjusted" if self.adjusted else "unadjusted" if self.unadjusted else None


def _loosely(symbol: str) -> str:
    return normalize("NFKC", symbol).casefold().rstrip(".")


class SymbolSetup:
    def __init__(self, writer: Writer, flags: SymbolFlags, needs_calendar: bool = True) -> None:
        self._writer, self._flags, self._needs_calendar = writer, flags, needs_calendar
        self._calendar = None if flags.calendar is None else canonical_name(flags.calendar, writer.settings.calendars)
        self._changes: dict[str, dict[str, Any]] = {}
        self._recorded: set[str] = set()
        self._kinds = {symbol: set(state.kinds) for symbol, state in writer.manifest.symbols.items()}
        self._spellings = {_loosely(symbol): symbol for symbol in writer.settings.symbols}
        self._listed: dict[str, dict[str, Any]] = {}
        self.zones = Zones({}, self._market_zone)
        self.by_differences = {name for name, own in writer.settings.symbols.items() if own.returns == "differences"}

    def read_list(self, con: DuckDBPyConnection, source: Source) -> None:
        """What a list of instruments says of a symbol comes before the flags, which speak of all."""
        from quantail.loaders.instruments import read_instruments

        calendar_named = cache(partial(canonical_name, own=self._writer.settings.calendars))
        self._listed |= read_instruments(con, source, self._writer.scratch, calendar_named, self._calendar is not None)
        listed = {symbol: keys["read"]["tz"] for symbol, keys in self._listed.items() if "read" in keys}
        self.zones = Zones(listed, self._market_zone)
        self.by_differences |= {name for name, keys in self._listed.items() if keys.get("returns") == "differences"}

    def _market_zone(self, symbol: str) -> str | None:
        own = self._writer.settings.symbols.get(symbol)
        calendar = self._listed.get(symbol, {}).get("calendar") or self._calendar or (own and own.calendar)
        return zone_of(calendar, self._writer.settings.calendars) if calendar else None

    def knows(self, symbol: str) -> bool:
        return symbol in self._writer.settings.symbols or symbol in self._listed

    def remembered(self, symbol: str) -> ReadOptions | None:
        own = self._writer.settings.symbols.get(symbol)
        settled = (own.read if own else {}) | self._changes.get(symbol, {}).get("read", {})
        try:
            return ReadOptions(**settled) if settled else None
        except (TypeError, QuantailError) as error:
            raise SettingsError(f"{self._writer.root / settings_file.NAME}: symbols.{symbol}.read: {error}") from None

    def note(self, symbols: Iterable[str], read: "Interpretation", futures: Container[str]) -> list[str]:
        """Records these symbols' new settings, and returns the notes for the user."""
        notes = []
        for symbol in sorted(symbols):
            own = self._writer.settings.symbols.get(symbol)
            listed = self._listed.get(symbol, {})
            calendar = listed.get("calendar", self._calendar)
            if own is None and calendar is None and self._needs_calendar:
                raise CalendarError(
                    f"{symbol} has no calendar yet: give --calendar, an exchange code such as XNYS, fx or 24/7"
                )
            changes = self._changes.setdefault(symbol, {})
            if calendar is not None:
                if own and own.calendar != calendar and "calendar" not in changes:
                    notes.append(f"{symbol} moves from calendar {own.calendar} to {calendar}, for all its days")
                changes["calendar"] = calendar
            if self._flags.venue is not None:
                changes["cleaning"] = {"venue": self._flags.venue}
            if self._flags.events and not (own and own.events):
                changes["events"] = {}
            if self._flags.intraday:
                changes["intraday"] = True
            notes += self._set_prices(symbol, read.prices)
            if read.settled:
                changes["read"] = changes.get("read", {}) | read.settled
            if symbol in futures and not (own and own.kind):
                changes["kind"] = "future"
            changes |= settings_file.merged(changes, listed)
            if (twin := self._spellings.setdefault(_loosely(symbol), symbol)) != symbol and own is None:
                notes.append(f"{twin!a} and {symbol!a} are spelled nearly alike, but count as two symbols")
            kinds = self._kinds.setdefault(symbol, set())
            if kinds and read.kind not in kinds:
                source = (own and own.source) or min(kinds | {read.kind}, key=KINDS.index)
                notes.append(
                    f"{symbol} takes its prices from its {source} alone; `source` in quantail.toml changes that"
                )
            kinds.add(read.kind)
        return notes

    def _set_prices(self, symbol: str, proven: Prices | None) -> list[str]:
        """A symbol that is already stored keeps its reading, unless a flag changes it."""
        own, changes = self._writer.settings.symbols.get(symbol), self._changes[symbol]
        current = changes.get("prices") or (own.prices if own else None)
        if flag := self._flags.prices:
            changes["prices"] = flag
            return [f"{symbol}'s prices now count as {flag}, for all its days"] * (current not in (None, flag))
        if proven and not current and not self._kinds.get(symbol):
            changes["prices"] = proven
        elif proven and current not in (None, proven):
            return [f"such a file's prices are {proven}, but those of its symbol count as {current} (--{proven})"]
        return []

    def take_earlier_settings(self, symbols: Iterable[str]) -> dict[str, dict[str, Any]]:
        """What the keys that are about to change hold now; None for a key that is not there. Each is given once."""
        earlier = {}
        for symbol in set(symbols) - self._recorded:
            own = self._writer.settings.symbols.get(symbol)
            now = own.model_dump(exclude_unset=True) if own else {"calendar": self._changes[symbol]["calendar"]}
            changes = self._changes[symbol].items()
            earlier[symbol] = {key: now.get(key) for key, value in changes if value != now.get(key)}
            self._recorded.add(symbol)
        return {symbol: keys for symbol, keys in earlier.items() if keys}

    def apply(self) -> None:
        """A listed symbol that these files lack gets its settings too, if it has a calendar."""
        known, roots = self._writer.settings.symbols, self._writer.manifest.contracts
        for symbol in sorted(self._listed.keys() - self._changes.keys()):
            keys = self._listed[symbol]
            if (root := roots.get(symbol)) and symbol not in known:
                calendar = self._changes.get(root, {}).get("calendar") or (root in known and known[root].calendar)
                keys = {"calendar": calendar, "kind": "future", "proxy": root} | keys
            if symbol in known or keys.get("calendar") or self._calendar:
                self._changes[symbol] = keys if symbol in known else {"calendar": self._calendar} | keys
        self._writer.change_settings(settings_file.with_symbols(self._writer.settings_text, self._changes))
