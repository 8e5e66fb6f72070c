"""Imports one module once another has been imported, without importing that other."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


class _Loader:
    """Stands in for a module's own loader until the module has run."""

    def __init__(self, own: Any, follower: str) -> None:
        self.own, self.follower = own, follower

    def __getattr__(self, name: str) -> Any:
        return getattr(self.own, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self.own
        self.own.exec_module(module)
        import_module(self.follower)


class _Hook:
    def __init__(self, awaited: str, follower: str) -> None:
        self.awaited, self.follower = awaited, follower

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name != self.awaited:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            if hasattr(finder, "find_spec") and (spec := finder.find_spec(name, path, target)):
                loader: Any = _Loader(spec.loader, self.follower)
                spec.loader = loader
                return spec
        return None


def import_after(awaited: str, follower: str) -> None:
    if sys.modules.get(awaited):
        import_module(follower)
    else:
        # The hook stays for good: removing it could make another thread's import skip a finder.
        sys.meta_path.insert(0, _Hook(awaited, follower))
