"""Other compilers, other CPUs, and the wheels of the toolkit and of a generated package."""

import json
import os
import platform
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import BuildError, System
from support import EXAMPLES, ROOT, case, mescd, relaxation

x, y = sp.symbols("x y")
DECAY = System({x: -x, y: -2 * y}, 0.7, y0=[1, 1], name="decay")
AT_ONE = [[relaxation(0.7, 1)], [relaxation(0.7, 1, rate=2)]]


def python(*arguments, executable=sys.executable, **options):
    result = subprocess.run([executable, *arguments], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def wheel_of(folder, into):
    """With the build backend that is installed, so that no package index is needed."""
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", into, folder)
    (wheel,) = into.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(into)
    return wheel


def test_without_a_system_compiler_zig_builds_the_same_solver(built, monkeypatch, tmp_path):
    pytest.importorskip("ziglang")
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert mescd(built(DECAY).solve(1, t_eval=[1]).y, AT_ONE) >= 9
    guarded = built(System({x: sp.sqrt(sp.Max(0, x)) + sp.Mod(x, 3), y: sp.digamma(y)}, 0.7))
    np.testing.assert_allclose(guarded.rhs(0, [-1, 1]), [2, -np.euler_gamma], rtol=1e-14)
    np.testing.assert_allclose(guarded.jacobian(0, [-1, 1]), np.diag([1, np.pi**2 / 6]), rtol=1e-14)


def test_without_any_compiler_the_error_says_what_to_install(built, monkeypatch, tmp_path):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(BuildError, match=r"no C compiler was found.*apt install gcc.*cc extra"):
        built(DECAY)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only builds for x86-64 use optional instructions")
def test_a_cpu_that_lacks_an_instruction_gets_an_import_error(built, tmp_path):
    built(DECAY, out=tmp_path)
    file = tmp_path / "decay/model.json"
    description = json.loads(file.read_bytes())
    assert "SSE4_2" in description["cpu"]
    file.write_text(json.dumps(description | {"cpu": ["XOP", "AVX512F"]}))  # no CPU has both
    result = subprocess.run([sys.executable, "-c", "import decay"], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1
    assert "ImportError: decay was built for a CPU with" in result.stderr and "--portable" in result.stderr


def test_the_wheel_of_a_portable_package_solves_with_numpy_alone(built, tmp_path):
    built(DECAY, out=tmp_path / "généré ici", portable=True)
    site = tmp_path / "site"
    wheel = wheel_of(tmp_path / "généré ici/decay", site)
    assert f"-cp{sys.version_info.major}{sys.version_info.minor}-" in wheel.name
    assert json.loads((site / "decay/model.json").read_bytes())["cpu"] == []
    assert (site / "decay/py.typed").exists()
    assert "D^(0.7) y = -2*y" in (site / "decay/README.md").read_text(encoding="utf-8")

    for folder in Path(np.__file__).parents[1].glob("numpy*"):
        (site / folder.name).symlink_to(folder)
    venv.create(tmp_path / "bare", symlinks=True)
    script = "import decay; print(decay.solve(1, t_eval=[1]).y.tolist())"
    output = python("-Ec", script, executable=tmp_path / "bare/bin/python", cwd=site)
    assert mescd(np.array(json.loads(output)), AT_ONE) >= 9


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only builds for x86-64 have variants")
def test_a_portable_package_runs_the_best_variant_that_it_may(built, tmp_path):
    built(EXAMPLES / "brusselator.py", out=tmp_path, portable=True)
    variants = json.loads((tmp_path / "brusselator/model.json").read_bytes())["variants"]
    assert [(it["name"], "AVX2" in it["cpu"], "AVX512F" in it["cpu"]) for it in variants] == [
        ("baseline", False, False),
        ("avx2", True, False),
        ("avx512", True, True),
    ]
    native = built(EXAMPLES / "brusselator.py")._spec.description["cpu"]
    best = sum(set(it["cpu"]) <= set(native) for it in variants) - 1
    script = "from brusselator import *; from brusselator._engine.library import BEST\n"
    script += "print([BEST, *(solve(5, rtol=rtol).y[0, -1].item() for rtol in (1e-6, 1e-11))])"
    for n, cap in [(2, ""), (1, "avx2"), (0, "baseline")]:
        used, loose, tight = json.loads(python("-c", script, cwd=tmp_path, env=os.environ | {"FHBVM_GEN_CPU": cap}))
        exact = case("brusselator").y[0, 0]
        assert used == min(n, best) and mescd(loose, exact) > 5 and mescd(tight, exact) > 10
    with pytest.raises(AssertionError, match="FHBVM_GEN_CPU is 'sse'"):
        python("-c", script, cwd=tmp_path, env=os.environ | {"FHBVM_GEN_CPU": "sse"})


def test_the_wheel_of_the_toolkit_builds_outside_the_checkout(tmp_path):
    site = tmp_path / "site"
    wheel_of(ROOT, site)
    script = f"""
import fhbvm_gen._templates
print(fhbvm_gen._templates.TEMPLATES)
print(fhbvm_gen.build({str(EXAMPLES / "brusselator.py")!r}).rhs(0, [1, 2]).tolist())
"""
    output = python("-c", script, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)})
    assert output.splitlines() == [str(site.resolve() / "fhbvm_gen/templates"), "[-1.0, 1.0]"]
    packed, own = (
        {file.relative_to(root) for file in root.rglob("*") if file.is_file() and file.suffix != ".pyc"}
        for root in (site / "fhbvm_gen/templates", ROOT / "templates")
    )
    assert packed == own


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 extensions")
@pytest.mark.parametrize("flags", ["-mno-avx512f", "-mno-avx"])
def test_narrower_vectors_give_the_reference_on_a_stiff_problem(built, monkeypatch, flags):
    monkeypatch.setenv("CFLAGS", flags)
    c = case("robertson")
    assert mescd(built(c.system).solve(c.t[-1], t_eval=c.t, rtol=1e-13, atol=1e-13).y, c.y) >= c.mescd
