"""The cache gives the right code, under edits, races, kills and failures."""

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import BuildError, Event, System, delay
from fhbvm_gen.codegen import cache, key
from fhbvm_gen.codegen.compiler import find_compiler
from support import EXAMPLES

x, y, a, b = sp.symbols("x y a b")
SOURCE = (EXAMPLES / "brusselator.py").read_text(encoding="utf-8")
BUILD = [sys.executable, "-m", "fhbvm_gen", "build", "model.py"]


def system(f=-a * x, **changes):
    return System(**{"equations": {x: f, y: x}, "alpha": 0.7, "params": {a: 1, b: 2}, "y0": [1, 0]} | changes)


def installed_rhs(folder):
    script = "from generated import model; print(model.rhs(0, [1, 2]).tolist())"
    return subprocess.check_output([sys.executable, "-c", script], cwd=folder, text=True).strip()


def compiler_that(folder, action):
    """A compiler that runs a shell command when it is asked to link, and is otherwise the usual one."""
    script = folder / "my compiler"
    command = subprocess.list2cmdline(find_compiler(False).command)
    script.write_text(f'#!/bin/sh\ncase "$*" in *_solver_*) {action};; esac\nexec {command} "$@"\n')
    script.chmod(0o755)
    return str(script)


def test_every_part_of_a_model_is_in_its_key():
    def constant(value):
        return type("Constant", (sp.Function,), {"_eval_evalf": lambda *_: sp.Float(value)})(1)

    variants = [
        *map(system, (-a * x, -b * x, -a * y, 0.3 * x, (0.1 + 0.2) * x, 3 * x / 10, sp.sin(x), sp.Function("sin")(x))),
        *map(system, (sp.pi * x, sp.E * x, constant(1) * x, constant(2) * x, sp.Heaviside(x), sp.Heaviside(x, 1))),
        *(system(sp.Piecewise((1, condition), (0, True))) for condition in (x < 0, x <= 0)),
        *(system(delay(x, 1), history=history) for history in (None, {x: 2})),
        *(system(alpha=order) for order in (np.nextafter(0.7, 1), [0.7, 0.6], a)),
        *(system(params=params) for params in ({a: np.nextafter(1, 2), b: 2}, {b: 2, a: 1})),
        *(system(events={"e": Event(x, *options)}) for options in ((), (1,), (1, True), (1, False, {x: 1}))),
        system(equations={y: x, x: -a * x}),
        system(y0=[1, 1e-300]),
        system(time="s"),
    ]
    compiler = find_compiler(False)
    keys = [key.package_key(variant._definition, compiler) for variant in variants]
    assert len(set(keys)) == len(variants)
    assert key.package_key(system()._definition, compiler) == keys[0]


def test_the_compiler_its_flags_the_cpu_the_templates_and_the_abi_are_in_the_key(monkeypatch, tmp_path):
    model, compiler = system()._definition, find_compiler(False)
    changes = [{}, {"command": ("other",)}, {"flags": ("-O1",)}, {"macros": compiler.macros + "#define __XOP__ 1"}]
    keys = [key.package_key(model, replace(compiler, **change)) for change in changes]
    monkeypatch.setattr(key, "TEMPLATES", shutil.copytree(key.TEMPLATES, tmp_path / "templates"))
    (key.TEMPLATES / "engine/loop.pxi").write_text("")
    keys.append(key.package_key(model, compiler))
    monkeypatch.setattr(sysconfig, "get_config_var", lambda name: ".cpython-399.so")
    keys.append(key.package_key(model, compiler))
    assert len(set(keys)) == len(keys)


def test_neither_the_key_nor_the_code_depends_on_the_hash_seed():
    script = """
import sympy as sp
from fhbvm_gen import System, delay
from fhbvm_gen.codegen import compiler, key, linear_algebra, render
from fhbvm_gen.method.linked import Layout
from fhbvm_gen.model.lower.derive import derive
t, a, b, *u = sp.symbols("t a b u:40")
rows = {v: sp.Max(v, a, t, u[0]) * b + sp.Piecewise((delay(w, a), (t > b) & (v < w)), (v * w, True))
        for v, w in zip(u, u[::-1])}
model = System(rows, 0.5, params={a: 1, b: 2})._definition
print(key.package_key(model, compiler.find_compiler(False)))
print(render.model_source(model, derive(model), Layout(22, 22, 1), linear_algebra.LinearAlgebra("direct"), False))
"""
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first == second


