"""The [backtests] table."""

from pydantic import Field

from quantail.core.settings_table import Table


class Backtests(Table):
    """These settings are for the model confidence set. The tests have none."""

    confidence_set_days: int = Field(default=28, ge=1, le=366)
    resamples: int = Field(default=1000, ge=100, le=100_000)
