"""The cache stays within its limit, and never loses what a running program uses."""

import os
import subprocess
import sys

import pytest
import sympy as sp

from fhbvm_gen import System
from fhbvm_gen.codegen import cache

MAKE = """
import sys
from fhbvm_gen.codegen import cache
for name in sys.argv[1:]:
    cache.entry(name, cache.digest(), lambda folder: (folder / "file").write_bytes(bytes(1000)))
print("made", flush=True)
sys.stdin.read()
"""


@pytest.fixture
def folder(monkeypatch, tmp_path):
    monkeypatch.setenv("FHBVM_GEN_CACHE", str(tmp_path))
    return tmp_path


def program_that_uses(*names):
    program = subprocess.Popen([sys.executable, "-c", MAKE, *names], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert program.stdout.readline().strip() == b"made"
    return program


def kinds(folder):
    return sorted(it.parent.name.rpartition("-")[0] for it in folder.glob("*-*/.files"))


def test_the_entries_that_were_used_longest_ago_go_first(folder):
    program_that_uses("a", "b", "c", "d").communicate()
    for age, entry in enumerate(sorted(folder.glob("?-*"))):
        os.utime(entry, (1e9 + age, 1e9 + age))
    program_that_uses("a").communicate()
    cache.trim(4000)
    assert kinds(folder) == ["a", "b", "c", "d"]
    cache.trim(2500)
    assert kinds(folder) == ["a", "d"]
    program_that_uses("e").communicate()
    cache.trim(2500)
    assert kinds(folder) == ["a", "e"]


def test_what_a_program_uses_stays_until_that_ends_or_is_killed(folder):
    program_that_uses("ended").communicate()
    running = program_that_uses("running")
    cache.entry("own", cache.digest(), lambda at: (at / "file").write_text("text"))
    cache.trim(0)
    assert kinds(folder) == ["own", "running"]
    running.kill()
    running.communicate()
    cache.trim(0)
    assert kinds(folder) == ["own"] and len(list((folder / ".in-use").glob("*.list"))) == 1


def test_files_of_the_users_own_are_never_removed(folder):
    for name in ("notes", "results-0123456789abcdef0123"):
        (folder / name).mkdir()
        (folder / name / "file").write_text("mine")
    cache.trim(0)
    assert len(list(folder.glob("*/file"))) == 2


def test_a_new_build_trims_the_cache_to_the_limit_that_is_set(built, monkeypatch):
    limits, x = [], sp.Symbol("x")
    monkeypatch.setattr(cache, "trim", limits.append)
    monkeypatch.setenv("FHBVM_GEN_CACHE_MB", "50")
    package = built(System({x: -x}, 0.5, name=f"new{os.urandom(4).hex()}"))._spec.folder
    size = sum(file.stat().st_size for file in package.rglob("*") if "__pycache__" not in file.parts)
    assert limits == [pytest.approx(50e6 - size, abs=1e5)]
