"""Compile a few of the engine's parts with a harness, so that they can be called one at a time."""

import re
import sysconfig
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import pytest
import sympy as sp

from fhbvm_gen import Event, System
from fhbvm_gen.codegen.compiler import find_compiler
from fhbvm_gen.codegen.translator import Translator

STATES = 60


@pytest.fixture(scope="session")
def harness(built, tmp_path_factory):
    """Takes the name of a .pxi file here, and the engine's files that it needs beyond those up to `last` in its list.

    The sizes and the Jacobian's pattern are those of a ring of states, which is banded only once it is reordered.
    """
    u = sp.symbols(f"u:{STATES}")
    ring = {u[i]: u[i - 1] * u[i] + u[(i + 2) % STATES] for i in range(STATES)}
    source = built(System(ring, 0.5, events={"high": Event(u[0] - 2)}), s=22)._spec.folder / "source"
    listed = re.findall(r'^include "(.*?)"', (source / "engine.pxi").read_text(), re.MULTILINE)
    compiler, shared = find_compiler(False), tmp_path_factory.mktemp("objects")
    objects = [shared / "model.o", shared / "tables.o"]
    for target in objects:
        compiler.compile(source / f"{target.stem}.c", target, ["-O0", f"-I{source}"])

    def make(name, last, *more):
        folder = tmp_path_factory.mktemp(name)
        files = [source / part for part in (*listed[: listed.index(last) + 1], *more)]
        includes = "".join(
            f'include "{file.as_posix()}"\n' for file in (*files, Path(__file__).with_name(f"{name}.pxi"))
        )
        head = (source / "_solver.pyx").read_text().removesuffix('include "engine.pxi"\n')
        (folder / "parts.pyx").write_text(head + includes)
        compiler.compile(Translator().translate(folder / "parts.pyx"), folder / "parts.o", ["-O0", "-w", f"-I{source}"])
        library = folder / f"parts{sysconfig.get_config_var('EXT_SUFFIX')}"
        compiler.link([folder / "parts.o", *objects], library)
        spec = spec_from_file_location(f"{folder.name}.parts", library)
        spec.loader.exec_module(module := module_from_spec(spec))
        return module

    return make
