"""Tempered derivatives, against their Laplace transforms."""

import pytest
import sympy as sp
from pytest import approx

from fhbvm_gen import Caputo, System, equilibria, fit, lyapunov
from support import inverse_laplace, mescd

t, y, a, r, k = sp.symbols("t y a r k")
TIGHT = {"rtol": 1e-13, "atol": 1e-13}
TIMES = [1e-3, 0.5, 1, 3, 10]


def transform(terms, rate=1, slope=0.7):
    """That of the solution of: the sum of the terms = 1 - rate y, from y = 2 and y' = slope."""

    def start(s, order, tempering):
        shifted = s + tempering
        return 2 * shifted ** (order - 1) + (order > 1) * (slope + 2 * tempering) * shifted ** (order - 2)

    return lambda s: (1 / s + sum(start(s, *it) for it in terms)) / (rate + sum((s + it[1]) ** it[0] for it in terms))


@pytest.fixture(scope="module")
def tempered(built):
    equation = sp.Eq(Caputo(y, a, tempering=r), 1 - k * y)
    return built(System.from_equations(equation, params={a: 0.6, r: 2, k: 1}, y0=[2]))


def test_a_tempered_state_rests_where_f_is_not_zero_and_nothing_overflows(tempered):
    sol = tempered.solve(2000, [1], t_eval=[1, 2000], **TIGHT)
    assert mescd(sol["y"], [0.44542591976414014, 1 / (1 + 2**0.6)]) >= 13


@pytest.mark.parametrize(
    ("order", "tempering", "rate"), [(0.1, 2, 1), (1, 2, 1), (0.6, 0, 1), (0.6, 1e-9, 1), (0.6, 1e3, 1), (0.9, 2, 1e7)]
)
def test_parameters_far_from_their_defaults(tempered, order, tempering, rate):
    exact = inverse_laplace(transform([(order, tempering)], rate), TIMES)
    for digits in (5, 13):
        sol = tempered.solve(10, params={a: order, r: tempering, k: rate}, rtol=10.0**-digits, atol=10.0**-digits)
        assert mescd(sol(TIMES)[0], exact) >= digits - 0.5


@pytest.mark.parametrize(
    "terms",
    [
        [(1.5, 0.5)],
        [(2, 1)],
        [(0.8, 1), (0.3, 1)],
        [(1, 0), (0.5, 1)],
        [(1.7, 0.5), (1.2, 0.5), (0.4, 0), (0.6, 2)],
    ],
    ids=str,
)
def test_several_terms_and_orders_above_one(built, terms):
    left = sum(Caputo(y, order, tempering=tempering) for order, tempering in terms)
    model = built(System.from_equations(sp.Eq(left, 1 - y), y0={y: [2, 0.7] if terms[0][0] > 1 else [2]}))
    assert mescd(model.solve(10, t_eval=TIMES, **TIGHT)["y"], inverse_laplace(transform(terms), TIMES)) >= 12


def test_the_derivative_of_a_function_of_time(built):
    model = built(System.from_equations([], observables={"d": Caputo(1 + t, 0.4, tempering=3)}))
    exact = inverse_laplace(lambda s: (s + 3) ** 0.4 * (1 / s + 1 / s**2) - (s + 3) ** -0.6, TIMES)
    assert mescd(model.solve(10, t_eval=TIMES, **TIGHT)["d"], exact) >= 12


def test_the_order_and_the_tempering_are_fitted(tempered):
    times = [0.01, 0.1, 0.3, 0.6, 1, 2, 4]
    result = fit(tempered, times, {y: inverse_laplace(transform([(0.8, 0.3)], 1.5), times)}, [a, r, k])
    assert list(result.params.values()) == approx([0.8, 0.3, 1.5], abs=1e-6)


def test_what_would_be_wrong_is_refused(tempered):
    with pytest.raises(ValueError, match=r"the tempering r is -1, outside \[0, infinity\)"):
        tempered.solve(1, params={r: -1})
    with pytest.raises(tempered.SolveError, match="Refine the mesh"):
        tempered.solve(mesh=[0, 1, 100])
    for study in (lambda: equilibria(tempered), lambda: lyapunov(tempered, 10)):
        with pytest.raises(ValueError, match="cannot be combined with tempering"):
            study()
    for rate in (-1, t, y):
        with pytest.raises(ValueError, match="the tempering is"):
            System.from_equations(Caputo(y, 0.5, tempering=rate) + y)
    with pytest.raises(ValueError, match="tempering cannot be combined with another derivative of y"):
        System.from_equations(Caputo(y, 0.8, tempering=1) + Caputo(y, 0.3))


def test_the_display_shows_the_tempering():
    system = System.from_equations(sp.Eq(Caputo(y, 0.5, tempering=2), -y))
    assert "D^(0.5, tempering=2) y = -y" in repr(system) and r"D^{0.5,\,2} y" in system._repr_latex_()
