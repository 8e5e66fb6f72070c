"""Places each tick in a slot of its session, and applies the rules about days and hours."""

from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.cleaning import tick_rules
from quantail.udfs.cleaning.rules import CLOSING_PRINT
from quantail.udfs.jit import kernel

# What is known of a session: instants in microseconds of UTC, and NEVER for what it does not have.
SESSION = (
    "open_us", "close_us", "break_start_us", "break_end_us", "auction_end_us",
    "minutes", "morning_minutes", "slot_minutes", "is_bad_day",
)  # fmt: skip
NEVER = 2**62
# A trade that is marked as the closing auction's may come 15 minutes late.
_CLOSING_PRINT_US = 900_000_000
_MINUTE_US, _DAY_SECONDS = 60_000_000, 86_400

_outside_hours = kernel(tick_rules.outside_hours)


class _Hours(NamedTuple):
    open: int
    close: int
    break_start: int
    break_end: int


@kernel
def _bar_in_hours(end: int, length: int, stamps_end: bool, day: _Hours) -> bool:
    start = end - length
    # A price stamped on the opening bell is the opening auction's.
    if stamps_end and end in (day.open, day.break_end):
        return True
    # A bar that runs far past the close has a later price, unless it is the session's own last stub.
    ends_in_time = end - day.close <= day.close - start or (start - day.open) % length == 0
    return end > day.open and start < day.close and ends_in_time and not day.break_start <= start < end <= day.break_end


@kernel
def _reject(status: np.ndarray, i: int, code: int) -> None:
    """The first rule that fails is the one recorded."""
    if status[i] == 0 or code < status[i]:
        status[i] = code


@kernel
def _auction_row(ts_ns: Ints, size: Floats, status: np.ndarray, after_ns: int, until_ns: int) -> int:
    """A row of the window's stamp with the most volume, or else of its last. A marked print settles it otherwise."""
    best, most, volume, stamp = -1, 0.0, 0.0, NEVER
    for i in range(np.searchsorted(ts_ns, after_ns + 1), np.searchsorted(ts_ns, until_ns + 1)):
        if status[i] == CLOSING_PRINT:
            return -1
        if status[i] == 0:
            volume, stamp = (volume if ts_ns[i] == stamp else 0.0) + (size[i] if size[i] > 0 else 0.0), ts_ns[i]
            if volume >= most:
                best, most = i, volume
    return best


@kernel
def place_session(
    session: Ints,
    ts_ns: Ints,
    price: Floats,
    size: Floats,
    bar_seconds: np.ndarray,
    status: np.ndarray,
    slot: np.ndarray,
    grace_us: int,
    codes: tuple[int, int, int],
) -> bool:
    """`bar_seconds` is empty unless the rows are bars, and negative where the file stamped their ends.

    `codes` are the statuses for a bad day, no session and out of hours; 0 turns the last off.
    Returns whether a closing auction was found.
    """
    opens, closes, break_start, break_end, auction_end, minutes, morning, slot_minutes, is_bad = session
    day, are_bars = _Hours(opens, closes, break_start, break_end), len(bar_seconds) > 0
    auction, has_auction = -1, False
    if opens != NEVER and auction_end > closes:
        # A bar counts if it starts in the window. A trade on the bell does, as the auction may have printed then.
        if are_bars:
            auction_end += abs(bar_seconds[-1]) * 1_000_000 - 1
        auction = _auction_row(ts_ns, size, status, closes * 1000 - (not are_bars), auction_end * 1000)
    for i in range(len(ts_ns)):
        us, is_marked = ts_ns[i] // 1000, status[i] >= CLOSING_PRINT
        status[i] -= CLOSING_PRINT * is_marked
        if is_bad or opens == NEVER:
            slot[i] = 0
            _reject(status, i, codes[0] if is_bad else codes[1])
            continue
        if are_bars and abs(bar_seconds[i]) >= _DAY_SECONDS:
            slot[i] = (minutes + slot_minutes - 1) // slot_minutes
            continue
        # A bar that ends on a boundary belongs to the time before it.
        if us >= break_end:
            minute = min(morning + 1 + max(us - are_bars - break_end, 0) // _MINUTE_US, minutes)
        else:
            minute = min(1 + max(us - are_bars - opens, 0) // _MINUTE_US, morning)
        slot[i] = minute if slot_minutes == 1 else (minute + slot_minutes - 1) // slot_minutes
        if are_bars:
            in_hours = _bar_in_hours(us, abs(bar_seconds[i]) * 1_000_000, bar_seconds[i] < 0, day)
        else:
            in_hours = not _outside_hours(us, day, grace_us)
        # An auction's fills share its price, whereas late reports of earlier trades have their own.
        is_fill = auction >= 0 and closes <= us <= auction_end and price[i] == price[auction]
        if is_fill or (is_marked and closes <= us <= closes + _CLOSING_PRINT_US):
            has_auction = True
        elif codes[2] and not in_hours:
            _reject(status, i, codes[2])
    return has_auction


@kernel
def place(
    sessions: Ints,
    day: np.ndarray,
    ts_ns: Ints,
    price: Floats,
    size: Floats,
    bar_seconds: np.ndarray,
    status: np.ndarray,
    grace_us: int,
    codes: tuple[int, int, int],
) -> tuple[np.ndarray, np.ndarray]:
    """For sorted ticks: their slots, and for each day whether it ends in an auction."""
    slot, has_auction, start = np.empty(len(day), np.int16), np.zeros(len(sessions), np.bool_), 0
    for stop in range(1, len(day) + 1):
        if stop == len(day) or day[stop] != day[start]:
            rows = slice(start, stop)
            known = sessions[day[start]], ts_ns[rows], price[rows], size[rows], bar_seconds[rows]
            has_auction[day[start]] = place_session(*known, status[rows], slot[rows], grace_us, codes)
            start = stop
    return slot, has_auction
