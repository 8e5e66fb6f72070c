"""Where compiled kernels and other slow, rebuildable things are kept. Never in the installed package."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


def _candidates() -> Iterator[Path]:
    for variable, name in (("QUANTAIL_CACHE", ""), ("NUMBA_CACHE_DIR", "quantail"), ("XDG_CACHE_HOME", "quantail")):
        if folder := os.environ.get(variable):
            yield Path(folder, name).absolute()
    with suppress(RuntimeError):
        yield Path.home() / ".cache" / "quantail"
    with suppress(OSError):
        yield Path(tempfile.gettempdir(), f"quantail-{os.getuid()}")


@cache
def cache_folder() -> Path | None:
    """The first that can be written. What it holds is run as code, so one that others can write to is passed over."""
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.stat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o002 and os.access(folder, os.W_OK):
                return folder
    return None
