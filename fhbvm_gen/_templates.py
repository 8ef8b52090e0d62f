"""Where the templates are, and the modules of theirs that the toolkit also runs.

Those know no model and no compiled code. So `System` and `solve` accept the same forms, and files have one writer.
"""

import sys
import threading
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # mypy knows templates/package as `package`
    from package import _memory as memory
    from package import _progress as progress
    from package import _values as readers
    from package._results import Ensemble, Solution, dense, files, machine, names, plot, samples, save, status

__all__ = ["TEMPLATES", "TOOLKIT", "Ensemble", "Solution", "dense", "files", "machine", "memory", "names", "plot"]
__all__ += ["progress", "readers", "samples", "save", "status"]

TOOLKIT = Path(__file__).resolve().parent
# A wheel holds the templates inside the package; a checkout holds them beside it.
TEMPLATES = TOOLKIT / "templates" if (TOOLKIT / "templates").is_dir() else TOOLKIT.parent / "templates"
_ALONE = {"memory": "_memory", "progress": "_progress", "readers": "_values"}  # the rest are in _results
_LOADING = threading.Lock()


def _load(name: str, file: Path) -> ModuleType:
    with _LOADING:
        if name not in sys.modules:
            spec = spec_from_file_location(name, file)
            assert spec is not None and spec.loader is not None
            sys.modules[name] = module_from_spec(spec)
            try:
                spec.loader.exec_module(sys.modules[name])
            except BaseException:  # Ctrl-C too: the next use must import all of it again
                for loaded in [it for it in list(sys.modules) if f"{it}.".startswith(f"{name}.")]:
                    del sys.modules[loaded]
                raise
        return sys.modules[name]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """On first use, since they import NumPy."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name in _ALONE:
            if name == "memory":
                __getattr__("machine")  # which it imports
            return _load(f"fhbvm_gen.{_ALONE[name]}", TEMPLATES / f"package/{_ALONE[name]}.py")
        results = _load("fhbvm_gen._results", TEMPLATES / "package/_results/__init__.py")
        return getattr(results, name, None) or import_module(f"{results.__name__}.{name}")
