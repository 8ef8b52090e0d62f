"""Where the templates are, and the modules of theirs that the toolkit also runs."""

import sys
import threading
from functools import cache
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

TOOLKIT = Path(__file__).resolve().parent
# A wheel holds the templates inside the package; a checkout holds them beside it.
TEMPLATES = TOOLKIT / "templates" if (TOOLKIT / "templates").is_dir() else TOOLKIT.parent / "templates"
_LOADING = threading.Lock()


@cache
def value_readers() -> ModuleType:
    """The generated packages' readers of names and values, so that `System` and `solve` accept the same forms."""
    return _load("fhbvm_gen._values", TEMPLATES / "package/_values.py")


def results(name: str) -> ModuleType:
    """A module of the generated packages' results, which knows no model and no compiled code."""
    return import_module(f"{_results().__name__}.{name}")


@cache
def _results() -> ModuleType:
    return _load("fhbvm_gen._results", TEMPLATES / "package/_results/__init__.py")


def _load(name: str, file: Path) -> ModuleType:
    with _LOADING:
        if name not in sys.modules:
            spec = spec_from_file_location(name, file)
            assert spec is not None and spec.loader is not None
            sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])
        return sys.modules[name]
