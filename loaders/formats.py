"""The declarations in `formats.toml`: the usual names of columns, and each vendor's layouts."""

import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from quantail.core.errors import OptionError
from quantail.loaders.schema import Prices


@dataclass(frozen=True)
class Format:
    """One layout of one vendor. The head of `formats.toml` explains the fields."""

    name: str = "generic"
    header: list[str] = field(default_factory=list)
    ticker_row: bool = False
    values: dict[str, str] = field(default_factory=dict)
    cells: list[str] = field(default_factory=list)
    more_cells: str | None = None
    doubt: Literal["clock", "columns", "everything"] | None = None
    file_name: str | None = None
    header_symbol: str | None = None
    upper_symbol: bool = False
    columns: dict[str, Any] = field(default_factory=dict)
    kind: str | None = None
    zone: str | None = None
    zone_hint: str = ""
    stamp: str | None = None
    dates: str | None = None
    clock_unit_ns: int | None = None
    prices: Prices | None = None
    price_scale: float | None = None
    missing: dict[str, list[float]] = field(default_factory=dict)
    trades_where: dict[str, list[str]] = field(default_factory=dict)
    condition_scheme: str | None = None
    no_epochs: bool = False
    changes_only: bool = False
    trailer: str | None = None
    refusal: str | None = None
    continuous: str | None = None
    plain_suffixes: list[str] = field(default_factory=list)
    rewrite: dict[str, list[str]] = field(default_factory=dict)
    daily_at: list[int] = field(default_factory=list)
    proved_by_range: bool = False
    times_from: list[str] = field(default_factory=list)


_DECLARED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))

ROLES: dict[str, list[str]] = _DECLARED["roles"]
CELL_PATTERNS: dict[str, str] = _DECLARED["cells"]
FORMATS = tuple(Format(**declaration) for declaration in _DECLARED["format"])
VENDORS = sorted({declared.name for declared in FORMATS} - {"generic"})
GENERIC = Format()
WIDE, JSON = "wide", "json"


def plain(name: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def role_names(name: str) -> set[str]:
    """The spellings under which a column is looked up: `Price (USD)` is also `price`."""
    return {plain(name), plain(re.sub(r"[(\[].*?[)\]]", "", name))}


def is_name_of_returns(name: str) -> bool:
    pattern = (
        "(?:daily|log|simple|total|excess|gross|pct)?(?:returns?|rets?|retx)(?:1d|pct)?|(?:pct|percent)(?:chg|change)"
    )
    return any(re.fullmatch(pattern, spelling) for spelling in role_names(name))


def vendor_named(text: str) -> str:
    name = _DECLARED["synonyms"].get(plain(text), plain(text))
    if name not in (*VENDORS, GENERIC.name, WIDE, JSON):
        raise OptionError(f"unknown --format {text!r}: the formats are {', '.join(VENDORS)}, wide, json and generic")
    return name
