"""The [symbols.NAME] tables."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field

from quantail.core.settings_table import Table
from quantail.loaders.schema import Kind, Prices
from quantail.settings.cleaning import Cleaning
from quantail.udfs.events.options import Events

Steps = Annotated[int, Field(ge=12, le=1500)]
_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class SymbolSettings(Table):
    calendar: str
    source: Kind | None = None
    steps: Steps | None = None
    prices: Prices | None = None
    returns: Literal["log", "differences"] = "log"
    # When a continuous series leaves a contract: as volume moves on, or this many weekdays before its last trade.
    roll: Literal["volume"] | Annotated[int, Field(ge=0, le=250)] | None = None
    # Defaults for positions in this symbol.
    proxy: str | None = None
    currency: str | None = None
    multiplier: _Positive | None = None
    kind: str | None = None
    tags: dict[str, str] = Field(default_factory=dict)
    real_moves: tuple[date, ...] = ()
    bad_days: tuple[date, ...] = ()
    history_start: date | None = None
    unit_changes: dict[date, _Positive] = Field(default_factory=dict)
    cleaning: Cleaning = Cleaning()
    events: Events | None = None
    intraday: bool = False
    read: dict[str, Any] = Field(default_factory=dict)
