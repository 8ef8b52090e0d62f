"""The receiving end of `shipping`. A pickle holds this file's text, so it may import the standard library alone."""

import hashlib
import importlib
import importlib.util
import io
import sys
import tempfile
import threading
import zipfile
from collections.abc import Callable
from typing import Any

BOOTSTRAP = "(exec(arguments[0], globals()), Shipped(*arguments))[1]"
ALIAS = "_fhbvm_shipped_"
# One lock for the process, although each unpickling runs this text anew.
LOCK = vars(sys).setdefault(f"{ALIAS}lock", threading.RLock())


class Shipped:
    """A stand-in for a function or class of a package. It imports that when called, so that a failure is the task's.

    It can be pickled again where it arrives, as a Dask scheduler does to pass it on.
    """

    def __init__(self, own_text: bytes, package: str, code: bytes, module: str, name: str) -> None:
        self._arguments = own_text, package, code, module, name
        self.__name__ = name

    def __call__(self, *arguments: Any) -> Any:
        _, package, code, module, name = self._arguments
        return getattr(importlib.import_module(f"{_imported(package, code)}.{module}"), name)(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return eval, (BOOTSTRAP, {"arguments": self._arguments})


def register(package: str, code: Callable[[], bytes]) -> None:
    """Note that an imported package is what `code` makes an archive of, so that it is not unpacked here again."""
    vars(sys.modules[package])["_archive"] = code


def _imported(package: str, code: bytes) -> str:
    if getattr(sys.modules.get(package), "_archive", bytes)() == code:
        return package
    alias = ALIAS + hashlib.sha256(code).hexdigest()[:20]
    with LOCK:
        if alias not in sys.modules:
            _unpack(alias, code)
    return alias


def _unpack(alias: str, code: bytes) -> None:
    """Import an archived package under `alias`, and delete its files.

    It imports all its modules at once, so the files can go, and a killed worker leaves none behind.
    """
    with tempfile.TemporaryDirectory(prefix="fhbvm-gen-", ignore_cleanup_errors=True) as folder:
        zipfile.ZipFile(io.BytesIO(code)).extractall(folder)
        spec = importlib.util.spec_from_file_location(alias, f"{folder}/__init__.py")
        assert spec is not None and spec.loader is not None
        sys.modules[alias] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[alias])
        except BaseException:
            del sys.modules[alias]
            raise
