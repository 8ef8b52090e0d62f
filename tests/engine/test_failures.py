"""A solve that cannot go on stops quickly, says when and why, and keeps its work."""

import signal
import threading

import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import System
from support import case, mescd

t, x, y, p = sp.symbols("t x y p")


def failure(model, *args, **options):
    with pytest.raises(model.SolveError) as caught:
        model.solve(*args, **options)
    assert not caught.value.solution.success
    assert np.isfinite(caught.value.solution.y).all()
    return caught.value


@pytest.fixture(scope="module")
def square(built):
    return built(System({y: y**2}, p, params={p: 0.6}, y0=[1]))


@pytest.mark.parametrize("tol", [1e-4, 1e-10, 1e-14])
def test_blow_up_stops_the_solve(square, tol):
    error = failure(square, 10, rtol=tol, atol=tol)
    assert "blow" in str(error)
    assert error.solution.y[0, -1] > 1e3
    assert error.solution.stats.steps < 2000


def test_blow_up_is_reported_at_its_time(square):
    error = failure(square, 10, params={p: 1})  # y = 1/(1 - t)
    assert error.solution.t[-1] == pytest.approx(1, abs=1e-8)
    assert mescd(error.solution(0.9), [10]) >= 9


def test_mesh_step_that_does_not_converge_is_an_error(square):
    error = failure(square, mesh=[0, 0.01, 5, 10])
    assert error.solution.status == square.Status.NO_CONVERGENCE
    assert error.solution.t.tolist() == [0, 0.01]


def test_right_hand_side_that_is_nan_at_the_start(built):
    model = built(System({y: sp.sqrt(y - 2)}, 0.6, y0=[1]))
    error = failure(model, 1)
    assert error.solution.status == model.Status.NOT_FINITE
    assert "t = 0" in str(error)
    assert "NaN" in str(error)


def test_right_hand_side_that_becomes_nan(built):
    model = built(System({y: sp.sqrt(2 - t)}, 0.6, y0=[1]))
    error = failure(model, 5)
    assert error.solution.status == model.Status.NOT_FINITE
    assert error.solution.t[-1] == pytest.approx(2, abs=1e-6)


def test_state_that_leaves_the_domain_for_good(built):
    model = built(System({y: -1 + 0 * t + sp.sqrt(y) / 10**30}, 0.5, y0=[1]))  # y = 1 - 2 sqrt(t/pi)
    assert failure(model, 5).solution.t[-1] == pytest.approx(np.pi / 4, abs=1e-6)


@pytest.mark.parametrize("function", [sp.sqrt, sp.log])
def test_trial_step_outside_the_domain_is_retried(built, function):
    """The solution comes within 1e-6 of the edge, and is pulled there hard."""
    exact = (1 - t) ** 2 + sp.Rational(1, 10**6)
    forcing = (8 * t**1.5 / 3 - 4 * sp.sqrt(t)) / sp.sqrt(sp.pi)
    model = built(System({y: forcing - 50 * (function(y) - function(exact))}, 0.5, y0=[1 + 1e-6]))
    sol = model.solve(3, rtol=1e-11, atol=1e-11)
    assert sol.stats.rejected > 0
    assert mescd(sol.y, [(1 - sol.t) ** 2 + 1e-6]) >= 9


def test_step_limit(built):
    model = built(case("brusselator").system)
    error = failure(model, 1000, max_steps=30)
    assert error.solution.status == model.Status.STEP_LIMIT
    assert error.solution.stats.steps == 30
    assert "max_steps" in str(error)
    assert mescd(error.solution(5), case("brusselator").y[:, 0]) >= 9


def test_chattering_right_hand_side_ends(built):
    model = built(System({y: -sp.sign(y)}, 0.9, y0=[1]))
    assert "back and forth" in str(failure(model, 10))


def test_steps_that_outgrow_the_memory_keep_the_work_so_far(built, monkeypatch):
    model = built(case("brusselator").system)
    monkeypatch.setattr(model._engine.stepping, "STORE_LIMIT", 1e5)
    error = failure(model, 1e4)
    assert error.solution.status == model.Status.OUT_OF_MEMORY
    assert "t_eval" in str(error)
    assert mescd(error.solution(50), case("brusselator").y[:, 2]) >= 8


def test_ctrl_c_stops_a_solve_that_would_take_minutes(built):
    model = built(case("brusselator").system)
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        model.solve(5e8, t_eval=[5e8])


@pytest.mark.parametrize(("name", "N", "nu", "digits"), [("robertson", 1000, 40, 11), ("robertson", 20, 1, 3)])
def test_stiff_steps_on_a_mesh_converge(built, name, N, nu, digits):
    c = case(name)
    model = built(c.system)
    assert mescd(model.solve(mesh=model.mixed_mesh(c.t[-1], N, 1, nu), t_eval=c.t).y, c.y) >= digits
