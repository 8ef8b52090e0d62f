"""Large systems, at tolerance 1e-9"""

import io
import pickle
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from fhbvm_gen import System
from tests.support import mescd

from . import models
from .measure import ROOT, TIGHT, Row, checked, in_units, peak_megabytes, seconds, side_by_side, specialised

LOOSE = {"rtol": 1e-9, "atol": 1e-9}
DIGITS = 8
FIRST_RELEASE = "d46df13"
BUILD = """
import pickle, sys
from fhbvm_gen import System, build
equations, order, y0 = pickle.load(sys.stdin.buffer)
build(System(equations, order, y0=y0, name="grid3"), out="built")
"""


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        solves = {m: partial(specialised(models.heat(m), out=folder).solve, 1, **LOOSE) for m in (1000, 10000)}
        notes = [checked(mescd(solve().y[:, -1], models.heat_at_one(m)), DIGITS) for m, solve in solves.items()]
        small, big = side_by_side(*solves.values())
        yield in_units("heat equation, m = 1000", small, 0.5, notes[0])
        yield Row("  m = 10,000 against that", big / small, most=15, note=notes[1])
        if sys.platform == "linux":
            small, big = (_megabytes_of_solve(f"heat{m}", folder) for m in (1000, 10000))
            yield Row("  its memory against that", big / small, most=15, note=f"{big:.0f} MB and {small:.0f} MB")
    yield _against_a_tighter_solve("Fisher's equation on a 64-by-64 grid", specialised(models.grid(64)), 1, 20)
    yield _against_a_tighter_solve("dense network of 200 to T = 100", specialised(models.network(200)), 100)
    yield from _cube()


def _against_a_tighter_solve(name: str, model: Any, T: float, most: float | None = None) -> Row:
    loose, tight = (partial(model.solve, T, t_eval=[T / 10, T], **tolerance) for tolerance in (LOOSE, TIGHT))
    return in_units(name, seconds(loose), most, checked(mescd(loose().y[:, 0], tight().y[:, 0]), DIGITS))


def _cube() -> Iterator[Row]:
    system, name = models.grid(20, 3), "Fisher's equation on a 20^3 grid"
    if (earlier := _built_by_the_first_release(system)) is None:
        yield _against_a_tighter_solve(name, specialised(system), 1)
        return
    solves = [partial(model.solve, 1, t_eval=[1], **LOOSE) for model in (specialised(system), earlier)]
    now, then = side_by_side(*solves, least=2)
    yield in_units(name, now, note=checked(mescd(solves[0]().y, solves[1]().y), DIGITS))
    yield Row(f"  times as fast as {FIRST_RELEASE}", then / now, least=2)


def _built_by_the_first_release(system: System) -> Any:
    """Return the system's package as the first release builds it, or None in a copy that has no git history."""
    git = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
    if git.returncode:
        return None
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(git.stdout)) as release:
        release.extractall(folder, filter="data")
        model = system._definition  # an earlier release cannot open the pickle of a later `System`
        given = dict(zip(model.states, model.rhs, strict=True)), model.orders[0], model.initial.values
        subprocess.run([sys.executable, "-c", BUILD], cwd=folder, input=pickle.dumps(given), check=True)
        with patch.object(sys, "path", [str(Path(folder, "built")), *sys.path]):
            return import_module("grid3")


def _megabytes_of_solve(name: str, folder: str) -> float:
    return peak_megabytes(f"import {name}; {name}.solve(1, **{LOOSE})", folder) - peak_megabytes(
        f"import {name}", folder
    )
