"""The receiving end of `shipping`. A pickle holds this file's text, so it may import the standard library alone."""

import atexit
import hashlib
import importlib
import importlib.util
import io
import shutil
import sys
import tempfile
import threading
import zipfile
from collections.abc import Callable
from typing import Any

ALIAS = "_fhbvm_shipped_"
# One lock for the process, although each unpickling runs this text anew.
LOCK = vars(sys).setdefault(f"{ALIAS}lock", threading.RLock())


def register(package: str, code: bytes) -> None:
    """Note that an imported package is the one in this archive, so that it is not unpacked here again."""
    vars(sys.modules[package])["_archive"] = code


def find(package: str, code: bytes, module: str, name: str) -> Callable[..., Any]:
    """A caller of the named function. Importing waits for the call, so that a failure is reported as the task's."""

    def call(*arguments: Any) -> Any:
        return getattr(importlib.import_module(f"{_imported(package, code)}.{module}"), name)(*arguments)

    return call


def _imported(package: str, code: bytes) -> str:
    if getattr(sys.modules.get(package), "_archive", None) == code:
        return package
    alias = ALIAS + hashlib.sha256(code).hexdigest()[:20]
    with LOCK:
        if alias not in sys.modules:
            _unpack(alias, code)
    return alias


def _unpack(alias: str, code: bytes) -> None:
    folder = tempfile.mkdtemp(prefix="fhbvm-gen-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    zipfile.ZipFile(io.BytesIO(code)).extractall(folder)
    spec = importlib.util.spec_from_file_location(alias, f"{folder}/__init__.py")
    assert spec is not None and spec.loader is not None
    sys.modules[alias] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(sys.modules[alias])
    except BaseException:
        del sys.modules[alias]
        raise
