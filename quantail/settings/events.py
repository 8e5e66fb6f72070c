"""The [events] table."""

from quantail.settings.table import Table


class Events(Table):
    """The [events] table."""
