"""A copy of warehouse.duckdb, made in the background, since a large file takes longer than a night's models."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

from quantail.core.files import SCRATCH, unique_name
from quantail.store.folder import DATABASE

_STEP_BYTES = 32 << 20


def _copy_step(source: int, target: int) -> int:
    try:
        # On XFS and Btrfs this shares the blocks, and copies nothing.
        return os.copy_file_range(source, target, _STEP_BYTES)
    except (AttributeError, OSError):
        return os.write(target, os.read(source, _STEP_BYTES))


class PublishedCopy:
    def __init__(self, root: Path) -> None:
        self._path, self._is_dropped = root / SCRATCH / f"{unique_name()}.duckdb", Event()
        pool = ThreadPoolExecutor(1)
        self._copying = pool.submit(self._copy, root / DATABASE)
        pool.shutdown(wait=False)

    def _copy(self, published: Path) -> None:
        with published.open("rb", buffering=0) as source, self._path.open("wb", buffering=0) as target:
            while not self._is_dropped.is_set() and _copy_step(source.fileno(), target.fileno()):
                # Flushing the whole file at the end would hold up the commit's own small writes.
                os.fsync(target.fileno())

    def move_to(self, path: Path) -> None:
        """Waits for the copy, and raises whatever stopped it."""
        self._copying.result()
        self._path.replace(path)

    def drop(self) -> None:
        self._is_dropped.set()
        self._copying.exception()
        self._path.unlink(missing_ok=True)
