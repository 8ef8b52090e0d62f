"""Small problems in which two features meet at a rounding error, each with a closed form."""

import warnings

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sympy import Eq

from benchmarks.pairs.cases import Case, judged
from fhbvm_gen import AtanganaBaleanu, Caputo, CaputoFabrizio, Event, MittagLeffler, System, delay
from support import relaxation

t, y, z, a, q, u, tau = sp.symbols("t y z a q u tau")
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("equations", "options", "start"),
    [
        ([Eq(CaputoFabrizio(y, 0.6), z - y), Eq(z, 1 + t)], {"y0": {y: 1, z: 0}}, 1),
        (Eq(AtanganaBaleanu(y, 0.6), delay(y, 1)), {"y0": {y: 1}, "history": {y: 0}}, 1),
        (Eq(AtanganaBaleanu(y, 0.6), delay(y, 1)), {"y0": {y: 0}, "history": {y: 1}}, 0.4),
    ],
)
def test_a_bounded_kernel_warns_exactly_when_its_state_jumps(built, equations, options, start):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sol = built(System.from_equations(equations, **options)).solve(0.5, t_eval=[0])
    assert sol["y"] == approx([start])
    assert ["jumps away" in str(it.message) for it in caught] == [True] * (start != options["y0"][y])


def test_a_cusp_in_time_beside_a_state_is_no_moving_jump(built):
    model = built(System({y: a * t**q * y}, 1, y0=[1], params={q: 0.2, a: 0.5}))
    power = 2**1.2 / 1.2
    assert model.solve(2, wrt=[a]).sensitivity["a"][0, -1] == approx(power * np.exp(0.5 * power), rel=1e-9)


def test_a_root_that_starts_with_a_jump_may_round_outside_its_domain(built):
    """In the time s = psi - 1, D^0.5 y = 1 + sqrt(s(t - tau)) from tau on, which mpmath integrates."""
    psi = sp.sqrt(t + 1)
    forcing = sp.Piecewise((0, t < tau), (1 + sp.sqrt(psi.subs(t, t - tau) - 1), True))
    model = built(System.from_equations(Eq(Caputo(y, 0.5, psi=psi), forcing), y0=[0], params={tau: 0.5}))
    lags = np.arange(300, 900, 2) / 1000
    runs = model.solve_many(2, t_eval=[2], params={tau: lags})
    assert runs.success.all()
    with mp.workdps(25):
        lag = mp.mpf(lags[24])
        f = lambda s: (1 + mp.sqrt(mp.sqrt(s * s - lag) - 1)) / mp.sqrt(mp.pi * (mp.sqrt(3) - s))  # noqa: E731
        exact = mp.quad(f, [mp.sqrt(1 + lag), mp.sqrt(3)]).real
    assert runs["y"][24, 0] == approx(float(exact), rel=1e-9)


def test_a_constraint_may_hold_a_root_that_starts_at_t0(built):
    psi = sp.log(t + sp.Rational(237, 250))
    s = psi - psi.subs(t, 0)
    model = built(System.from_equations([Eq(Caputo(y, 0.5, psi=psi), z), Eq(z, s**0.7)], y0={y: 0, z: 1}))
    exact = sp.gamma(1.7) / sp.gamma(2.2) * s.subs(t, 2) ** 1.2
    assert model.solve(2)["y"][-1] == approx(float(exact), rel=1e-9)


@pytest.mark.parametrize("high", [0.3, 0.5])
def test_a_distributed_order_follows_a_late_step(built, high):
    left = sp.Integral(Caputo(y, q), (q, 0, high))
    model = built(System.from_equations(Eq(left, sp.Heaviside(t - 1) - y), y0=[0]))
    exact = mp.invertlaplace(lambda s: 1 / (s * (1 + (s**high - 1) / mp.log(s))), 1, method="talbot")
    assert model.solve(2)["y"][-1] == approx(float(exact), rel=1e-9)


def test_a_sensitivity_of_a_distributed_order_is_found_where_its_terms_cancel(built):
    equation = Eq(sp.Integral(Caputo(y, q), (q, 0, 0.3)), a * (1 + a / 4) - a * y)
    model = built(System.from_equations(equation, y0=[1 + a / 4], params={a: 0.7}))
    assert model.solve(2, wrt=[a], max_steps=500).sensitivity["a"][0, -1] == approx(0.25, rel=1e-9)


def test_an_event_may_hold_the_derivative_of_an_input(built):
    events = {"level": Event(Caputo(u, 0.5) - 1)}
    model = built(System.from_equations(Caputo(y, 0.5) + y, y0=[1], inputs=[u], events=events))
    assert model.solve(2, inputs={u: ([0, 2], [0, 2])}).t_events["level"] == approx([np.pi / 4], rel=1e-9)


def test_a_complex_model_takes_a_real_function_of_a_power_of_time(built):
    model = built(System({y: sp.I * MittagLeffler(-(t**0.6), 0.6)}, 0.6, y0=[0]))
    assert model.solve(1)["y"][-1] == approx(1j * (1 - relaxation(0.6, 1)), rel=1e-9)


def test_the_taylor_terms_of_a_derivative_by_psi_are_in_psi(built):
    """In s = log t, the right-hand side is D^1.5 of s + H(s - 1/2), and the derivative does not see s."""
    g = sp.log(t) + sp.Heaviside(sp.log(t) - 0.5)
    equation = Eq(Caputo(y, 1.7, psi=sp.log(t)), Caputo(g, 1.5, psi=sp.log(t)))
    sol = built(System.from_equations(equation, y0={y: [0, 0]}, at_rest=False)).solve((1, np.e**2))
    assert sol["y"][-1] == approx(1.5**0.2 / float(sp.gamma(1.2)), rel=1e-9)


@pytest.mark.parametrize(
    ("case", "route"),
    [
        (Case(("size-1e-9", "distributed-order"), seed=1), "solve"),
        (Case(("distributed-order", "constant-delay"), seed=1), "solve"),
        (Case(("order-above-1", "distributed-order")), "wrt"),
        (Case(("t0", "distributed-order"), ("caputo-fabrizio",)), "wrt"),
    ],
    ids=str,
)
def test_a_chain_of_tiny_orders_is_not_held_up_by_the_noise_that_it_passes_on(case, route):
    (outcome,) = judged(case, case.problem(), [route])
    assert str(outcome).startswith("right"), outcome


def test_an_observable_may_hold_the_time_where_psi_cannot_be_undone(built):
    equation = Eq(Caputo(y, 0.5, psi=t + t**2), -y)
    sol = built(System.from_equations(equation, y0=[1], observables={"w": t * y})).solve(2, t_eval=[2])
    assert sol["w"] == approx([2 * relaxation(0.5, 6)], rel=1e-9)


def test_none_may_fill_the_place_of_a_derivative_that_mixed_orders_do_not_use(built):
    sol = built(System({y: 0, z: 0}, [0.5, 1.5], y0=[[1, 2], [None, 3]])).solve(2)
    assert sol.y[:, -1] == approx([1, 8])


@pytest.mark.parametrize("pair", [("input-derivative", "state-derivative"), ("distributed-order", "integral")])
def test_neither_noise_nor_underflow_stops_the_sensitivity_to_an_added_order(pair):
    (outcome,) = judged(Case(pair), Case(pair).problem(), ["wrt"])
    assert outcome.verdict == "right", str(outcome)
