"""Keeps compiled kernels under a digest of all the source that can be part of them.

numba's own cache looks at a kernel's file alone, and so keeps the old code of a kernel that it calls in another.
"""

import fcntl
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, Self

from numba.core import caching
from numba.core.runtime import rtsys

from quantail.core.cache import cache_folder

_UDFS = Path(__file__).parent
_IMPORT = re.compile(r"from quantail\.udfs([\w.]*) import (\([^)]*|.*)")
_KEPT_SECONDS = 90 * 86_400


@cache
def _source(file: Path) -> str:
    return file.read_text(encoding="utf-8")


def _named_in(file: Path) -> Iterator[Path]:
    for module, names in _IMPORT.findall(_source(file)):
        base = _UDFS.joinpath(*module.split("."))
        for name in ("__init__", *re.findall(r"\w+", names)) if base.is_dir() else ():
            yield base / f"{name}.py"
        yield base.with_suffix(".py")


@cache
def _imported_by(file: Path) -> list[Path]:
    return [other for other in dict.fromkeys(_named_in(file)) if other.is_file()]


def _forget_unused(kernels: Path) -> None:
    for folder in kernels.iterdir():
        if folder.stat().st_mtime < time.time() - _KEPT_SECONDS:
            shutil.rmtree(folder, ignore_errors=True)


@cache
def _folder_of(file: Path) -> Path | None:
    if (root := cache_folder()) is None or not file.is_file():
        return None
    sources = [file]
    for source in sources:
        sources += [other for other in _imported_by(source) if other not in sources]
    folder = root / "kernels" / f"{file.stem}-{sha256(''.join(map(_source, sources)).encode()).hexdigest()[:16]}"
    with suppress(OSError):
        if folder.exists():
            folder.touch()
        else:
            _forget_unused(folder.parent)
    return folder


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Self:
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(_folder_of(Path(self._py_file)))

    def get_source_stamp(self) -> str:
        return "in the folder's name"

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Implementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)

    def reduce(self, compiled: Any) -> tuple[Any, ...]:
        # The last part names the modules of all that a kernel calls, and loading would import them. Only `print` and
        # object mode need them, which no kernel uses.
        return (*super().reduce(compiled)[:-1], ())


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Implementation

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that it can compile, and SciPy with it. Compiled code needs only its runtime.
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # A full disk only costs the next run its head start. Unlocked, two processes could mix up their entries.
        with suppress(OSError):
            Path(self.cache_path).mkdir(parents=True, exist_ok=True)
            with Path(self.cache_path, "lock").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                super().save_overload(signature, compiled)


def enable(dispatcher: Any) -> Any:
    """With nowhere to write, the kernel is compiled in each process."""
    if hasattr(dispatcher, "py_func") and _folder_of(Path(dispatcher.py_func.__code__.co_filename)):
        dispatcher._cache = _Cache(dispatcher.py_func)
    return dispatcher
