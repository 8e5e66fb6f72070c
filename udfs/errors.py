"""The error that becomes a status."""


class UnfittableError(Exception):
    """The data cannot be fitted. The message becomes the status of what has no figure."""
