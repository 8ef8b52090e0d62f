"""Equations as papers print them become explicit systems with the same solutions."""

import os
import subprocess
import sys

import pytest
import sympy as sp
from sympy import Eq, Rational

from fhbvm_gen import Caputo, delay
from fhbvm_gen.model.read.declarations import Declared
from fhbvm_gen.model.read.implicit import sides_of
from fhbvm_gen.model.transforms.explicit.multi_term import reduce_equations

t, x, y, z, a, p, q, tau = sp.symbols("t x y z a p q tau")
X, Y = sp.Function("x")(t), sp.Function("y")(t)
HALF = Rational(1, 2)


def reduced(equations, **params):
    defaults = {sp.Symbol(name): value for name, value in params.items()}
    return reduce_equations(sides_of(equations), Declared(None, t, defaults, {}, {}))


def names(reduction):
    return [state.name for state in reduction.equations]


def caputo(powers, order):
    """The closed form for a sum of powers of t."""
    result = 0
    for term in sp.Add.make_args(sp.expand(powers)):
        factor, power = term.as_coeff_exponent(t)
        if not (power.is_Integer and power < order):
            result += factor * sp.gamma(power + 1) / sp.gamma(power + 1 - order) * t ** (power - order)
    return result


def test_bagley_torvik_becomes_a_chain_through_the_first_derivative():
    load = sp.Piecewise((8, t <= 1), (0, True))
    result = reduced(Eq(Caputo(y, 2) + Caputo(y, 1.5) + y, load))
    velocity, fractional = sp.Symbol("y'"), sp.Symbol("D^1.5 y")
    assert list(result.equations.items()) == [
        (y, velocity),
        (velocity, fractional),
        (fractional, load - y - fractional),
    ]
    assert result.orders == (1, HALF, HALF)
    assert result.states == (y,)
    assert result.initial == (((0, 0),), ((0, 1),), (None,))


@pytest.mark.parametrize("orders", ["3 2.5 2 1 0.5", "2.7 0.3", "0.9 0.2", "3 1", "1.5 1.25", "7/3 1/3", "2.5"])
def test_a_known_solution_satisfies_the_reduced_system_and_its_initial_values(orders):
    orders = [Rational(order) for order in orders.split()]
    exact = 2 + 3 * t + 5 * t**2 + t**4
    forcing = sum(caputo(exact, order) for order in orders) + exact**2
    result = reduced(Eq(sum(Caputo(y, order) for order in orders) + y**2, forcing))
    values = {y: exact}
    for (state, right), order, slots in zip(result.equations.items(), result.orders, result.initial, strict=True):
        assert len(slots) == sp.ceiling(order)
        for j, slot in enumerate(slots):
            start = 0 if slot is None else exact.diff(t, slot[1]).subs(t, 0)
            assert values[state].diff(t, j).subs(t, 0) == start
        if right.is_Symbol:
            values[right] = caputo(values[state], order)
        else:
            assert abs((caputo(values[state], order) - right.subs(values)).subs(t, HALF).evalf(30)) < 1e-25


@pytest.mark.parametrize(
    "equation",
    [
        Eq(Y.diff(t, 2) + Y.diff(t), -Y),
        Y.diff(t, 2) + Caputo(Y, 1.0) + Caputo(Y, 0),
        [Eq(-y, Caputo(y, 2.0) + sp.Derivative(y, t))],
        2 * (Caputo(y, 2) + y) + Caputo(y, 1) + Y.diff(t),
    ],
)
def test_every_notation_gives_one_system(equation):
    velocity = sp.Symbol("y'")
    assert reduced(equation).equations == {y: velocity, velocity: -y - velocity}


def test_an_explicit_equation_is_kept_as_written():
    right = 0.1 * (y + 1) ** 3 - sp.Piecewise((sp.sin(y) / y, sp.Ne(y, 0)), (1, True)) + sp.Float(0.1 + 0.2)
    result = reduced(Eq(Caputo(y, 1.7), right))
    assert (result.equations, result.orders) == ({y: right}, (Rational(17, 10),))


def test_float_orders_subtract_exactly_and_irrational_ones_are_rounded():
    assert reduced(Caputo(y, 0.3) + Caputo(y, 0.1)).orders == (Rational(1, 10), Rational(1, 5))
    assert float(sum(reduced(Caputo(y, sp.sqrt(2)) + Caputo(y, 1)).orders)) == 2**0.5


