"""`build`: from a model to a loaded solver, stage by stage."""

import os
from math import ceil
from pathlib import Path
from typing import Any

from ..method.arguments import method_size
from ..method.linked import Layout
from ..model.definition import Definition
from ..model.derive import derive
from ..model.system import System
from . import install, linear_algebra, render
from .assemble import Sources, assemble
from .compiler import find_compiler
from .description import describe
from .model_file import read_model

PathLike = str | os.PathLike[str]


def build(
    system_or_path: System | PathLike,
    *,
    k: int | None = None,
    s: int | None = None,
    out: PathLike | None = None,
    portable: bool = False,
) -> Any:
    """Compile a model into a solver, or find it in the cache, and return that module.

    Args:
        system_or_path: A `System`, or a model file as `file.py` or `file.py:name`.
        k, s: The method FHBVM(k,s). The default is FHBVM(22,22), and k defaults to s.
        out: A folder that receives a copy of the package, for importing without fhbvm-gen.
        portable: Compile for any CPU of this architecture, rather than for this one.
    """
    k, s = method_size(k, s)
    model, name = _named_model(system_or_path)
    if out is not None:
        install.check_target(Path(out, name))
    sources = _sources(model, name, k, s, portable)
    package = assemble(sources, find_compiler(portable))
    if out is not None:
        install.install(package, Path(out, name))
    return install.load(package)


def _named_model(system_or_path: object) -> tuple[Definition, str]:
    if isinstance(system_or_path, System):
        system, name = system_or_path, "model"
    elif isinstance(system_or_path, str | os.PathLike):
        system, name = read_model(os.fspath(system_or_path))
    else:
        raise TypeError(f"build takes a System or the path of a model file, not a {type(system_or_path).__name__}")
    return system._definition, install.package_name(system._name or name)


def _sources(model: Definition, name: str, k: int, s: int, portable: bool) -> Sources:
    """Finish the mathematics, and then make the text."""
    derived = derive(model)
    layout = Layout(k, s, ceil(max(derived.default_orders)))
    linear = linear_algebra.choose(len(model.states), s, derived.couplings)
    return Sources(
        name=name,
        basis=min(derived.default_orders),
        layout=layout,
        solver=render.solver_source(derived, layout, linear),
        model=render.model_source(model, derived, layout, linear),
        project_files=render.project_files(name, model, layout, linear, portable),
        description=describe(model, derived, layout) | {"linear_algebra": linear.path},
    )
