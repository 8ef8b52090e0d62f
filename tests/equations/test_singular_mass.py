"""Equations whose constant mass matrix is singular, taken as they are printed."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.linalg import expm

from fhbvm_gen import Caputo, Event, System, equilibria
from support import mescd, relaxation

t, a, b, c, q = sp.symbols("t a b c q")
TIGHT = {"rtol": 1e-13, "atol": 1e-13}


def capacitor(order=q, size=c, **options):
    """The constraint is a + b = 1, so that 2 c D b = -b."""
    current = size * (Caputo(a, order) - Caputo(b, order))
    options = {"params": {q: 1, c: 1}, "y0": [0.5, 0.5], **options}
    return System.from_equations([sp.Eq(current, 1 - a), sp.Eq(current, b)], **options)


def test_a_capacitor_between_two_nodes_at_any_order_and_size(built):
    model = built(capacitor())
    assert model.states == ("a", "b") and mescd(model.solve(1, **TIGHT)["b"][-1], np.exp(-0.5) / 2) >= 13
    sol = model.solve(1, [0.2, 0.8], params={q: 0.6, c: 3}, wrt=c, **TIGHT)
    assert mescd(sol["b"][-1], 0.8 * relaxation(0.6, 1, 1 / 6)) >= 12
    assert sol.sensitivity[c][1, -1] == approx(0.8 * relaxation(0.6, 1, 1 / 6, beta=0.6) / 0.6 / 18, abs=1e-11)


def test_an_inconsistent_start_keeps_the_charge_and_warns(built):
    with pytest.warns(UserWarning, match="a, b jumped away from y0"):
        sol = built(capacitor()).solve(1, [3, 1], t_eval=[0])
    assert sol.y[:, 0] == approx([1.5, -0.5])


def test_orders_above_one_take_the_derivatives_of_both_states(built):
    model = built(capacitor(1.5, 1, params={}, y0={a: [0.5, -2], b: [0.5, 2]}))
    exact = 0.5 * relaxation(1.5, 2, 0.5) + 2 * relaxation(1.5, 2, 0.5, beta=2)
    assert mescd(model.solve(2, **TIGHT)["b"][-1], exact) >= 12


def test_two_equations_for_one_derivative_fix_an_algebraic_state(built):
    system = System.from_equations([sp.Eq(Caputo(a, 1), -a), sp.Eq(2 * Caputo(a, 1), b)], y0={a: 1, b: 0})
    assert built(system).solve(1)["b"][-1] == approx(-2 / np.e)


@pytest.mark.parametrize("first", [1e-6 / 3, np.pi * 1e-6])
def test_coefficients_that_cancel_only_to_round_off_are_singular(built, first):
    """The constraint is a + b + c = 0. The charges on the two capacitors then follow a linear system."""
    one, two = first * (Caputo(a, 1) - Caputo(b, 1)), 4.7e-6 * (Caputo(b, 1) - Caputo(c, 1))
    equations = [sp.Eq(one, -a / 1e5), sp.Eq(two - one, -b / 1e5), sp.Eq(-two, -c / 1e5)]
    states = np.linalg.inv([[first, -first, 0], [0, 4.7e-6, -4.7e-6], [1, 1, 1]])[:, :2]
    exact = states @ expm(np.array([-states[0], states[2]]) / 1e5) @ [first, 4.7e-6]
    assert built(System.from_equations(equations, y0={a: 1, b: 0, c: -1})).solve(1).y[:, -1] == approx(exact, abs=1e-10)


def test_a_coefficient_may_be_zero_by_default_and_is_named_if_it_turns_so(built):
    current = c * Caputo(a, 1) + q * Caputo(b, 1)
    model = built(System.from_equations([sp.Eq(current, -a), sp.Eq(current, -b)], params={c: 0, q: 1}, y0=[1, 1]))
    assert model.solve(1).y[:, -1] == approx([np.exp(-1)] * 2)
    with pytest.raises(ValueError, match=r"the size of q is 0.*mass matrix"):
        model.solve(1, params={c: 1, q: 0})


def test_the_transistor_amplifier(built):
    """The problem and its solution at t = 0.2 are from the Bari test set for initial value problem solvers."""
    y = sp.symbols("y1:9")
    d, first, second = [Caputo(it, 1) for it in y], *(1e-6 * (sp.exp((y[i] - y[i + 1]) / 0.026) - 1) for i in (1, 4))
    left = [1e-6 * (d[1] - d[0]), 1e-6 * (d[0] - d[1]), -2e-6 * d[2], 3e-6 * (d[4] - d[3]), 3e-6 * (d[3] - d[4])]
    left += [-4e-6 * d[5], 5e-6 * (d[7] - d[6]), 5e-6 * (d[6] - d[7])]
    right = [(y[0] - 0.1 * sp.sin(200 * sp.pi * t)) / 1000, (2 * y[1] - 6) / 9000 + 0.01 * first, y[2] / 9000 - first]
    right += [(y[3] - 6) / 9000 + 0.99 * first, (2 * y[4] - 6) / 9000 + 0.01 * second, y[5] / 9000 - second]
    right += [(y[6] - 6) / 9000 + 0.99 * second, y[7] / 9000]
    model = built(System.from_equations(list(map(sp.Eq, left, right)), y0=[0, 3, 3, 6, 3, 3, 6, 0]))
    exact = [-0.005562145012262709, 3.006522471903042, 2.849958788608128, 2.926422536206241]
    exact += [2.704617865010554, 2.761837778393145, 4.770927631616772, 1.236995868091548]
    assert model.states == tuple(it.name for it in y)
    assert mescd(model.solve(0.2, t_eval=[0.2], rtol=1e-12, atol=1e-12).y[:, 0], exact) >= 11


def test_what_is_not_of_index_one_or_not_constant_is_refused():
    current = Caputo(a, 1) - Caputo(b, 1)
    for equations, message in [
        ([sp.Eq(current, 1), sp.Eq(current, a - b)], "index is above 1"),
        ([sp.Eq(t * current, 1 - a), sp.Eq(current, b)], "the system is singular"),
        ([sp.Eq(current + Caputo(b, 0.5), 1 - a), sp.Eq(current, b)], "another derivative"),
    ]:
        with pytest.raises(ValueError, match=message):
            System.from_equations(equations)
    with pytest.raises(
        ValueError, match=r"equations 1, 2 have.*another derivative of a, b, in an equation or in an obs"
    ):
        capacitor(observables={"rate": Caputo(a, 0.5)})
    with pytest.raises(ValueError, match="cannot be combined with a reset of a"):
        capacitor(events={"full": Event(a - 0.9, reset={a: 0})})
    with pytest.raises(ValueError, match="cannot be combined with a singular mass matrix"):
        equilibria(capacitor())
