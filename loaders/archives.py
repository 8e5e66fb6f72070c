"""Compressed files and archives, known by their first bytes and unpacked within limits."""

import bz2
import gzip
import lzma
import tarfile
import tempfile
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path, PurePath, PurePosixPath
from typing import Any

from quantail.core.errors import FileError
from quantail.loaders import bounds

_PACKED_SUFFIXES = (".gz", ".gzip", ".zst", ".zstd", ".bz2", ".xz")
_CLUTTER_NAMES = ("readme", "license", "licence", "thumbs", "desktop")
_CLUTTER_SUFFIXES = (".md", ".pdf", ".html", ".crc", ".checksum", ".sha256", ".md5", ".tmp", ".log")
_DAMAGE = (EOFError, zipfile.BadZipFile, tarfile.TarError)


def is_hidden(part: str) -> bool:
    # Spark and Delta mark their bookkeeping with an underscore, but a hive key may begin with one too.
    return part.startswith((".", "~$")) or (part.startswith("_") and "=" not in part)


def is_clutter(path: PurePath, neighbours: Collection[PurePath], with_json: bool = False) -> bool:
    """Whether a file, named relative to its folder or archive, holds no market data, as a README does."""
    return (
        any(is_hidden(part) for part in path.parts if part != "..")
        or path.name.lower().split(".")[0] in _CLUTTER_NAMES
        or path.suffix.lower() in _CLUTTER_SUFFIXES
        # Beside data, JSON is mostly a description of it.
        or (path.suffix.lower() == ".json" and not with_json)
        # HistData puts a report on gaps beside each file.
        or (path.name.startswith("DAT_") and path.suffix == ".txt" and path.with_suffix(".csv") in neighbours)
    )


def first_bytes(path: Path, count: int = 512) -> bytes:
    with path.open("rb") as file:
        return file.read(count)


def is_workbook(path: Path) -> bool:
    start = first_bytes(path)
    if not start.startswith(b"PK\x03\x04"):
        return start.startswith(b"\xd0\xcf\x11\xe0")
    with zipfile.ZipFile(path) as archive:
        return not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(archive.namelist())


def unpack(path: Path, scratch: Path, with_json: bool = False) -> list[tuple[tuple[str, ...], Path]]:
    """The plain files in `path`, each with the members that lead to it; or itself, if it is plain."""
    try:
        return list(_Unpacker(scratch, path.stat().st_size, with_json).walk(path, (), 0))
    except _DAMAGE as error:
        raise FileError(f"the archive is truncated or damaged ({error})") from None


class _Unpacker:
    def __init__(self, scratch: Path, packed_bytes: int, with_json: bool) -> None:
        self.scratch, self.with_json = scratch, with_json
        by_ratio = max(bounds.ALWAYS_UNPACKED_BYTES, bounds.UNPACKED_RATIO * packed_bytes)
        self.allowed = min(by_ratio, bounds.UNPACKED_BYTES)
        self.written = 0

    def walk(self, path: Path, trail: tuple[str, ...], depth: int) -> Iterator[tuple[tuple[str, ...], Path]]:
        if depth > bounds.ARCHIVE_DEPTH:
            raise FileError(f"archives are nested more than {bounds.ARCHIVE_DEPTH} deep")
        start = first_bytes(path)
        if (stream := _decompressed(path, start)) is not None:
            inner = path.stem if path.suffix.lower() in _PACKED_SUFFIXES else path.name
            yield from self.walk(self._copy(stream, self._new_folder() / inner), trail, depth + 1)
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not is_workbook(path):
            with zipfile.ZipFile(path) as archive:
                members = {info.filename: info for info in archive.infolist() if not info.is_dir()}
                if any(info.flag_bits & 1 for info in members.values()):
                    raise FileError("the archive needs a password: unpack it first")
                self._check_size(self.written + sum(info.file_size for info in members.values()))
                yield from self._members(members, archive.open, trail, depth)
        elif start[257:262] == b"ustar":
            with tarfile.open(path) as tar:
                files = {info.name: info for info in tar if info.isfile()}
                yield from self._members(files, tar.extractfile, trail, depth)
        elif start.startswith((b"7z\xbc\xaf", b"Rar!\x1a")):
            raise FileError("7z and rar archives are not read: unpack it first")
        else:
            yield trail, path

    def _members(
        self, members: dict[str, Any], open_member: Any, trail: tuple[str, ...], depth: int
    ) -> Iterator[tuple[tuple[str, ...], Path]]:
        if len(members) > bounds.ARCHIVE_MEMBERS:
            raise FileError(f"the archive holds more than the limit of {bounds.ARCHIVE_MEMBERS:,} files")
        paths = {PurePosixPath(name) for name in members}
        with_json = self.with_json or all(is_clutter(path, paths) for path in paths)
        wanted = sorted(name for name in members if not is_clutter(PurePosixPath(name), paths, with_json))
        if not wanted:
            raise FileError("the archive holds no data files")
        # Only a member's last name is used, so none can point outside the scratch folder.
        folders = {parent: self._new_folder() for parent in {PurePosixPath(name).parent for name in wanted}}
        for name in wanted:
            member = PurePosixPath(name)
            copy = self._copy(open_member(members[name]), folders[member.parent] / member.name)
            yield from self.walk(copy, (*trail, name), depth + 1)

    def _new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def _copy(self, stream: Any, target: Path) -> Path:
        with stream, target.open("xb") as file:
            while block := stream.read(2**22):
                self.written += len(block)
                self._check_size(self.written)
                file.write(block)
        return target

    def _check_size(self, size: int) -> None:
        if size > self.allowed:
            raise FileError(
                f"it unpacks to more than {self.allowed // 2**20:,} MB, the limit for an archive of its "
                "size: if it is market data, unpack it first"
            )


def _decompressed(path: Path, start: bytes) -> Any:
    if start.startswith(b"\x1f\x8b"):
        return gzip.open(path)
    if start.startswith(b"BZh") and start[4:10] == b"1AY&SY":
        return bz2.open(path)
    if start.startswith(b"\xfd7zXZ"):
        return lzma.open(path)
    if start.startswith((b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18")):
        import pyarrow as pa

        return pa.input_stream(str(path), compression="zstd")
    return None
