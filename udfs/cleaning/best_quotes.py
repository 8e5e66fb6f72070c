"""The best bid and offer of many venues."""

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.jit import kernel

NO_BOOK = np.zeros((3, 0))
# A trade is rejected 1.5 spreads from the mid, and this keeps those within 0.1% of it.
_LEAST_SPREAD = 0.001 / 1.5


def judging_spread(mid: Floats, spread: Floats) -> Floats:
    """The best of many venues is so narrow, and so often late, that real trades lie outside it."""
    return np.where(spread > 0, np.maximum(spread, _LEAST_SPREAD * mid), spread)


@kernel
def consolidate(
    book: Floats,
    day: np.ndarray,
    ts_ns: Ints,
    venue: Floats,
    is_kept: np.ndarray,
    withdraws: np.ndarray,
    bid: Floats,
    ask: Floats,
) -> tuple[Floats, np.ndarray]:
    """Overwrites each kept quote, of ticks in order, with the best bid and offer after its stamp.

    `venue` is any number for each venue, or NaN for a quote that is already the best. A venue's quote stands until
    its next, or until a newer one crosses it: so a stale or wrong quote cannot hold the best price for long.
    `book` has the venues, bids and asks that stand before the first tick. Returns those that stand after the last,
    and which rows were overwritten.
    """
    count, first_of_stamp, best = book.shape[1], 0, (np.nan, np.nan)
    is_best = np.zeros(len(day), np.bool_)
    standing = np.empty((3, count + len(day)))
    venues, bids, asks = standing[0], standing[1], standing[2]
    for own in range(count):
        venues[own], bids[own], asks[own] = book[0, own], book[1, own], book[2, own]
    for row in range(len(day)):
        if row > 0 and day[row] != day[row - 1]:
            count = 0
        own = 0
        while own < count and venues[own] != venue[row]:
            own += 1
        if withdraws[row] and own < count:
            bids[own], asks[own] = -np.inf, np.inf
        elif is_kept[row] and not np.isnan(venue[row]):
            count = max(count, own + 1)
            venues[own], bids[own], asks[own] = venue[row], bid[row], ask[row]
            best = (bid[row], ask[row]) if count > 1 else best
            for other in range(count):
                if other != own and (bids[other] > ask[row] or asks[other] < bid[row]):
                    bids[other], asks[other] = -np.inf, np.inf
                best = (max(best[0], bids[other]), min(best[1], asks[other])) if count > 1 else best
        if row + 1 == len(day) or ts_ns[row + 1] != ts_ns[row] or day[row + 1] != day[row]:
            for same in range(first_of_stamp, row + 1):
                if is_kept[same] and not np.isnan(best[0]):
                    bid[same], ask[same] = best
                    is_best[same] = True
            first_of_stamp, best = row + 1, (np.nan, np.nan)
    return standing[:, :count].copy(), is_best
