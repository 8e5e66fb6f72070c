"""The declarations in `conditions.toml`: which scheme a file's conditions follow, and what they mean."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Literal

import duckdb

from quantail.sql import literal

CLOSING_PRINT = "6"


@dataclass(frozen=True)
class Scheme:
    written: Literal["letters", "mask", "numbers"]
    unlike: str = ""
    codes: dict[str, list[int]] = field(default_factory=dict)

    def has_any(self, taq_codes: str) -> str:
        if self.written == "letters":
            found = f"regexp_matches(condition, '[' || {taq_codes} || ']')"
            return f"case when {found} then not regexp_matches(condition, {literal(self.unlike)}) end"
        if self.written == "numbers":
            parts = (
                f"if(contains({taq_codes}, '{code}'), '|{'|'.join(map(str, own))}', '')"
                for code, own in self.codes.items()
            )
            return f"regexp_matches(condition, '(^|[^0-9])(none' || {' || '.join(parts)} || ')($|[^0-9])')"
        masks = {code: sum(1 << bit for bit in bits) for code, bits in self.codes.items()}
        mask = " + ".join(f"contains({taq_codes}, '{code}')::bigint * {mask}" for code, mask in masks.items())
        return f"try_cast('0x' || condition as bigint) & ({mask}) > 0"


_DECLARED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
SCHEMES = {name: Scheme(**declaration) for name, declaration in _DECLARED.items()}


def has_any(taq_codes: str) -> str:
    """SQL for whether a row's `condition`, read by its `condition_scheme`, means one of the codes that SQL gives."""
    cases = " ".join(f"when '{name}' then {scheme.has_any(taq_codes)}" for name, scheme in SCHEMES.items())
    return f"coalesce(case condition_scheme {cases} end, false)"


@lru_cache(maxsize=4096)
def means_any(condition: str | int, taq_codes: str) -> bool:
    """The same for one live trade, whose condition is TAQ's letters, or Lean's mask as an integer."""
    row = (f"{condition:x}", "lean") if isinstance(condition, int) else (condition, "taq")
    select = f"select {has_any(literal(taq_codes))} from (select $1 as condition, $2 as condition_scheme)"
    with _engine().cursor() as cursor:
        return bool(cursor.sql(select, params=row).fetchall()[0][0])


@lru_cache
def _engine() -> duckdb.DuckDBPyConnection:
    return duckdb.connect(config={"threads": 1})


def unlike_taq(conditions: Sequence[str]) -> list[str]:
    return [condition for condition in conditions if re.search(SCHEMES["taq"].unlike, condition)]


def scheme_of(conditions: Sequence[str]) -> str | None:
    """From a sample. None for codes of an unknown kind, which cleaning must not read as TAQ's letters."""
    are_hexadecimal = all(re.fullmatch("[0-9a-fA-F]+", condition) for condition in conditions)
    if are_hexadecimal and any(re.fullmatch(r"\d{4,8}", condition) for condition in conditions):
        return "lean"
    return "taq" if 10 * len(unlike_taq(conditions)) <= len(conditions) else None
