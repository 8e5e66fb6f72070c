"""The stage that computes the p-values that SQL cannot."""

from quantail.pipeline.by_symbol import Refresh
from quantail.store.results import Cutoffs

RELATIONS: tuple[str, ...] = ()


def run(refresh: Refresh, cutoffs: Cutoffs) -> None:
    refresh.draft.supersede(RELATIONS, cutoffs)
