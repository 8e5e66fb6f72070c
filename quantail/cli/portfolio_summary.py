"""A portfolio's risk in money, as the commands print it."""

from collections.abc import Callable
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quantail.cli.display import figure, level_text, print_notes, print_table
from quantail.core.engine import fetch_dicts
from quantail.loaders.messages import printable
from quantail.store.connection import connect_plain

if TYPE_CHECKING:
    from quantail.portfolios.composition import Composition

SHOWN_HORIZONS = (1, 10, 252)
MOST_POSITIONS, MOST_GROUPS = 20, 12
# The symbols' warnings that put a position's value in question.
_OF_HELD_SYMBOLS = """
    select symbol, warning from warnings
    where topic in ('unit', 'suspect', 'actions', 'non_positive', 'long_gap')
        and symbol in (select symbol from positions where portfolio = $name)
    order by symbol, topic
"""

Rows = list[dict[str, Any]]
Money = Callable[[float | None], str]


def _money_format(size: float, sign: str = "") -> Money:
    """Weights without a value are fractions, and need decimals."""
    return lambda amount: figure(amount, f"{sign}z,.{0 if size >= 1000 else 4}f")


def print_composition(portfolio: "Composition") -> None:
    kinds = {"quantity": "quantities", "weight": "weights", "value": "market values"}
    stated = " and ".join(sorted({kinds[instrument.stated_in] for instrument in portfolio.instruments}))
    lists = f"{len(portfolio.dates):,} list(s) of {stated} in {len(portfolio.positions):,} symbol(s)"
    print(
        printable(f"{portfolio.name}: {lists}, valued in {portfolio.currency} on the sessions of {portfolio.calendar}")
    )
    if rates := sorted({symbol for instrument in portfolio.instruments for symbol, _ in instrument.rate}):
        print(printable(f"  converted by {', '.join(rates)}"))


def print_doubts(row: dict[str, Any], *columns: str) -> None:
    for column in columns:
        if row[column]:
            print(printable(f"{column.capitalize()}: {row[column]}"))


def print_risk(rows: Rows) -> None:
    """`rows` are one portfolio's, in order of level and horizon."""
    first = rows[0]
    if first["status"] != "ok":
        print(f"No risk in money: {printable(first['status'])}")
        return
    money = _money_format(first["gross_exposure"])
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


def _print_section(header: list[str], cells: list[list[str]], labels: int = 1) -> None:
    if cells:
        print()
        print_table(header, cells, header[labels:])


def print_stored(warehouse: Path, name: str) -> None:
    with connect_plain(warehouse) as con:

        def select(query: str) -> Rows:
            return fetch_dicts(con.sql(query, params={"name": name}))

        rows = select("from portfolio_risk where portfolio = $name order by level, horizon")
        print_risk(rows)
        if rows[0]["status"] != "ok":
            return
        level, size = rows[-1]["level"], rows[0]["gross_exposure"]
        own = f"portfolio = $name and origin = '{rows[0]['origin']}'"
        few = f"count(*) over (partition by tag) between 2 and {MOST_GROUPS}"
        groups = select(f"from group_risk where {own} and level = {level} qualify {few} order by tag, es_money desc")
        changes = select(f"from risk_changes where {own} and level = {level}")
        losses = select(f"select scenario, sum(pnl) as pnl from stress_results where {own} group by all order by pnl")
        limits = select(f"from limit_usage where {own} order by name")
        of_symbols = con.sql(_OF_HELD_SYMBOLS, params={"name": name}).fetchall()
    money, signed = _money_format(size), _money_format(size, "+")
    figures = ("gross", "var_money", "es_money", "es_contribution")
    _print_section(
        ["tag", "value", "gross", f"{level_text(level)} VaR alone", "ES alone", "part of the ES"],
        [[row["tag"], row["value"], *(money(row[column]) for column in figures)] for row in groups],
        labels=2,
    )
    _print_section(["stress test", "P&L"], [[row["scenario"], signed(row["pnl"])] for row in losses])
    _print_section(
        ["limit", "amount", "used", ""],
        [
            [row["name"], money(row["amount"]), money(row["used"]), "exceeded" * bool(row["is_exceeded"])]
            for row in limits
        ],
    )
    for row in changes:
        parts = ", ".join(f"{part} {signed(row[f'from_{part}'])}" for part in ("prices", "volatility", "trades"))
        print(f"\nA session earlier the {level_text(level)} VaR was {money(row['previous_var_money'])}: {parts}.")
    if of_symbols:
        print("\nWarnings about the symbols held:")
        print_notes(of_symbols)


def print_trades(rows: Rows) -> None:
    first, size = rows[0], 100 * max(rows[-1]["es_before"], rows[-1]["es_after"])
    money, signed = _money_format(size), _money_format(size, "+")
    print(
        printable(f"One-day risk of {first['portfolio']} in {first['currency']}, from the close of {first['origin']}")
    )
    columns = {"before": money, "after": money, "change": signed} | ({"hedged": money} if "hedge" in first else {})
    header = ["figure", "level", *("difference" if column == "change" else column for column in columns)]
    cells = (
        [label, level_text(row["level"]), *(text(row[f"{name}_{column}"]) for column, text in columns.items())]
        for name, label in (("var", "VaR"), ("es", "ES"))
        for row in rows
    )
    print_table(header, cells, header[1:])
    if "hedge" in first:
        quantity, worth = first["hedge_quantity"], money(abs(first["hedge_exposure"]))
        trade = (
            f"{'buy' if quantity > 0 else 'sell'} {_money_format(10 * abs(quantity))(abs(quantity))} {first['hedge']}"
        )
        print(printable(f"The best hedge after these trades: {trade}, worth {worth}."))
    print_doubts(first, "provisional", "warning")


def _remarks(row: dict[str, Any]) -> str:
    remarks = {"is_estimated": "by beta", "is_doubtful": "a move in doubt"}
    return ", ".join(remark for column, remark in remarks.items() if row[column])


def print_stress(rows: Rows) -> None:
    """`rows` are in order of scenario, and then from the largest loss."""
    tests = [(name, list(own)) for name, own in groupby(rows, key=lambda row: row["scenario"])]
    first, size = rows[0], sum(abs(row["exposure"]) for row in tests[0][1])
    money, signed = _money_format(size), _money_format(size, "+")
    print(
        printable(f"P&L in {first['currency']} of {first['portfolio']}'s positions at the close of {first['origin']}")
    )
    most = MOST_POSITIONS if len(tests) == 1 else 5
    for name, own in tests:
        print(f"\n{printable(name)}: {signed(sum(row['pnl'] for row in own))}")
        shown = sorted(sorted(own, key=lambda row: -abs(row["pnl"]))[:most], key=lambda row: row["pnl"])
        cells = ([row["position"], money(row["exposure"]), signed(row["pnl"]), _remarks(row)] for row in shown)
        print_table(["position", "exposure", "P&L", ""], cells, ["exposure", "P&L"])
        if own[most:]:
            print(f"The other {len(own) - most:,} positions each move less.")
        if any(row["is_doubtful"] for row in own):
            print("Provisional: a move that may be a split or a wrong price counts only where it is a loss.")
