"""Random everyday problems keep their tolerance at every time, in `sol.y`, `t_eval` and `sol(t)`."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import System
from support import in_tolerances, relaxation

t, y, q, k, C, p, c = sp.symbols("t y q k C p c")
SEEDS = range(12)


@pytest.fixture(scope="module")
def linear(built):
    return built(System({y: k * y}, q, params={q: 0.8, k: 1}, y0=[1]))


@pytest.fixture(scope="module")
def logistic(built):
    return built(System({y: k * y * (1 - y / C)}, 1, params={k: 1, C: 1}, y0=[1]))


@pytest.fixture(scope="module")
def tank(built):
    return built(System({y: c - y**p}, q, params={q: 1, p: 0.5, c: 0}, y0=[1]))


def growth(order, time):
    with mp.workdps(30):
        z = mp.mpf(time) ** order
        return float(mp.fsum(z**n * mp.rgamma(order * n + 1) for n in range(int((3 * time + 50) / order))))


def worst_error(model, T, exact, rng, **options):
    """In tolerances, at the steps' ends and at random times between them."""
    times = np.sort(rng.uniform(0, T, 12))
    free, sampled = model.solve(T, **options), model.solve(T, t_eval=times, **options)
    pairs = (free.y[:, -6:], free.t[-6:]), (free(times), times), (sampled.y, times)
    return max(in_tolerances(values, [exact(s) for s in at], options["rtol"], options["atol"]) for values, at in pairs)


def tolerances(rng):
    rtol = 10 ** rng.uniform(-11, -3)
    return {"rtol": rtol, "atol": rtol * 10 ** rng.uniform(-4, 0)}


@pytest.mark.parametrize("seed", SEEDS)
def test_growth(linear, seed):
    rng = np.random.default_rng(seed)
    order, T = [1, 0.9, 0.6][seed % 3], rng.uniform(10, 100)
    assert worst_error(linear, T, lambda s: growth(order, s), rng, params={q: order}, **tolerances(rng)) < 10


@pytest.mark.parametrize("seed", SEEDS)
def test_decay_from_far_above_the_tolerance(linear, seed):
    rng = np.random.default_rng(seed)
    start, rate = 10 ** rng.uniform(0, 2), 10 ** rng.uniform(-1, 3)
    options = {"y0": [start], "params": {q: 1, k: -rate}, "rtol": 10 ** rng.uniform(-8, -3), "atol": 1e-12}
    assert worst_error(linear, 25 / rate, lambda s: start * np.exp(-rate * s), rng, **options) < 10


@pytest.mark.parametrize("seed", SEEDS)
def test_growth_that_saturates(logistic, seed):
    rng = np.random.default_rng(seed)
    rate, limit = 10 ** rng.uniform(-1, 1), 10 ** rng.uniform(1, 9)
    options = {"params": {k: rate, C: limit}, **tolerances(rng)}
    T = rng.uniform(30, 300) / rate
    assert worst_error(logistic, T, lambda s: limit / (1 + (limit - 1) * np.exp(-rate * s)), rng, **options) < 10


@pytest.mark.parametrize("order", [0.5, 1])
@pytest.mark.parametrize("rate", [1e4, 1e9])
def test_stiffness_is_noticed_below_atol(linear, order, rate):
    sol = linear.solve(100, [1e-9], params={q: order, k: -rate}, rtol=1e-6, atol=1e-6, max_steps=100)
    assert abs(sol.y).max() < 1e-6


