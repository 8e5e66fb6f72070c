"""How a stage of the refresh is declared. Order, fingerprints, invalidation and tasks follow from this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import TYPE_CHECKING, Literal

from duckdb import DuckDBPyConnection

from quantail.loaders.schema import KINDS, Kind
from quantail.settings import Settings
from quantail.settings.portfolios import SCENARIOS
from quantail.settings.symbols import SymbolSettings
from quantail.store.actions import Action
from quantail.store.announcements import Announcement
from quantail.store.manifest import Manifest, SymbolState
from quantail.store.pending import PendingResults, Rows
from quantail.store.results import Cutoffs
from quantail.udfs.models import MODELS

if TYPE_CHECKING:
    from quantail.pipeline.tasks import Runner
    from quantail.portfolios.composition import Composition

SAME_DAY, WHOLE_HISTORY = timedelta(0), timedelta.max
# From the last restart of the symbol's models, which the stage looks up. At most, that is the whole history.
SINCE_RESTART = WHOLE_HISTORY - timedelta(1)
TICKS = "ticks"

Group = Literal["symbols", "portfolios"]


@dataclass(frozen=True)
class Subject:
    """A symbol or a portfolio, with all that its results can depend on besides data."""

    name: str
    state: SymbolState
    settings: Settings
    actions: Sequence[Action] = ()
    portfolio: "Composition | None" = None
    announcements: Sequence[Announcement] = ()
    # Whether a portfolio with `intraday` on holds it.
    is_held_intraday: bool = False

    @property
    def own(self) -> SymbolSettings:
        return self.settings.symbols[self.name]

    @property
    def group(self) -> Group:
        return "portfolios" if self.portfolio else "symbols"

    @property
    def price_source(self) -> Kind:
        return self.own.source or min(self.state.kinds, key=KINDS.index)


@dataclass(frozen=True, kw_only=True)
class Stage:
    name: str
    # What the progress bar says.
    label: str
    # Each relation that it reads, and how long before the cutoff. It redoes the days on which one has changed.
    inputs: Mapping[str, timedelta] = field(default_factory=dict)
    # The same, for the rows of a portfolio's members.
    member_inputs: Mapping[str, timedelta] = field(default_factory=dict)
    # Stages whose changes it must repeat, although it reads none of their outputs.
    follows: tuple[str, ...] = ()
    # Replaced from each cutoff on.
    outputs: tuple[str, ...] = ()
    # Replaced whole, as they describe the last day only.
    latest_outputs: tuple[str, ...] = ()
    # A change in these redoes all of a subject's days; a change in the dated ones, those from that date on.
    settings: Callable[[Subject], tuple[object, ...]] = lambda subject: ()
    dated_settings: Callable[[Subject], Mapping[date, str]] = lambda subject: {}
    groups: tuple[Group, ...] = ("symbols", "portfolios")
    # Adds the new rows to `refresh.pending`, and returns the cutoffs from which they replace the stored ones.
    run: "Callable[[Refresh, Cutoffs], Cutoffs]"
    # From the cutoffs of the stages so far, any of them with fewer symbols, where later stages have nothing to redo.
    narrow: "Callable[[Refresh, Mapping[str, Cutoffs]], Mapping[str, Cutoffs]]" = lambda refresh, redone: {}

    @property
    def all_outputs(self) -> tuple[str, ...]:
        return (*self.outputs, *self.latest_outputs)


@dataclass(frozen=True)
class Refresh:
    """What a running stage is given. `models` has those of the symbols that this refresh has forecast."""

    stage: Stage
    con: DuckDBPyConnection
    runner: "Runner"
    pending: PendingResults
    manifest: Manifest
    settings: Settings
    subjects: Mapping[str, Subject]
    models: dict[str, list[str]]

    def rows(self, relation: str, cutoffs: Cutoffs, until: date = date.max) -> Rows:
        """At least the declared look-back of an input."""
        back = {**self.stage.inputs, **self.stage.member_inputs}[relation]
        since = {symbol: cutoff - min(back, cutoff - date.min) for symbol, cutoff in cutoffs.items()}
        return self.pending.rows(relation, since, until)

    def supersede(self, cutoffs: Cutoffs) -> None:
        """Done for every stage once it has run. One that reads its own new rows does it earlier."""
        self.pending.supersede(self.stage.outputs, cutoffs)
        self.pending.supersede(self.stage.latest_outputs, dict.fromkeys(cutoffs, date.min))

    def models_of(self, symbol: str) -> list[str]:
        return self.models.get(symbol, self.manifest.symbols[symbol].models)

    def default_model(self, symbol: str) -> str | None:
        """Of those that forecast from the symbol's or portfolio's own prices."""
        own = self.settings.portfolios.get(symbol)
        names = sorted(self.models_of(symbol), key=lambda name: not own or name != own.model)
        return next((name for name in names if name in MODELS and MODELS[name].span == "close_to_close"), None)

    def published_model(self, symbol: str) -> str | None:
        own = self.settings.portfolios.get(symbol)
        return SCENARIOS if own and own.model == SCENARIOS else self.default_model(symbol)
