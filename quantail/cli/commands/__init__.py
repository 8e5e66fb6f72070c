"""The commands. Each imports what it needs when it runs, so that `--help` and `sql` start quickly."""

from importlib import import_module
from pkgutil import iter_modules


def add_all() -> None:
    for module in iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
