"""The [portfolios.NAME] tables."""

from typing import Literal

from pydantic import Field

from quantail.core.settings_table import Table


class Portfolio(Table):
    """docs/portfolios.md explains these."""

    positions: str
    currency: str = Field(default="USD", pattern="^[A-Z]{3,5}$")
    calendar: str | None = None
    value: float = Field(default=1, gt=0)
    backfill: bool = True
    dates: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
