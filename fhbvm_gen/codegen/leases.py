"""Which entries of the cache running programs use, so that those are never removed.

Each process lists its entries in a file of its own, and holds a lock beside that file for as long as it lives.
"""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from . import host

FOLDER = ".in-use"
PATIENCE_SECONDS = 10
_own: dict[tuple[int, Path], tuple[Path, set[str]]] = {}  # by process and cache: the list, and what stands in it
_THREADS = threading.Lock()


def hold(entry: Path) -> None:
    """Protect a cache entry from removal until this process ends.

    Where files cannot be locked nothing is held, but then nothing is removed either.
    """
    with _THREADS, suppress(OSError):
        key = os.getpid(), entry.parent
        if key not in _own or not _own[key][0].exists() or entry.name not in _own[key][1]:
            with _one_at_a_time(entry.parent / FOLDER):
                if key not in _own or not _own[key][0].exists():
                    _own[key] = _new_list(entry.parent / FOLDER), set()
                with _own[key][0].open("a", encoding="utf-8") as listing:
                    print(entry.name, file=listing)
                _own[key][1].add(entry.name)


@contextmanager
def held(cache: Path) -> Iterator[set[str]]:
    """Yield the names of the entries that are in use. No program can add to them meanwhile."""
    with _THREADS, _one_at_a_time(cache / FOLDER):
        names: set[str] = set()
        for listing in (cache / FOLDER).glob("*.list"):
            with _opened(listing.with_suffix(".lock")) as lock:
                has_ended = all(listing != own for own, _ in _own.values()) and host.try_lock(lock)
            if has_ended:
                listing.unlink()
                listing.with_suffix(".lock").unlink()
            else:
                names.update(listing.read_text(encoding="utf-8").split())
        yield names


def _new_list(folder: Path) -> Path:
    listing = folder / f"{os.urandom(8).hex()}.list"
    host.try_lock(os.open(listing.with_suffix(".lock"), os.O_RDWR | os.O_CREAT, 0o666))  # it stays open
    return listing


@contextmanager
def _one_at_a_time(folder: Path) -> Iterator[None]:
    folder.mkdir(exist_ok=True)
    deadline = time.monotonic() + PATIENCE_SECONDS
    with _opened(folder / "turn") as lock:
        while not host.try_lock(lock):
            if time.monotonic() > deadline:
                raise TimeoutError(f"{folder} stays locked")
            time.sleep(0.005)
        yield


@contextmanager
def _opened(file: Path) -> Iterator[int]:
    descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