def test_an_edited_model_is_a_new_module_and_the_older_one_keeps_working(built, tmp_path, capsys):
    old = built(system(), out=tmp_path)
    before = old.solve(1).y
    capsys.readouterr()
    new = built(system(-7 * a * x), out=tmp_path)
    assert "engine" not in capsys.readouterr().err
    assert (old.rhs(0, [1, 0])[0], new.rhs(0, [1, 0])[0]) == (-1, -7)
    assert np.array_equal(old.solve(1).y, before)
    assert built(system(), specialise=True) is old
    assert capsys.readouterr().err == ""


def test_eight_processes_build_one_model_into_an_empty_cache(tmp_path):
    """With no folder for the cache in the home, which is as good as read-only even to root, and awkward paths."""
    (tmp_path / "model.py").write_text(SOURCE)
    (temporary := tmp_path / "tmp é dir").mkdir()
    kept = {name: value for name, value in os.environ.items() if name not in ("FHBVM_GEN_CACHE", "XDG_CACHE_HOME")}
    environment = kept | {"HOME": str(tmp_path / "model.py"), "TMPDIR": str(temporary), "CFLAGS": "-O0"}
    builds = [
        subprocess.Popen([*BUILD, "-s", "2"], cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True)
        for _ in range(8)
    ]
    progress = "".join(build.communicate()[1] for build in builds)
    assert [build.returncode for build in builds] == [0] * 8, progress
    assert "compiling the engine" in progress and "computing the tables" in progress
    assert installed_rhs(tmp_path) == "[-1.0, 1.0]"
    assert len(list(temporary.glob("*/package-*"))) == 1
    assert not list(tmp_path.rglob("*scratch*"))


def test_a_killed_or_failed_build_leaves_the_earlier_package_and_blocks_nothing(tmp_path):
    def build(action):
        environment = os.environ | {"CC": compiler_that(tmp_path, action), "CFLAGS": "-O0"}
        return subprocess.run([*BUILD, "-s", "2"], cwd=tmp_path, env=environment, capture_output=True, text=True)

    (tmp_path / "model.py").write_text(SOURCE)
    assert build(":").returncode == 0
    files = set((tmp_path / "generated").rglob("*"))
    (tmp_path / "model.py").write_text(SOURCE.replace("y: b * x", "y: 2 * b * x"))
    assert build("kill -KILL $PPID; exit").returncode == -signal.SIGKILL
    failed = build("echo out of cheese >&2; exit 1")
    assert failed.returncode == 1 and "out of cheese" in failed.stderr and "Traceback" not in failed.stderr
    assert set((tmp_path / "generated").rglob("*")) == files
    assert installed_rhs(tmp_path) == "[-1.0, 1.0]"
    assert build(":").returncode == 0
    assert installed_rhs(tmp_path) == "[-1.0, 4.0]"


def test_a_damaged_entry_is_made_again_and_old_scratch_is_cleared(monkeypatch, tmp_path):
    def entry(text):
        return cache.entry("kind", "key", lambda folder: (folder / "file").write_text(text)) / "file"

    monkeypatch.setenv("FHBVM_GEN_CACHE", str(tmp_path))
    for name in (".scratch-old", ".scratch-running"):
        (tmp_path / name).mkdir()
    os.utime(tmp_path / ".scratch-old", (0, 0))
    assert [entry(text).read_text() for text in ("first", "second")] == ["first", "first"]
    entry("").write_text("cut")
    assert entry("third").read_text() == "third"
    assert sorted(os.listdir(tmp_path)) == [".in-use", ".scratch-running", "kind-key"]


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("CC", "no-such-compiler", "not found.*install"),
        ("CC", "false", "trying the C compiler failed"),
        ("CFLAGS", "-O2 -ffast-math", "would miss NaNs"),
        ("CFLAGS", "-freciprocal-math", "would lose digits.*take fast math out"),
        ("FHBVM_GEN_CACHE_MB", "much", "make it a number of megabytes"),
        ("CFLAGS", "'", "CFLAGS cannot be read"),
    ],
)
def test_an_unusable_compiler_is_explained(built, monkeypatch, variable, value, message):
    monkeypatch.setenv(variable, value)
    with pytest.raises(BuildError if variable in ("CC", "CFLAGS") else ValueError, match=message):
        built(system())


@pytest.mark.parametrize(
    ("flags", "message"),
    [("-ffinite-math-only", "miss NaNs"), ("-fassociative-math -fno-signed-zeros", "compensated sum")],
)
def test_fast_math_that_no_variable_shows_is_found_by_its_effect(built, monkeypatch, tmp_path, flags, message):
    script = tmp_path / "wrapper"
    script.write_text(f'#!/bin/sh\nexec {subprocess.list2cmdline(find_compiler(False).command)} "$@" {flags}\n')
    script.chmod(0o755)
    monkeypatch.setenv("CC", str(script))
    with pytest.raises(BuildError, match=f"{message}.*take fast math out"):
        built(system())
