"""`build`: from a model to a loaded solver, stage by stage.

SymPy, and the stages that a cached model skips, are imported as they are needed.
"""

import os
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._templates import UsageError
from ..method.arguments import method_size
from ..model.garbage import no_collections
from . import cache, install
from .compiler import BuildError, find_compiler
from .translator import Translator

if TYPE_CHECKING:
    from ..model.definition import Definition
    from ..model.system import System

PathLike = str | os.PathLike[str]


def build(
    system_or_path: "System | PathLike",
    *,
    k: int | None = None,
    s: int | None = None,
    out: PathLike | None = None,
    portable: bool = False,
    specialise: bool | None = None,
) -> Any:
    """Compile a model into a solver, or find it in the cache, and return that module.

    Args:
        system_or_path: A `System`, or a model file as `file.py` or `file.py:name`.
        k, s: The method FHBVM(k,s). k defaults to s. With neither, it is FHBVM(22,22), and a solve to a loose
            tolerance takes a shorter one.
        out: A folder that receives a copy of the package, for importing without fhbvm-gen.
        portable: Compile for any CPU of this architecture, rather than for this one.
        specialise: Compile an engine for this number of states and this method, which takes some seconds and solves a
            little faster. Otherwise the equations are linked to an engine that models share. By default this is true
            if `k`, `s`, `out` or `portable` is given.

    Returns:
        The generated package, with `solve`, `solve_many` and the rest.

    Raises:
        ValueError: The model or an argument is not acceptable.
        FileNotFoundError: There is no such model file.
        BuildError: There is no working C compiler, or the cache or `out` cannot be written.

    Example:
        The solution of D^(1/2) y = -y from y(0) = 1 is exp(t) erfc(sqrt(t)):

        >>> import sympy as sp
        >>> from fhbvm_gen import System, build
        >>> y, k = sp.symbols("y k")
        >>> model = build(System({y: -k * y}, alpha=0.5, params={k: 1}, y0=[1]))
        >>> model.solve(1)(1).round(6).tolist()
        [0.427584]
    """
    package, _ = make_package(system_or_path, k, s, out, portable, specialise)
    return install.load(package)


def make_package(
    given: object, k: int | None, s: int | None, out: PathLike | None, portable: bool, specialise: bool | None
) -> tuple[Path, str]:
    """Do all of `build` but the import, and return the package's folder in the cache and its name."""
    method = (*method_size(k, s), k is None and s is None)
    if specialise is None:
        specialise = bool(portable) or any(it is not None for it in (k, s, out))
    elif specialise not in (True, False):
        raise UsageError(f"specialise is {specialise!r}: give True or False")
    if not isinstance(out, str | os.PathLike | None):
        raise UsageError(f"out is {out!r}: give the path of a folder")
    with no_collections(), closing(Translator()) as cython:
        if not any(cache.root().glob("translation-*")):  # a first build is sure to need it
            cython.start()
        model, name = named_model(given)
        target = None if out is None else Path(os.path.expanduser(out), name)
        if target:
            install.check_target(target)
        try:
            package = _cached_package(model, name, method, bool(portable), bool(specialise), cython)
        except OSError as error:
            raise BuildError(f"cannot write to the cache ({error}): name another folder in FHBVM_GEN_CACHE") from None
    if target:
        install.install(package, target)
    return package, name


def named_model(given: object) -> tuple["Definition", str]:
    from ..model.system import System
    from .model_file import read_model

    if isinstance(given, System):
        system, name = given, "model"
    elif isinstance(given, str | os.PathLike):
        system, name = read_model(os.path.expanduser(given))
    else:
        raise UsageError(f"build takes a System or the path of a model file, not a {type(given).__name__}")
    return system._definition, install.package_name(system._name or name)


def _cached_package(
    model: "Definition", name: str, method: tuple[int, int, bool], portable: bool, specialised: bool, cython: Translator
) -> Path:
    """Find or build the package in the cache. `method` is k, s, and whether a solve may choose a shorter one."""
    from ..model.system import refusing_deep_nesting
    from .key import package_key

    try:
        compiler = find_compiler(portable)
    except BuildError:
        from ..model.lower.derive import derive

        derive(model)  # a fault of the model's own is the first to report
        raise

    limit = cache.size_limit()

    def make(folder: Path) -> None:
        from ..model.lower.derive import derive
        from .assemble import Plan, assemble

        assemble(folder, Plan(name, key, model, derive(model), *method, portable, specialised), compiler, cython)
        cache.trim(limit - sum(file.stat().st_size for file in folder.rglob("*")))

    with refusing_deep_nesting():
        key = package_key(model, compiler, name, method, portable, specialised)
        return cache.entry("package", key, make)
