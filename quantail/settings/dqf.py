"""The [dqf] table."""

from quantail.settings.table import Table


class Dqf(Table):
    """The [dqf] table."""
