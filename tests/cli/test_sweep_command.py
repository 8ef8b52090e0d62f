"""`fhbvm-gen sweep` solves an ensemble, and draws where its members turn."""

import io
import socket
import sys

import numpy as np
import pytest
from pytest import approx
from scipy.special import erfcx

from fhbvm_gen.cli import grids, main
from support import EXAMPLES, ctrl_c_after, relaxation

MODELS = """
import sympy as sp
from fhbvm_gen import System
y, a, b, q = sp.symbols("y a b q")
decay = System({y: -a * y + b * y**2}, alpha=q, params={a: 1, b: 0, q: 0.5}, y0=[1])
bare = System({y: -y}, alpha=0.5)
oscillator = System({y: -y}, alpha=1.5)
forced = System({y: -y + sp.sin(a * sp.Symbol("t"))}, alpha=0.5, params={a: 0}, y0=[1])
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models.py").write_text(MODELS)
    return lambda words, name="decay": (main(["sweep", f"models.py:{name}", *words.split()]), *capsys.readouterr())


def table(text):
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, ndmin=2).T


def test_final_values_are_printed_and_progress_shown(run):
    status, out, err = run("--t-end 4 --vary a=1:3:5 --y0 2 --workers 2")
    a, statuses, y = table(out)
    assert (status, out.splitlines()[0], a.tolist()) == (0, "a,status,y", [1, 1.5, 2, 2.5, 3])
    assert y == approx(2 * erfcx(2 * a)) and not statuses.any()
    assert "5 members 100%" in err


def test_a_grid_of_orders_and_initial_values_is_saved(run, tmp_path):
    assert run("--t-end 2 --points 3 --vary q=0.5,3/4 --vary y=-1:1:3 --param a=2 -o out.npz")[0] == 0
    with np.load(tmp_path / "out.npz", allow_pickle=False) as saved:
        assert (saved["format_version"], saved["varied"].tolist()) == (1, ["q", "y"])
        assert saved["values"].tolist() == [[q, y] for q in (0.5, 0.75) for y in (-1, 0, 1)]
        exact = [[[y * relaxation(q, t, 2) for t in (0, 1, 2)]] for q, y in saved["values"]]
        assert saved["y"] == approx(np.array(exact))


def test_a_varied_state_needs_no_default_and_keeps_its_derivative(run, tmp_path):
    assert table(run("--t-end 1 --vary y=1,2", "bare")[1])[2] == approx([erfcx(1), 2 * erfcx(1)])
    run("--t-end 1 --vary y=0,1 --y0 y=5,2 -o out.csv", "oscillator")
    start, _, y = table((tmp_path / "out.csv").read_text())
    assert y == approx(start * relaxation(1.5, 1) + 2 * relaxation(1.5, 1, beta=2))


def test_failing_members_are_reported_and_fail_the_command_only_if_all_do(run, tmp_path):
    status, _, err = run("--t-end 4 --vary b=0,3,4 --plot out.png")
    assert status == 0 and "2 of 3 members failed; the first, b = 3, stopped at" in err
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert run("--t-end 4 --vary b=3,4 --plot out.png")[0] == 1


def test_ctrl_c_writes_the_members_that_finished(run, tmp_path):
    """The third member would take hours. It shares its batch with the first two."""
    words = "--t-end 100 --workers 1 --max-steps 10000000000 --points 2 --vary a=0,0" + ",1e8" * 200
    run("--t-end 1 --vary a=0", "forced")
    with ctrl_c_after(2):
        status, _, err = run(f"{words} -o out.npz", "forced")
    assert status == 130 and "2 of 202 members had finished" in err
    with np.load(tmp_path / "out.npz") as saved:
        assert saved["status"].tolist() == [0, 0] + [-8] * 200 and saved["success"].sum() == 2
        assert saved["y"][:2, 0, 1] == approx(erfcx(10)) and np.isnan(saved["y"][2:]).all()


def test_ctrl_c_before_any_member_finished_leaves_the_earlier_file(run, tmp_path):
    run("--t-end 1 --vary a=0 -o out.csv", "forced")
    earlier = (tmp_path / "out.csv").read_text()
    with ctrl_c_after(1):
        assert run("--t-end 100 --max-steps 10000000000 --vary a=1e8,1e8 -o out.csv", "forced")[0] == 130
    assert (tmp_path / "out.csv").read_text() == earlier


def test_the_diagram_shows_the_brusselators_hopf_bifurcation(monkeypatch, tmp_path):
    """The equilibrium (1, b) loses its stability at b = 2 + 2 cos(0.7 pi/2) = 2.908."""
    drawn = []
    monkeypatch.setattr("fhbvm_gen.cli.outputs.save_figure", lambda axes, _: drawn.append(axes))
    words = ["--t-end", "400", "--vary", "b=2.8,3.0", "--plot", str(tmp_path / "out.png")]
    assert main(["sweep", str(EXAMPLES / "brusselator.py"), *words]) == 0
    b, x = np.hstack([line.get_data() for line in drawn[0].lines])
    assert x[b == 2.8] == approx(1, abs=0.02)
    assert np.ptp(x[b == 3.0]) > 0.5


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--vary a", "NAME=FIRST:LAST:COUNT"),
        ("--vary a=1:2", "NAME=FIRST:LAST:COUNT"),
        ("--vary a=1:2:0.1", "whole number"),
        ("--vary a=1:inf:3", "not finite"),
        ("--vary a=1:2:1e13", "lower the count"),
        ("--vary c=1:2:3", "choose from a, b, q, y"),
        ("--vary q=0.5:1.5:3", "outside (0, 1]"),
        ("--vary a=1,2 --vary a=3", "twice"),
        ("--vary a=1,2 --param a=3", "keep one"),
        ("--vary a=1,2 --vary b=0,1 --vary y=1,2 --plot out.png", "two axes"),
        ("--vary a=1,2 -o absent/out.npz", "does not exist"),
    ],
)
def test_a_mistake_gives_status_2_and_its_cause(run, words, message):
    status, out, err = run(f"--t-end 1 {words}")
    assert (status, out) == (2, "") and message in err


def test_a_scheduler_that_does_not_answer_is_reported(run, monkeypatch):
    monkeypatch.setattr(grids, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        status, _, err = run(f"--t-end 1 --vary a=1,2 --scheduler 127.0.0.1:{closed.getsockname()[1]}")
    assert status == 2 and "no Dask scheduler answers" in err


def test_a_scheduler_without_dask_says_what_to_install(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = run("--t-end 1 --vary a=1,2 --scheduler unused")
    assert status == 1 and "pip install" in err
