"""The solver lands on every switch in time. Piecewise linear forcings have exact responses to compare with."""

import numpy as np
import paper_sums
import pytest
import sympy as sp
from pymittagleffler import mittag_leffler

from fhbvm_gen import System
from support import mescd, mixed_error, relaxation

t, y, start, width, period = sp.symbols("t y start width period")
TIGHT = {"rtol": 1e-12, "atol": 1e-12}


def response(times, changes, t0=0):
    """D^0.5 y = -y + u from 0 at t0. Each change is a time, the jump of u there, and the jump of its slope."""
    total = np.zeros(len(times))
    for time, jump, bend in changes:
        jump += bend * max(t0 - time, 0)
        root = np.sqrt(np.maximum(np.asarray(times) - max(time, t0), 0))
        total += (
            jump * root * mittag_leffler(-root, 0.5, 1.5).real + bend * root**3 * mittag_leffler(-root, 0.5, 2.5).real
        )
    return total


def forced(u, **params):
    return System({y: u - y}, 0.5, params=params, y0=[0])


# Each forcing, and its changes for t from 0 to 5.
KINDS = {
    "Piecewise": (sp.Piecewise((1, t < 1), (t, t <= 2.5), (0, True)), [(0, 1, 0), (1, 0, 1), (2.5, -2.5, -1)]),
    "Or": (sp.Piecewise((1, (t < 1) | (t > 4)), (0, True)), [(0, 1, 0), (1, -1, 0), (4, 1, 0)]),
    "Heaviside": (sp.Heaviside(t - 1.5), [(1.5, 1, 0)]),
    "Abs": (sp.Abs(t - 2), [(0, 2, -1), (2, 0, 2)]),
    "Min": (sp.Min(t, 1.25, 5 - t), [(0, 0, 1), (1.25, 0, -1), (3.75, 0, -1)]),
    "Max": (sp.Max(0, 2 * t - 3), [(1.5, 0, 2)]),
    "floor": (sp.floor(t), [(n, 1, 0) for n in range(1, 5)]),
    "ceiling": (sp.ceiling(t / 2), [(n, 1, 0) for n in (0, 2, 4)]),
    "Mod": (sp.Mod(t, 1.5), [(0, 0, 1)] + [(n, -1.5, 0) for n in (1.5, 3, 4.5)]),
    "sign": (sp.sign(3 - t), [(0, 1, 0), (3, -2, 0)]),
    "nested": (sp.Abs(sp.Abs(t - 2) - 1), [(0, 1, -1), (1, 0, 2), (2, 0, -2), (3, 0, 2)]),
    "square wave": (sp.sign(sp.sin(2 * t)), [(0, 1, 0)] + [(n * np.pi / 2, 2 * (-1) ** n, 0) for n in (1, 2, 3)]),
    "two roots": (sp.Heaviside(2.0**-20 - (t - 3) ** 2), [(3 - 2.0**-10, 1, 0), (3 + 2.0**-10, -1, 0)]),
}


@pytest.fixture(scope="module")
def pulse(built):
    u = sp.Piecewise((1 / width, (t >= start) & (t <= start + width)), (0, True))
    return built(forced(u, start=50, width=1e-3))


@pytest.mark.parametrize("t0", [0, 0.75])
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_switch_is_landed_on(built, kind, t0):
    u, changes = KINDS[kind]
    solution = built(forced(u)).solve((t0, 5), **TIGHT)
    switches = np.array([time for time, _, _ in changes if time > t0])
    times = np.concatenate([np.linspace(t0, 5, 42), switches + 1e-6, switches - 1e-12])
    assert np.abs(solution.t - switches[:, None]).min(axis=1).max() < 1e-15
    assert mescd(solution(times)[0], response(times, changes, t0)) >= 11


def test_a_short_pulse_in_a_long_quiet_span_is_not_stepped_over(built):
    u = sp.Piecewise((1000, (t >= 50) & (t <= 50.001)), (0, True))
    times = [49, 50, 50 + 1e-12, 50.0005, 50.001, 50.001 + 1e-9, 50.002, 51, 100]
    exact = [1000 * (relaxation(0.5, s - 50, beta=1.5) - relaxation(0.5, s - 50.001, beta=1.5)) for s in times]
    assert mescd(built(forced(u)).solve(100, t_eval=times, **TIGHT)["y"], exact) >= 11


@pytest.mark.parametrize(
    ("begin", "length"), [(0, 0.5), (-1, 2), (3, 2.0**-20), (99, 1), (99.5, 4), (100, 1), (200, 1)]
)
def test_switches_move_with_the_parameters(pulse, begin, length):
    solution = pulse.solve(100, t_eval=np.linspace(0, 100, 81), params={start: begin, width: length}, **TIGHT)
    exact = response(solution.t, [(begin, 1 / length, 0), (begin + length, -1 / length, 0)])
    assert mixed_error(solution["y"], exact) < 1e-11 + 1e-14 / length  # the closed form cancels


@pytest.mark.parametrize("t0", [-7.5, 1e6])
def test_switches_are_in_absolute_time_whatever_the_start(pulse, t0):
    solution = pulse.solve((t0, t0 + 10), params={start: t0 + 2, width: 0.25}, **TIGHT)
    assert mescd(solution["y"], response(solution.t, [(t0 + 2, 4, 0), (t0 + 2.25, -4, 0)], t0)) >= 11


@pytest.mark.parametrize("points", [30, 41])
def test_a_mesh_gets_the_switches_as_extra_points_that_are_not_reported(pulse, points):
    def f(times, Y):
        return np.where((times > 50) & (times < 50.001), 1000, 0) - Y

    mesh = np.linspace(0, 100, points)
    steps = np.union1d(mesh, [50, 50.001])
    solution = pulse.solve(mesh=mesh)
    assert np.array_equal(solution.t, mesh)
    assert mescd(solution.y, paper_sums.solve(f, 0.5, [[0]], steps, 22, 22)[:, np.isin(steps, mesh)]) >= 13


def test_on_a_mesh_a_piecewise_polynomial_field_is_integrated_exactly(built):
    mesh = np.linspace(0, 3, 5)
    solution = built(System({y: sp.floor(t)}, 0.5, y0=[0])).solve(mesh=mesh)
    exact = sum(np.sqrt(np.maximum(mesh - n, 0)) for n in (1, 2)) * 2 / np.sqrt(np.pi)
    assert mescd(solution["y"], exact) >= 14


@pytest.mark.parametrize(("every", "length"), [(8, 0.5), (0.7, 0.01), (1 / 3, 0.1)])
def test_periodic_dosing_misses_no_dose(built, every, length):
    model = built(forced(sp.Piecewise((1, sp.Mod(t, period) < width), (0, True)), period=8, width=0.5))
    times = every * (np.arange(200) + 0.6)
    changes = [(n * every + late, jump, 0) for n in range(200) for late, jump in ((0, 1), (length, -1))]
    solution = model.solve(200 * every, t_eval=times, params={period: every, width: length}, **TIGHT)
    assert mescd(solution["y"], response(times, changes)) >= 11


def test_a_kink_in_the_state_is_resolved_by_step_control(built):
    """The solution is 1 - t, so the field has a kink at t = 1 that no switch in time announces."""
    ramp = 2 * sp.sqrt(t / sp.pi)
    system = System({y: -ramp + sp.sqrt((1 - t) ** 2 + 1e-300) - sp.Abs(y)}, 0.5, y0=[1])
    solution = built(system).solve(3, **TIGHT)
    assert mescd(solution["y"], 1 - solution.t) >= 11
