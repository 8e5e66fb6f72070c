"""Error messages of one line that name the file."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import duckdb

from quantail.core.errors import FileError, QuantailError


class EmptyFileError(FileError):
    """A file without a row, which a load of many files can be told to pass over."""


def printable(text: object) -> str:
    """Control characters in users' text must not reach the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def shortened(text: object, width: int = 200) -> str:
    whole = str(text)
    return printable(whole if len(whole) <= width else whole[:width] + "...")


def listing(names: Iterable[object], most: int = 12) -> str:
    shown = [shortened(name, 40) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def returns_are_not_prices(finding: str) -> FileError:
    return FileError(
        f"{finding}, but a warehouse needs prices: to forecast from returns, call quantail.forecast(frame) in Python "
        "with the columns date and ret (log returns, as fractions)"
    )


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put the file's name before an error's message, and turn a library's error into a `FileError`."""
    try:
        yield
    except QuantailError as error:
        raise type(error)(printable(f"{name}: {error}")) from None
    except duckdb.InterruptException:
        raise
    except Exception as error:  # Decoders of archives, workbooks and Parquet share no base class.
        if isinstance(error.__cause__, KeyboardInterrupt):
            raise
        cause = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
        raise FileError(f"{printable(name)}: cannot be read: {shortened(cause.splitlines()[0])}") from error