@pytest.mark.parametrize("power", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("tol", [1e-4, 1e-10])
def test_a_state_comes_to_rest_under_a_root(tank, power, tol):
    times = np.linspace(0, 30, 61)
    sol = tank.solve(30, params={p: power}, t_eval=times, rtol=tol, atol=tol, max_steps=300)
    assert in_tolerances(sol.y, np.maximum(1 - (1 - power) * times, 0) ** (1 / (1 - power)), tol, tol) < 10


def test_a_state_at_rest_under_a_root_can_leave_again(built):
    """The tank is empty from t = 2 to 5. After that y = (t - 5)^2, since the inflow is y' + sqrt(y)."""
    model = built(System({y: 3 * sp.Max(t - 5, 0) - sp.sqrt(y)}, 1, y0=[1]))
    sol = model.solve(9, t_eval=[1, 4, 6, 9], rtol=1e-9, atol=1e-9, max_steps=500)
    assert in_tolerances(sol.y, [0.25, 0, 1, 16], 1e-9, 1e-9) < 10


def test_a_state_that_is_driven_out_of_a_root_is_not_held(tank):
    with pytest.raises(tank.SolveError):
        tank.solve(10, params={c: -0.1}, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("order", [1.2, 1.5, 1.8])
def test_a_very_stiff_problem_above_order_one_takes_long_steps(built, order):
    model = built(System({y: -k * y}, q, params={q: 1.5, k: 1e8}, y0={y: [1, 0]}))
    times = np.geomspace(1e-6, 10, 8)
    sol = model.solve(10, params={q: order}, t_eval=times, rtol=1e-8, atol=1e-10, max_steps=100)
    assert in_tolerances(sol.y, [relaxation(order, s, 1e8) for s in times], 1e-8, 1e-10) < 10


@pytest.mark.parametrize("copies", [1, 12])
@pytest.mark.parametrize("tol", [1e-3, 1e-8])
def test_a_state_is_set_free_when_its_stiffness_ends(built, copies, tol):
    """y = sin(t), whatever holds it there. Factors from the stiff stretch would keep it from moving."""
    states = sp.symbols(f"y:{copies}")
    hold = 1e9 / (1 + sp.exp(20 * (t - 5)))
    model = built(System({v: sp.cos(t) - hold * (v - sp.sin(t)) for v in states}, 1, y0=[0] * copies))
    times = np.linspace(1, 20, 20)
    assert in_tolerances(model.solve(20, t_eval=times, rtol=tol, atol=tol).y, np.sin(times), tol, tol) < 10


@pytest.mark.parametrize("copies", [1, 12])
def test_a_long_step_does_not_follow_a_branch_that_has_become_unstable(built, copies):
    """A laser. Its light y stays near 0 until x passes 1, and both then settle where the right-hand sides vanish."""
    pairs = list(zip(sp.symbols(f"x:{copies}"), sp.symbols(f"y:{copies}"), strict=True))
    equations = {u: 4.49 - u - u * v for u, v in pairs} | {v: k * (u - 1) * v + 1e-4 * u for u, v in pairs}
    model = built(System(equations, 1, params={k: 64}, y0=[0] * 2 * copies))
    for gain in (30, 64, 300):
        rest = min(np.roots([1e-4 - gain, 5.49 * gain, -4.49 * gain]))
        sol = model.solve(30, params={k: gain}, rtol=1e-4, atol=1e-6)
        assert sol.y[[0, -1], -1] == pytest.approx([rest, 4.49 / rest - 1], rel=1e-3)


@pytest.mark.parametrize("start", [0, 1])
def test_a_state_exactly_on_an_unstable_point_stays_there_in_long_steps(built, start):
    model = built(System({y: k * y * (y - 1) * (2 * y - 1)}, 1, params={k: 1e6}))
    assert (model.solve(100, [start], max_steps=100).y == start).all()


def test_a_jacobian_that_overflows_excuses_no_error(built):
    """A rectifier, whose voltage cannot exceed the amplitude of its source."""
    diode = c * (sp.exp((C * sp.sin(k * t) - y) / 0.026) - 1)
    model, rng = built(System({y: diode - y / p}, q, params={c: 1, C: 1, k: 1, p: 1, q: 0.7})), np.random.default_rng(0)
    members = {c: 10 ** rng.uniform(-12, -6, 150), C: 9, k: rng.uniform(5, 10, 150), p: 100, q: 0.4}
    runs = model.solve_many(15, [0], params=members, t_eval=[15], rtol=1e-3, atol=1e-6)
    assert (abs(runs.y) < 9).all()


def test_a_stiff_solution_that_runs_along_a_kink_takes_long_steps(built):
    model = built(System({y: 2000 * sp.Max(0, sp.sin(t) - y) - y / 600}, 0.6, y0=[0]))
    assert model.solve(1.5 + 16 * np.pi, rtol=1e-4, max_steps=1000).y[0, -1] == pytest.approx(np.sin(1.5), abs=1e-3)


def test_a_state_passes_slowly_through_an_odd_root(built):
    """y = sin(t)^3."""
    forcing = 3 * sp.sin(t) ** 2 * sp.cos(t) + 2 * sp.sin(t)
    model = built(System({y: forcing - 2 * sp.sign(y) * abs(y) ** sp.Rational(1, 3)}, 1, y0=[np.sin(1) ** 3]))
    sol = model.solve((1, 16), max_steps=1000)
    assert in_tolerances(sol.y, np.sin(sol.t) ** 3, 1e-10, 1e-12) < 10
