"""Where the templates are, and those modules of a generated package that the toolkit runs too.

These modules know no model and no compiled code. So `System` and `solve` accept the same forms of arguments, and each
kind of file has one writer.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # mypy knows templates/package as `package`
    from package._common import progress, ram, samples
    from package._common import values as readers
    from package._results import Ensemble, Solution, complex_values, dense, files, machine, names, plot, save, status
    from package._results.errors import RunError, UsageError
    from package._results.fields import accuracy, aliasing, axes, floor, space
    from package._results.fields import pictures as field_pictures
    from package._results.fields import saving as field_saving

__all__ = ["TEMPLATES", "TOOLKIT", "Ensemble", "RunError", "Solution", "UsageError", "complex_values", "dense", "files"]
__all__ += ["machine", "names", "plot", "progress", "ram", "readers", "samples", "save", "status"]
__all__ += ["accuracy", "aliasing", "axes", "field_pictures", "field_saving", "floor", "space"]

TOOLKIT = Path(__file__).resolve().parent
# A wheel holds the templates inside the package; a checkout holds them beside it.
TEMPLATES = TOOLKIT / "templates" if (TOOLKIT / "templates").is_dir() else TOOLKIT.parent / "templates"
_CLASSES = {"Ensemble": "ensemble", "RunError": "errors", "Solution": "solution", "UsageError": "errors"}
_OF_FIELDS = ("accuracy", "aliasing", "axes", "field_pictures", "field_saving", "floor", "space")
_COMMON = {"progress": "progress", "ram": "ram", "readers": "values", "samples": "samples"}


def _mount(folder: str) -> None:
    """Make a folder of the templates a subpackage of the toolkit. Its __init__.py, which imports NumPy, is not run."""
    spec = ModuleSpec(f"{__package__}.{folder}", None, is_package=True)
    spec.submodule_search_locations = [str(TEMPLATES / "package" / folder)]
    sys.modules.setdefault(spec.name, module_from_spec(spec))


_mount("_common")
_mount("_results")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import each name on its first use, so that a command that needs no NumPy does not wait for it."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name in _CLASSES:
            return getattr(import_module(f"._results.{_CLASSES[name]}", __package__), name)
        if name in _OF_FIELDS:
            return import_module(f"._results.fields.{name.removeprefix('field_')}", __package__)
        return import_module(f"._common.{_COMMON[name]}" if name in _COMMON else f"._results.{name}", __package__)
