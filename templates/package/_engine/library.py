"""Load the compiled libraries that this Python and this CPU can run, and choose one for a solve."""

import ctypes
import os
from collections.abc import Callable
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader
from importlib.util import module_from_spec, spec_from_loader
from typing import Any, NamedTuple

from .. import _spec

NAME = _spec.description["name"]
CAP = "FHBVM_GEN_CPU"  # names the newest kind of CPU that a portable package may use
KINDS = ("baseline", "avx2", "avx512")


class Method(NamedTuple):
    engine: Any  # its functions are in source/interface.pxi
    s: int
    lanes: int  # the numbers that a step's interpolant keeps for each state
    from_rtol: float


def _cpu_test() -> Callable[[str], bool]:
    """Return a test for the features of this CPU. It comes from the first library, which is safe on any CPU."""
    library = _spec.folder / _spec.description["library"]
    if not library.name.endswith(EXTENSION_SUFFIXES[0]):
        raise ImportError(
            f"{NAME} was built for another Python or platform ({library.name.split('.')[1]}, and this is "
            f"{EXTENSION_SUFFIXES[0].split('.')[1]}): run fhbvm-gen build again here"
        )
    try:
        cpu_has = ctypes.CDLL(str(library)).fhbvm_cpu_has
    except OSError as error:
        raise ImportError(
            f"{NAME} cannot be loaded ({error}): run fhbvm-gen build again here, or ship a build made with --portable"
        ) from None
    return lambda feature: bool(cpu_has(feature.encode()) == 1)


def _load(place: str) -> Any:
    loader = ExtensionFileLoader(f"{__package__}._solver", str(_spec.folder / place))
    spec = spec_from_loader(loader.name, loader)
    assert spec is not None
    try:
        module = module_from_spec(spec)
        loader.exec_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != "scipy":
            raise
        raise ImportError(f"{NAME} is a large model, whose linear algebra needs SciPy: pip install scipy") from None
    return module


def _variants() -> list[list[Method]]:
    """Return the methods of each variant that can run here, from the oldest kind of CPU up."""
    has, cap = _cpu_test(), os.environ.get(CAP) or KINDS[-1]
    if missing := [feature for feature in _spec.description["cpu"] if not has(feature)]:
        raise ImportError(
            f"{NAME} was built for a CPU with {', '.join(missing)}, which this CPU lacks: "
            "build it again here, or build it with --portable (portable=True) to run on any CPU"
        )
    if cap not in KINDS:
        raise ImportError(f"{CAP} is {cap!r}: unset it, or make it one of {', '.join(KINDS)}")
    usable = []
    for variant in _spec.description["variants"][: KINDS.index(cap) + 1]:
        if not all(map(has, variant["cpu"])):
            break
        pairs = zip(variant["libraries"], _spec.description["methods"], strict=True)
        usable.append([Method(_load(place), **method) for place, method in pairs])
    return usable


VARIANTS = _variants()
BEST = len(VARIANTS) - 1
engine = VARIANTS[BEST][0].engine  # of the method that was built


def method_for(rtol: float, mesh: object, variant: int = BEST) -> Method:
    """Return the shortest method that serves the tolerance, or on a mesh the one that was built."""
    chosen, *shorter = VARIANTS[variant]
    for method in shorter:
        if mesh is None and rtol >= method.from_rtol:
            chosen = method
    return chosen
