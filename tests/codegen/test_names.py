"""A user's names are data: they never become identifiers, source text or spreadsheet formulas."""

import csv
import re

import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import Caputo, System, delay
from fhbvm_gen.codegen.render import _distribution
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


@pytest.mark.parametrize("name", ["infected %", "a&b", "#1", "$x$", "x_{", "a~b^", r"\end{aligned}", *HOSTILE])
def test_a_name_cannot_break_the_typeset_equations(name):
    state, function = sp.Symbol(name), sp.Function(name.replace("\0", "0"))(sp.Symbol("t"))
    for system in (
        System({state: -(state**2) + delay(state, 1)}, 0.5),
        System({"y": state}, 0.5, params={state: 1}),
        System.from_equations(sp.Eq(Caputo(function, 0.5), -function)),
    ):
        body = system._repr_latex_().removeprefix(r"$$\begin{aligned}").removesuffix(r"\end{aligned}$$")
        bare = re.sub(r"&=|\\\\ &|\\[%&#$_{}]", "", body)
        assert not re.search(r"[%&#$~\n]|\\end", bare) and bare.count("{") == bare.count("}")


@pytest.mark.parametrize(
    ("name", "tex"),
    [
        ("alpha_1", r"\alpha_{1}"),
        (r"\omega_{0}", r"\omega_{0}"),
        (r"\hat{x}_{i,j}", r"\hat{x}_{i,j}"),
        ("I^*", "I^{*}"),
        ("infected %", r"{\text{infected }\%}"),
    ],
)
def test_a_name_that_is_mathematics_is_typeset_as_such(name, tex):
    assert f"D^{{0.5}} {tex} &=" in System({name: 1}, 0.5)._repr_latex_()


def test_names_that_pip_cannot_spell_give_different_distributions():
    names = [_distribution(name) for name in ("модель", "模型", "α1", "β1", "_", "model", "my_model")]
    assert len(set(names)) == len(names) and names[-2:] == ["model", "my-model"]
    assert all(re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", name) for name in names)
