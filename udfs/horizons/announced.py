"""How scheduled announcements raise the risk over many sessions: each adds to the variance of its own days."""

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.horizons import TEN_DAYS
from quantail.udfs.models.announcements import Announced

# The calendar is taken as it is for so many days ahead; beyond them, holidays matter little.
_KNOWN_DAYS, _RECENT_SESSIONS = 60, 504


def ten_day_factors(announced: Announced, sessions: Ints, places: Ints, origins: Ints) -> Floats:
    """`places` are the positions of the symbol's days among the calendar's `sessions`."""
    is_due, known = announced.on_sessions(sessions), announced.known[origins]
    ahead = (np.minimum(places[origins] + step, len(sessions) - 1) for step in range(1, TEN_DAYS + 1))
    return np.sqrt(np.mean([(known * is_due[rows]).max(axis=1, initial=1) ** 2 for rows in ahead], axis=0))


def term_factors(announced: Announced, sessions: Ints, place: int, horizons: list[int]) -> Floats:
    """From the last day. Where a kind's list of dates ends, it goes on at its recent rate, after ten days."""
    sessions, longest = sessions[sessions <= sessions[place] + _KNOWN_DAYS], max(horizons)
    later = sessions[-1] + np.arange(1, 7 * longest + 1)
    sessions = np.append(sessions, later[np.isin(later % 7, sessions[-28:] % 7)][:longest])
    is_due, squares = announced.on_sessions(sessions), announced.known[-1] ** 2
    variances = (is_due[place + 1 : place + 1 + longest] * squares).max(axis=1, initial=1)
    rates = is_due[max(place + 1 - _RECENT_SESSIONS, 0) : place + 1].mean(axis=0)
    for group in np.flatnonzero(rates):
        listed_for = np.flatnonzero(is_due[:, group])[-1] - place + int(0.5 / rates[group])
        variances[max(listed_for, TEN_DAYS) :] += rates[group] * (squares[group] - 1)
    return np.sqrt(np.cumsum(variances)[np.array(horizons) - 1] / horizons)
