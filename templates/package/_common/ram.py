"""How much RAM a result may take."""

import math
import mmap
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from .._results import machine
from .._results.errors import UsageError

OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
OWN_SIZES = Path("/proc/self/statm")
# Each limit of the process, with the place in OWN_SIZES of what counts against it.
LIMITS = {"ulimit -v": ("RLIMIT_AS", 0), "ulimit -d": ("RLIMIT_DATA", 5)}
SHARE_OF_WHAT_IS_LEFT = 0.8  # threads' stacks and Python's own objects need the rest
SURELY_FITS = 2**20  # doubles


def check_fits(count: float, what: str, remedy: str) -> None:
    """Refuse to allocate `count` doubles that would not fit in RAM, before the system kills the process for them."""
    if count > SURELY_FITS:
        most, reason = room()
        if 8 * count > most:
            raise UsageError(
                f"{what} would take {8e-9 * count:.3g} GB, and the limit here is {1e-9 * most:.3g} GB, {reason}: "
                + remedy
            )


def room() -> tuple[float, str]:
    """Return the bytes of RAM that a result may take, and words for what sets that limit."""
    found = [(_shared_memory() / 2, "half of the memory")]
    for name, (kind, place) in LIMITS.items():
        if (limit := machine.limit(kind)) < math.inf:
            found.append((SHARE_OF_WHAT_IS_LEFT * max(limit - _used(place), 0), f"most of what {name} leaves"))
    return min(found)


@cache
def _shared_memory() -> float:
    """Return the bytes of RAM of the machine, or the limit of the container or the cluster's job if that is lower."""
    least = machine.physical_memory()
    for file in _group_limits():
        with suppress(OSError, ValueError):
            least = min(least, int(file.read_text()))
    return least


def _group_limits() -> Iterator[Path]:
    """Yield the files that may limit RAM: for this process's control group and each above it, in versions 2 and 1."""
    lines = ["0::/", "0:memory:/"]
    with suppress(OSError):
        lines += OWN_GROUPS.read_text().splitlines()
    for _, controllers, group in (line.split(":", 2) for line in lines):
        for folder in (Path(group.lstrip("/")), *Path(group.lstrip("/")).parents):
            if not controllers:
                yield GROUPS / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield GROUPS / "memory" / folder / "memory.limit_in_bytes"


def _used(place: int) -> int:
    try:
        return int(OWN_SIZES.read_text().split()[place]) * mmap.PAGESIZE
    except OSError:
        return 0


STORE_LIMIT = 0.8 * room()[0]  # for the steps that the engine stores, since the result copies part of them
