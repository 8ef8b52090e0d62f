"""Where the templates are, and the one module of theirs that the toolkit also runs."""

from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

TOOLKIT = Path(__file__).resolve().parent
# A wheel holds the templates inside the package; a checkout holds them beside it.
TEMPLATES = TOOLKIT / "templates" if (TOOLKIT / "templates").is_dir() else TOOLKIT.parent / "templates"


@cache
def value_readers() -> ModuleType:
    """The generated packages' readers of names and values, so that `System` and `solve` accept the same forms."""
    spec = spec_from_file_location("fhbvm_gen._values", TEMPLATES / "package" / "_values.py")
    assert spec is not None and spec.loader is not None
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
