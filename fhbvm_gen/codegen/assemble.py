"""Compile a model's sources, and put them together with the Python side as a package in the cache.

The engine and the tables have entries of their own, which outlive an edit to the equations.
"""

import json
import shutil
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from importlib.metadata import version
from pathlib import Path
from typing import Any

from .._templates import TEMPLATES, TOOLKIT
from .._version import __version__
from ..method.linked import Layout
from . import cache, render
from .compiler import NATIVE, Compiler, cythonize

FACE = TEMPLATES / "package"


@dataclass(frozen=True)
class Sources:
    """All that goes into one package."""

    name: str
    basis: Fraction
    layout: Layout
    solver: str
    model: str
    project_files: dict[str, str]
    description: dict[str, Any]


def assemble(sources: Sources, compiler: Compiler) -> Path:
    """The package's folder in the cache."""
    native = cache.digest(__version__, compiler.key, cache.contents(NATIVE.iterdir()))
    engine = cache.digest(native, sources.solver, version("cython"), cache.contents(TEMPLATES.glob("engine/*.pxi")))
    method = [*TOOLKIT.glob("method/*.py"), TEMPLATES / "tables.c.j2"]
    tables = cache.digest(native, sources.basis, sources.layout, cache.contents(method))
    key = cache.digest(engine, tables, sources, cache.contents(_copied_files().values()))

    def make(folder: Path) -> None:
        with ThreadPoolExecutor(1) as pool:
            compiling = pool.submit(cache.entry, "engine", engine, lambda into: _engine(into, sources, compiler))
            tables_folder = cache.entry("tables", tables, lambda into: _tables(into, sources, compiler))
            _say(sources, "compiling the equations")
            _write(folder / "source/model.c", sources.model)
            compiler.compile(folder / "source/model.c", folder / "model.o")
            objects = [folder / "model.o", tables_folder / "tables.o", *sorted(compiling.result().glob("*.o"))]
        library = f"_solver_{key}{sysconfig.get_config_var('EXT_SUFFIX')}"
        compiler.link(objects, folder / library)
        (folder / "model.o").unlink()
        _write(folder / "source/tables.c", (tables_folder / "tables.c").read_text(encoding="utf-8"))
        _write_package(folder, sources, {"key": key, "library": library, "cpu": compiler.cpu_features})

    return cache.entry("package", key, make)


def _engine(folder: Path, sources: Sources, compiler: Compiler) -> None:
    _say(sources, "compiling the engine for this size of model, which takes a few seconds once")
    _write(folder / "_solver.pyx", sources.solver)
    cythonize(folder / "_solver.pyx", folder / "_solver.c")
    compiler.compile(folder / "_solver.c", folder / "engine.o")
    compiler.compile(NATIVE / "cpu.c", folder / "cpu.o", any_cpu=True)
    (folder / "_solver.c").unlink()


def _tables(folder: Path, sources: Sources, compiler: Compiler) -> None:
    _say(sources, f"computing the tables of FHBVM({sources.layout.k},{sources.layout.s})")
    _write(folder / "tables.c", render.tables_source(sources.basis, sources.layout))
    compiler.compile(folder / "tables.c", folder / "tables.o")


def _copied_files() -> dict[str, Path]:
    """Each file that goes into a package as it is, by its place there."""
    face = [file for pattern in ("*.py", "py.typed") for file in FACE.rglob(pattern)]
    engine = [*TEMPLATES.glob("engine/*.pxi"), *NATIVE.iterdir()]
    return {
        "hatch_build.py": TEMPLATES / "hatch_build.py",
        **{str(file.relative_to(FACE)): file for file in face},
        **{f"source/{file.name}": file for file in engine},
    }


def _write_package(folder: Path, sources: Sources, built: dict[str, Any]) -> None:
    for place, text in {**sources.project_files, "source/_solver.pyx": sources.solver}.items():
        _write(folder / place, text)
    for place, file in _copied_files().items():
        (folder / place).parent.mkdir(exist_ok=True)
        shutil.copyfile(file, folder / place)
    files = sorted(str(file.relative_to(folder)) for file in folder.rglob("*") if file.is_file())
    whole = {**sources.description, **built, "name": sources.name, "version": __version__, "files": files}
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in whole.items()]
    _write(folder / "model.json", "{\n" + ",\n".join(lines) + "\n}\n")


def _write(file: Path, text: str) -> None:
    file.parent.mkdir(exist_ok=True)
    file.write_text(text, encoding="utf-8")


def _say(sources: Sources, news: str) -> None:
    print(f"{sources.name}: {news}\n", end="", file=sys.stderr, flush=True)
