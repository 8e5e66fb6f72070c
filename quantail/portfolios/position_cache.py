"""Keeps what a portfolio's files said, so that a refresh does not read unchanged ones again."""

import glob
import json
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from quantail.core.files import SCRATCH, rename_into_place, unique_name
from quantail.core.fingerprint import fingerprint
from quantail.loaders.positions import Line, Positions
from quantail.loaders.sources import data_files
from quantail.settings.portfolios import Portfolio
from quantail.store.results import RESULTS_VERSION

FOLDER = "cached_positions"
_ARRAYS = ("line", "day", "amount")


def _path(root: Path, name: str) -> Path:
    return root / FOLDER / f"{fingerprint(name)}.npz"


def files_of(root: Path, own: Portfolio) -> list[Path]:
    given = root / own.positions
    matches = [given] if given.exists() else sorted(map(Path, glob.glob(str(given), recursive=True)))  # noqa: PTH207
    return [file for match in matches for file in (data_files(match) if match.is_dir() else [match])]


def stamp(root: Path, own: Portfolio) -> str | None:
    """It includes the time of each file's last change of status, which a copy that keeps dates cannot set back."""
    try:
        found = [(path, path.stat()) for path in files_of(root, own)]
    except OSError:  # Reading the files says what is wrong with them.
        return None
    files = [(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns) for path, status in found]
    return fingerprint(files, own.dates, own.decimal, own.sheet, RESULTS_VERSION) if files else None


def load(root: Path, name: str, wanted: str | None) -> Positions | None:
    with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile), np.load(_path(root, name)) as stored:
        if str(stored["stamp"]) == wanted:
            fields = json.loads(stored["fields"].tobytes())
            fields["lines"] = [Line(*line) for line in fields["lines"]]
            return Positions(**fields, **{array: stored[array] for array in _ARRAYS})
    return None


def save(root: Path, name: str, positions: Positions, read_at: str | None) -> None:
    if read_at is None:
        return
    fields = positions._asdict()
    arrays = {array: fields.pop(array) for array in _ARRAYS}
    draft, path = root / SCRATCH / f"{unique_name()}.npz", _path(root, name)
    np.savez(draft, stamp=read_at, fields=np.frombuffer(json.dumps(fields).encode(), np.uint8), **arrays)
    path.parent.mkdir(exist_ok=True)
    rename_into_place(draft, path)


def forget(root: Path, name: str) -> None:
    _path(root, name).unlink(missing_ok=True)
