"""Fractional integrals, and derivatives of states in observables."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.special import gamma

from fhbvm_gen import Caputo, Event, FractionalIntegral, System, equilibria, fit, lyapunov
from support import inverse_laplace, mescd, relaxation

t, x, y, u, a, b, k = sp.symbols("t x y u a b k")
TIGHT = {"rtol": 1e-13, "atol": 1e-13}
TIMES = np.array([1e-6, 1e-3, 0.5, 2, 10])


def test_an_integro_differential_equation_for_any_order_of_its_integral(built):
    equation = sp.Eq(Caputo(y, 1) + y + FractionalIntegral(y, a), 1)
    model = built(System.from_equations(equation, params={a: 0.5}, y0=[0]))
    assert model.states == ("y",) and mescd(model.solve(2, **TIGHT)["y"][-1], 0.4341151632441954) >= 13
    orders = [0, 0.01, 1, 1.3]
    runs = model.solve_many(2, params={a: orders}, t_eval=[2], **TIGHT)
    assert mescd(runs["y"], [inverse_laplace(lambda s, q=q: 1 / s / (s + 1 + s**-q), [2]) for q in orders]) >= 12


def test_abels_equation_of_the_second_kind_needs_no_derivative(built):
    model = built(System.from_equations(sp.Eq(y, 1 - FractionalIntegral(y, 0.7)), y0={y: 0}))
    assert mescd(model.solve(10, t_eval=TIMES, **TIGHT)["y"], [relaxation(0.7, time) for time in TIMES]) >= 12


def test_integrals_nest_and_hold_inputs_and_stand_in_events_and_observables(built):
    nested = FractionalIntegral(FractionalIntegral(u * y**2, 0.3) + 1, 2.2)
    events = {"one": Event(FractionalIntegral(y, 0.5) - 1)}
    model = built(System({y: 1}, 1, y0=[0], inputs={u: "hold"}, events=events, observables={"w": nested}))
    sol = model.solve((5, 15), inputs={u: 3}, t_eval=5 + TIMES[1:], **TIGHT)
    elapsed = sol.t - 5
    assert mescd(sol["w"], 6 * elapsed**4.5 / gamma(5.5) + elapsed**2.2 / gamma(3.2)) >= 12
    assert sol.t_events["one"] == approx([5 + gamma(2.5) ** (2 / 3)], abs=1e-11)


@pytest.fixture(scope="module")
def observed(built):
    return built(System({y: -k * y}, a, y0=[1], params={a: 0.6, b: 0.9, k: 1}, observables={"d": Caputo(y, b)}))


def derivative(order, by, rate, times=TIMES):
    return np.array([-rate * relaxation(order, time, rate, beta=1 + order - by) for time in times])


@pytest.mark.parametrize(
    ("order", "by", "rate", "at_start"),
    [
        (0.6, 0.9, 1, -np.inf),
        (0.6, 0.3, 1, 0),
        (0.6, 0.6, 1, -1),
        (0.3, 1, 1, -np.inf),
        (1, 1, 1, -1),
        (0.6, 0.9, 1e6, -np.inf),
    ],
)
def test_a_derivative_below_at_and_above_the_states_order(observed, order, by, rate, at_start):
    for digits in (4, 8, 12):
        tolerances = {"rtol": 10.0**-digits, "atol": 10.0**-digits}
        sol = observed.solve(10, t_eval=[0, *TIMES], params={a: order, b: by, k: rate}, max_steps=200, **tolerances)
        assert sol["d"][0] == at_start and mescd(sol["d"][1:], derivative(order, by, rate)) >= digits - 0.7


def test_the_derivative_after_a_jump_of_the_forcing_and_from_rest(built):
    model = built(System({y: sp.Heaviside(t - 1) - y}, 0.6, y0=[0], observables={"d": Caputo(y, 0.9)}))
    times = np.array([0, 0.5, 1 + 2.0**-20, 1.5, 3])
    sol = model.solve(3, t_eval=times, rtol=1e-12, atol=1e-12, max_steps=200)
    assert mescd(sol["d"], [0, 0, *-derivative(0.6, 0.9, 1, times[2:] - 1)]) >= 11
    assert sol["d"][-1] == approx(0.12443069394089451, abs=1e-12)


@pytest.mark.parametrize("as_equation", [False, True])
def test_every_derivative_of_a_state_of_an_order_above_one(built, as_equation):
    options = {"params": {b: 0.5}, "y0": {y: [2, 3]}, "observables": {"d": Caputo(y, b)}}
    system = System.from_equations(Caputo(y, 1.5) + y, **options) if as_equation else System({y: -y}, 1.5, **options)
    orders = [0.2, 1, 1.2, 1.5, 1.8, 2]
    runs = built(system).solve_many(10, params={b: orders}, t_eval=TIMES[1:], rtol=1e-12, atol=1e-12)

    def transform(by):
        return lambda s: s**by * ((2 * s**0.5 + 3 * s**-0.5) / (s**1.5 + 1) - 2 / s - (by > 1) * 3 / s**2)

    assert mescd(runs["d"], [inverse_laplace(transform(by), TIMES[1:]) for by in orders]) >= 11


def test_both_orders_are_fitted_from_the_derivative_alone(observed):
    times = np.geomspace(0.01, 5, 12)
    result = fit(observed, times, {"d": derivative(0.8, 0.5, 2, times)}, [a, b, k])
    assert list(result.params.values()) == approx([0.8, 0.5, 2], abs=1e-7)


def test_observables_change_neither_equilibria_nor_exponents():
    seen = {"d": Caputo(y, 0.5), "w": FractionalIntegral(y, 1)}
    system = System({y: 2 - y}, 1, y0=[0], observables=seen)
    (point,) = equilibria(system)
    assert point.y.tolist() == [2] and point.stable
    assert lyapunov(system, 50).exponents == approx([-1], abs=1e-8)


def test_what_has_no_value_is_refused(observed):
    with pytest.raises(ValueError, match="derivatives up to the order 1 only"):
        System({y: -y}, 0.6, observables={"d": Caputo(y, 1.1)})
    with pytest.raises(ValueError, match="y has no such derivative"):
        observed.solve(1, params={b: 1.1})
    with pytest.raises(ValueError, match="cannot be combined with a variable order"):
        System({y: -y}, 0.6 + t / 9, observables={"d": Caputo(y, 0.3)})
    with pytest.raises(ValueError, match="must be positive"):
        System({y: FractionalIntegral(y, -0.5)}, 1)
    with pytest.raises(ValueError, match="index is above 1"):
        System.from_equations(sp.Eq(FractionalIntegral(y, 0.5), t), y0={y: 0})


def test_the_display_shows_them_as_they_were_written():
    system = System({y: -FractionalIntegral(x * y, 0.5), x: 1}, 1, observables={"d": Caputo(y, 0.3)})
    assert repr(system).splitlines()[1:] == ["  D^1 y = -I^(0.5) (x*y)", "  D^1 x = 1", "  d = D^(0.3) y"]
    assert r"I^{0.5} \left(x y\right)" in system._repr_latex_()


@pytest.mark.parametrize("unit", [1e-9, 1e-6, 1e6])
def test_an_integral_that_no_equation_reads_is_accurate_in_any_unit(built, unit):
    wave = sp.sin(50 * t / k) ** 2
    observables = {"w": FractionalIntegral(wave, 1.5) / k**1.5, "small": FractionalIntegral(k**2 * wave, 1) / k**3}
    events = {"one": Event(FractionalIntegral(1 - wave, 1) / k - (1 + sp.sin(200) / 200))}
    model = built(System({y: -y / k}, 1, y0=[1], params={k: 1}, observables=observables, events=events))
    sol = model.solve(3 * unit, params={k: unit}, t_eval=[3 * unit])
    exact = (3**1.5 / gamma(2.5)) * (1 - float(mp.hyp1f2(1, 1.25, 1.75, -(150**2)))) / 2
    assert sol["w"] == approx([exact], rel=1e-9) and sol["small"] == approx([1.5 - np.sin(300) / 200], rel=1e-9)
    assert sol.t_events["one"] == approx([2 * unit], rel=1e-8)


def test_an_integral_of_round_off_costs_few_steps(built):
    system = System({x: y - x**2, y: x**2 - y}, 0.7, y0=[0.3, 0.7], observables={"w": FractionalIntegral(x + y - 1, 1)})
    sol = built(system).solve(10, max_steps=100)
    assert np.abs(sol["w"]).max() < 1e-11
