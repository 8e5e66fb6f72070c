"""From what a user names (files, folders, globs, archives, frames) to plain files."""

import glob
import hashlib
import os
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from quantail.core.errors import FileError
from quantail.loaders.archives import is_clutter, is_hidden, unpack
from quantail.loaders.messages import blaming, printable


@dataclass(frozen=True)
class Source:
    name: str
    hash: str  # SHA-256 of the unpacked content.
    path: Path  # A plain file: the user's own, or a copy in the scratch folder.
    # The user's path and then the archive members, which may carry the symbol or the date. None for a frame.
    origins: tuple[str, ...] = ()


def expand(inputs: Sequence[Any], scratch: Path, with_json: bool = False) -> list[Source]:
    """JSON files in a folder are read only `with_json`, or through a glob that asks for them."""
    sources = []
    for given in inputs:
        if isinstance(given, str | os.PathLike):
            with blaming(os.fspath(given)):
                paths = _paths(os.fspath(given), with_json)
            sources += [source for path in paths for source in _file_sources(path, scratch, with_json)]
        else:
            sources.append(_frame_source(given, scratch))
    return sources


def scratch_file(scratch: Path, suffix: str = ".parquet") -> Path:
    return scratch.absolute() / f"{uuid.uuid4().hex}{suffix}"


def data_files(folder: Path, with_json: bool = False) -> list[Path]:
    """Every file below a folder, in order of name, but for hidden ones and other clutter."""

    def fail(error: OSError) -> None:
        raise error

    found, visited = set(), set()
    for parent, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        place = Path(parent)
        if place.resolve() in visited:
            folders.clear()
            continue
        visited.add(place.resolve())
        folders[:] = sorted(name for name in folders if not is_hidden(name))
        found |= {(place / name).relative_to(folder) for name in names}
    return [folder / path for path in sorted(found) if not is_clutter(path, found, with_json)]


def _paths(given: str, with_json: bool) -> list[Path]:
    path = Path(given) if Path(given).exists() else Path(given).expanduser()
    if not given:
        raise FileError("the file name is empty")
    if path.is_dir():
        if files := data_files(path, with_json):
            return files
        hint = ": give a glob such as '*.json', or --format json, to read JSON" if data_files(path, True) else ""
        raise FileError(f"the folder holds no data files{hint}")
    if path.exists():
        return [path]
    if not any(wildcard in given for wildcard in "*?["):
        raise FileError("no such file or folder")
    # Path.glob takes no absolute pattern, and matches hidden files.
    matches = sorted(Path(match) for match in glob.glob(str(path), recursive=True))  # noqa: PTH207
    names = {Path(match.name) for match in matches}
    files = [
        file
        for match in matches
        if not is_clutter(Path(match.name), names, with_json or "json" in path.name.lower())
        for file in (data_files(match, with_json) if match.is_dir() else [match])
    ]
    if not files:
        raise FileError("no file matches")
    return list(dict.fromkeys(files))


def _file_sources(path: Path, scratch: Path, with_json: bool) -> Iterator[Source]:
    with blaming(str(path)):
        if not path.is_file():
            raise FileError("this is not a regular file: save a stream to a file first")
        for members, plain in unpack(path, scratch, with_json):
            origins = (str(path), *members)
            yield Source(printable("/".join(origins)), _sha256(plain), plain.absolute(), origins)


def _frame_source(frame: Any, scratch: Path) -> Source:
    from quantail.loaders.frame_files import write_frame

    name = f"<{type(frame).__module__.split('.')[0]} {type(frame).__name__}>"
    path = scratch_file(scratch)
    with blaming(name):
        write_frame(frame, path)
        return Source(name, _sha256(path), path)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
