"""How a function that SQL can call is declared. Its kernels load on the first call, not on import."""

from dataclasses import dataclass
from importlib import import_module
from inspect import Parameter, Signature
from typing import Any


@dataclass(frozen=True)
class Udf:
    """A vectorized function, implemented under the same name in `quantail.udfs.<module>`, or in a module
    whose full name is given."""

    name: str
    module: str
    parameters: dict[str, str]
    fields: dict[str, str]
    about: str

    @property
    def return_type(self) -> str:
        return "STRUCT({})".format(", ".join(f'"{name}" {kind}' for name, kind in self.fields.items()))

    @property
    def __signature__(self) -> Signature:
        return Signature([Parameter(name, Parameter.POSITIONAL_ONLY) for name in self.parameters])

    def __call__(self, *columns: Any) -> Any:
        """Arrow columns in, an Arrow struct out."""
        binding = import_module("quantail.udfs.binding")
        module = import_module(self.module if self.module.startswith("quantail.") else f"quantail.udfs.{self.module}")
        return binding.call(self, getattr(module, self.name), columns)


RISK = {"var": "DOUBLE", "es": "DOUBLE"}
