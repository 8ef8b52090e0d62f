"""Derivatives by psi beside delays, switches and ensembles. psi may not exist before the start, and it is rounded."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sympy import Eq

from fhbvm_gen import Caputo, System, delay
from support import ctrl_c_after

t, y, z, u, k, p = sp.symbols("t y z u k p")
PSI = [(t**2, 1), (t**2, 0), (sp.log(t), 1), (sp.sqrt(t), 0), (sp.exp(t), 20), (t / 10**9, 0.5)]


@pytest.mark.parametrize(("psi", "t0"), PSI)
def test_the_history_is_read_at_the_users_time(built, psi, t0):
    """By the method of steps: y' = -y(t - 1.5), with psi' taken out again, from the history 1 + (t - t0)."""
    equation = Eq(Caputo(y, 1, psi=psi), -delay(y, 1.5) / psi.diff(t))
    sol = built(System.from_equations(equation, y0=[1], history={y: 1 + t - t0})).solve((t0, t0 + 3))
    assert sol(t0 + np.array([1, 1.5, 3]))[0] == approx([1, 0.625, -0.875], abs=1e-9)


def test_a_fractional_order_over_a_history_that_psi_would_fold(built):
    model = built(System.from_equations(Eq(Caputo(y, 0.6, psi=t**2), -delay(y, 1.5)), y0=[1], history={y: 1 + t}))
    integral = mp.quad(lambda r: mp.sqrt(1.69 - r ** (1 / 0.6)) - 0.5, [0, 0.69**0.6]) / mp.gamma(1.6)
    assert model.solve((1, 1.3))["y"][-1] == approx(float(1 - integral), rel=1e-10)


@pytest.fixture(scope="module")
def staircase(built):
    equations = [Eq(Caputo(y, 0.3, psi=sp.log(t + p)), z), Eq(z, sp.floor(t) - 1)]
    observables = {"n": sp.floor(t), "up to": sp.Piecewise((1, t <= 5), (0, True)), "held": u}
    return built(
        System.from_equations(equations, params={p: 0}, y0=[0, 0], inputs={u: "hold"}, observables=observables)
    )


@pytest.mark.parametrize("shift", [0, 0.3, 1000])
def test_a_time_at_a_switch_is_on_its_right_side(staircase, shift):
    times = np.arange(1.0, 21)
    options = {"inputs": {u: (times, times)}, "params": {p: shift}}
    s = np.log1p((times - 1) / (1 + shift))
    exact = (np.maximum(s[:, None] - s[1:], 0) ** 0.3).sum(axis=1) / float(mp.gamma(1.3))
    runs, sol = (solve((1, 20.5), t_eval=times, **options) for solve in (staircase.solve_many, staircase.solve))
    for result in (runs, sol):
        assert np.ravel(result["n"]).tolist() == np.ravel(result["held"]).tolist() == times.tolist()
        assert np.ravel(result["up to"]).tolist() == (times <= 5).tolist()
        assert np.ravel(result["z"]) == approx(times - 1) and np.ravel(result["y"]) == approx(exact, rel=1e-9)
    assert staircase.solve((1, 20.5), **options)(times)[0] == approx(exact, rel=1e-9)
    assert staircase.solve(mesh=times, **options)["n"].tolist() == times.tolist()


def test_ctrl_c_leaves_the_finished_members_in_the_users_time(built):
    model = built(
        System.from_equations(Eq(Caputo(y, 1, psi=p * sp.log(t)), sp.cos(k * t)), params={k: 0, p: 1}, y0=[0])
    )
    with pytest.raises(KeyboardInterrupt) as caught, ctrl_c_after(0.3):
        model.solve_many(
            (1, 9), params={k: [0, 1e9, 0, 0], p: [2, 2, 3, 1]}, t_eval=[3, 9], workers=1, max_steps=10**12
        )
    partial = model._toolkit.finished_before(caught.value)
    assert partial.t.tolist() == [3, 9] and partial.status.tolist() == [0, -8, -8, 0]
    assert partial["y"][[3, 0]] == approx(np.outer([1, 2], np.log([3, 9]))) and partial.message(0) == "reached t = 9"


@pytest.mark.parametrize(("psi", "t0"), PSI[:4])
def test_complex_states_have_delays_and_switches_under_any_psi(built, psi, t0):
    """Until the delay ends the right-hand side is i, and then from the switch on it is 2 i."""
    equation = Eq(Caputo(y, 0.6, psi=psi), sp.I * (delay(y, 1) + sp.Heaviside(t - t0 - 0.5)))
    spans = [float(psi.subs(t, t0 + 1) - psi.subs(t, start)) for start in (t0, t0 + 0.5)]
    exact = 1 + 1j * sum(span**0.6 for span in spans) / float(mp.gamma(1.6))
    assert built(System.from_equations(equation, y0=[1])).solve((t0, t0 + 1))["y"][-1] == approx(exact, rel=1e-9)
