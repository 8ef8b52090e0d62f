"""`fhbvm-gen solve` prints, saves and plots a solution, and reports mistakes without a traceback."""

import io
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy.special import erfcx

from fhbvm_gen.cli import main
from support import EXAMPLES, case, relaxation

MODELS = """
import sympy as sp
from fhbvm_gen import System
y, a, b, q = sp.symbols("y a b q")
decay = System({y: -a * y + b * y**2}, alpha=q, params={a: 1, b: 0, q: 0.5}, y0=[1])
oscillator = System({y: -y}, alpha=1.5)
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES / "brusselator.py", tmp_path)
    (tmp_path / "models.py").write_text(MODELS)
    return lambda words: (main(["solve", *words.split()]), *capsys.readouterr())


def table(text):
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, ndmin=2).T


def test_the_solution_is_printed_as_a_table(run):
    status, out, err = run("brusselator.py --t-end 5")
    assert (status, out.splitlines()[:2]) == (0, ["t,x,y", "0.0,1.2,2.8"])
    assert table(out)[:, -1] == approx([5, *case("brusselator").y[:, 0]])
    assert "reached t = 5" in err


def test_values_times_and_tolerances_reach_the_solver(run):
    out = run("models.py:decay --t0 -1 --t-end 3 --points 5 --param a=2 --y0 -3e-1 --rtol 1e-14 --atol 1e-15")[1]
    t, y = table(out)
    assert t.tolist() == [-1, 0, 1, 2, 3]
    assert y == approx(-0.3 * erfcx(2 * np.sqrt(t + 1)), abs=1e-13)


def test_parameters_may_share_an_option_and_be_fractions(run):
    out = run("models.py:decay --t-end 2 --points 1 --param q=1/4,a=3")[1]
    assert table(out).ravel() == approx([2, relaxation(0.25, 2, 3)])


@pytest.mark.parametrize("y0", ["-1,2.8", "-1 2.8", "-1, 2.8", "[-1,2.8]", "x=-1", "y=2.8,x=-1", "y=2.8 --y0 x=-1"])
def test_initial_values_are_given_in_order_or_by_name(run, y0):
    assert run(f"brusselator.py --t-end 1 --y0 {y0}")[1].splitlines()[1] == "0.0,-1.0,2.8"


@pytest.mark.parametrize("y0", ["0,1", "y=0,1"])
def test_initial_derivatives_follow_the_value(run, y0):
    assert table(run(f"models.py:oscillator --t-end 1 --y0 {y0}")[1])[1, -1] == approx(relaxation(1.5, 1, beta=2))


@pytest.mark.parametrize("phase", ["", "--phase"])
def test_with_files_only_the_last_row_is_printed(run, tmp_path, phase):
    status, out, _ = run(f"brusselator.py --t-end 5 --points 11 --estimate-error -o out.csv --plot out.png {phase}")
    saved = (tmp_path / "out.csv").read_text().splitlines()
    assert (status, len(saved), saved[0]) == (0, 12, "t,x,y,error of x,error of y")
    assert out.splitlines() == [saved[0], saved[-1]]
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_failed_solve_gives_status_1_and_keeps_its_work(run, tmp_path):
    status, _, err = run("models.py:decay --t-end 10 --param b=3 -o out.npz")
    assert status == 1 and "stopped at t = 0.0" in err
    with np.load(tmp_path / "out.npz") as saved:
        assert saved["status"] < 0 and saved["y"].max() > 100


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-o absent/out.csv", "folder absent does not exist"),
        ("-o out.txt", ".csv, .npz"),
        ("-o .", "is a folder"),
        ("-o " + "long" * 100 + ".csv", "long.csv"),
        ("--plot out.doc", ".png"),
        ("--plot absent/out.png", "does not exist"),
    ],
)
def test_a_bad_output_path_is_refused_before_the_model_is_even_read(run, words, message):
    status, _, err = run(f"absent.py --t-end 5 {words}")
    assert status == 2 and message in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--param c=1", "unknown parameter 'c'"),
        ("--param alpha=0.5", "To vary an order"),
        ("--param b", "NAME=VALUE"),
        ("--param b=high", "'high' in --param is not a number"),
        ("--param b=2,5", "decimal point"),
        ("--param b=nan", "finite"),
        ("--param b=1 --param b=2", "twice"),
        ("--y0 1", "each of x, y"),
        ("--y0 z=1", "unknown state"),
        ("--t0 6", "after the start"),
        ("--rtol 2", "rtol is 2"),
        ("--points 10000000000000", "lower --points"),
        ("--phase", "needs --plot"),
    ],
)
def test_a_mistake_gives_status_2_and_leaves_files_alone(run, tmp_path, words, message):
    (tmp_path / "kept.csv").write_text("earlier work")
    status, out, err = run(f"brusselator.py --t-end 5 -o kept.csv {words}")
    assert (status, out) == (2, "") and message in err
    assert (tmp_path / "kept.csv").read_text() == "earlier work"


def test_a_reader_that_leaves_early_causes_no_traceback():
    line = [sys.executable, "-m", "fhbvm_gen", "solve", EXAMPLES / "brusselator.py", "--t-end=5", "--points=100000"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "t,x,y\n"
        process.stdout.close()
        assert "Error" not in process.stderr.read()
    assert process.returncode == 0


@pytest.mark.parametrize("command", [["solve"], ["sweep", "--vary=b=2,3"]])
def test_a_failure_is_reported_although_the_reader_has_left(command):
    line = [sys.executable, "-m", "fhbvm_gen", *command, EXAMPLES / "brusselator.py", "--t-end=50", "--max-steps=3"]
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        result = subprocess.run(line, stdout=pipe, stderr=subprocess.PIPE, text=True, check=False)
    assert result.returncode == 1 and "limit of 3 steps" in result.stderr
