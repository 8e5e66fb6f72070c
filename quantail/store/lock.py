"""One writer at a time. The system drops the lock when its holder dies, however it dies."""

import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from quantail.core.errors import LockedError

NAME = "writer.lock"


@contextmanager
def writer_lock(root: Path, purpose: str) -> Iterator[None]:
    descriptor = os.open(root / NAME, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = os.read(descriptor, 500).decode(errors="replace") or "another writer"
            raise LockedError(f"{root} is locked by {holder}: try again when it ends") from None
        since = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
        os.ftruncate(descriptor, 0)
        # On a full disk the lock must still be had, so that old files can be collected.
        with suppress(OSError):
            os.write(
                descriptor,
                f"a {purpose} (process {os.getpid()} on {socket.gethostname()}, since {since})".encode(),
            )
        try:
            yield
        finally:
            os.ftruncate(descriptor, 0)
    finally:
        os.close(descriptor)
