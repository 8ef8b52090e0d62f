"""Render and compile a derived model, and put it together with the Python side as a package.

A package has a library for each of its methods and, if it is portable, for each kind of CPU. The first is that of the
method that was built, for the oldest CPU. The others, which only save time, are in faster/.
"""

import json
import shutil
import sys
import sysconfig
import threading
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from .._templates import TEMPLATES, machine
from .._version import __version__
from ..method.linked import Layout
from ..model.definition import Definition
from ..model.lower.derive import Derived
from ..model.lower.orders import basis_of
from . import linear_algebra, objects, render
from .compiler import NATIVE, Compiler
from .description import describe
from .kept import keep_definition
from .objects import ENGINE, write
from .probe import check_arithmetic
from .translator import Translator

PYTHON_SIDE = TEMPLATES / "package"
# Where the user names no method: the s of a shorter one, and the rtol from which that costs less. It gains where the
# iteration limits the step, and so not on a linear model.
SHORT_S, SHORT_FROM_RTOL = 14, 5e-7


@dataclass(frozen=True)
class Plan:
    """The model to build, with all the choices of the build."""

    name: str
    key: str
    model: Definition
    derived: Derived
    k: int
    s: int
    may_choose: bool  # among methods, at run time
    portable: bool
    specialised: bool  # or else linked to a shared engine

    @property
    def methods(self) -> dict[Layout, float]:
        """The methods to compile, with the least rtol that each serves. The one that was asked for comes first."""
        l = max(map(len, self.model.sources))
        methods = {Layout(self.k, self.s, l): 0.0}
        if self.may_choose and not self.derived.constant_jacobian:
            methods[Layout(SHORT_S, SHORT_S, l)] = SHORT_FROM_RTOL
        return methods


@dataclass(frozen=True)
class Library:
    layout: Layout
    kind: str  # of CPU
    compiler: Compiler
    file: str  # these two are places in the package
    source: str


def assemble(folder: Path, plan: Plan, compiler: Compiler, cython: Translator) -> None:
    """Fill an empty folder with the package."""
    model, derived, layout = plan.model, plan.derived, next(iter(plan.methods))
    linear = linear_algebra.choose(len(model.states), plan.s, derived.couplings)
    linear = linear_algebra.with_split(linear, derived, plan.k, plan.s)
    libraries = _libraries(plan, compiler)
    pool = ThreadPoolExecutor(machine.cores())
    try:
        _compile(folder, plan, linear, libraries, pool, cython)
    finally:
        pool.shutdown(cancel_futures=True)

    for place, text in render.project_files(plan.name, plan.key, model, layout, linear, plan.portable).items():
        write(folder / place, text)
    for place, file in _copied_files(any(it.adapter == "fields" for it in model.records)).items():
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, folder / place)
    keep_definition(folder, model, plan.key)
    built = {"name": plan.name, "key": plan.key, "library": libraries[0].file, "cpu": compiler.cpu_features}
    built |= _choices(plan, libraries)
    _write_description(folder, {**describe(model, derived, layout), "linear_algebra": linear.path, **built})


def _libraries(plan: Plan, compiler: Compiler) -> list[Library]:
    kinds = {"baseline": compiler, **compiler.wider()} if plan.portable else {"native": compiler}
    libraries: list[Library] = []
    for kind, its_compiler in kinds.items():
        for n, layout in enumerate(plan.methods):
            stem = f"faster/_solver_{plan.key}_{kind}_s{layout.s}" if libraries else f"_solver_{plan.key}"
            source = f"source/s{layout.s}" if n else "source"
            libraries.append(Library(layout, kind, its_compiler, stem + sysconfig.get_config_var("EXT_SUFFIX"), source))
    return libraries


