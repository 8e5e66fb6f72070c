"""The [horizons] table."""

from quantail.settings.table import Table


class Horizons(Table):
    """The [horizons] table."""
