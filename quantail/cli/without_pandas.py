"""Arrow imports pandas just to ask whether a list is a Series, which takes longer than a small load.

It asks only once, so it is told here that there is none. What needs pandas still imports it.
"""

import sys

import pyarrow as pa


class _NoPandas:
    is_on = True

    def find_spec(self, name: str, *_: object) -> None:
        if self.is_on and name == "pandas":
            raise ModuleNotFoundError(name=name)


# It may be pandas that is importing Arrow.
if "pandas" not in sys.modules:
    # It stays for good: removing it could make another thread's import skip a finder.
    sys.meta_path.insert(0, _NoPandas())
    pa.array([])
    _NoPandas.is_on = False
