"""The [symbols.NAME] tables."""

from datetime import date
from typing import Annotated, Any

from pydantic import Field

from quantail.core.settings_table import Table
from quantail.loaders.schema import Kind
from quantail.settings.cleaning import Cleaning
from quantail.udfs.events.options import Events

Steps = Annotated[int, Field(ge=12, le=1500)]


class SymbolSettings(Table):
    calendar: str
    source: Kind | None = None
    steps: Steps | None = None
    real_moves: tuple[date, ...] = ()
    bad_days: tuple[date, ...] = ()
    cleaning: Cleaning = Cleaning()
    events: Events | None = None
    read: dict[str, Any] = Field(default_factory=dict)
