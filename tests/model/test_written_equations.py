"""Equations as papers print them, solved and displayed."""

import numpy as np
import sympy as sp
from sympy import Eq

from fhbvm_gen import Caputo, System, delay
from support import mescd, relaxation

t, x, y, q = sp.symbols("t x y q")
X, Y = sp.Function("x")(t), sp.Function("y")(t)
BAGLEY_TORVIK = Eq(Caputo(y, 2) + Caputo(y, 1.5) + y, sp.Piecewise((8, t <= 1), (0, True)))


def test_bagley_torvik_under_a_pulse_matches_its_laplace_inversion(built):
    model = built(System.from_equations([BAGLEY_TORVIK], y0={y: [0, 0]}))
    sol = model.solve(30, t_eval=[1, 5, 30], rtol=1e-12, atol=1e-13)
    assert (model.states, model.internal_states) == (("y",), ("y", "y'", "D^1.5 y"))
    assert mescd(sol.y, [[2.3155258227925759, -0.45564134053840937, 0.035879382882638478]]) >= 11


def test_six_terms_keep_nine_digits_to_a_long_time(built):
    left = Y.diff(t, 3) + Caputo(Y, 2.5) + Y.diff(t, 2) + 4 * Y.diff(t) + Caputo(Y, 0.5) + 4 * Y
    model = built(System.from_equations(Eq(left, 6 * sp.cos(t)), y0={Y: [1, 1, -1]}))
    sol = model.solve(5000, t_eval=[1, 100, 5000], rtol=1e-12, atol=1e-13)
    assert mescd(sol["y"], np.sin(sol.t) + np.cos(sol.t)) >= 9


def test_a_system_coupled_in_its_highest_derivatives(built):
    equations = (Eq(Caputo(X, q) + sign * Caputo(Y, q), -X - 2 * sign * Y) for sign in (1, -1))
    model = built(System.from_equations(equations, params={q: 0.7}, y0={"x": 1, "y": 1}))
    assert mescd(model.solve(2, t_eval=[2]).y, [[relaxation(0.7, 2)], [relaxation(0.7, 2, rate=2)]]) >= 9


def test_a_function_and_its_derivative_are_states_of_an_explicit_system(built):
    model = built(System({Y: Y.diff(t), Y.diff(t): -2 * Y}, 0.7, y0={Y: 1, Y.diff(t): 0}))
    assert model.states == ("y", "y'")
    assert list(model.rhs(0, [3, 5])) == [5, -6]


def test_a_system_is_typeset_with_its_orders_delays_and_parameters():
    s, omega = sp.symbols("s omega")
    system = System({x: -omega * delay(y, 2), y: x}, [0.7, "1/3"], params={omega: 1.5}, time=s)
    assert system._repr_latex_() == (
        r"$$\begin{aligned}D^{0.7} x &= - \omega y\left(s - 2\right) \\ D^{\frac{1}{3}} y &= x \\ "
        r"&\omega = 1.5\end{aligned}$$"
    )


def test_a_reduced_system_shows_what_was_written():
    system = System.from_equations(Eq(Caputo(y, 2) + Caputo(y, 1.5), -y))
    assert "D^{1.5} y + D^{2} y &= - y" in system._repr_latex_()
    assert "D^(1.5) y + D^2 y = -y" in repr(system)


def test_a_large_system_shows_only_its_beginning():
    states = sp.symbols("u:100")
    system = System(dict.fromkeys(states, sp.sin(sp.Add(*states))), 0.5)
    for text in (repr(system), system._repr_latex_()):
        assert "and 88 more equations" in text
        assert len(text) < 2500
