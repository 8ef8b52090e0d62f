"""The parts of a library other than the equations. Each is a cache entry of its own, which outlives model edits."""

from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

from Cython.Shadow import __version__ as cython_version

from .._templates import TEMPLATES, TOOLKIT
from .._version import __version__
from ..method.linked import Layout
from . import cache, render
from .compiler import NATIVE, Compiler
from .translator import LEAN_C, Translator

ENGINE = TEMPLATES / "engine"
NOT_IN_ENGINE = ("functions.h", "lookup.h", "special.h", "mittag_leffler.h", "enclosure.c", "probe.c")
Say = Callable[[str], object]


def translation(sources: dict[str, str], cython: Translator) -> Path:
    """Return the C file of the engine, which serves a model of any size and a method of any length."""

    def make(folder: Path) -> None:
        for name, text in sources.items():
            write(folder / name, text)
        cython.translate(folder / "_solver.pyx")

    key = cache.digest(__version__, cython_version, sources, cache.contents(ENGINE.rglob("*.pxi")))
    return cache.entry("translation", key, make) / "_solver.c"


def engine(translated: Path, sizes: str, compiler: Compiler, announce: Callable[[], object]) -> list[Path]:
    def make(folder: Path) -> None:
        announce()
        write(folder / "sizes.h", sizes)
        compiler.compile(translated, folder / "engine.o", [*LEAN_C, f"-I{folder}"])
        compiler.compile(NATIVE / "cpu.c", folder / "cpu.o", any_cpu=True)

    files = [file for file in NATIVE.iterdir() if file.name not in NOT_IN_ENGINE]
    key = cache.digest(translated.parent.name, sizes, compiler.key, LEAN_C, cache.contents(files))
    return sorted(cache.entry("engine", key, make).glob("*.o"))


def enclosure(compiler: Compiler) -> list[Path]:
    """Return the object file that runs the guard's programs. It is the same for every model."""
    key = cache.digest(__version__, compiler.key, cache.contents(NATIVE.iterdir()))
    folder = cache.entry("enclosure", key, lambda at: compiler.compile(NATIVE / "enclosure.c", at / "enclosure.o"))
    return [folder / "enclosure.o"]


def tables_text(basis: Fraction, layout: Layout, say: Say) -> Path:
    """Return the path of tables.c, which serves every compiler."""

    def compute(folder: Path) -> None:
        say(f"computing the tables of FHBVM({layout.k},{layout.s})")
        write(folder / "tables.c", render.tables_source(basis, layout))

    files = [*TOOLKIT.glob("method/*.py"), TEMPLATES / "tables.c.j2"]
    return cache.entry("tables", cache.digest(__version__, basis, layout, cache.contents(files)), compute) / "tables.c"


def tables(text: Path, compiler: Compiler) -> list[Path]:
    key = cache.digest(text.parent.name, compiler.key)
    return [cache.entry("compiled-tables", key, lambda at: compiler.compile(text, at / "tables.o")) / "tables.o"]


def write(file: Path, text: str) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8", newline="\n")
