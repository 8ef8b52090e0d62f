"""The estimate of the grid's error against the true one, and the warnings that follow from it."""

import re

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from fields.rod import COLD, INSULATED, g, k, rod, t, u, u_x, u_xx, x
from sympy import Eq

from fhbvm_gen import Caputo, Event
from support import inverse_laplace, relaxation

PLACES, WAVES = np.linspace(0, 1, 101), np.pi * np.arange(400)[:, None]
HEAT, SUBDIFFUSION = Eq(u.diff(t), u_xx), Eq(Caputo(u, 0.7), u_xx)
FRONT = (1 - sp.tanh((x - 0.3 - t / 2) / 0.04)) / 2  # a travelling wave of Burgers' equation
pytestmark = pytest.mark.filterwarnings("error")


def heat_from(coefficients):
    return (coefficients * np.exp(-(WAVES**2) * 0.1) * np.sin(WAVES * PLACES)).sum(axis=0)


def burgers_from_one():
    """By the transformation of Cole and Hopf, with the viscosity 0.1, at t = 0.1."""
    shares = np.where(WAVES, 2, 1) * 5 * (1 - np.exp(-5) * np.cos(WAVES)) / (25 + WAVES**2) * np.exp(-0.01 * WAVES**2)
    return 0.2 * (shares * WAVES * np.sin(WAVES * PLACES)).sum(axis=0) / (shares * np.cos(WAVES * PLACES)).sum(axis=0)


def slab_from_one():
    def transform(s, place):
        return (1 - mp.cosh(s**0.35 * (place - 0.5)) / mp.cosh(s**0.35 / 2)) / s

    half = [inverse_laplace(lambda s, it=it: transform(s, it), [0.1])[0] for it in PLACES[:51]]
    return np.array(half + half[-2::-1])


# The equation, its options, the points for each method, and the field at t = 0.1.
CASES = {
    "smooth": (SUBDIFFUSION, {}, (10, 21), lambda: relaxation(0.7, 0.1 * np.pi ** (2 / 0.7)) * np.sin(np.pi * PLACES)),
    "a steep front": (
        Eq(u.diff(t), 0.01 * u_xx - u * u_x),
        {"ends": (Eq(u, FRONT),) * 2, "y0": FRONT.subs(t, 0)},
        (46, 120),
        lambda: sp.lambdify(x, FRONT.subs(t, 0.1))(PLACES),
    ),
    "a broken start": (SUBDIFFUSION, {"y0": 1}, (9, 30), slab_from_one),
    "a broken start, nonlinear": (Eq(u.diff(t), 0.1 * u_xx - u * u_x), {"y0": 1}, (46, 120), burgers_from_one),
    "a jump in the start": (
        HEAT,
        {"y0": sp.Heaviside(x - 0.37)},
        (40, 30),
        lambda: heat_from(2 * (np.cos(0.37 * WAVES) - np.cos(WAVES)) / np.maximum(WAVES, 1)),
    ),
    "a start between the points": (
        HEAT,
        {"y0": sp.exp(-((500 * x - 250) ** 2))},
        (20, 20),
        lambda: heat_from(np.sqrt(np.pi) / 250 * np.exp(-((WAVES / 1000) ** 2)) * np.sin(WAVES / 2)),
    ),
}


@pytest.mark.parametrize("method", ["spectral", "differences"])
@pytest.mark.parametrize("name", CASES)
def test_the_estimate_is_near_the_true_error_and_is_warned_of(built, name, method):
    equation, options, points, exact = CASES[name]
    model = built(rod(equation, points=points[method == "differences"], method=method, **options))
    with pytest.warns(UserWarning, match=r"the grid leaves .* correct digit.*Try points=\d+"):
        sol = model.solve(0.1, t_eval=[0.1], rtol=1e-12, atol=1e-100 if "between" in name else 1e-13)
    error = np.abs(sol.field(u, t=0.1, x=PLACES) - (values := exact())).max() / np.abs(values).max()
    most = 3000 if points[0] < 10 and method == "spectral" else 300  # nine terms hardly show how fast they fall
    assert error / 10 < sol.space_error < most * error


