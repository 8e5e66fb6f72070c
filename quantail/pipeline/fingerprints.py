"""Works out what a change of settings calls for, by comparing each stage's fingerprint with the stored one."""

from dataclasses import dataclass
from datetime import date
from typing import Self

from quantail.core.fingerprint import fingerprint
from quantail.pipeline import stages
from quantail.pipeline.stage import Subject
from quantail.settings import Settings
from quantail.store.manifest import SymbolState


def is_removed(symbol: str, state: SymbolState, settings: Settings) -> bool:
    """A symbol whose ticks are all unloaded, or a portfolio that has left the settings."""
    return symbol not in settings.portfolios and (not state.kinds or bool(state.members))


@dataclass(frozen=True)
class Fingerprints:
    """For each stage, what applies to all of a subject's days, and what applies to single days."""

    whole: dict[str, str]
    dated: dict[str, dict[date, str]]

    @classmethod
    def of(cls, subject: Subject) -> Self:
        declared = stages.in_order(subject.group)
        whole = {stage.name: fingerprint(*stage.settings(subject)) for stage in declared}
        return cls(whole, {stage.name: dict(days) for stage in declared if (days := stage.dated_settings(subject))})

    def first_change(self, stage: str, state: SymbolState) -> date | None:
        if self.whole[stage] != state.fingerprints.get(stage):
            return date.min
        now, stored = self.dated.get(stage, {}), state.dated_fingerprints.get(stage, {})
        return min((day for day, _ in now.items() ^ stored.items()), default=None)

    def differ_from(self, state: SymbolState) -> bool:
        return any(self.first_change(stage, state) for stage in self.whole)
