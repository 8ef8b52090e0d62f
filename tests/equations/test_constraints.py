"""Constraints of index 1, against closed forms and against the same systems with the constraints eliminated."""

import numpy as np
import pytest
import sympy as sp
from scipy.special import erfcx

from fhbvm_gen import Caputo, System, delay, fit

t, a, b, c, x, y, z, k, q = sp.symbols("t a b c x y z k q")
TIGHT = {"rtol": 1e-13, "atol": 1e-13}
# From Radau collocation in 80 bits with a direct memory sum, at t = 50, 200 and 1000.
ROBERTSON = [
    [0.788736559999078, 0.6913082546190426, 0.560058550441974],
    [1.265892102639388e-05, 8.290213182440346e-06, 4.92666191805076e-06],
    [0.2112507810798956, 0.308683455167775, 0.43993652289610796],
]


@pytest.fixture(scope="module")
def cubic(built):
    """z = y, in disguise."""
    equations = [sp.Eq(z**3 + sp.exp(z), y**3 + sp.exp(y)), sp.Eq(Caputo(y, q), -k * z)]
    return built(System.from_equations(equations, params={k: 1, q: 0.5}, y0={z: 7, y: 1}))


@pytest.fixture(scope="module")
def folding(built):
    return built(System.from_equations([sp.Eq(Caputo(y, 1), -1), sp.Eq(z**2, y)], y0={y: 1, z: 2}))


def test_robertson_with_its_conservation_law(built):
    equations = [
        sp.Eq(Caputo(a, 0.8), -0.04 * a + 1e4 * b * c),
        sp.Eq(Caputo(b, 0.8), 0.04 * a - 1e4 * b * c - 3e7 * b**2),
        sp.Eq(a + b + c, 1),
    ]
    model = built(System.from_equations(equations, y0={a: 1, b: 0, c: 0.3}))
    sol = model.solve(1000, t_eval=[0, 50, 200, 1000], **TIGHT)
    np.testing.assert_allclose(sol.y, np.c_[[1, 0, 0], ROBERTSON], rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize("rate", [1, 1e5])
def test_a_nonlinear_constraint_from_a_poor_guess(cubic, rate):
    times = np.linspace(0, 4, 9)
    assert cubic.states == ("y", "z")
    sol = cubic.solve(4, params={k: rate}, **TIGHT)
    np.testing.assert_allclose(sol(times), [erfcx(rate * np.sqrt(times))] * 2, rtol=1e-11, atol=1e-12)


def test_ensembles_and_fits_take_constraints(cubic):
    rates, times = np.array([0.5, 2]), np.linspace(0.2, 3, 12)
    exact = erfcx(np.outer(rates, np.sqrt(times)))
    np.testing.assert_allclose(cubic.solve_many(3, params={k: rates}, t_eval=times)["z"], exact, rtol=1e-9)
    found = fit(cubic, times, {z: exact[1]}, [k, q], params={q: 0.7}).params
    assert (found[k], found[q]) == pytest.approx((2, 0.5), rel=1e-7)


def test_mixed_orders_and_states_as_functions(built):
    X, Y, Z = (sp.Function(name)(t) for name in "xyz")
    equations = [sp.Eq(Caputo(X, 0.5), Y - Z), sp.Eq(Y.diff(t, 2), X - Z), sp.Eq(sp.sinh(Z), sp.sinh(X + Y))]
    sol = built(System.from_equations(equations, y0={X: 1, Y: [0, 1], Z: 0})).solve(5, t_eval=[1, 5], **TIGHT)
    parts = np.array([erfcx(np.sqrt(sol.t)), np.sin(sol.t)])
    np.testing.assert_allclose(sol.y, [*parts, parts.sum(axis=0)], rtol=1e-11)


def test_many_constraints(built):
    """The heat equation, with its fluxes as algebraic states."""
    n = 60
    u, flux = (0, *sp.symbols(f"u:{n}"), 0), sp.symbols(f"f:{n + 1}")
    equations = [sp.Eq(Caputo(u[i + 1], 0.5), (flux[i + 1] - flux[i]) * (n + 1)) for i in range(n)]
    equations += [sp.Eq(flux[i], (u[i + 1] - u[i]) * (n + 1)) for i in range(n + 1)]
    mode = np.sin(np.pi * np.arange(1, n + 1) / (n + 1))
    y0 = dict(zip(u[1:-1], mode, strict=True)) | dict.fromkeys(flux, 0)
    sol = built(System.from_equations(equations, y0=y0)).solve(1, t_eval=[1])
    rate = (2 * (n + 1) * np.sin(np.pi / (2 * n + 2))) ** 2
    np.testing.assert_allclose(sol.y[:n, 0], mode * erfcx(rate), rtol=1e-9)


@pytest.mark.parametrize("guess", [1e3, 1e9, 1e30])
def test_a_far_guess_leaves_no_trace(folding, guess):
    assert folding.solve(0.5, y0={z: guess}).y[1, 0] == pytest.approx(1, rel=1e-14)


def test_the_guess_chooses_the_branch(folding):
    assert folding.solve(0.75, y0={z: -3}).y[1, -1] == pytest.approx(-0.5, rel=1e-9)


def test_a_start_with_no_solution_names_the_equation(folding):
    with pytest.raises(folding.SolveError, match="no solution of equation 2"):
        folding.solve(1, y0={y: -1})


def test_a_fold_names_the_equation_and_keeps_the_work(folding):
    with pytest.raises(folding.SolveError, match="equation 2 turns singular") as caught:
        folding.solve(2)
    assert caught.value.solution.t[-1] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ([Caputo(y, 0.5) - z, y - sp.sin(t)], "equation 2 cannot be solved for z, so the system's index is above 1"),
        ([Caputo(y, 0.5) - z, z + x - y, 2 * z + 2 * x - t], "equation 2, 3 cannot be solved.*index is above 1"),
        ([Caputo(y, 0.5) - z, z - y, z - t], "equations 2, 3 hold none of the highest derivatives"),
    ],
)
def test_what_is_not_of_index_one_is_refused(equations, message):
    with pytest.raises(ValueError, match=message):
        System.from_equations(equations, y0=dict.fromkeys(sp.Tuple(*equations).free_symbols - {t}, 0))


def test_a_delayed_algebraic_state_needs_a_history():
    with pytest.raises(ValueError, match=r"equation 2 holds delay\(z, 1\).*give it a history"):
        System.from_equations([Caputo(y, 1) - z, z - delay(z, 1) / 2 - 1], y0={y: 0, z: 0})