@pytest.mark.parametrize("equation", [HEAT, SUBDIFFUSION])
def test_a_layer_at_the_start_does_not_spoil_the_estimate_but_is_not_hidden(built, equation):
    model = built(rod(equation, y0=1))
    assert model.solve(0.1, t_eval=[0, 0.05, 0.1]).space_error < 1e-12
    sol = model.solve(0.1)
    assert sol.space_error < 1e-12
    with pytest.warns(UserWarning, match="from t = 1e-07"):
        sol.field(u, t=[1e-7, 0.1], x=0.01)
    with pytest.warns(UserWarning, match="the grid leaves"):
        model.solve(0.1, t_eval=[1e-7, 0.1])


def test_nor_does_the_layer_after_a_jump_of_an_input(built):
    model = built(rod(HEAT, (Eq(u, g), INSULATED), y0=0, inputs={g: "hold"}, points=40))
    samples = {g: ([0, 0.3, 0.6], [1, -2, 3])}
    assert model.solve(1, inputs=samples, t_eval=[0, 0.3, 0.6, 1]).space_error < 1e-10
    assert model.solve(1, inputs=samples).space_error < 1e-9


def test_the_advice_of_the_warning_works(built):
    equation, options, *_ = CASES["a steep front"]
    with pytest.warns(UserWarning) as said:
        (model := built(rod(equation, points=46, **options))).solve(0.1, rtol=1e-6)
    points, rtol = re.search(r"points=(\d+).*rtol=(.*)", str(said[0].message)).groups()
    assert model.solve(0.1, rtol=float(rtol)).success
    assert built(rod(equation, points=int(points), **options)).solve(0.1, rtol=1e-6).space_error < 3e-5


def test_an_ensemble_names_the_member_and_a_failure_names_the_grid(built):
    model = built(rod(Eq(u.diff(t), k * u_xx - u * u_x), (COLD, COLD), params={k: 1}, points=24))
    with pytest.warns(UserWarning, match="in member 1"):
        errors = model.solve_many(1, t_eval=[1], params={k: [1, 0.01]}, rtol=1e-7).space_error
    assert errors[0] < 1e-7 and errors[1] > 1e-4
    with pytest.raises(model.SolveError, match="The cause may be that the grid"):
        model.solve(5, params={k: 1e-4}, escape=100)


def test_a_formula_between_the_points_is_noticed_at_any_parameters_and_times(built):
    model = built(rod(Eq(Caputo(u, 0.7), u_xx + g * sp.exp(-(((x - t) / k) ** 2))), params={g: 0, k: 0.5}))
    assert model.solve(0.5, params={g: 2}, t_eval=[0.5]).space_error < 1e-10
    with pytest.warns(UserWarning, match="no correct digit"):
        model.solve(0.5, params={g: 2, k: 0.004}, t_eval=[0.5])
    with pytest.warns(UserWarning, match="no correct digit in member 1"):
        model.solve_many(0.5, params={g: 2, k: [0.5, 0.004]}, t_eval=[0.5])
    with pytest.warns(UserWarning, match="the grid leaves"):
        model.solve(0.5, {u: lambda x: np.sin(np.pi * x) + np.exp(-((300 * x - 150) ** 2))}, t_eval=[0.5])


def test_an_aliased_wave_is_noticed(built):
    with pytest.warns(UserWarning, match="the grid leaves"):
        built(rod(Eq(u.diff(t), u_xx / 1e4), "periodic", y0=sp.cos(40 * sp.pi * x))).solve(1)


def test_an_event_within_a_layer_is_warned_of(built):
    system = rod(HEAT, (Eq(u, 1), INSULATED), y0=0, events={"near": Event(u.subs(x, 0.004) - 0.5)})
    with pytest.warns(UserWarning, match="the grid leaves"):
        built(system).solve(1)
