"""A portfolio's risk in money, as the commands print it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from quantail.cli.display import figure, level_text, print_table
from quantail.core.engine import fetch_dicts
from quantail.loaders.messages import printable
from quantail.store.connection import connect

if TYPE_CHECKING:
    from quantail.portfolios.composition import Composition

SHOWN_HORIZONS = (1, 10, 252)
MOST_POSITIONS = 20


def print_composition(portfolio: "Composition") -> None:
    kind = "weights" if portfolio.by_weight else "quantities"
    print(
        f"{portfolio.name}: {len(portfolio.dates):,} list(s) of {kind} in {len(portfolio.positions):,} symbol(s)",
        end="",
    )
    print(f", valued in {portfolio.currency} on the sessions of {portfolio.calendar}")
    if rates := [member for member in portfolio.members if member not in portfolio.positions]:
        print(f"  converted by {', '.join(rates)}")


def print_risk(rows: list[dict[str, Any]]) -> None:
    """`rows` are one portfolio's, in order of level and horizon."""
    first = rows[0]
    if first["status"] != "ok":
        print(f"No risk in money: {printable(first['status'])}")
        return
    decimals = 0 if first["gross_exposure"] >= 10_000 else 4

    def money(amount: float | None) -> str:
        return figure(amount, f"z,.{decimals}f")

    print(
        f"\nRisk in {first['currency']} from the close of {first['origin']}, on {money(first['gross_exposure'])} gross"
    )
    totals = {(row["horizon"], row["level"]): row for row in rows if row["horizon"] in SHOWN_HORIZONS}
    header = ["sessions", "level", "VaR", "ES"]
    cells = (
        [horizon, level_text(level), money(row["var_money"]), money(row["es_money"])]
        for (horizon, level), row in sorted(totals.items())
    )
    print_table(header, cells, header)
    if first["model"] == "filtered":
        print("The positions have changed much, so these figures come from the daily returns of today's positions.")
    elif first["book_scale"] not in (0, 1):
        print(f"The positions have changed, so the portfolio's forecast is multiplied by {first['book_scale']:.2f}.")
    level = rows[-1]["level"]
    positions = [row for row in rows if (row["level"], row["horizon"]) == (level, 1)]
    positions.sort(key=lambda row: -abs(row["es_contribution"] or 0))
    header = ["position", "exposure", f"part of the {level_text(level)} one-day ES"]
    print()
    shown = (
        [row["symbol"], money(row["exposure"]), money(row["es_contribution"])] for row in positions[:MOST_POSITIONS]
    )
    print_table(header, shown, header[1:])
    if positions[MOST_POSITIONS:]:
        print(f"The other {len(positions) - MOST_POSITIONS:,} positions each add less.")


def print_stored(warehouse: Path, name: str) -> None:
    with connect(warehouse) as con:
        query = "from portfolio_risk where portfolio = $name order by level, horizon"
        print_risk(fetch_dicts(con.sql(query, params={"name": name})))
