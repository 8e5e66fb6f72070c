"""Figures as the report prints them."""

import re
from datetime import date

MISSING = "\N{EN DASH}"
_HORIZONS = {1: "1 day", 5: "1 week", 21: "1 month", 63: "3 months", 126: "6 months", 252: "1 year"}


def _typeset(text: str) -> str:
    return text.replace("-", "\N{MINUS SIGN}")


def percent(fraction: float | None, digits: int = 2) -> str:
    return MISSING if fraction is None else _typeset(f"{100 * fraction:z,.{digits}f}%")


def signed(fraction: float | None, digits: int = 2) -> str:
    return MISSING if fraction is None else _typeset(f"{100 * fraction:+z,.{digits}f}%")


def share(fraction: float) -> str:
    """With the digits that it needs, as for a level or an axis."""
    return _typeset(f"{round(100 * fraction, 8):zg}%")


def number(value: float | None, digits: int = 0) -> str:
    return MISSING if value is None else _typeset(f"{value:z,.{digits}f}")


def price(value: float | None) -> str:
    return MISSING if value is None else _typeset(f"{value:z,.7g}")


def money(amount: float | None, gross: float) -> str:
    """A book of weights may be worth 1."""
    return number(amount, 0 if gross >= 10_000 else 4)


def p_value(p: float) -> str:
    return "under 0.001" if p < 0.001 else f"{p:.3f}"


def day(when: date | None) -> str:
    return MISSING if when is None else f"{when.day}\N{NO-BREAK SPACE}{when:%b}\N{NO-BREAK SPACE}{when.year}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def horizon(sessions: int) -> str:
    return _HORIZONS.get(sessions, f"{sessions} days")


def prose(message: str) -> str:
    """A message from the warehouse, without its shorthand: "2 gap(s)" becomes "2 gaps"."""
    plural = re.compile(r"\b(\d+(?:,\d{3})*) ([a-z ]+)\((e?s)\)")
    message = plural.sub(lambda found: counted(int(found[1].replace(",", "")), found[2], found[2] + found[3]), message)
    return re.sub("`([^`]+)`", "\N{LEFT DOUBLE QUOTATION MARK}\\1\N{RIGHT DOUBLE QUOTATION MARK}", message)


FILTERS = {
    function.__name__: function
    for function in (percent, signed, share, number, price, money, p_value, day, counted, horizon, prose)
}
