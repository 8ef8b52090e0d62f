"""--scale, --constant, --residuals and --starts."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy.special import gamma

from fhbvm_gen.cli import main

MODEL = """
import sympy as sp
from fhbvm_gen import Caputo, System
y, e, c, b = sp.symbols("y e c b")
system = System({y: e - y}, 1, params={c: 1, b: 0.5}, inputs=[e], observables={"s": c * Caputo(e, b)}, at_rest=True)
"""
TIMES = np.geomspace(0.01, 100, 9)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """The file has milliseconds, percent and kilopascals, for a ramp of strain."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)
    rows = np.column_stack([1000 * TIMES, 100 * TIMES, 3 * TIMES**0.8 / gamma(1.8)])
    np.savetxt("ramp.csv", rows, delimiter=",", header="t,e,s", comments="")
    np.savetxt(
        "step.csv", np.column_stack([TIMES, 6 * TIMES**-0.2 / gamma(0.8)]), delimiter=",", header="t,s", comments=""
    )

    def run(command, words):
        return main([command, "model.py", *words.split()]), *capsys.readouterr()

    return run


def test_columns_are_scaled_and_the_fit_takes_its_options(run):
    status, out, _ = run(
        "fit", "ramp.csv --scale t=1/1000,e=0.01 --scale s=1000 --free c,b --residuals log --starts 3 --json"
    )
    assert status == 0 and json.loads(out)["params"] == approx({"c": 3000, "b": 0.2})
    assert json.loads(out)["minima"][0]["params"] == json.loads(out)["params"]


def test_a_constant_stands_for_a_column_in_every_command(run):
    assert "--constant e=NUMBER" in run("fit", "step.csv --free c,b")[2]
    assert json.loads(run("fit", "step.csv --constant e=2 --free c,b --json")[1])["params"] == approx(
        {"c": 3, "b": 0.2}
    )
    assert "--constant e=NUMBER" in run("solve", "--t-end 1")[2]
    last = run("solve", "--t-end 1 --constant e=2 --points 1")[1].splitlines()[-1].split(",")
    assert list(map(float, last)) == approx([1, 2 - 2 / np.e, 2 / gamma(0.5)])
    assert "--constant e=1" in run("equilibria", "")[2]
    assert json.loads(run("equilibria", "--constant e=2 --json")[1])[0]["y"] == [2]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--scale y=2", "no column feeds"),
        ("--scale s=0", "other than 0"),
        ("--scale t=-1", "a positive number"),
        ("--constant c=1", "no input"),
        ("--constant e=1 --column e=2", "keep one"),
        ("--residuals log --sigma s=1", "cannot be combined with sigma"),
    ],
)
def test_a_mistake_is_named(run, words, message):
    status, _, err = run("fit", f"ramp.csv --free c {words}")
    assert status == 2 and message in err
