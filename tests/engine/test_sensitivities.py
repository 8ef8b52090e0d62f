"""Forward sensitivities match closed forms and central differences."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import System
from support import in_tolerances, mescd, relaxation

t, x, y, a, b, q, r, rate = sp.symbols("t x y a b q r rate")
TIGHT = {"rtol": 1e-13, "atol": 1e-13}


@pytest.fixture(scope="module")
def decay(built):
    return built(System({y: -rate * y}, q, params={q: 0.7, rate: 1}, y0=[1]))


def series(alpha, time):
    return mp.fsum((-(time**alpha)) ** n * mp.rgamma(alpha * n + 1) for n in range(400))


def differences(model, name, T, step=1e-4, **options):
    """Of fourth order, in a parameter or in an initial value."""

    def solve(change):
        if name in model.params:
            return model.solve(T, params={name: model.params[name] + change}, **options, **TIGHT).y
        start = model.solve(T, t_eval=[0]).y[model.states.index(name), 0]
        return model.solve(T, {name: start + change}, **options, **TIGHT).y

    return (8 * (solve(step) - solve(-step)) - (solve(2 * step) - solve(-2 * step))) / (12 * step)


def test_derivative_by_the_order_at_the_default_tolerance(decay):
    assert decay.solve(2, wrt=[q]).sensitivity["q"][0, -1] == pytest.approx(-0.38433317614806582, abs=1e-9)


@pytest.mark.parametrize("alpha", [0.3, 0.7, 0.95, 1])
def test_derivative_by_the_order_matches_the_series_from_the_start_on(decay, alpha):
    times = [1e-20, 1e-9, 1e-3, 0.5, 2]
    with mp.workdps(40):
        expected = [mp.diff(lambda order, T=T: series(order, mp.mpf(T)), mp.mpf(alpha)) for T in times]
    sol = decay.solve(2, params={q: alpha}, t_eval=times, wrt=q, rtol=1e-12, atol=1e-12)
    assert mescd(sol.sensitivity[q], [expected]) >= 11


def test_derivative_by_an_order_above_one(built):
    model = built(System({y: -rate * y}, q, params={q: 1.5, rate: 1}, y0={y: [1, 0]}))
    times = [1e-3, 1, 6]
    with mp.workdps(40):
        expected = [mp.diff(lambda order, T=T: series(order, mp.mpf(T)), 1.5) for T in times]
    assert mescd(model.solve(6, t_eval=times, wrt=[q], **TIGHT).sensitivity[q], [expected]) >= 11


@pytest.mark.parametrize("value", [1, 1e5])
def test_derivatives_by_a_rate_and_by_the_initial_value(decay, value):
    times = [1e-8, 1e-2, 1, 100]
    sol = decay.solve(100, params={rate: value}, t_eval=times, wrt=[rate, y], **TIGHT)
    by_rate = [-T * relaxation(0.7, T, value, beta=0.7) / 0.7 for T in times]
    assert mescd(value * sol.sensitivity["rate"], value * np.array([by_rate])) >= 11
    assert mescd(sol.sensitivity["y"], [[relaxation(0.7, T, value) for T in times]]) >= 12


def test_error_of_a_sensitivity_is_controlled_where_the_solution_is_at_rest(decay):
    sol = decay.solve(10, [0], wrt=[y], **TIGHT)
    assert mescd(sol.sensitivity["y"][0, -1], relaxation(0.7, 10)) >= 12


@pytest.mark.parametrize("name", ["a", "b", "q", "r", "x", "y"])
def test_nonlinear_forced_system_with_two_orders_matches_differences(built, name):
    equations = {x: a - (b + 1) * x + x**2 * y + q * sp.sin(a * t) / 10, y: b * x - x**2 * y}
    model = built(System(equations, [q, r], params={a: 1, b: 3, q: 0.8, r: 0.7}, y0=[1.2, 2.8]))
    times = [0.01, 1, 5, 10]
    sol = model.solve(10, t_eval=times, wrt=["a", "b", "q", "r", "x", "y"], **TIGHT)
    assert mescd(sol.sensitivity[name], differences(model, name, 10, t_eval=times)) >= 7.5


def test_sensitivity_on_a_mesh(decay):
    sol = decay.solve(mesh=decay.mixed_mesh(2, 4, 1, 40), wrt=[q])
    assert sol.sensitivity["q"][0, -1] == pytest.approx(-0.38433317614806582, abs=1e-12)


TOLERANCES = [(1e-3, 1e-6), (1e-6, 1e-6), (1e-6, 1e-9), (1e-8, 1e-10), (1e-11, 1e-12)]
# The right-hand sides at order 1, the initial values, the rate, the span, and the first state in closed form.
CLOSED_FORMS = {
    "decaying": ({y: -rate * y}, [1], 1, 30, sp.exp(-rate * t)),
    "growing": ({y: rate * y}, [1], 1, 60, sp.exp(rate * t)),
    "saturating": ({y: rate * y * (1 - y / 1000)}, [1], 1, 30, 1000 / (1 + 999 * sp.exp(-rate * t))),
    "seeded": ({y: y * (rate - y)}, [1e-4], 1, 400, rate / (1 + (1e4 * rate - 1) * sp.exp(-rate * t))),
    "settling": ({y: rate * (1000 - y)}, [0], 1, 40, 1000 * (1 - sp.exp(-rate * t))),
    "stiff": (
        {y: 1e4 * rate * (sp.cos(t) - y)},
        [0],
        1,
        10,
        (sp.cos(t) + sp.sin(t) / (1e4 * rate) - sp.exp(-1e4 * rate * t)) / (1 + (1e4 * rate) ** -2),
    ),
    "oscillating": ({x: y, y: -(rate**2) * x}, [1, 0], 3, 30, sp.cos(rate * t)),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_sensitivity_is_within_ten_tolerances_of_its_closed_form(built, name):
    equations, start, value, T, solution = CLOSED_FORMS[name]
    model, times = built(System(equations, 1, params={rate: value}, y0=start)), T * np.geomspace(1e-6, 1, 300)
    slope = sp.lambdify(t, solution.diff(rate).subs(rate, value), "mpmath")
    with mp.workdps(40):
        expected = [slope(mp.mpf(time)) for time in times]
    for rtol, atol in TOLERANCES:
        sol = model.solve(T, t_eval=times, wrt=rate, rtol=rtol, atol=atol)
        assert in_tolerances(sol.sensitivity[rate][0], expected, rtol, atol) < 10


@pytest.mark.parametrize(("rtol", "atol"), TOLERANCES)
@pytest.mark.parametrize("value", [1, 1e5])
def test_fractional_sensitivity_is_within_ten_tolerances(decay, value, rtol, atol):
    times = np.geomspace(1e-8, 100, 11)
    sol = decay.solve(100, params={rate: value}, t_eval=times, wrt=rate, rtol=rtol, atol=atol)
    expected = [-T * relaxation(0.7, T, value, beta=0.7) / 0.7 for T in times]
    assert in_tolerances(sol.sensitivity[rate], expected, rtol, atol / value) < 10
