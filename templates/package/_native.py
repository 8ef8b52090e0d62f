"""Load the compiled library, once it is known that this Python and this CPU can run it."""

import ctypes
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader
from importlib.util import module_from_spec, spec_from_loader
from typing import Any

from . import _spec


def _load() -> Any:
    name, library = _spec.description["name"], _spec.folder / _spec.description["library"]
    if not library.name.endswith(EXTENSION_SUFFIXES[0]):
        raise ImportError(
            f"{name} was built for another Python or platform ({library.name.split('.')[1]}, and this is "
            f"{EXTENSION_SUFFIXES[0].split('.')[1]}): run fhbvm-gen build again here"
        )
    try:
        cpu_has = ctypes.CDLL(str(library)).fhbvm_cpu_has
    except OSError as error:
        raise ImportError(
            f"{name} cannot be loaded ({error}): run fhbvm-gen build again here, or ship a build made with --portable"
        ) from None
    if missing := [feature for feature in _spec.description["cpu"] if cpu_has(feature.encode()) != 1]:
        raise ImportError(
            f"{name} was built for a CPU with {', '.join(missing)}, which this CPU lacks: "
            "build it again here, or build it with --portable (portable=True) to run on any CPU"
        )
    loader = ExtensionFileLoader(f"{__package__}._solver", str(library))
    spec = spec_from_loader(loader.name, loader)
    assert spec is not None
    try:
        module = module_from_spec(spec)
        loader.exec_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != "scipy":
            raise
        raise ImportError(f"{name} is a large model, whose linear algebra needs SciPy: pip install scipy") from None
    return module


engine = _load()  # its functions are in source/interface.pxi
