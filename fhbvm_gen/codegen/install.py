"""Take a package from the cache: into this process, or into the user's folder."""

import json
import keyword
import os
import shutil
import sys
import tempfile
import threading
import unicodedata
from contextlib import suppress
from importlib import invalidate_caches
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from . import cache
from .compiler import BuildError

SCRATCH = ".fhbvm-gen-scratch-"
_LOADING = threading.Lock()


def package_name(text: str) -> str:
    """Return the name nearest to `text` that an import statement accepts."""
    name = "".join(c if f"_{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", text))[:100]
    name = name if name.isidentifier() and not name.startswith("__") else f"model_{name}".rstrip("_")
    return f"{name}_" if keyword.iskeyword(name) else name


def load(package: Path) -> ModuleType:
    """Import a package under a name that holds its key, so that an edited model is a new module beside the old."""
    description = _description(package)
    name = f"{description['name']}_{description['key']}"
    with _LOADING:
        if name not in sys.modules:
            spec = spec_from_file_location(name, package / "__init__.py")
            assert spec is not None and spec.loader is not None
            sys.modules[name] = module_from_spec(spec)
            try:
                spec.loader.exec_module(sys.modules[name])
            except BaseException:
                del sys.modules[name]
                raise
    return sys.modules[name]


def check_target(target: Path) -> None:
    """Refuse to write where anything stands that an earlier build did not make."""
    if os.path.lexists(target) and not _description(target) and not (target.is_dir() and not any(target.iterdir())):
        raise BuildError(
            f"{target} exists and was not made by fhbvm-gen, so it is left alone: "
            "move it, choose another output folder, or give the System another name"
        )


def install(package: Path, target: Path) -> None:
    """Copy a package from the cache to `target`, and keep any files of the user's there.

    At every moment `target` is absent, the earlier package or the new one.
    """
    files = [*_description(package)["files"], "model.json"]
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=SCRATCH, dir=target.parent, ignore_cleanup_errors=True) as scratch:
            copy = Path(scratch, "package")
            for file in files:
                (copy / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(package / file, copy / file)
            try:
                copy.rename(target)
            except OSError:
                check_target(target)
                _update(copy, target, files)
    except OSError as error:
        raise BuildError(f"cannot write {target} ({error.strerror}): choose another output folder") from None
    cache.remove_abandoned(target.parent.glob(f"{SCRATCH}*"))
    invalidate_caches()


def _update(copy: Path, target: Path, files: list[str]) -> None:
    """Replace an earlier package's files by the new ones.

    model.json goes last. It names the library, whose name holds its key, so that one move switches the model.
    """
    earlier = _description(target).get("files", [])
    for file in files:
        (target / file).parent.mkdir(parents=True, exist_ok=True)
        if not (target / file).is_file() or (target / file).read_bytes() != (copy / file).read_bytes():
            try:
                os.replace(copy / file, target / file)
            except PermissionError:
                _move_away(target / file, copy)
                os.replace(copy / file, target / file)
    for file in set(earlier) - set(_description(target)["files"]):
        if (target / file).resolve().is_relative_to(target.resolve()):
            _move_away(target / file, copy)


def _move_away(file: Path, scratch: Path) -> None:
    """Move a file to the scratch folder. Windows can move a library that a program has loaded, but not delete it."""
    if file.is_file():
        with suppress(FileNotFoundError):
            file.rename(scratch / os.urandom(8).hex())


def _description(package: Path) -> dict[str, Any]:
    """Return the content of a generated package's model.json, or an empty mapping for any other folder."""
    try:
        description = json.loads((package / "model.json").read_bytes())
    except (OSError, ValueError):
        return {}
    return description if isinstance(description, dict) and description.get("generator") == "fhbvm-gen" else {}
