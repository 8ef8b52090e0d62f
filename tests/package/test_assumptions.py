"""SymPy simplifies by what a symbol assumes, so a value that breaks it gets a warning."""

import pytest
import sympy as sp

from fhbvm_gen import Caputo, System, fit
from support import relaxation

pytestmark = pytest.mark.filterwarnings("error")

x, k, t = sp.symbols("x k t", positive=True)
n, c = sp.Symbol("n", integer=True), sp.Symbol("c", real=True)


@pytest.fixture(scope="module")
def model(built):
    return built(System({x: -abs(k) * abs(x) * sp.cos(2 * sp.pi * n) + c}, 0.7, params={k: 1, n: 0, c: 0}, y0=[1]))


def test_values_that_keep_their_assumptions_pass_in_silence(model):
    assert model.solve(1).y[0, -1] == pytest.approx(relaxation(0.7, 1))
    assert model.solve(1, [0], params={c: 1}).success
    assert model.solve_many(1, t_eval=[1], params={k: [1, 2]}).success.all()


@pytest.mark.parametrize(
    ("change", "news"),
    [
        ({"params": {"k": -1}}, "parameter k is -1, but its symbol is assumed to be positive"),
        ({"params": {"k": 0}}, "parameter k is 0, .* positive"),
        ({"params": {"n": 0.5}}, "parameter n is 0.5, .* integer"),
        ({"y0": [-2]}, "state x starts at -2, .* positive"),
        ({"y0": [0]}, "state x starts at 0, .* positive"),
        ({"params": {"c": -5}}, "state x reaches -2.6.* positive"),
        ({"t_span": (-1, 1)}, "reaches t = -1, .* positive"),
    ],
)
def test_each_kind_of_value_is_checked_in_solve_and_solve_many(built, model, change, news):
    if "t_span" in change:
        model = built(System({x: abs(t)}, 0.7, y0=[1]))
    for solve in (model.solve, model.solve_many):
        with pytest.warns(UserWarning, match=news) as caught:
            solve(**{"t_span": 1, "t_eval": [1], **change})
        assert [warning.filename for warning in caught] == [__file__]


def test_one_member_of_many_is_enough(model):
    with pytest.warns(UserWarning, match="k is -3"):
        model.solve_many(1, t_eval=[1], params={k: [1, -3, 2]})


def test_a_default_and_a_function_are_checked_too(built):
    y = sp.Function("y", negative=True)(t)
    system = System.from_equations(sp.Eq(Caputo(y, 0.7), k * y), params={k: -1}, y0=[1])
    with pytest.warns(UserWarning) as caught:
        built(system).solve(1)
    assert [str(warning.message).partition(",")[0] for warning in caught] == [
        "the parameter k is -1",
        "the state y starts at 1",
    ]


def test_a_fit_warns_once_if_it_ends_at_such_a_value(model):
    with pytest.warns(UserWarning, match=r"parameter k is -0\.\d+, .* positive") as caught:
        fit(model, [0.5, 1, 2], {x: [1.2, 1.4, 1.8]}, [k])
    assert len(caught) == 1
