"""What differs by platform: macOS's link, paths with backslashes, loaded libraries, encodings, and SciPy's integers."""

import ctypes
import json
import os
import struct
import subprocess
import sys
from pathlib import Path

import pytest
import sympy as sp

from fhbvm_gen import System
from fhbvm_gen.codegen import compiler, host, install, objects
from fhbvm_gen.codegen.translator import LEAN_C
from support import relaxation

x = sp.Symbol("x")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="stands in for macOS")


@on_linux
@pytest.mark.parametrize(("target", "cpu_type"), [("aarch64-macos", 0x100000C), ("x86_64-macos", 0x1000007)])
def test_a_solver_links_for_macos(built, monkeypatch, tmp_path, target, cpu_type):
    """With this Python's headers, so it could not run there. Python's functions must be left for the import."""
    zig = Path(pytest.importorskip("ziglang").__file__).with_name("zig")
    source = built(System({x: sp.besselj(1, x) + sp.exp(-(x**2))}, 0.5))._spec.folder / "source"
    command = [str(zig), "cc", "-target", target]
    flags = [*compiler.COMMON, *compiler.ARITHMETIC, "-O0", "-w", f"-I{source}", *LEAN_C]
    cross = compiler._with_flags(command, tuple(flags), flags)
    headers = compiler._python_headers()
    configuration = next(Path(headers[0]).parent.glob(f"*-linux-*/{Path(headers[0]).name}/pyconfig.h"), None)
    own = tmp_path / "include"  # Debian's pyconfig.h chooses among those of Linux
    own.mkdir()
    for header in Path(headers[0]).iterdir():
        (own / header.name).symlink_to(configuration if configuration and header.name == "pyconfig.h" else header)
    monkeypatch.setattr(compiler, "_python_headers", lambda: [str(own)])
    translated = objects.translation(
        {name: (source / name).read_text() for name in ("_solver.pyx", "chosen_linear.pxi")}, None
    )
    files = [translated, *(source / name for name in ("model.c", "tables.c", "cpu.c", "enclosure.c"))]
    for file in files:
        cross.compile(file, tmp_path / f"{file.stem}.o")
    cross.link(sorted(tmp_path.glob("*.o")), tmp_path / "solver.so")
    content = (tmp_path / "solver.so").read_bytes()
    assert struct.unpack_from("<II", content) == (0xFEEDFACF, cpu_type)
    assert b"_PyInit__solver" in content and b"_fhbvm_cpu_has" in content
    assert (b"hw.optional.avx512f" in content) == target.startswith("x86")


@on_linux
def test_a_cc_with_no_compiler_behind_it_is_passed_over(monkeypatch, tmp_path):
    pytest.importorskip("ziglang")
    (tmp_path / "cc").write_text("#!/bin/sh\necho no developer tools were found >&2; exit 1\n")
    (tmp_path / "cc").chmod(0o755)
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert Path(compiler.find_compiler(False).command[0]).name == "zig"


def test_backslashes_in_flags_stay_where_they_separate_folders(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "sep", "\\")
        words = host.words(r'-IC:\new\tools "-IC:\Program Files\a"')
    assert words == [r"-IC:\new\tools", r"-IC:\Program Files\a"]


def test_a_package_is_rebuilt_while_its_library_is_loaded(built, tmp_path):
    def rebuild(rate):
        built(System({x: -rate * x}, 0.5, y0=[1], name="decay"), out=tmp_path, specialise=False)
        return json.loads((tmp_path / "decay/model.json").read_bytes())

    first = rebuild(1)
    ctypes.CDLL(str(tmp_path / "decay" / first["library"]))
    second = rebuild(2)
    assert not (tmp_path / "decay" / first["library"]).exists()
    assert "source/core/host.pxi" in second["files"] and not any("\\" in file for file in second["files"])
    assert install.load(tmp_path / "decay").solve(1).y[0, -1] == pytest.approx(relaxation(0.5, 1, 2), rel=1e-9)


def test_greek_names_reach_a_pipe_whatever_the_code_page(tmp_path):
    text = "import sympy, fhbvm_gen\nx = sympy.Symbol('θ')\nsystem = fhbvm_gen.System({x: -x}, 0.5, y0=[1])"
    (tmp_path / "model.py").write_text(text, encoding="utf-8")
    command = [sys.executable, "-m", "fhbvm_gen", "solve", str(tmp_path / "model.py"), "--t-end", "1"]
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    output = subprocess.run(command, input=b"", capture_output=True, env=ascii_only, check=True).stdout
    assert output.decode("utf-8").splitlines()[0] == "t,θ"


WIDE_INTEGERS = """
import ctypes, sys
from pathlib import Path
from scipy.linalg import cython_lapack
from fhbvm_gen.codegen import install
new = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
signature = b"void (int64_t *, int64_t *, int64_t *, int64_t *, double *, int64_t *, int64_t *, int64_t *)"
cython_lapack.__pyx_capi__["dgbtrf"] = new(("PyCapsule_New", ctypes.pythonapi))(1, signature, None)
install.load(Path(sys.argv[1]))
"""


def test_a_lapack_with_wider_integers_is_refused_at_import(built):
    u = sp.symbols("u:60")
    model = built(System({it: u[max(n - 1, 0)] - 2 * it for n, it in enumerate(u)}, 0.5))
    command = [sys.executable, "-c", WIDE_INTEGERS, str(model._spec.folder)]
    errors = subprocess.run(command, input="", capture_output=True, text=True).stderr
    assert "ImportError: this SciPy's dgbtrf is void (int64_t *" in errors and "LP64" in errors
