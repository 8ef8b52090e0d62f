"""Step control gives the digits that are asked for."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import System
from support import CASES, case, mescd, mixed_error, relaxation

t, x, y, z, q, rate = sp.symbols("t x y z q rate")
TIGHT = {"rtol": 1e-13, "atol": 1e-13}


@pytest.fixture(scope="module")
def decay(built):
    return built(System({y: -rate * y}, q, params={q: 0.5, rate: 1}, y0=[1]))


@pytest.fixture(scope="module")
def oscillator(built):
    return built(System({y: -rate * y}, q, params={q: 1.5, rate: 1}, y0={y: [1, 0]}))


def exact(alpha, times, rate=1):
    return [[relaxation(alpha, time, rate) for time in times]]


@pytest.mark.parametrize("name", CASES)
def test_reference_case_reaches_its_digits(built, name):
    c = case(name)
    assert mescd(built(c.system).solve(c.t[-1], t_eval=c.t, **TIGHT).y, c.y) >= c.mescd


@pytest.mark.parametrize("name", CASES)
def test_error_follows_the_tolerance(built, name):
    c = case(name)
    model, factor = built(c.system), 10 if "relaxation" in name else 100
    for tol in 10.0 ** -np.arange(4, 12.5, 0.5):
        assert mixed_error(model.solve(c.t[-1], t_eval=c.t, rtol=tol, atol=tol).y, c.y) <= factor * tol


@pytest.mark.parametrize("alpha", [0.03, 0.2, 0.5, 0.77, 0.999, 1])
def test_order_changes_at_run_time(decay, alpha):
    times = np.geomspace(1e-9, 1e5, 8)
    assert mescd(decay.solve(1e5, params={q: alpha}, t_eval=times, **TIGHT).y, exact(alpha, times)) >= 12.5


@pytest.mark.parametrize("alpha", [1.001, 1.3, 1.9])
def test_order_above_one_changes_at_run_time(oscillator, alpha):
    times = np.geomspace(1e-6, 20, 8)
    assert mescd(oscillator.solve(20, params={q: alpha}, t_eval=times, **TIGHT).y, exact(alpha, times)) >= 12


def test_order_two_is_the_harmonic_oscillator(oscillator):
    sol = oscillator.solve(100, params={q: 2}, **TIGHT)
    assert mescd(sol.y, [np.cos(sol.t)]) >= 12


def test_each_state_keeps_its_own_order(built):
    orders = [0.25, 1, 2.4]
    model = built(System({x: -x, y: -y, z: -z}, orders, y0={x: 1, y: 1, z: [1, 0, 0]}))
    times = [1e-5, 0.1, 0.5]
    assert mescd(model.solve(0.5, t_eval=times, **TIGHT).y, [exact(a, times)[0] for a in orders]) >= 12.5


@pytest.mark.parametrize("tol", [1e-5, 1e-9, 1e-13])
@pytest.mark.parametrize("alpha", [0.15, 0.5, 0.9])
def test_dense_output_is_as_accurate_as_the_steps_close_to_the_start_too(decay, alpha, tol):
    times = np.geomspace(1e-40, 100, 29)
    sol = decay.solve(100, params={q: alpha}, rtol=tol, atol=tol)
    assert mixed_error(sol(times), exact(alpha, times)) <= 10 * tol


def test_output_times_do_not_change_the_steps(decay):
    free, sampled = decay.solve(50), decay.solve(50, t_eval=np.linspace(0, 50, 1001))
    assert sampled.stats == free.stats
    assert sampled.y[0, -1] == free.y[0, -1]


@pytest.mark.parametrize("t0", [-3.0, 7.25, 1e6])
def test_start_is_the_lower_terminal_and_the_end_is_exact(decay, t0):
    sol = decay.solve((t0, t0 + 10.1), **TIGHT)
    assert (sol.t[0], sol.t[-1]) == (t0, t0 + 10.1)
    assert (np.diff(sol.t) > 0).all()
    assert mescd(sol.y, exact(0.5, [mp.mpf(time) - t0 for time in sol.t])) >= 12.5


def test_no_step_exceeds_max_step(decay):
    sol = decay.solve(10, max_step=0.3)
    assert np.diff(sol.t).max() <= 0.3
    assert mescd(sol.y[:, -1:], exact(0.5, [10])) >= 10


def test_zero_atol_keeps_the_relative_error_of_a_small_solution(decay):
    sol = decay.solve(1, [1e-30], rtol=1e-10, atol=0)
    assert sol.y[0, -1] == pytest.approx(1e-30 * relaxation(0.5, 1), rel=1e-9, abs=0)


def test_solution_at_rest_stays_there(decay):
    assert not decay.solve(1e3, [0], atol=0).y.any()


@pytest.mark.parametrize("alpha", [1.2, 1.5, 1.8])
@pytest.mark.parametrize("tol", [1e-5, 1e-12])
def test_stiff_problem_above_order_one_is_stable(oscillator, alpha, tol):
    times = np.geomspace(1e-7, 1, 15)
    sol = oscillator.solve(1, params={q: alpha, rate: 1e8}, t_eval=times, rtol=tol, atol=tol)
    assert mixed_error(sol.y, exact(alpha, times, 1e8)) <= 100 * tol


def test_very_small_order_leaves_out_the_points_that_miss_the_tolerance(decay):
    sol = decay.solve(1, params={q: 0.005}, rtol=1e-12, atol=1e-12)
    some = slice(None, None, 10)
    with mp.workdps(30):  # t^alpha < 1, so the series converges
        a = mp.mpf("0.005")
        expected = [
            mp.nsum(lambda n, T=T: (-(mp.mpf(T) ** a)) ** n * mp.rgamma(a * n + 1), [0, mp.inf]) for T in sol.t[some]
        ]
    assert mescd(sol.y[0, some], expected) >= 11


def test_kink_in_the_state_is_resolved(built):
    """y = t^2 - 1 passes through the kink of |y| at t = 1; x integrates |y|."""
    model = built(System({y: 2 * t**1.5 / sp.gamma(sp.Rational(5, 2)), x: sp.Abs(y)}, 0.5, y0=[-1, 0]))
    expected = mp.quad(lambda s: abs((3 - s * s) ** 2 - 1), [0, mp.sqrt(2), mp.sqrt(3)]) * 2 / mp.sqrt(mp.pi)
    assert mescd(model.solve(3, **TIGHT).y[:, -1], [8, expected]) >= 12


@pytest.mark.parametrize(("k", "s", "tol"), [(1, 1, 1e-4), (4, 3, 1e-7), (50, 50, 1e-12)])
def test_step_control_serves_other_methods(built, k, s, tol):
    c = case("hill")
    sol = built(c.system, k=k, s=s).solve(c.t[-1], t_eval=c.t, rtol=tol, atol=tol)
    assert mixed_error(sol.y, c.y) <= 100 * tol


@pytest.mark.parametrize("start", [0, 1e-200, 1e-60, 1e-30])
def test_huge_jacobian_near_zero_does_not_hold_a_state_back(built, start):
    """x = t^0.7, beside a stiff state that calls for Newton's iteration."""
    model = built(System({x: sp.gamma(1.7) + t**0.35 - sp.sqrt(x), y: -1e12 * (y - 1)}, 0.7))
    sol = model.solve(1e3, [start, 1], rtol=1e-10, atol=1e-10)
    assert mescd(sol["x"], sol.t**0.7) >= 9.5
