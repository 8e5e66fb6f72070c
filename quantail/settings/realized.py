"""The [realized] table."""

from quantail.settings.table import Table


class Realized(Table):
    """The [realized] table."""
