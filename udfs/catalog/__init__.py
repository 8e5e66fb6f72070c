"""Every function that SQL can call, declared once, in a module for its subject."""

from importlib import import_module
from pkgutil import iter_modules

from quantail.udfs.declaration import Udf

_SUBJECTS = [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]

PUBLIC: tuple[Udf, ...] = tuple(udf for subject in _SUBJECTS for udf in getattr(subject, "PUBLIC", ()))
# These serve the refresh alone, so their signatures may change.
INTERNAL: tuple[Udf, ...] = tuple(udf for subject in _SUBJECTS for udf in getattr(subject, "INTERNAL", ()))