def test_states_follow_the_equations_that_hold_their_highest_derivatives():
    result = reduced([Caputo(z, 2) + Caputo(x, 0.5), Eq(Caputo(y, 1.5), Caputo(x, 1)), Caputo(x, 1) + z])
    assert names(result) == ["z", "y", "x", "D^0.5 x"]
    assert result.initial == (((0, 0), (0, 1)), ((1, 0), (1, 1)), ((2, 0),), (None,))
    assert result.equations[y] == -z


def test_names_settle_a_tie():
    equations = [Caputo(x, 1) + Caputo(y, 1), Caputo(x, 1) - Caputo(y, 1) - 2]
    assert reduced(equations).states == (x, y)


def test_auxiliary_names_avoid_the_users():
    result = reduced(Caputo(y, 2) + Caputo(y, Rational(1, 3)) + sp.Symbol("y'"), **{"y'": 1.0})
    assert names(result) == ["y", "D^(1/3) y", "y'_"]


def test_parameter_orders_are_placed_by_their_defaults():
    equation = Caputo(y, 2) + Caputo(y, q) + y

    def orders(equation, default):
        return sp.Tuple(*reduced(equation, q=float(default)).orders).subs(q, default)

    assert orders(equation, 3 * HALF) == (1, HALF, HALF)
    assert orders(equation, HALF / 2) == (HALF / 2, 3 * HALF / 2, 1)
    assert orders(Caputo(y, 2 * q) + Caputo(y, q), Rational(7, 10)) == tuple(Rational(n, 10) for n in (7, 3, 4))


def test_a_highest_order_that_could_cross_an_integer_is_reported():
    result = reduced(Caputo(y, q) + Caputo(y, 0.5), q=1.0)
    assert result.orders == (HALF, q - HALF) and result.conditions[0][1:4] == (q, 0, 1)


def test_delays_come_out_in_one_form():
    result = reduced(Eq(Caputo(Y, 0.6), Y.subs(t, t - tau) * delay(Y, 2) + Y.subs(t, t - 0.5)), tau=1.0)
    assert result.equations == {y: delay(y, tau) * delay(y, 2) + delay(y, 0.5)}


def test_substitutions_cover_terms_that_only_an_event_writes():
    result = reduced(Caputo(y, 2) + Caputo(y, Rational(3, 2)) + y)
    event = Y + 2 * Y.diff(t) + 3 * Caputo(Y, 1.5)
    assert event.xreplace(result.substitutions) == y + 2 * sp.Symbol("y'") + 3 * sp.Symbol("D^1.5 y")


@pytest.mark.parametrize(
    "mass",
    [
        [[2, 1, 0], [1, 2, 1], [0, 1, 2]],
        [[0.1, 0.7, 0], [0.3, 0.2 * x, 0], [1, 1, 1.5]],
        [[sp.sin(t), sp.cos(t), 0], [sp.cos(t), -sp.sin(t), 0], [0, 0, 1 + x**2]],
        [[a * x, 1 + y, z], [1, sp.exp(y), 2], [x, 1, sp.Piecewise((4, t < 1), (5, True))]],
        [[1e-30, 2e-30, 0], [1, 1, 0], [0, 0, 1e-40]],
    ],
)
def test_a_mass_matrix_is_inverted_even_where_a_pivot_vanishes(mass):
    mass, force = sp.Matrix(mass), sp.Matrix([y, -x, 1 + z])
    result = reduced(Eq(mass * sp.Matrix([Caputo(x, 0.5), Caputo(y, 1), Caputo(z, 1.5)]), force), a=2.0)
    point = {t: 0, x: 2, y: 3, z: 5, a: 7}
    expected = mass.subs(point).evalf(40).LUsolve(force.subs(point))
    found = [float(result.equations[state].subs(point)) for state in (x, y, z)]
    assert found == pytest.approx([float(value) for value in expected], rel=1e-14)


def test_a_highest_derivative_may_stand_in_the_branches_of_a_piecewise():
    rate = reduced(sp.Piecewise((2 * Caputo(y, 1), t < 1), (4 * Caputo(y, 1) + 1, True)) - y).equations[y]
    assert [rate.subs({t: time, y: 9}) for time in (0, 2)] == [Rational(9, 2), 2]