def _compile(
    folder: Path,
    plan: Plan,
    linear: linear_algebra.LinearAlgebra,
    libraries: list[Library],
    pool: Executor,
    cython: Translator,
) -> None:
    """Compile and link the libraries.

    Cython and the C compiler run in the pool, while this thread computes tables and prints the equations.
    """
    derived, sources, say = plan.derived, render.engine_sources(linear), _reporter(plan.name)
    sizes = {it: render.sizes_source(plan.model, derived, it, linear, plan.specialised) for it in plan.methods}
    kind = "the engine for this size of model" if plan.specialised else "the engine that models share"
    announce = partial(say, f"compiling {kind}, which takes a few seconds once")
    translated = pool.submit(objects.translation, sources, cython)
    check_arithmetic(libraries[0].compiler)

    def engine(library: Library) -> list[Path]:
        return objects.engine(translated.result(), sizes[library.layout], library.compiler, announce)

    def equations(library: Library) -> list[Path]:
        target = folder / f"{Path(library.file).name}.o"
        library.compiler.compile(folder / "source/model.c", target, [f"-I{folder / library.source}"])
        return [target, *(objects.enclosure(library.compiler) if derived.guard.depth else [])]

    engines = [pool.submit(engine, library) for library in libraries]
    model_source = render.model_source(plan.model, derived, libraries[0].layout, linear, plan.specialised)
    for name, text in {**sources, "model.c": model_source}.items():
        write(folder / "source" / name, text)
    for library in libraries[: len(sizes)]:
        write(folder / library.source / "sizes.h", sizes[library.layout])
    say("compiling the equations")
    models = [pool.submit(equations, library) for library in libraries]
    tables = {}
    for library in libraries[: len(sizes)]:
        source = objects.tables_text(basis_of(derived.orders), library.layout, say)
        tables[library.layout] = pool.submit(objects.tables, source, library.compiler)
        shutil.copyfile(source, folder / library.source / "tables.c")
    links = []
    for library, *parts in zip(libraries, engines, models, strict=True):
        (folder / library.file).parent.mkdir(exist_ok=True)
        linked = [file for part in (tables[library.layout], *parts) for file in part.result()]
        links.append(pool.submit(library.compiler.link, linked, folder / library.file))
    for link in links:
        link.result()
    for file in folder.glob("*.o"):
        file.unlink()


def _choices(plan: Plan, libraries: list[Library]) -> dict[str, Any]:
    """List for model.json the methods, and the kinds of CPU from the oldest up, each with its libraries."""
    kinds = {library.kind: library.compiler.cpu_features for library in libraries}
    return {
        "specialised": plan.specialised,
        "methods": [{"s": layout.s, "lanes": layout.lanes, "from_rtol": rtol} for layout, rtol in plan.methods.items()],
        "variants": [
            {"name": kind, "cpu": cpu, "libraries": [library.file for library in libraries if library.kind == kind]}
            for kind, cpu in kinds.items()
        ],
    }


def _copied_files(has_fields: bool) -> dict[str, Path]:
    """Return each file that goes into a package as it is, by its place there."""
    python_side = [file for pattern in ("*.py", "py.typed") for file in PYTHON_SIDE.rglob(pattern)]
    python_side = [file for file in python_side if has_fields or file.parent.name != "fields"]  # pickles carry it
    return {
        "hatch_build.py": TEMPLATES / "hatch_build.py",
        **{file.relative_to(PYTHON_SIDE).as_posix(): file for file in python_side},
        **{f"source/{file.name}": file for file in NATIVE.iterdir() if file.name != "probe.c"},
        **{f"source/{file.relative_to(ENGINE).as_posix()}": file for file in ENGINE.rglob("*.pxi")},
    }


def _write_description(folder: Path, description: dict[str, Any]) -> None:
    files = sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file())
    whole = {**description, "version": __version__, "files": files}
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in whole.items()]
    write(folder / "model.json", "{\n" + ",\n".join(lines) + "\n}\n")


def _reporter(name: str) -> objects.Say:
    """Return a function that prints each piece of news once, whichever thread comes to it first."""
    said: set[str] = set()
    lock = threading.Lock()

    def say(news: str) -> None:
        with lock:
            if news not in said:
                said.add(news)
                print(f"{name}: {news}", file=sys.stderr, flush=True)

    return say
