"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from quantail.udfs import kernel_cache, notices

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, once for each installation, and release the GIL."""
    return cast(Function, kernel_cache.enable(numba.njit(nogil=True, error_model="numpy")(function)))


def brief_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL, since handing it to another thread would take longer than the work."""
    return cast(Function, kernel_cache.enable(numba.njit(error_model="numpy")(function)))


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, so that they use the processor's vector units.

    Where such a loop also writes an array, its last digits can depend on the arrays' addresses: keep it out of fits.
    """
    flags = {"reassoc", "contract", "nsz"}
    return cast(Function, kernel_cache.enable(numba.njit(nogil=True, error_model="numpy", fastmath=flags)(function)))


class _CompileListener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        notices.announce_compiling()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _CompileListener())
