"""The state of reading one source: its table, the user's options, remembered options and notes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from duckdb import DuckDBPyConnection

from quantail.loaders.options import ReadOptions
from quantail.loaders.tables import Table

Remembered = Callable[[str], ReadOptions | None]


@dataclass(frozen=True)
class Zones:
    """By symbol: the zones in the list of instruments, and a way to find those of their calendars."""

    listed: Mapping[str, str] = field(default_factory=dict)
    of_market: Callable[[str], str | None] = lambda _: None


@dataclass
class Inquiry:
    con: DuckDBPyConnection
    table: Table
    options: ReadOptions
    remembered: Remembered
    symbols: Sequence[str] = ()  # Whose remembered options apply: a guess, until every row is read.
    zones: Zones = field(default_factory=Zones)
    notes: list[str] = field(default_factory=list)
    settled: dict[str, Any] = field(default_factory=dict)

    def row(self, sql: str) -> tuple[Any, ...]:
        return self.con.sql(sql).fetchall()[0]

    def peek(self, option: str) -> Any:
        """What earlier loads settled for an option, unless the symbols disagree."""
        values = [getattr(self.remembered(symbol), option, None) for symbol in self.symbols]
        known = [value for value in values if value is not None]
        return known[0] if known and all(value == known[0] for value in known) else None

    def recall(self, option: str) -> Any:
        if (value := self.peek(option)) is not None:
            self.settled[option] = value
            flag = "--column" if option == "columns" else f"--{option.replace('_', '-')}"
            shown = ", ".join(f"{k}={v}" for k, v in value.items()) if isinstance(value, dict) else value
            self.notes.append(f"{flag} {shown} is remembered from an earlier load")
        return value

    def given(self, option: str) -> Any:
        """An option that the user gave, which is then remembered."""
        if (value := getattr(self.options, option)) is not None:
            self.settled[option] = value
        return value

    def evidence(self, *conditions: str) -> tuple[int, ...]:
        """How many rows meet each condition: in the head if either of the first two is met, else in all."""
        counts = "select " + ", ".join(f"count(*) filter ({condition})" for condition in conditions)
        rows = f"from ({self.table.sql}) where flaw is null"
        early = self.row(f"{counts} from ({rows} limit 2000)")
        return early if any(early[:2]) else self.row(f"{counts} {rows}")
