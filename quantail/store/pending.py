"""The results of a refresh in progress: stored rows before each symbol's cutoff, and new files after it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Self

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.core.engine import side_by_side
from quantail.store import results
from quantail.store.manifest import ResultFile
from quantail.store.results import Cutoffs, Results


@dataclass(frozen=True)
class Rows:
    """Some symbols' rows of one relation, in a form that can be sent to a worker."""

    relation: str
    stored: list[ResultFile]
    cutoffs: Cutoffs
    new: list[ResultFile]
    symbols: list[str]

    def only(self, symbol: str) -> Self:
        """Leaves out the other symbols' files, one of which may be unreadable."""
        stored, new = (results.touching(files, {symbol: date.min}) for files in (self.stored, self.new))
        return replace(self, stored=stored, new=new, symbols=[symbol])

    def select(self, con: DuckDBPyConnection, root: Path) -> str:
        parts = [f"from {results.scan(root, self.new)}"] if self.new else []
        if self.stored:
            name = f"{self.relation}_cutoffs"
            results.register_cutoffs(con, name, self.cutoffs)
            parts.append(results.rows_before(root, self.relation, self.stored, name))
        rows = " union all by name ".join(f"({part}\n)" for part in parts) or relations.get(self.relation).empty
        first, last = (sql.literal(pick(self.symbols, default="")) for pick in (min, max))
        return f"from ({rows}) where symbol between {first} and {last}"


@dataclass
class PendingResults:
    stored: Results
    new: Results = field(default_factory=dict)
    cutoffs: dict[str, dict[str, date]] = field(default_factory=dict)

    def supersede(self, names: Iterable[str], cutoffs: Cutoffs) -> None:
        for name in names:
            known = self.cutoffs.setdefault(name, {})
            known |= {symbol: min(cutoff, known.get(symbol, cutoff)) for symbol, cutoff in cutoffs.items()}

    def add(self, files: Results) -> None:
        for name, written in files.items():
            self.new.setdefault(name, []).extend(written)

    def rows(self, name: str, since: Cutoffs, until: date = date.max) -> Rows:
        """At least these symbols' rows from their dates on."""
        cutoffs = {symbol: self.cutoffs.get(name, {}).get(symbol, date.max) for symbol in since}
        valid = {symbol: first for symbol, first in since.items() if first < cutoffs[symbol]}
        stored = results.touching(self.stored.get(name, []), valid, until)
        return Rows(name, stored, cutoffs, results.touching(self.new.get(name, []), since, until), list(since))

    def _finished(
        self, con: DuckDBPyConnection, root: Path, name: str, dropped: Cutoffs, symbols: list[str]
    ) -> list[ResultFile]:
        stored, cutoffs = self.stored.get(name, []), self.cutoffs.get(name, {})
        stored = results.files_with_valid_rows(stored, cutoffs, symbols) if cutoffs else stored
        files = results.without(con, root, name, stored, cutoffs)
        files += results.without(con, root, name, self.new.get(name, []), dropped)
        return results.compacted(con, root, name, files)

    def finish(self, con: DuckDBPyConnection, root: Path, failed: Iterable[str], symbols: list[str]) -> Results:
        """The files to commit. A symbol that failed at any stage keeps its stored rows at every stage."""
        dropped = dict.fromkeys(failed, date.min)
        for cutoffs in self.cutoffs.values():
            for symbol in dropped:
                cutoffs.pop(symbol, None)
        names = sorted({*self.stored, *self.new})
        finished = side_by_side(con, lambda own, name: self._finished(own, root, name, dropped, symbols), names)
        return dict(zip(names, finished, strict=True))
