"""Delays that vary with time, against series and solutions that are known by construction."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import System, delay, fit

t, y, q, r, c, w, a, u = sp.symbols("t y q r c w a u")
TIGHT = {"rtol": 1e-13, "atol": 1e-13}


def pantograph(time, order, share, rate=-1):
    with mpmath.workdps(60):
        order, share = mpmath.mpf(order), mpmath.mpf(share)
        powers = ((rate * time**order) ** n * share ** (order * n * (n - 1) / 2) for n in range(400))
        return float(sum(power * mpmath.rgamma(n * order + 1) for n, power in enumerate(powers)))


@pytest.fixture(scope="module")
def linear(built):
    return built(System({y: r * delay(y, c + (1 - q) * t)}, a, params={a: 0.6, r: -1, c: 0, q: 0.5}, y0=[1]))


def test_a_delay_that_grows(linear):
    assert linear.solve(3, params={a: 1, r: 1, c: 1}, **TIGHT).y[0, -1] == pytest.approx(4.25, rel=1e-12)


@pytest.mark.parametrize("order", [0.3, 0.6, 1])
@pytest.mark.parametrize("share", [0.05, 0.5, 0.99])
@pytest.mark.parametrize("tolerance", [1e-6, 1e-13])
def test_a_delay_that_vanishes_at_the_start(linear, order, share, tolerance):
    times = [1e-6, 0.01, 1, 5]
    sol = linear.solve(5, params={a: order, q: share}, rtol=tolerance, atol=tolerance)
    exact = [pantograph(time, order, share) for time in times]
    np.testing.assert_allclose(sol(times)[0], exact, rtol=10 * tolerance, atol=10 * tolerance)


@pytest.mark.parametrize(("offset", "speed"), [(1, 1), (1, 5), (3, 2), (1.001, 20)])
def test_a_delay_that_swings(built, offset, speed):
    """It may touch zero, and its delayed time may run backwards. The solution is sin(t)."""
    lag = c + sp.cos(w * t)
    f = sp.cos(t) - delay(y, lag) + sp.sin(t - lag)
    model = built(System({y: f}, 1, params={c: 1, w: 1}, y0=[0], history={y: sp.sin(t)}))
    sol = model.solve(10, params={c: offset, w: speed}, t_eval=np.linspace(0, 10, 41), **TIGHT)
    np.testing.assert_allclose(sol.y[0], np.sin(sol.t), atol=1e-11)


def test_a_narrow_pulse_in_the_past_is_met_again(built):
    """The second state takes twice the pulse's area, as its delayed time passes at half speed."""
    pulse = sp.exp(-(((t - 3) / 0.01) ** 2))
    model = built(System({y: pulse.diff(t), u: delay(y, 20 + t / 2)}, 1, y0=[0, 0]))
    assert model.solve(100).y[1, -1] == pytest.approx(0.02 * np.sqrt(np.pi), rel=1e-7)


def test_a_delay_that_turns_negative_stops_the_solve(linear):
    with pytest.raises(linear.SolveError, match=r"stopped at t = 2: a delay turns negative") as caught:
        linear.solve(5, params={a: 1, r: 1, c: 1, q: 1.5})
    assert caught.value.solution.status == linear.Status.NEGATIVE_DELAY
    assert caught.value.solution(0.5) == pytest.approx(1.5)
    with pytest.raises(linear.SolveError, match="stopped at t = 0: a delay turns negative"):
        linear.solve(5, params={c: -1})


def test_ensembles_meshes_and_fits_take_varying_delays(linear):
    times = np.linspace(0.5, 5, 10)
    exact = [[pantograph(time, 0.6, share) for time in times] for share in (0.3, 0.8)]
    np.testing.assert_allclose(linear.solve_many(5, params={q: [0.3, 0.8]}, t_eval=times)["y"], exact, atol=1e-9)
    mesh = linear.solve(mesh=[0, *np.geomspace(1e-12, 5, 45)], params={q: 0.3})
    assert mesh.y[0, -1] == pytest.approx(exact[0][-1], abs=1e-10)
    assert fit(linear, times, {y: exact[1]}, [q]).params[q] == pytest.approx(0.8, rel=1e-6)


def test_a_delay_may_be_measured(built):
    model = built(System({y: delay(y, u)}, 1, y0=[1], inputs=[u]))
    assert model.solve(3, inputs={u: ([0, 1, 3], [1, 1.5, 2.5])}).y[0, -1] == pytest.approx(4.25, rel=1e-10)


@pytest.mark.parametrize("order", [0.1, 0.3, 1])
@pytest.mark.parametrize(("back", "t0"), [(0, 0), (0, 1000), (1, 0)])
def test_a_delayed_time_that_stands_still(built, order, back, t0):
    """D^a y = -y(floor(t) - back)/2 is a sum of steps. The history jumps at the start."""
    q, shift = sp.symbols("q shift")
    system = System({y: -delay(y, t - sp.floor(t) + shift) / 2}, q, params={q: 0.3, shift: 0}, y0=[1], history={y: 3})
    times, values = np.array([0, 1, 2, 3, 4, 4.5]), [1.0]
    for time in times[1:]:
        f = -np.array(([3] * back + values)[: len(values)]) / 2
        values.append(1 + np.diff(f, prepend=0) @ (time - times[: len(f)]) ** order / math.gamma(1 + order))
    sol = built(system).solve((t0, t0 + 4.5), params={q: order, shift: back}, t_eval=t0 + times, max_steps=5000)
    assert sol["y"] == pytest.approx(values, abs=1e-9)


def test_a_delayed_time_that_stands_still_and_then_moves(built):
    """y' = -y(Max(t - 1, 0))"""
    model = built(System({y: -delay(y, sp.Min(t, 1))}, 1, y0=[1], history={y: 7}))
    assert model.solve(2, t_eval=[0.5, 2], max_steps=100)["y"] == pytest.approx([0.5, -0.5])
