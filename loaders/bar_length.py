"""How long a file's bars are, from the gaps between their stamps."""

from collections.abc import Sequence
from math import gcd

from quantail.core.errors import FileError, OptionError
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.options import DAY_SECONDS, bar_seconds, bar_text
from quantail.loaders.zones import DAY, HOUR, SECOND
from quantail.sql import query

_ENOUGH_GAPS = 10
_ABOUT_A_DAY = 23 * HOUR  # The day on which clocks go forward.
_ABOUT_A_WEEK = 6 * DAY


def settle_bar_length(inquiry: Inquiry, rows: str, only_dates: bool, daily_at: Sequence[int]) -> int:
    counts: dict[int, int] = dict(inquiry.con.sql(query("loaders/stamp_gaps", rows=rows)).fetchall())
    common = sorted(gap for gap, count in counts.items() if 4 * count >= max(counts.values()))
    plenty = sum(counts.values()) >= _ENOUGH_GAPS
    if inquiry.options.bar:
        seconds = bar_seconds(inquiry.options.bar)
        if only_dates and seconds < DAY_SECONDS:
            raise OptionError(f"--bar {inquiry.options.bar} needs times of day, but it has only dates")
        if plenty and max(counts, key=lambda gap: counts[gap]) < min(seconds * SECOND, _ABOUT_A_DAY):
            raise OptionError(f"--bar {inquiry.options.bar} is longer than the usual gap between its stamps")
    elif common and common[0] < _ABOUT_A_DAY:
        seconds = _intraday(inquiry, common, plenty)
    elif only_dates or (common and (sum(counts.values()) >= 3 or _at_hours(inquiry, rows, [0]))):
        if common and common[0] >= _ABOUT_A_WEEK:
            raise FileError(
                f"its bars are {round(common[0] / DAY)} days apart, and bars coarser than daily cannot be "
                "used: if they are daily bars with gaps, give --bar 1d"
            )
        seconds = DAY_SECONDS
    elif daily_at and _at_hours(inquiry, rows, daily_at):
        seconds = DAY_SECONDS
    elif remembered := inquiry.recall("bar"):
        seconds = bar_seconds(remembered)
    else:
        inquiry.notes.append("too few bars to show their length: one minute is assumed (--bar)")
        return 60
    inquiry.settled["bar"] = bar_text(seconds)
    return seconds


def _at_hours(inquiry: Inquiry, rows: str, hours: Sequence[int]) -> bool:
    clocks = ", ".join(str(hour * HOUR) for hour in hours)
    return inquiry.row(f"select bool_and(wall_ns % {DAY} in ({clocks})) from ({rows}) where cause is null")[0]


def _intraday(inquiry: Inquiry, common: list[int], plenty: bool) -> int:
    # Gaps of two and three minutes mean sparse one-minute bars; longer gaps may be a lunch break.
    length = gcd(common[0], *(gap for gap in common if gap <= HOUR // 2))
    if length % SECOND:
        raise FileError("its stamps are not whole seconds apart, as bars are: give --bar, or --kind trades")
    seconds = length // SECOND
    remembered = inquiry.peek("bar")
    if not plenty and remembered and seconds > bar_seconds(remembered) and seconds % bar_seconds(remembered) == 0:
        return bar_seconds(inquiry.recall("bar"))
    if not plenty:
        inquiry.notes.append(f"the bar length, {bar_text(seconds)}, is inferred from only a few stamps (--bar)")
    return seconds
