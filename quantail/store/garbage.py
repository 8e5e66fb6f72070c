"""Deletes what no commit needs, once readers have had time to move on."""

import os
import re
import time
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from quantail.store.manifest import Manifest, commit_paths

DATA_FOLDERS = ("ticks", "loads", "members", "results")
# A file that a user keeps in these folders is not ours to delete.
_OUR_NAME = re.compile(r"[0-9a-f]{20}\.parquet")


def data_files(root: Path) -> set[str]:
    start = len(str(root)) + 1
    return {
        f"{folder[start:]}/{name}"
        for top in DATA_FOLDERS
        for folder, _, names in os.walk(root / top)
        for name in names
        if _OUR_NAME.fullmatch(name)
    }


def delete(root: Path, paths: set[str]) -> None:
    for path in paths:
        (root / path).unlink(missing_ok=True)
    for folder in sorted({parent for path in paths for parent in Path(path).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (root / folder).rmdir()


def collect(root: Path, manifest: Manifest, grace_hours: float) -> None:
    """A file that a killed writer left behind gets the same grace, counted from when it was written."""
    deadline = time.time() - grace_hours * 3600

    def unused_since(path: str) -> float:
        return manifest.retired[path].timestamp() if path in manifest.retired else (root / path).stat().st_mtime

    unused = data_files(root) - {file.path for file in manifest.stored_files()}
    delete(root, {path for path in unused if unused_since(path) <= deadline})
    commits = commit_paths(root)
    for older, newer in pairwise(commits[:-1]):
        if newer.stat().st_mtime <= deadline:
            older.unlink()