DX, DY = Caputo(x, 1), Caputo(y, 1)


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (DY**2 + y, r"equation 1 is nonlinear in a highest derivative \(y'\)"),
        ([DX + y, DX * DY - 1], "equation 2 is nonlinear"),
        (sp.Piecewise((DY, DY > 0), (2 * DY, True)) - 1, "nonlinear"),
        ([DX + DY, 2 * DX + 2 * DY - x], "singular: equations 1, 2 cannot be solved for x', y'"),
        ([DX + DY / 3.0, 3 * DX + DY - x], "singular"),
        ([DX + x * DY, y * DX + x * y * DY - 1], "singular"),
        ((sp.sin(t) ** 2 + sp.cos(t) ** 2 - 1) * DY + y, "singular"),
        (a * DY + y, "singular at the parameters' defaults"),
        ([DX + DY, x - y], "equation 2 holds none of the highest derivatives"),
        ([DX - 1, DX - 2, DY + Caputo(z, 1)], "singular: equation 2"),
        (DX + DY, r"1 equation for 2 differentiated unknowns \(x, y\)"),
        ([DY + x, x - y], "2 equations for 1 differentiated unknown"),
        (Eq(y, 1), "no derivative"),
        ([], "no derivative"),
        (Caputo(y**2, 0.5), "not a state"),
        (sp.Derivative(X * Y, t), "not a state"),
        (Caputo(Y.subs(t, t - 1), 0.5), "not a state"),
        (DY + Y.subs(t, t - 1).diff(t), "present time"),
        (Caputo(Caputo(y, 0.5), 0.5), "nests"),
        (Caputo(Y.diff(t), 0.5), "nests"),
        (DY + Caputo(t, 0.5), "the time"),
        (DY + Caputo(q, 0.5), "a parameter"),
        (sp.Derivative(y, x), "time="),
        (Caputo(y, -0.5), "positive"),
        (Caputo(y, a), "positive"),
        (Caputo(y, t), "linear in symbols"),
        (Caputo(y, q**2), "linear in symbols"),
        (Caputo(y, sp.oo), "real number"),
        (Caputo(y, 1) + Caputo(y, q), "coincide"),
        (DY + X, r"x\(t\) is never differentiated"),
        (DY + Y.subs(t, t + 1), "a delay tau >= 0"),
        (DY + Y.subs(t, t - Y), "free of states"),
        (Caputo(y, 2) + delay(DY, 1), "does not delay a state"),
        (DY + sp.Symbol("y", positive=True), "two different symbols"),
    ],
)
def test_what_cannot_be_reduced_is_refused_with_its_cause(equations, message):
    with pytest.raises(ValueError, match=message):
        reduced(equations, a=0.0, q=1.0)


def test_a_mass_matrix_too_large_to_invert_is_refused_rather_than_attempted():
    states = sp.symbols("u:8")
    equations = [sum(sp.cos(u + 2 * v) * Caputo(v, 1) for v in states) + Caputo(u, 1) - u for u in states]
    with pytest.raises(ValueError, match="too many to solve symbolically"):
        reduced(equations)


def test_a_state_that_appears_at_order_zero_needs_an_equation():
    with pytest.raises(ValueError, match="x is given as a state"):
        reduced(DY + Caputo(x, 0))


@pytest.mark.parametrize("equations", [False, "y' = y", {y: -y}, [y < DY]])
def test_only_equations_are_accepted(equations):
    with pytest.raises(TypeError, match="Eq"):
        reduced(equations)


def test_the_result_does_not_depend_on_the_hash_seed():
    script = """
import sympy as sp
from fhbvm_gen import Caputo as D
from fhbvm_gen.model.read.declarations import Declared
from fhbvm_gen.model.read.implicit import sides_of
from fhbvm_gen.model.transforms.explicit.multi_term import reduce_equations
t, u, v, w = sp.symbols("t u v w")
tops = sp.Matrix([D(u, 2), D(v, 0.5), D(w, 1.5)])
mass = sp.Matrix([[u, v, 1], [t, 2, w], [1, u, 3]])
print(reduce_equations(sides_of(mass * tops + sp.Matrix([D(w, 0.3), D(u, 1.2), v])), Declared(None, t, {}, {}, {})))
"""
    outputs = {
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(outputs) == 1
