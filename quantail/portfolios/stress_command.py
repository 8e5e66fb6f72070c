"""A stress test of a stored portfolio, on request."""

from collections.abc import Mapping
from datetime import date
from math import copysign, inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from quantail.core.errors import OptionError, PortfolioError
from quantail.loaders.positions import Line, Positions
from quantail.portfolios.defining import checked
from quantail.portfolios.stored import StoredPortfolio, open_portfolio
from quantail.settings.portfolios import Stress
from quantail.store.writer import StrPath

if TYPE_CHECKING:
    import polars as pl

_COLUMNS = ("scenario", "position", "symbol", "origin", "pnl", "is_estimated", "is_doubtful")


def _size(symbol: str, written: float | str) -> float:
    text = str(written).strip().replace("\N{MINUS SIGN}", "-")
    try:
        size = float(text.removesuffix("%"))
    except ValueError:
        raise OptionError(f"the shock to {symbol} is not a number: {written!r}") from None
    if abs(size) > 1 and not text.endswith("%"):
        raise OptionError(f"the shock to {symbol} is {size:.0%}: write {size:g}% or {100 * size:g}%")
    size /= 100 if text.endswith("%") else 1
    if not -1 <= size < inf:
        raise OptionError(f"the shock to {symbol} must be a rise, or a fall of at most 100%: {written!r}")
    return size


def _day(given: date | str | None) -> date | None:
    try:
        return date.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        raise OptionError(f"{given!r} is not a date: write it as 2020-02-19") from None


def _run(stored: StoredPortfolio, test: Stress) -> list[dict[str, Any]]:
    name = ", ".join(f"{symbol} {100 * size:+g}%" for symbol, size in test.shocks.items())
    name = name or f"{test.start} to {test.end}"
    rows = stored.positions
    lines = [
        Line(row["symbol"], "weight", row["currency"], None, row["kind"], {"position": row["position"]}, None, "")
        for row in rows
    ]
    index, money = np.arange(len(rows)), np.array([copysign(row["exposure"], row["quantity"]) for row in rows])
    own = stored.own.model_copy(update={"value": 1, "weights": "fractions", "stress": {name: test}})
    held = stored.hold(Positions(stored.name, lines, index, index, money, []), own, ask=False)
    if (found := held.stress(name, test)) is None:
        if test.end and test.end > stored.origin:
            raise PortfolioError(f"{stored.name}'s prices end on {stored.origin}, before {test.end}")
        sessions = [held.exposures.market.session_of(day) for day in (test.start, test.end) if day]
        if sessions[0] == sessions[1] and held.exposures.market.has_started[max(sessions[0] - 1, 0), :-1].any():
            raise PortfolioError(f"{stored.name} has no session from the close of {test.start} to that of {test.end}")
        raise PortfolioError(f"no position of {stored.name} has a price by {test.start}: load one, or set a `proxy`")
    labels = ({"position": holding.tags["position"], "origin": stored.origin} for holding in held.holdings)
    return [row | label for row, label in zip(found.to_pylist(), labels, strict=True)]


def stress_rows(
    warehouse: StrPath, name: str, start: date | str | None, end: date | str | None, shocks: Mapping[str, float | str]
) -> list[dict[str, Any]]:
    """As `stress`, without Polars."""
    with open_portfolio(Path(warehouse).resolve(), name) as stored:
        if start or end or shocks:
            sizes = {symbol: _size(symbol, written) for symbol, written in shocks.items()}
            rows = _run(stored, checked(Stress, start=_day(start), end=_day(end), shocks=sizes))
        elif not (rows := stored.rows("from stress_results where portfolio = $name")):
            raise PortfolioError(f"{name}'s prices cover no stored stress test: give --from and --to, or --shock")
        exposures, currency = {row["position"]: row["exposure"] for row in stored.positions}, stored.own.currency
    return [
        {"portfolio": name}
        | {column: row[column] for column in _COLUMNS}
        | {"exposure": exposures[row["position"]], "currency": currency}
        for row in sorted(rows, key=lambda row: (row["scenario"], row["pnl"], row["position"]))
    ]


def stress(
    warehouse: StrPath,
    portfolio: str,
    start: date | str | None = None,
    end: date | str | None = None,
    shocks: Mapping[str, float | str] | None = None,
) -> "pl.DataFrame":
    """Each position's P&L from the close of `start` to that of `end`, or under `shocks` such as `{"SPY": -0.2}`.

    With neither, the portfolio's rows of `stress_results`. Nothing is changed.
    """
    import polars as pl

    return pl.DataFrame(stress_rows(warehouse, portfolio, start, end, shocks or {}))
