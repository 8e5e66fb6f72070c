"""Unique names, and writes that survive a crash."""

import os
import zlib
from pathlib import Path
from uuid import uuid4

SCRATCH = ".quantail-scratch"


def unique_name() -> str:
    return uuid4().hex[:20]


def flush(path: Path) -> None:
    """Force a file, or a folder's list of names, to the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def rename_into_place(draft: Path, target: Path) -> None:
    flush(draft)
    draft.replace(target)
    flush(target.parent)


def write_atomically(target: Path, text: str) -> None:
    draft = target.with_name(f".{target.name}.draft")
    try:
        draft.write_text(text, encoding="utf-8")
        rename_into_place(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def checksum(path: Path) -> int:
    value = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            value = zlib.crc32(block, value)
    return value
