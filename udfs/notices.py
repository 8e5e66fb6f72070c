"""Tells a listener that kernels are being compiled, without importing numba."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_listeners: list[Callable[[], None]] = []


@contextmanager
def on_first_compile(listener: Callable[[], None]) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        with suppress(ValueError):
            _listeners.remove(listener)


def announce_compiling() -> None:
    while _listeners:
        _listeners.pop()()
