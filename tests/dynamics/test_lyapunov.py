"""Lyapunov exponents, against eigenvalues, published values and the growth of plain sensitivities."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx

from fhbvm_gen import System, delay, equilibria, lyapunov
from support import relaxation

x, y, z, q, a = sp.symbols("x y z q a")


def three(built, equations, y0, order, **params):
    return built(System(dict(zip((x, y, z), equations, strict=True)), q, params={q: order, **params}, y0=y0))


def test_a_linear_system_has_the_real_parts_of_its_eigenvalues_roots(built):
    spectrum = lyapunov(three(built, [x + y / 2, y - x / 2, z / 2], [0, 0, 0], 0.7), 1000)
    assert spectrum.exponents == approx([0.92480248, 0.92480248, 0.37149857], abs=1e-7)
    assert spectrum.history.shape == (3, len(spectrum.t)) and spectrum.t[-1] == 1000


def test_lorenz(built):
    spectrum = lyapunov(three(built, [10 * (y - x), x * (28 - z) - y, x * y - 8 * z / 3], [1, 1, 1], 1), 5000)
    assert spectrum.exponents == approx([0.906, 0, -14.572], abs=0.02)
    assert spectrum.exponents.sum() == approx(-41 / 3, abs=1e-6)


def test_the_largest_is_the_growth_of_the_sensitivities(built):
    chen = three(built, [35 * (y - x), -7 * x - x * z + 28 * y, x * y - 3 * z], [-9, -5, 14], 0.9)
    sizes = np.linalg.norm(chen.solve(8, t_eval=[4, 8], wrt=x).sensitivity[x], axis=0)
    assert lyapunov(chen, 8, count=1, transient=4).exponents == approx([np.log(sizes[1] / sizes[0]) / 4], abs=0.01)
    assert lyapunov(chen, 200).exponents == approx([2.2, 0, 0], abs=0.2)


def test_a_fast_decay_is_resolved_and_a_restart_forgets_the_memory(built):
    model = three(built, [-x, -2 * y, -a * z], [1, 1, 1], 1, a=3)
    assert lyapunov(model, 40, params={a: 500}, transient=20).exponents == approx([-1, -2, -500], rel=1e-6)
    restarted = lyapunov(model, 60, params={q: 0.5}, restart=0.25, transient=30)
    assert restarted.exponents == approx([4 * np.log(relaxation(0.5, 0.25, rate)) for rate in (1, 2, 3)], rel=1e-6)


def test_exponents_over_a_parameter(hopf):
    spectrum = lyapunov(hopf, 400, vary={"b": [-0.5, 1, 2]})
    assert spectrum.exponents == approx(np.array([[-0.5, -0.5], [0, -2], [0, -4]]), abs=1e-6)
    assert len(spectrum.plot().get_legend().get_texts()) == 2


def test_an_order_above_one_has_an_exponent_for_each_initial_value(built):
    assert lyapunov(System({y: 4 * y}, 2, y0=[0, 0]), 100).exponents == approx([2, -2], abs=1e-6)


def test_what_has_no_exponents_is_refused(built, hopf):
    with pytest.raises(ValueError, match="delays"):
        lyapunov(System({y: -delay(y, 1)}, 0.6, y0=[1]), 10)
    with pytest.raises(ValueError, match="ask for fewer"):
        lyapunov(hopf, 10, count=3)
    with pytest.raises(RuntimeError, match="stopped at"):
        lyapunov(System({y: y**2}, 1, y0=[1]), 10)


def test_an_order_may_cross_one_at_run_time(built):
    """D^q y = 2 y grows as exp(2^(1/q) t)."""
    system, orders = System({y: 2 * y}, q, params={q: 0.8}, y0={y: [0, 0]}), np.array([1.5, 0.7, 1, 1.9])
    assert lyapunov(system, 100, params={q: 1.5}, count=1).exponents == approx([2 ** (2 / 3)], rel=1e-6)
    assert lyapunov(built(system), 100, vary={q: orders}).exponents[:, 0] == approx(2 ** (1 / orders), rel=1e-6)


def test_a_built_module_of_many_states_has_its_equations(built):
    u = sp.symbols("u:101")
    model = built(
        System({it: (n + 1) / 101 * it * (1 if n == 100 else -1) for n, it in enumerate(u)}, 0.5, y0=[0] * 101)
    )
    assert lyapunov(model, 100, params={"alpha": 0.9}, count=1, transient=50).exponents == approx([1], rel=1e-6)
    assert [point.stable for point in equilibria(model)] == [False]
