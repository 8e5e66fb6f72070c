"""What files a lake holds now, on a disk or in object storage."""

from contextlib import suppress
from pathlib import Path

from quantail.core.errors import FileError
from quantail.loaders.messages import blaming
from quantail.loaders.object_stores import Address, list_parquet
from quantail.store.manifest import Lake, LakeFile


def list_files(root: Path | Address) -> list[LakeFile]:
    """Without checksums. A lake with no files counts as unreachable."""
    from quantail.loaders import lake

    if isinstance(root, Path):
        return [LakeFile.of(root, path) for path in lake.list_files(root)]
    with blaming(str(root)):
        if not (objects := list_parquet(root)):
            raise FileError("no Parquet files were found under it")
    return [LakeFile(path=path, size=size, modified_ns=0, etag=etag) for path, size, etag in objects]


def with_checksums(root: Path | Address, files: list[LakeFile]) -> list[LakeFile]:
    return [file.with_checksum(root) for file in files] if isinstance(root, Path) else files


def current_files(lake: Lake, verify: bool) -> list[LakeFile]:
    """Only files that may have been written to are read. A stored file whose content is unchanged is kept."""
    root, numbers = lake.location, {file.path: number for number, file in lake.files.items()}
    current = []
    for found in list_files(root):
        stored = lake.files.get(numbers.get(found.path, -1))
        if stored and stored.matches(found) and stored.revision == found.revision and not verify:
            current.append(stored)
            continue
        checked = found
        # A file that cannot be opened is reported when it is scanned.
        with suppress(OSError):
            [checked] = with_checksums(root, [found])
        if stored and stored.matches(checked):
            lake.files[numbers[found.path]] = checked
        current.append(checked)
    return current


def is_unreachable(path: Path | Address) -> bool:
    """Behind a link to a disk that is not mounted."""
    return isinstance(path, Path) and any(part.is_symlink() and not part.exists() for part in (path, *path.parents))
