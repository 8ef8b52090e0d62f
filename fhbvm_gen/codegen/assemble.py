"""Render and compile a derived model, and put it together with the Python side as a package.

The engine and the tables have cache entries of their own, which outlive an edit to the equations.
"""

import json
import shutil
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Any

from Cython.Shadow import __version__ as cython_version

from .._templates import TEMPLATES, TOOLKIT
from .._version import __version__
from ..method.linked import Layout
from ..model.definition import Definition
from ..model.derive import Derived
from . import cache, linear_algebra, render
from .compiler import NATIVE, Compiler
from .description import describe
from .translator import LEAN_C, Translator

ENGINE, FACE = TEMPLATES / "engine", TEMPLATES / "package"
NOT_IN_ENGINE = ("functions.h", "enclosure.c")


@dataclass(frozen=True)
class Plan:
    """What to build."""

    name: str
    key: str
    model: Definition
    derived: Derived
    k: int
    s: int
    portable: bool

    @property
    def layout(self) -> Layout:
        return Layout(self.k, self.s, ceil(max(self.derived.default_orders)))


def assemble(folder: Path, plan: Plan, compiler: Compiler, cython: Translator) -> None:
    """Fill an empty folder with the package."""
    model, derived, layout = plan.model, plan.derived, plan.layout
    linear = linear_algebra.choose(len(model.states), plan.s, derived.couplings)
    sources = render.engine_sources(derived, layout, linear)
    with ThreadPoolExecutor(1) as pool:
        engine = pool.submit(_engine, plan, sources, compiler, cython)
        tables = _tables(plan, compiler)
        _say(plan, "compiling the equations")
        _write(folder / "source/model.c", render.model_source(model, derived, layout, linear))
        compiler.compile(folder / "source/model.c", folder / "model.o")
        objects = [folder / "model.o", tables / "tables.o"]
        if derived.guard.depth:
            objects.append(_enclosure(compiler) / "enclosure.o")
        objects += sorted(engine.result().glob("*.o"))
    library = f"_solver_{plan.key}{sysconfig.get_config_var('EXT_SUFFIX')}"
    compiler.link(objects, folder / library)
    (folder / "model.o").unlink()

    texts = render.project_files(plan.name, plan.key, model, layout, linear, plan.portable)
    for place, text in (texts | {f"source/{name}": text for name, text in sources.items()}).items():
        _write(folder / place, text)
    for place, file in {**_copied_files(), "source/tables.c": tables / "tables.c"}.items():
        (folder / place).parent.mkdir(exist_ok=True)
        shutil.copyfile(file, folder / place)
    built = {"name": plan.name, "key": plan.key, "library": library, "cpu": compiler.cpu_features}
    _write_description(folder, {**describe(model, derived, layout), "linear_algebra": linear.path, **built})


def _engine(plan: Plan, sources: dict[str, str], compiler: Compiler, cython: Translator) -> Path:
    """A folder with the engine's object files."""

    def make(folder: Path) -> None:
        _say(plan, "compiling the engine for this size of model, which takes a few seconds once")
        for name, text in sources.items():
            _write(folder / name, text)
        translated = cython.translate(folder / "_solver.pyx")
        compiler.compile(translated, folder / "engine.o", LEAN_C)
        compiler.compile(NATIVE / "cpu.c", folder / "cpu.o", any_cpu=True)
        translated.unlink()

    files = [*ENGINE.rglob("*.pxi"), *(file for file in NATIVE.iterdir() if file.name not in NOT_IN_ENGINE)]
    key = cache.digest(__version__, cython_version, compiler.key, LEAN_C, sources, cache.contents(files))
    return cache.entry("engine", key, make)


def _enclosure(compiler: Compiler) -> Path:
    """A folder with the object file that runs the guard's programs, which is the same for every model."""
    key = cache.digest(__version__, compiler.key, cache.contents(NATIVE.iterdir()))
    return cache.entry("enclosure", key, lambda at: compiler.compile(NATIVE / "enclosure.c", at / "enclosure.o"))


def _tables(plan: Plan, compiler: Compiler) -> Path:
    """A folder with tables.c and tables.o. The text alone serves every compiler."""
    basis = min(plan.derived.default_orders)

    def compute(folder: Path) -> None:
        _say(plan, f"computing the tables of FHBVM({plan.k},{plan.s})")
        _write(folder / "tables.c", render.tables_source(basis, plan.layout))

    def make(folder: Path) -> None:
        shutil.copyfile(cache.entry("tables", text_key, compute) / "tables.c", folder / "tables.c")
        compiler.compile(folder / "tables.c", folder / "tables.o")

    files = [*TOOLKIT.glob("method/*.py"), TEMPLATES / "tables.c.j2"]
    text_key = cache.digest(__version__, basis, plan.layout, cache.contents(files))
    return cache.entry("compiled-tables", cache.digest(text_key, compiler.key), make)


def _copied_files() -> dict[str, Path]:
    """Each file that goes into a package as it is, by its place there."""
    face = [file for pattern in ("*.py", "py.typed") for file in FACE.rglob(pattern)]
    return {
        "hatch_build.py": TEMPLATES / "hatch_build.py",
        **{str(file.relative_to(FACE)): file for file in face},
        **{f"source/{file.name}": file for file in NATIVE.iterdir()},
        **{f"source/{file.relative_to(ENGINE)}": file for file in ENGINE.rglob("*.pxi")},
    }


def _write_description(folder: Path, description: dict[str, Any]) -> None:
    files = sorted(str(file.relative_to(folder)) for file in folder.rglob("*") if file.is_file())
    whole = {**description, "version": __version__, "files": files}
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in whole.items()]
    _write(folder / "model.json", "{\n" + ",\n".join(lines) + "\n}\n")


def _write(file: Path, text: str) -> None:
    file.parent.mkdir(exist_ok=True)
    file.write_text(text, encoding="utf-8")


def _say(plan: Plan, news: str) -> None:
    print(f"{plan.name}: {news}\n", end="", file=sys.stderr, flush=True)
