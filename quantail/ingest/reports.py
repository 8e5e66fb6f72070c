"""What a load is asked to do, and what it reports of each file."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from quantail.ingest.symbol_setup import SymbolFlags
from quantail.loaders.options import ReadOptions


@dataclass(frozen=True)
class LoadRequest:
    """`lake` says whether folders are registered where they lie; by default hive-partitioned ones are."""

    read: ReadOptions
    symbols: SymbolFlags = field(default_factory=SymbolFlags)
    replace: bool = False
    lake: bool | None = None
    dry_run: bool = False
    instruments: Any = None


@dataclass(frozen=True)
class LoadReport:
    """How one file was understood. `load_id` is None after a dry run; `is_new` is False for a repeat."""

    file: str
    load_id: int | None
    is_new: bool
    is_lake: bool
    format: str
    kind: str
    columns: dict[str, str]
    zone: str
    symbols: list[str]
    first: datetime
    last: datetime
    rows: int
    set_aside: int
    notes: list[str]
    preview: list[dict[str, Any]] = field(default_factory=list)
    is_daily: bool = False
