"""All that a package asks of the operating system, where the way to ask differs from one to another."""

import ctypes
import math
import os
from contextlib import suppress
from importlib import import_module
from typing import Any

_resource: Any = None
with suppress(ImportError):
    _resource = import_module("resource")


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def limit(name: str) -> float:
    """Return the limit that `ulimit` has set, by a name such as RLIMIT_AS, or infinity if there is none."""
    value = _resource.getrlimit(getattr(_resource, name))[0] if hasattr(_resource, name) else -1
    return value if value >= 0 else math.inf


def physical_memory() -> float:
    """Return the size of the machine's RAM, in bytes."""
    if hasattr(os, "sysconf"):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    status = (ctypes.c_uint64 * 8)(64)  # Windows' MEMORYSTATUSEX: its own length, the physical memory, and six more
    return status[1] if ctypes.CDLL("kernel32").GlobalMemoryStatusEx(status) else math.inf
