"""Figures and messages as people read them, in the report and in what the commands print."""

import math
import re
from datetime import date
from functools import cache

MISSING = "\N{EN DASH}"
_HORIZONS = {1: "1 day", 5: "1 week", 21: "1 month", 63: "3 months", 126: "6 months", 252: "1 year"}
_UNITS = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"))
_SHORTHAND = re.compile(r"\b(\d+(?:,\d{3})*) ([a-z ]+)\((e?s)\)")
# The folders of an absolute path. Their names may hold spaces, but not after what ends like a file's name.
_FOLDERS = re.compile(r"""(?<![^\s("'`])/(?:(?!\s)(?:(?!\.\w+\s)[^/:,;\n])+(?<!\s)/)+""")
_ISO_DAY = re.compile(r"(?<= )\d{4}-\d\d-\d\d(?![\w-]|\.\w)")
# The exponential of more overflows.
_LARGEST_LOG = 700


def lost_share(log_loss: float) -> float:
    """The share of its value that a long position loses, which is never above 1."""
    return -math.expm1(min(-log_loss, _LARGEST_LOG))


def _typeset(text: str) -> str:
    return text.replace("-", "\N{MINUS SIGN}")


def percent(fraction: float | None, digits: int = 2, sign: str = "") -> str:
    return MISSING if fraction is None else _typeset(f"{fraction:{sign}z,.{digits}%}")


def signed(fraction: float | None, digits: int = 2) -> str:
    return percent(fraction, digits, "+" * bool(fraction and round(100 * fraction, digits)))


def points(change: float | None, sign: str = "") -> str:
    return MISSING if change is None else f"{sign * (change > 0)}{price(float(f'{change:.4g}'))} pts"


@cache
def share(fraction: float) -> str:
    """With the digits that it needs, as for a level or an axis."""
    return f"{price(round(100 * fraction, 8))}%"


def number(value: float | None, digits: int = 0) -> str:
    return MISSING if value is None else _typeset(f"{value:z,.{digits}f}")


def plain_price(value: float) -> str:
    """Seven significant digits or all the whole ones, and never an exponent."""
    decimals = max(6 - math.floor(math.log10(abs(value))), 0) if value and math.isfinite(value) else 0
    text = f"{value:z,.{decimals}f}"
    return text.rstrip("0").removesuffix(".") if decimals else text


def price(value: float | None) -> str:
    return MISSING if value is None else _typeset(plain_price(value))


def money(amount: float | None, gross: float | None, sign: str = "") -> str:
    """A portfolio of weights may be worth 1, and then needs decimals."""
    if amount is None:
        return MISSING
    size = gross or math.inf
    text = f"{amount:z,.{4 if size < 100 else 2 if size < 10_000 else 0}f}"
    return _typeset(sign + text if amount > 0 and text.strip("0.") else text)


def round_amount(amount: float) -> str:
    """For an axis: 2,500,000 is "2.5m"."""
    size, unit = next((pair for pair in _UNITS if abs(amount) >= pair[0]), (1, ""))
    return price(amount / size) + unit


def p_value(p: float) -> str:
    return "under 0.001" if p < 0.001 else f"{p:.3f}"


@cache
def day(when: date | None) -> str:
    return MISSING if when is None else f"{when.day} {when:%b} {when.year}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def horizon(sessions: int) -> str:
    return _HORIZONS.get(sessions, f"{sessions} days")


def spelt_out(message: str) -> str:
    """Without shorthand: "2 gap(s)" becomes "2 gaps"."""
    return _SHORTHAND.sub(lambda found: counted(int(found[1].replace(",", "")), found[2], found[2] + found[3]), message)


def _as_day(found: re.Match[str]) -> str:
    try:
        return day(date.fromisoformat(found[0]))
    except ValueError:
        return found[0]


@cache
def prose(message: str) -> str:
    """A message from the warehouse, for a reader elsewhere: a file keeps its name and loses its folders."""
    message = _FOLDERS.sub("", _ISO_DAY.sub(_as_day, spelt_out(message)))
    return re.sub("`([^`]+)`", "\N{LEFT DOUBLE QUOTATION MARK}\\1\N{RIGHT DOUBLE QUOTATION MARK}", message)


FILTERS = {
    function.__name__: function
    for function in (percent, signed, share, number, price, money, p_value, day, counted, horizon, prose)
}
