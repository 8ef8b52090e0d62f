"""Pickles that carry the code they need, so that they open where the generated package cannot be imported.

A package from `build` has no name that another process could import, and a worker may not share our files. So an
object is pickled as a call to `unpack.py`, with a zip archive of the package.
"""

import io
import zipfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from .unpack import Shipped, register

FOLDER = Path(__file__).parent
# Read now: by the time of pickling, the folder may hold another build.
SOURCES = {file.relative_to(FOLDER).as_posix(): file.read_bytes() for file in sorted(FOLDER.rglob("*.py"))}


def shipped(package: str, code: bytes, module: str, name: str) -> Shipped:
    """Return a picklable stand-in for a function or class of the package that `code` is an archive of."""
    return Shipped(SOURCES["unpack.py"], package, code, module, name)


def archive(files: Mapping[str, bytes]) -> bytes:
    """Return a zip archive of the files. The same files always give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as zipped:
        for name, content in files.items():
            zipped.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def rebuilt_by(module: str, name: str, *arguments: Any) -> tuple[Any, ...]:
    """Return the value of `__reduce__` for an object that a call to `name` in this subpackage rebuilds."""
    return _shipped(module, name), arguments


@cache
def _shipped(module: str, name: str) -> Shipped:
    return shipped(__package__, _own_code(), module, name)


@cache
def _own_code() -> bytes:
    return archive(SOURCES)


# So that a SolveError from another process is caught as this package's.
register(__package__, _own_code)
