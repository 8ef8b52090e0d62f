"""A user's names are data: they never become identifiers, source text or spreadsheet formulas."""

import csv

import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import System
from support import mescd, relaxation

ORDINARY = "S I E N lambda gamma y0 x0 h k int M y_1 c_0 time_0 shared_0 out lane NAN".split()  # noqa: SIM905
FOREIGN = [r"\omega_{0}", "α", "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}", "ﬁ", "fi", "x y", "1", "a,b"]
HOSTILE = ["a\n#error", '"""', "'", "*/ #error /*", "b*\\", "c*??/", "{{ 1/0 }}", "\0", "=1+1", "@SUM(A1)"]
NAMES = [*HOSTILE, *FOREIGN, *ORDINARY]


def test_any_name_serves_as_a_state(built, tmp_path):
    names = [name for name in NAMES if name != "\0"]  # which Python 3.10's csv module refuses
    states = [*map(sp.Symbol, names), *sp.symbols(f"u:{48 - len(names)}")]
    model = built(System({u: -(i + 1) * u for i, u in enumerate(states)}, 0.5, y0=np.ones(48)), s=2)
    sol = model.solve(1, t_eval=[1], rtol=1e-6, atol=1e-8)
    for i, name in enumerate(names):
        assert mescd(sol[name], relaxation(0.5, 1, i + 1)) > 5, name
    sol.save(tmp_path / "out.csv")
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as file:
        header = next(csv.reader(file))
    assert header[1 : len(names) + 1] == [f"'{name}" if name[0] in "=@" else name for name in names]


def test_any_name_serves_as_a_parameter(built):
    x, y = sp.symbols("x y")
    total = sum(2**i * sp.Symbol(name) for i, name in enumerate(NAMES))
    model = built(System({x: total, y: x}, 0.7, params=dict.fromkeys(NAMES, 0)))
    assert [model.rhs(0, [0, 0], {name: 1})[0] for name in NAMES] == [2**i for i in range(len(NAMES))]


@pytest.mark.parametrize("name", ["../up", 'a"\nb'])
def test_a_systems_name_cannot_leave_the_output_folder(built, tmp_path, name):
    x, y = sp.symbols("x y")
    built(System({x: y, y: x}, 0.7, name=name), out=tmp_path / "out")
    (description,) = tmp_path.rglob("model.json")
    assert description.parent.parent == tmp_path / "out"
    assert description.parent.name.isidentifier()
