"""The user's cache of build products, addressed by content.

An entry is made in a scratch folder and renamed into place. So it is either whole or absent, and builds that race or
are killed need no lock.
"""

import atexit
import hashlib
import os
import shutil
import stat
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

ABANDONED_SECONDS = 24 * 3600


def digest(*parts: object) -> str:
    """A key for texts, numbers and lists of them."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def contents(files: Iterable[Path]) -> list[tuple[str, bytes]]:
    """Files, as a part of a key."""
    return [(file.name, file.read_bytes()) for file in sorted(files)]


def root() -> Path:
    """The first place that can be written to."""
    chosen = os.environ.get("FHBVM_GEN_CACHE")
    folder = Path(os.path.expanduser(chosen)).absolute() if chosen else user_cache_path("fhbvm-gen")
    return folder if _is_writable(folder) else _fallback()


def entry(kind: str, key: str, make: Callable[[Path], object]) -> Path:
    """The folder of this key, which `make` fills if it is not there yet."""
    folder = root() / f"{kind}-{key}"
    if _is_whole(folder):
        return folder
    scratch = Path(tempfile.mkdtemp(prefix=".scratch-", dir=folder.parent))
    try:
        made = scratch / "made"
        made.mkdir()
        make(made)
        (made / ".files").write_text(_inventory(made), encoding="utf-8")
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


def remove_abandoned(scratch_folders: Iterable[Path]) -> None:
    """Clear away what killed builds left long ago."""
    for scratch in scratch_folders:
        with suppress(OSError):
            if scratch.stat().st_mtime < time.time() - ABANDONED_SECONDS:
                shutil.rmtree(scratch)


def _inventory(folder: Path) -> str:
    return "\n".join(f"{f.stat().st_size} {f.relative_to(folder)}" for f in folder.rglob("*") if f.is_file())


def _is_whole(folder: Path) -> bool:
    try:
        listed = [line.split(" ", 1) for line in (folder / ".files").read_text(encoding="utf-8").splitlines()]
        return bool(listed) and all((folder / name).stat().st_size == int(size) for size, name in listed)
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
    """For a read-only home. Code is loaded from here, so nobody else may be able to write to it."""
    folder = Path(tempfile.gettempdir()) / f"fhbvm-gen-{os.getuid()}"
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022:
            return folder
    folder = Path(tempfile.mkdtemp(prefix="fhbvm-gen-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
