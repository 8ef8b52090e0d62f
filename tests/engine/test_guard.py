"""No step passes over a narrow feature of f or of an event function, and no harmless one stalls a solve."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from fhbvm_gen import Event, System, delay
from support import in_tolerances

t, u, x, y, z, q, m, w, A = sp.symbols("t u x y z q m w A")
TOLERANCES = [(1e-4, 1e-6), (1e-7, 1e-9), (1e-11, 1e-13)]
# Each is 1 or so near u = 0, and below round-off beyond |u| = 50.
PULSES = {
    "Gaussian": sp.exp(-(u**2)),
    "two tanh": sp.tanh(u) - sp.tanh(u - 3),
    "two erf": sp.erf(u) - sp.erf(u - 3),
    "two sigmoids": 1 / (1 + sp.exp(-u)) / (1 + sp.exp(u)),
    "Gumbel": sp.exp(u - sp.exp(u)),
    "sech": sp.sech(u) ** 2,
    "rational": (1 + u**2) ** -6,
}


def response(pulse, order, T, centre, width):
    """The integral of that order, at a time T after the pulse."""
    f, a = sp.lambdify(u, pulse, "mpmath"), mp.mpf(order)
    integral = mp.quad(lambda v: f(v) * (T - centre - width * v) ** (a - 1), [-50, -5, 0, 5, 50])
    return float(integral * width / mp.gamma(a))


@pytest.mark.parametrize("clock", [t, x], ids=["in time", "in a state"])
@pytest.mark.parametrize("name", PULSES)
def test_a_pulse_is_found_wherever_it_lies(built, name, clock):
    equations = {x: 1, y: PULSES[name].subs(u, (clock - m) / w)}
    model = built(System(equations, [1, q], params={q: 0.7, m: 1, w: 1}, y0=[0, 1]))
    rng = np.random.default_rng(len(name))
    for rtol, atol in TOLERANCES:
        order, centre, width = rng.choice([0.4, 0.7, 1]), rng.uniform(10, 90), 10 ** rng.uniform(-2, -1)
        sol = model.solve(100, params={q: order, m: centre, w: width}, rtol=rtol, atol=atol, max_steps=500)
        assert in_tolerances(sol["y"][-1], 1 + response(PULSES[name], order, 100, centre, width), rtol, atol) < 10


def test_a_pulse_is_found_above_order_one_although_it_only_matters_later(built):
    model = built(System({y: PULSES["Gaussian"].subs(u, (t - 30) / 1e-4)}, 1.8, y0={y: [1, 0]}))
    exact = 1 + response(PULSES["Gaussian"], 1.8, 1e6, 30, 1e-4)
    assert in_tolerances(model.solve(1e6, rtol=1e-4)["y"][-1], exact, 1e-4, 0) < 10


@pytest.mark.parametrize(
    ("f", "y0", "T", "options", "exact"),
    [
        (y, 1, 100, {"rtol": 1e-6, "atol": 1e-6}, np.exp(100)),
        (y * (1 - sp.exp((y - 1) / 0.00613)), 0.00504, 19.1, {"rtol": 1e-4, "atol": 1e-12}, 1),
        ((1 - y) / (1.0001 - y), 0.01, 50, {"rtol": 1e-6, "atol": 1e-9}, 1),
        (sp.tanh(50 * (t - 37)) - sp.tanh(50 * (t - 37.2)), 0, 100, {"rtol": 1e-10, "atol": 1e-12}, 0.4),
    ],
)
def test_everyday_problems_at_order_one(built, f, y0, T, options, exact):
    assert in_tolerances(built(System({y: f}, 1, y0=[y0])).solve(T, **options).y[:, -1], exact, **options) < 1


@pytest.mark.parametrize(
    "window", [sp.exp(-(u**2)), sp.Max(0, 1 - abs(u)), 1 / (1 + u**2), -1 / u], ids=["Gaussian", "tent", "hump", "pole"]
)
@pytest.mark.parametrize("order", [0.6, 1])
def test_a_barrier_stops_a_state_even_if_it_is_narrower_than_the_tolerance(built, window, order):
    model = built(System({y: 1 - 3 * window.subs(u, (y - m) / w)}, q, params={q: 0.8, m: 1, w: 1}, y0=[0]))
    for centre, width in [(2.3, 1e-2), (3.7, 1e-5), (1.9, 1e-8)]:
        sol = model.solve(100, params={q: order, m: centre, w: width}, rtol=1e-3, max_steps=500)
        assert centre - 5 * width < sol["y"][-1] < centre


def test_a_threshold_that_an_oscillation_only_grazes_is_found(built):
    model = built(System({x: y, y: -x, z: sp.Max(0, x - m)}, 1, params={m: 0.999}, y0=[0, 1, 0]))
    angle = np.arccos(0.999)
    exact = 5 * 2 * (np.sin(angle) - 0.999 * angle)
    assert model.solve(30, rtol=1e-10, atol=1e-12)["z"][-1] == pytest.approx(exact, abs=1e-9)


def test_one_state_among_many_meets_its_own_pulse(built):
    states, centres = sp.symbols("u:60"), np.random.default_rng(0).uniform(10, 5000, 60)
    pulses = {s: PULSES["two tanh"].subs(u, 50 * (t - c)) for s, c in zip(states, centres, strict=True)}
    sol = built(System(pulses, 1, y0=[0] * 60)).solve(5100, rtol=1e-6, atol=1e-8)
    assert in_tolerances(sol.y[:, -1:], np.full((60, 1), 6 / 50), 1e-6, 1e-8) < 10


@pytest.mark.parametrize(
    "f", [sp.sin(u) / u, u / (1 - sp.exp(-u)), (1 - sp.cos(u)) / u**2, sp.coth(u) - 1 / u, u * sp.log(u**2)], ids=str
)
@pytest.mark.parametrize("clock", [t, y], ids=["in time", "in a state"])
def test_a_removable_singularity_is_passed(built, f, clock):
    speed = 2 + sp.sin(f)
    sol = built(System({y: speed.subs(u, clock - 3.3)}, 1, y0=[0])).solve(5, rtol=1e-9, atol=1e-9, max_steps=100)
    end, rate = sol["y"][-1], sp.lambdify(u, speed if clock == t else 1 / speed, "mpmath")
    with mp.workdps(40):
        integral = mp.quad(rate, [-3.3, -1e-12]) + mp.quad(rate, [1e-12, (5 if clock == t else end) - 3.3])
    assert float(integral) == pytest.approx(end if clock == t else 5, abs=1e-7)


def test_a_feature_too_small_to_matter_costs_no_steps(built):
    pulse = A * sp.exp(-(((t - 37) / 1e-3) ** 2)) + 1e-12 * sp.sin(1e5 * t)
    model = built(System({y: pulse - y / (1 + y)}, 0.8, params={A: 0}, y0=[1]))
    without, small, large = (model.solve(100, params={A: a}, rtol=1e-6, atol=1e-6).stats.steps for a in (0, 1e-6, 1))
    assert without == small < large


@pytest.mark.parametrize("lag", [20, 20.003, 47.1])
def test_the_echo_of_a_narrow_spike_is_found(built, lag):
    """x is a spike of area sqrt(pi)/1000 at t = 30, long after the echoes of the start have faded."""
    equations = {x: sp.exp(-(((t - 300) / 0.01) ** 2)) - 10 * x, y: delay(x, m)}
    sol = built(System(equations, 1, params={m: 20}, y0=[0, 0])).solve(1000, params={m: lag}, rtol=1e-4, atol=1e-9)
    assert in_tolerances(sol["y"][-1], np.sqrt(np.pi) / 1000, 1e-4, 1e-9) < 10


def test_a_pulse_in_the_history_is_found(built):
    history = {y: PULSES["two tanh"].subs(u, 50 * (t + 13))}
    sol = built(System({y: delay(y, 50)}, 0.7, y0=[0], history=history)).solve(50)
    assert in_tolerances(sol["y"][-1], response(PULSES["two tanh"], 0.7, 50, 37, 0.02), 1e-10, 1e-12) < 10


def test_a_window_in_a_delayed_state_is_found(built):
    equations = {x: 1, y: PULSES["Gaussian"].subs(u, (delay(x, 3) - 70) / 0.01)}
    sol = built(System(equations, 1, y0=[0, 0])).solve(100, rtol=1e-6)
    assert sol["y"][-1] == pytest.approx(0.01 * np.sqrt(np.pi), rel=1e-5)


@pytest.mark.parametrize("clock", [t, y], ids=["in time", "in a state"])
@pytest.mark.parametrize("name", ["Gaussian", "two tanh", "two sigmoids"])
def test_an_event_function_does_not_hide_two_crossings(built, name, clock):
    level = PULSES[name] - 0.1
    model = built(System({y: 1}, 1, y0=[0], events={"pulse": Event(level.subs(u, (clock - 61.7) / 1e-3))}))
    exact = [61.7 + 1e-3 * float(sp.nsolve(level, u, ends, solver="bisect")) for ends in ((-9, 0), (0, 9))]
    assert model.solve(100).t_events["pulse"] == pytest.approx(exact, abs=1e-9)
    assert model.solve(mesh=[0, 50, 100]).t_events["pulse"] == pytest.approx(exact, abs=1e-9)


def test_a_removable_pole_in_an_event_function_is_no_crossing(built):
    event = Event((1 - sp.cos(y - 3.3)) / (y - 3.3) ** 2 - 0.01)
    assert not built(System({y: 1}, 1, y0=[0], events={"never": event})).solve(6).t_events["never"].size


def test_a_switch_does_not_hide_two_crossings(built):
    switch = sp.Heaviside(sp.exp(-(((t - 61.7) / 1e-3) ** 4)) - 0.5)
    assert built(System({y: switch}, 1, y0=[0])).solve(100)["y"][-1] == pytest.approx(2e-3 * np.log(2) ** 0.25)


def test_a_sensitivity_finds_a_pulse_that_the_solution_does_not_feel(built):
    pulse = PULSES["Gaussian"].subs(u, (t - 37) / 0.01)
    model = built(System({y: A * pulse + 1 / (1 + y**2)}, 1, params={A: 0}, y0=[1]))
    sol = model.solve(100, wrt=[A], rtol=1e-8, atol=1e-10)
    before, after = solve_ivp(lambda _, v: 1 / (1 + v**2), (0, 100), [1], t_eval=[37, 100], rtol=1e-12).y[0]
    expected = 0.01 * np.sqrt(np.pi) * (1 + before**2) / (1 + after**2)
    assert sol.sensitivity[A][0, -1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("width", "rtol"), [(1e-5, 1e-6), (1e-8, 1e-10)])
def test_an_event_window_narrower_than_the_tolerance_is_passed_through_twice(built, width, rtol):
    events = {"window": Event(1 / (1 + (sp.log(y / m) / w) ** 2) - 0.5)}
    model = built(System({y: -y}, 0.8, params={m: 0.5, w: 1}, y0=[1], events=events))
    runs = model.solve_many(20, params={m: np.linspace(0.2, 0.8, 31), w: width}, t_eval=[20], rtol=rtol)
    assert {len(times) for times in runs.t_events["window"]} == {2}
