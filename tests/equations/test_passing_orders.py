"""Orders that pass one another, or reach the end of their interval, at run time."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx

from fhbvm_gen import Caputo, System, fit
from support import inverse_laplace, mescd

y, u, a, b, c = sp.symbols("y u a b c")
TIGHT = {"rtol": 1e-12, "atol": 1e-12}
TIMES = np.array([1e-3, 0.5, 1, 3, 10])


@pytest.fixture(scope="module")
def damped(built):
    left = Caputo(y, 2) + Caputo(y, b) + 0.5 * Caputo(y, c) + 0.3 * Caputo(y, 1) + y
    return built(System.from_equations(sp.Eq(left, 1), params={b: 0.3, c: 0.7}, y0={y: [2, 0.7]}))


def exact(first, second, times=TIMES):
    terms = [(1, 2), (1, first), (0.5, second), (0.3, 1)]

    def transform(s):
        start = sum(factor * (2 * s ** (q - 1) + (q > 1) * 0.7 * s ** (q - 2)) for factor, q in terms)
        return (1 / s + start) / (1 + sum(factor * s**q for factor, q in terms))

    return inverse_laplace(transform, times)


def test_the_reduced_system_at_the_defaults_is_the_plain_chain(damped):
    assert damped.internal_states == ("y", "D^b y", "D^c y", "y'") and damped.alpha == approx((0.3, 0.4, 0.3, 1))
    assert damped.rhs(0, [1, 2, 3, 4]) == approx([2, 3, 4, -2 - 1.5 - 1.2])


@pytest.mark.parametrize(
    "orders", [(0.7, 0.3), (0.5, 0.5), (0.5, 0.5 + 1e-9), (1.4, 0.2), (1, 0.5), (1, 1), (1.5, 1.2), (2, 0.5)], ids=str
)
def test_lower_orders_pass_each_other_and_an_integer(damped, orders):
    sol = damped.solve(10, params=dict(zip((b, c), orders, strict=True)), t_eval=TIMES, max_steps=200, **TIGHT)
    assert mescd(sol["y"], exact(*orders)) >= 11.5


def test_a_fit_takes_one_order_past_the_other(damped):
    times = np.linspace(0.5, 10, 20)
    result = fit(damped, times, {y: exact(0.75, 0.35, times)}, [b], params={b: 0.2, c: 0.35})
    assert result.params[b] == approx(0.75, abs=1e-7)


def test_the_sensitivity_where_two_orders_meet(damped):
    slope = (np.array(exact(0.5 + 1e-5, 0.5)) - exact(0.5 - 1e-5, 0.5)) / 2e-5
    sol = damped.solve(10, params={b: 0.5, c: 0.5}, t_eval=TIMES, wrt=b)
    assert sol.sensitivity[b][0] == approx(slope, abs=1e-8)


def test_no_order_may_pass_the_highest(damped):
    with pytest.raises(ValueError, match="must stay the highest"):
        damped.solve(1, params={b: 2.1})


@pytest.mark.parametrize(
    ("kind", "orders"),
    [
        ("linear", [(0.8, 0), (0.8, 0.8), (0.8, 1), (0.8, 1 - 1e-9), (1, 1)]),
        ("hold", [(0.8, 0), (0.8, 1e-9), (0.8, 0.8), (0.8, 0.8 - 1e-9), (1, 1)]),
    ],
)
def test_the_order_of_an_inputs_derivative_reaches_the_ends_of_its_interval(built, kind, orders):
    """The input is 2 until t = 0.7, and then has a unit step or a unit slope. At the order 0 the 2 counts."""
    equation = sp.Eq(Caputo(y, a) + y, Caputo(u, b))
    model = built(System.from_equations(equation, params={a: 0.8, b: 0.4}, inputs={u: kind}, y0=[0]))
    samples, n = (([0, 0.7, 10], [2, 2, 11.3]), 2) if kind == "linear" else (([0, 0.7], [2, 3]), 1)
    for own, by in orders:
        late = inverse_laplace(lambda s, own=own, by=by: s ** (by - n) / (s**own + 1), TIMES - 0.7)
        early = inverse_laplace(lambda s, own=own, by=by: 2 * (by == 0) / s / (s**own + 1), TIMES)
        sol = model.solve(10, params={a: own, b: by}, inputs={u: samples}, t_eval=TIMES, max_steps=200, **TIGHT)
        assert mescd(sol["y"], np.add(early, late)) >= 11.5
