"""Splits and dividends, as a warehouse keeps them in `actions.csv`."""

import csv
import io
import math
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from quantail.core.engine import register_rows
from quantail.core.errors import SettingsError
from quantail.core.files import write_atomically
from quantail.store.manifest import read_manifest

NAME = "actions.csv"
# A spreadsheet would run a cell that starts with one of these, so it is stored behind an apostrophe.
_NEEDS_GUARD = ("=", "+", "-", "@", "'")


class Action(NamedTuple):
    symbol: str
    date: date
    split: float = 1.0
    dividend: float = 0.0


def read_text(root: Path) -> str:
    """A deleted file is restored from the last commit, so the caller must hold the writer's lock."""
    try:
        return (root / NAME).read_text(encoding="utf-8-sig")
    except FileNotFoundError:
        if committed := read_manifest(root).actions:
            write_atomically(root / NAME, committed)
        return committed
    except UnicodeDecodeError:
        raise SettingsError(f"{root / NAME}: save it as UTF-8") from None


def _action(row: list[str]) -> Action:
    symbol, day, split, dividend = row
    action = Action(symbol.removeprefix("'"), date.fromisoformat(day), float(split or 1), float(dividend or 0))
    if not (0 < action.split < math.inf and 0 <= action.dividend < math.inf):
        raise ValueError
    return action


def parse_actions(root: Path, text: str) -> list[Action]:
    actions: dict[tuple[str, date], Action] = {}
    for line, row in enumerate(csv.reader(io.StringIO(text)), 1):
        if not any(row) or row == list(Action._fields):
            continue
        try:
            action = _action(row)
        except ValueError:
            raise SettingsError(f"{root / NAME}, line {line}: expected a row such as AAPL,2020-08-31,4,0") from None
        if actions.setdefault(action[:2], action) != action:
            raise SettingsError(f"{root / NAME}, line {line}: a second row for {action.symbol} on {action.date}")
    return sorted(actions.values())


def stored_actions(root: Path) -> list[Action]:
    return parse_actions(root, read_text(root))


def save_actions(root: Path, actions: Iterable[Action]) -> None:
    text = io.StringIO()
    rows = [("'" * action.symbol.startswith(_NEEDS_GUARD) + action.symbol, *action[1:]) for action in sorted(actions)]
    csv.writer(text, lineterminator="\n").writerows([Action._fields, *rows])
    write_atomically(root / NAME, text.getvalue())


def register_actions(con: DuckDBPyConnection, actions: Iterable[Action]) -> None:
    types = {"symbol": "string", "date": "date32", "split": "float64", "dividend": "float64"}
    register_rows(con, "actions", types, actions)
