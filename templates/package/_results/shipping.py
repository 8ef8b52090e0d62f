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

from . import unpack

FOLDER = Path(__file__).parent
# Read now: by the time of pickling, the folder may hold another build.
SOURCES = {file.name: file.read_bytes() for file in sorted(FOLDER.glob("*.py"))}
BOOTSTRAP = "(exec(source, globals()), find(*arguments))[1]"


class Shipped:
    """Stands for a function or class of a package. It is unpickled as one that imports it on the first call."""

    def __init__(self, package: str, code: bytes, module: str, name: str) -> None:
        self._arguments = package, code, module, name
        unpack.register(package, code)

    def __call__(self, *arguments: Any) -> Any:
        return unpack.find(*self._arguments)(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return eval, (BOOTSTRAP, {"source": SOURCES["unpack.py"], "arguments": self._arguments})


def archive(files: Mapping[str, bytes]) -> bytes:
    """The same bytes for the same files."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as zipped:
        for name, content in files.items():
            zipped.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def rebuilt_by(module: str, name: str, *arguments: Any) -> tuple[Any, ...]:
    """What `__reduce__` returns for a call to something in this subpackage."""
    return _shipped(module, name), arguments


@cache
def _shipped(module: str, name: str) -> Shipped:
    return Shipped(__package__, _own_code(), module, name)


@cache
def _own_code() -> bytes:
    return archive(SOURCES)
