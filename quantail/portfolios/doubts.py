"""What to say of a portfolio's last figures: warnings, and the doubts that make them provisional."""

import numpy as np

from quantail.loaders.messages import listing
from quantail.portfolios.market import Flags, as_date
from quantail.portfolios.today import Held, Revalued

# A doubt counts if it may move the figure by this share.
MATERIAL = 0.05
DOUBTFUL_MOVE = "doubtful move"
# A day or two that is filled is not worth a warning.
_NOTABLY_FILLED = 0.02

Note = tuple[str, str]


def _named(held: Held, flags: Flags) -> str:
    """The largest first."""
    places = sorted(np.flatnonzero(flags), key=lambda place: -held.gross[place])
    return listing(dict.fromkeys(held.symbols[place] for place in places), 3)


def _unpriced(held: Held) -> list[str]:
    market, names = held.exposures.market, list(held.exposures.market.columns)
    members = np.flatnonzero(held.exposures.members_held[held.exposures.list_after[held.origin]])
    rows = {
        names[member]: market.row[held.origin, member]
        for member in members
        if not market.is_priced[held.origin, member]
    }
    return [f"{name} after {as_date(market.days['day'][row])}" if row else f"{name} yet" for name, row in rows.items()]


def doubtful_move(lower: Revalued, higher: Revalued) -> Note:
    raised = np.abs(higher.pnl).sum(axis=1) - np.abs(lower.pnl).sum(axis=1)
    names = _named(lower.held, raised >= 0.5 * raised.max())
    if higher.held.exposures.takes_doubts_as_splits:
        return "prices", f"it takes a doubtful move of {names} as a split that the quantity held does not show yet"
    return DOUBTFUL_MOVE, f"it takes a doubtful move of {names} as real"


def later_lists(held: Held) -> list[Note]:
    """Whoever has just added today's list expects to see its risk."""
    exposures = held.exposures
    later = exposures.portfolio.dates[exposures.list_after[held.origin] + 1 :]
    last = as_date(exposures.market.sessions["day"][held.origin])
    return [("warning", f"the list of {day} does not count yet, as its prices end on {last}") for day in later[:1]]


def notes(held: Held, revalued: Revalued | None, min_history: int) -> list[Note]:
    """Each is a kind, as in `portfolio_notes`, and a text."""
    exposures, found = held.exposures, [("warning", note) for note in held.exposures.portfolio.notes]
    is_stale = exposures.any_member(~exposures.market.is_priced[held.origin])[held.instrument]
    is_unvalued = exposures.any_member(~exposures.market.has_started[held.origin])[held.instrument]
    if is_stale.any():
        found.append(("warning", f"no data for {listing(_unpriced(held), 3)}: see `missing_prices`"))
    if is_unvalued.any():
        found.append(("prices", f"it leaves out {_named(held, is_unvalued)}, for want of a price"))
    if not revalued:
        return found
    var, filled = revalued.risk[0, -1], revalued.filled_shares
    if revalued.alone[is_stale].sum() > MATERIAL * var:
        found.append(("prices", f"stale prices for {_named(held, is_stale)}"))
    if (is_filled := filled > _NOTABLY_FILLED).any():
        share = 100 * held.gross @ filled / (held.gross.sum() or 1)
        text = f"a proxy or noise fills {share:.2g}% of the exposure's scenarios, for {_named(held, is_filled)}"
        # Little is known of how a new listing moves with the rest, so all its own risk is in doubt.
        is_new = revalued.is_own.sum(axis=1) < min(min_history, revalued.is_own.shape[1]) // 2
        in_doubt = np.where(is_new, revalued.alone, np.abs(revalued.shares) * var * filled * is_filled).sum()
        found.append(("history" if in_doubt > MATERIAL * var else "warning", text))
    return found
