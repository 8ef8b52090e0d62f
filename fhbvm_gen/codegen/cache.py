"""The user's cache of build products, addressed by content.

An entry is made in a scratch folder and renamed into place. So it is either whole or absent, and builds that race or
are killed need no lock. Above a limit on the size, the entries that were used longest ago are removed.
"""

import atexit
import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from .._templates import UsageError
from . import host, leases

ABANDONED_SECONDS = 24 * 3600
LIMIT, DEFAULT_MEGABYTES = "FHBVM_GEN_CACHE_MB", 1000
ENTRY = re.compile(r"[a-z-]+-[0-9a-f]{20}")
LEDGER = ".sizes"  # numbers whose sum is at least the size of the cache, so that few builds need to measure that
TRIMMED = 0.8  # the share of the limit that a full cache is cut down to
GROWING = "zig"  # the kind of entry that is written to after it has been made


def digest(*parts: object) -> str:
    """Return a key for texts, numbers and lists of them."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def contents(files: Iterable[Path]) -> list[tuple[str, bytes]]:
    """Return the names and contents of files, as a part of a key."""
    return [(file.name, file.read_bytes()) for file in sorted(files)]


def root() -> Path:
    """Return the cache's folder: FHBVM_GEN_CACHE or the user's default, or a fallback if that is read-only."""
    chosen = os.environ.get("FHBVM_GEN_CACHE")
    folder = Path(os.path.expanduser(chosen)).absolute() if chosen else user_cache_path("fhbvm-gen")
    return folder if _is_writable(folder) else _fallback()


def entry(kind: str, key: str, make: Callable[[Path], object]) -> Path:
    """Return the folder of this key, which `make` fills if it is not there yet."""
    folder = root() / f"{kind}-{key}"
    leases.hold(folder)
    if _is_whole(folder):
        with suppress(OSError):
            os.utime(folder)  # the time of its last use
        return folder
    scratch = Path(tempfile.mkdtemp(prefix=".scratch-", dir=folder.parent))
    try:
        made = scratch / "made"
        made.mkdir()
        make(made)
        (made / ".files").write_text(_inventory(made), encoding="utf-8")
        with suppress(OSError), open(os.open(folder.parent / LEDGER, os.O_WRONLY | os.O_APPEND), "w") as ledger:
            print(2 * sum(size for size, _ in _listed(made)), file=ledger)  # with what Python and Zig will add
        if folder.exists() and not _is_whole(folder):  # a cleaner has been at it
            with suppress(FileNotFoundError):
                folder.rename(scratch / "damaged")
        try:
            made.rename(folder)
        except OSError:
            if not _is_whole(folder):  # otherwise another build got there first
                raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    remove_abandoned(folder.parent.glob(".scratch-*"))
    return folder


def size_limit() -> float:
    """Return the limit on the size of the cache, in bytes."""
    text = os.environ.get(LIMIT) or str(DEFAULT_MEGABYTES)
    with suppress(ValueError):
        if float(text) >= 0:
            return 1e6 * float(text)
    raise UsageError(f"{LIMIT} is {text!r}: make it a number of megabytes, or unset it")


def trim(limit: float) -> None:
    """Keep the cache within the limit: remove entries that no running program uses, the oldest first."""
    folder, found = root(), []
    with suppress(OSError, ValueError):
        if sum(map(int, (folder / LEDGER).read_bytes().split())) <= limit:
            return
    for it in filter(lambda it: ENTRY.fullmatch(it.name), folder.iterdir()):
        with suppress(OSError, ValueError):  # another build is removing it, or it is not ours
            found.append((it.stat().st_mtime, _size(it), it))
    total = sum(size for _, size, _ in found)
    with suppress(OSError):
        if total > limit:
            total -= _remove([(size, it) for _, size, it in sorted(found)], total - TRIMMED * limit, folder)
        (folder / LEDGER).write_bytes(b"%d\n" % total)


def _remove(entries: list[tuple[int, Path]], wanted: float, folder: Path) -> int:
    """Remove the first entries that are not in use, until `wanted` bytes are free. Return the bytes freed."""
    freed = 0
    with (
        tempfile.TemporaryDirectory(prefix=".scratch-", dir=folder, ignore_cleanup_errors=True) as scratch,
        leases.held(folder) as in_use,
    ):
        for size, it in entries:
            if freed < wanted and it.name not in in_use:
                with suppress(OSError):
                    it.rename(Path(scratch, it.name))
                    freed += size
    return freed


def remove_abandoned(scratch_folders: Iterable[Path]) -> None:
    """Clear away what killed builds left long ago."""
    for scratch in scratch_folders:
        with suppress(OSError):
            if scratch.stat().st_mtime < time.time() - ABANDONED_SECONDS:
                shutil.rmtree(scratch)


def _inventory(folder: Path) -> str:
    return "\n".join(f"{f.stat().st_size} {f.relative_to(folder).as_posix()}" for f in folder.rglob("*") if f.is_file())


def _listed(folder: Path) -> list[tuple[int, str]]:
    lines = (folder / ".files").read_text(encoding="utf-8").splitlines()
    return [(int(size), name) for size, name in (line.split(" ", 1) for line in lines)]


def _size(folder: Path) -> int:
    size = sum(size for size, _ in _listed(folder))
    later = ["**/*"] if folder.name.startswith(f"{GROWING}-") else ["__pycache__/*", "_results/__pycache__/*"]
    return size + sum(file.stat().st_size for pattern in later for file in folder.glob(pattern))


def _is_whole(folder: Path) -> bool:
    try:
        listed = _listed(folder)
        return bool(listed) and all((folder / name).stat().st_size == size for size, name in listed)
    except (OSError, ValueError):
        return False


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


@cache
def _fallback() -> Path:
    """Return a cache folder for a read-only home. Code is loaded from it, so nobody else may be able to write to it."""
    if folder := host.private_folder("fhbvm-gen"):
        return folder
    folder = Path(tempfile.mkdtemp(prefix="fhbvm-gen-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
