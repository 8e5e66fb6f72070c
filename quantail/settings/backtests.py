"""The [backtests] table."""

from quantail.settings.table import Table


class Backtests(Table):
    """The [backtests] table."""
