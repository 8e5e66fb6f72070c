"""Splits and dividends, as a warehouse keeps them in `actions.csv`."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping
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


class Record(NamedTuple):
    """A day's row. Dividends that were added to each other stay apart, as in `5.0+0.5`, so that none is added twice."""

    split: float = 1.0
    dividends: tuple[float, ...] = ()


Records = dict[tuple[str, date], Record]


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


def _record(split: str, dividend: str) -> Record:
    amounts = [float(part) for part in re.split(r"(?<=\d)\s*\+", dividend or "0")]
    record = Record(float(split or 1), tuple(filter(None, amounts)))
    if not all(0 < number < math.inf for number in (record.split, *record.dividends)):
        raise ValueError
    return record


def _parse_records(root: Path, text: str) -> Records:
    records: Records = {}
    for line, row in enumerate(csv.reader(io.StringIO(text)), 1):
        if not any(row) or row == list(Action._fields):
            continue
        try:
            symbol, day, split, dividend = row
            key, record = (symbol.removeprefix("'"), date.fromisoformat(day)), _record(split, dividend)
        except ValueError:
            raise SettingsError(f"{root / NAME}, line {line}: expected a row such as AAPL,2020-08-31,4,0") from None
        if records.setdefault(key, record) != record:
            raise SettingsError(f"{root / NAME}, line {line}: a second row for {key[0]} on {key[1]}")
    return records


def parse_actions(root: Path, text: str) -> list[Action]:
    records = _parse_records(root, text).items()
    return sorted(Action(*key, record.split, math.fsum(record.dividends)) for key, record in records)


def stored_actions(root: Path) -> list[Action]:
    return parse_actions(root, read_text(root))


def stored_records(root: Path) -> Records:
    return _parse_records(root, read_text(root))


def save_records(root: Path, records: Mapping[tuple[str, date], Record]) -> None:
    text = io.StringIO()
    rows = [
        ("'" * symbol.startswith(_NEEDS_GUARD) + symbol, day, split, "+".join(map(str, dividends)) or 0.0)
        for (symbol, day), (split, dividends) in sorted(records.items())
    ]
    csv.writer(text, lineterminator="\n").writerows([Action._fields, *rows])
    write_atomically(root / NAME, text.getvalue())


def register_actions(con: DuckDBPyConnection, actions: Iterable[Action]) -> None:
    types = {"symbol": "string", "date": "date32", "split": "float64", "dividend": "float64"}
    register_rows(con, "actions", types, actions)
