"""How much of the machine a writer may use."""

import os
import re
from dataclasses import dataclass
from typing import Self

from quantail.core.engine import Resources
from quantail.core.errors import OptionError

_UNITS = {"m": 10**6, "g": 10**9, "t": 10**12, "mi": 2**20, "gi": 2**30, "ti": 2**40}
_BYTES_FOR_A_THREAD = 600 * 10**6
_LEAST_FOR_A_TASK = 250 * 10**6


@dataclass(frozen=True)
class Limits:
    threads: int
    memory_bytes: int

    @classmethod
    def parse(cls, threads: int | None = None, memory: str | None = None) -> Self:
        if threads is not None and threads < 1:
            raise OptionError(f"--threads is {threads}, but must be at least 1")
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        if memory is None:
            physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
            return cls(threads or cores, min(_BYTES_FOR_A_THREAD * max(threads or cores, 2), physical // 2))
        match = re.fullmatch(r"(\d+(?:\.\d+)?)\s*([mgt]i?)b?", memory.strip().lower())
        if not match or (size := int(float(match[1]) * _UNITS[match[2]])) < _LEAST_FOR_A_TASK:
            raise OptionError(f"--memory is {memory!r}: give a size of 250MB or more, such as 4GB")
        return cls(threads or cores, size)

    @property
    def workers(self) -> int:
        """Fewer than the threads where the memory would not go round."""
        return max(min(self.threads, self.memory_bytes // _LEAST_FOR_A_TASK), 1)

    @property
    def resources(self) -> Resources:
        return Resources(self.workers, self.memory_bytes)
