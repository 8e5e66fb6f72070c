"""One class for each mistake that a user can make. Every message is a single line."""


class QuantailError(Exception):
    """Base of the errors that the command line prints without a traceback."""


class FileError(QuantailError):
    """A file is missing, or is not market data that can be read."""


class RowError(FileError):
    """A row of a file is malformed."""


class OptionError(QuantailError, ValueError):
    """An option is missing or has a value that cannot be used."""


class ZoneError(OptionError):
    """Stamps have no time zone, or the zone is unknown."""


class CalendarError(OptionError):
    """The calendar is missing or unknown."""


class LevelError(OptionError):
    """A confidence level is out of range."""


class SettingsError(QuantailError):
    """`quantail.toml` is not valid."""


class PortfolioError(QuantailError):
    """A portfolio holds what the warehouse cannot price."""


class WarehouseError(QuantailError):
    """The folder is not a warehouse that this release can open or write."""


class QueryError(QuantailError):
    """DuckDB refused a user's query."""


class LockedError(WarehouseError):
    """Another writer is at work in the warehouse."""


class UnpublishedError(WarehouseError):
    """The change is committed, but warehouse.duckdb does not show it yet."""


class OverlapError(FileError):
    """A file disagrees with what is already loaded for the same time."""


class ClusterError(QuantailError):
    """The Dask cluster cannot be reached, or cannot do the work."""


class PublishError(QuantailError):
    """PostgreSQL cannot be reached, or refused the results."""
