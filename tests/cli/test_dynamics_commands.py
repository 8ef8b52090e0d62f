"""`equilibria`, `lyapunov` and `basins`, and the flags that came with them."""

import json

import numpy as np
import pytest
from pytest import approx

from fhbvm_gen.cli import main
from support import relaxation

MODELS = """
import sympy as sp
from fhbvm_gen import Caputo, System
x, y, q = sp.symbols("x y q")
bistable = System({x: x - x**3, y: -y}, q, params={q: 0.9})
terms = System.from_equations(Caputo(y, 1) + Caputo(y, 0.5) + y, y0=[1])
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models.py").write_text(MODELS)

    def run(words, model="bistable"):
        return main([words.split()[0], f"models.py:{model}", *words.split()[1:]]), *capsys.readouterr()

    return run


def test_equilibria(run):
    points = json.loads(run("equilibria --json --box x=-0.5:5 --alpha 0.5")[1])
    assert [(it["y"], it["stable"], it["critical_order"]) for it in points] == [([0, 0], False, 0), ([1, 0], True, 2)]
    assert "x = -1, y = 0: stable" in run("equilibria")[1]


def test_lyapunov(run, tmp_path):
    found = json.loads(run("lyapunov --t-end 100 --y0 0,0 --count 1 --vary q=0.5,1 --json --plot out.png")[1])
    assert found["exponents"] == [[approx(1)], [approx(1)]] and (tmp_path / "out.png").exists()
    assert json.loads(run("lyapunov --t-end 100 --y0 1,0 --param q=1 --restart 1 --json")[1])["exponents"] == approx(
        [-1, -2], abs=1e-6
    )


def test_basins(run, tmp_path):
    status, out, _ = run("basins --t-end 50 --vary x=-2:2:4 --vary y=0,1 -o out.npz --plot out.png")
    assert status == 0 and "50.00%  rest at (-1, 0)" in out
    with np.load(tmp_path / "out.npz") as saved:
        assert saved["labels"].tolist() == [[0, 0], [0, 0], [1, 1], [1, 1]] and saved["format_version"] == 1


def test_alpha_sets_every_order_and_may_be_varied(run):
    assert float(run("solve --t-end 2 --y0 0,1 --alpha 1/2")[1].split(",")[-1]) == approx(relaxation(0.5, 2))
    rows = run("sweep --t-end 2 --y0 0,1 --vary alpha=0.4,0.6")[1].splitlines()[1:]
    assert [float(row.split(",")[-1]) for row in rows] == approx([relaxation(0.4, 2), relaxation(0.6, 2)])


def test_a_map_of_periods_and_an_archive_come_from_one_sweep(run, tmp_path):
    assert run("sweep --t-end 9 --vary x=1,2 --vary y=1,20 --escape 10 --points 4 -o out.npz --plot out.png")[0] == 0
    with np.load(tmp_path / "out.npz") as saved:
        assert saved["t"].tolist() == [0, 3, 6, 9] and saved["status"].tolist() == [0, -9, 0, -9]


def test_states_chooses_what_is_plotted(run, monkeypatch):
    drawn = []
    monkeypatch.setattr("fhbvm_gen.cli.outputs.save_figure", lambda axes, _: drawn.append(axes))
    assert [run(f"solve --t-end 1 --y0 2,1 --plot out.png --states {rest}")[0] for rest in ("y", "y,x --phase")] == [
        0,
        0,
    ]
    assert len(drawn[0].lines) == 1 and (drawn[1].get_xlabel(), drawn[1].get_ylabel()) == ("y", "x")


@pytest.mark.parametrize(
    ("words", "model", "message"),
    [
        ("solve --t-end 1 --alpha 0.5", "terms", "multi-term"),
        ("solve --t-end 1 --y0 1,1 --alpha 1.5", "bistable", "needs 2 initial values"),
        ("solve --t-end 1 --y0 1,1 --states z --plot out.png", "bistable", "choose from x, y"),
        ("solve --t-end 1 --y0 1,1 --escape -1", "bistable", "positive bound"),
        ("equilibria --box x=3:1", "bistable", "low < high"),
        ("basins --t-end 1 --vary x=1,2 -o out.csv", "bistable", ".npz"),
    ],
)
def test_a_mistake_gives_status_2(run, words, model, message):
    status, out, err = run(words, model)
    assert (status, out) == (2, "") and message in err
