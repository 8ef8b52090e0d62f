"""Constraints of index 1, against closed forms and against the same systems with the constraints eliminated."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy.special import erfcx

from fhbvm_gen import Caputo, System, delay, fit
from support import relaxation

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


@pytest.fixture(scope="module", params=[0, 20])
def three_constraints(built, request):
    """A (z - c y) = 0 for a matrix of parameters, so z = c y. Idle states send it through the other linear algebra."""
    A, c, unknowns = sp.Matrix(3, 3, sp.symbols("a:9")), sp.Matrix(sp.symbols("c:3")), sp.Matrix(sp.symbols("z:3"))
    idle = sp.symbols(f"u:{request.param}")
    equations = [
        sp.Eq(Caputo(y, 0.5), -unknowns[0] / c[0]),
        *A * (unknowns - c * y),
        *(Caputo(u, 0.5) + u for u in idle),
    ]
    params = dict(zip(A, np.eye(3).ravel() + 0.1, strict=True)) | dict.fromkeys(c, 1)
    return built(
        System.from_equations(equations, params=params, y0=dict.fromkeys([y, *idle], 1) | dict.fromkeys(unknowns, 0))
    )


@pytest.mark.parametrize("decades", [0, 9])
def test_any_regular_constraints_whatever_their_pivots_and_units(three_constraints, decades):
    random, times = np.random.default_rng(decades), np.array([0.3, 2, 4])
    for _ in range(60):
        while abs(np.linalg.det(matrix := random.integers(-2, 3, (3, 3)))) < 0.5:
            pass
        rows, units = 10.0 ** random.integers(-decades, decades + 1, (2, 3))
        params = {f"a{n}": value for n, value in enumerate((rows[:, None] * matrix / units).ravel())}
        params |= {f"c{n}": value for n, value in enumerate(units)}
        atol = {f"z{n}": 1e-12 * value for n, value in enumerate(units)}
        sol = three_constraints.solve(4, t_eval=times, params=params, atol=atol, max_steps=500)
        found = [sol["y"], *(sol[f"z{n}"] / units[n] for n in range(3))]
        np.testing.assert_allclose(found, [erfcx(np.sqrt(times))] * 4, rtol=1e-9, err_msg=str(params))


def test_an_imaginary_coefficient_is_a_zero_pivot_of_the_parts(built):
    model = built(
        System.from_equations([sp.Eq(Caputo(y, 0.5), z), sp.Eq(sp.I * z, -sp.I * k * y)], params={k: 1}, y0=[1, 0])
    )
    sol = model.solve(4, t_eval=[4], wrt=[k])
    assert sol["y"] == pytest.approx(erfcx(2), rel=1e-9)
    assert sol.sensitivity[k][0] == pytest.approx(8 * erfcx(2) - 4 / np.sqrt(np.pi), rel=1e-8)


@pytest.mark.parametrize(
    ("constraints", "area"),
    [
        ([z * (k + (t - 7) ** 2) - k], lambda k: k**0.5 * (np.arctan(13 / k**0.5) + np.arctan(7 / k**0.5))),
        ([z * (k + (x - 7) ** 4) - k], lambda k: k**0.25 * np.pi / 2**0.5 - k / 3 * (7.0**-3 + 13.0**-3)),
        (
            [k * z + (t - 7) * a - k, a - (t - 7) * z],
            lambda k: k**0.5 * (np.arctan(13 / k**0.5) + np.arctan(7 / k**0.5)),
        ),
        ([z * (1 - (1 - k) * sp.exp(-1e4 * (t - 7) ** 2)) - k], lambda k: 20 * k + (1 - k) * k * dip(k)),
    ],
)
def test_a_pulse_that_a_constraint_defines_is_not_stepped_over(built, constraints, area):
    guesses = dict.fromkeys(sp.Tuple(*constraints).free_symbols - {k, t}, 0)
    equations = [Caputo(y, 1) - z, Caputo(x, 1) - 1, *constraints]
    model = built(System.from_equations(equations, params={k: 1}, y0={y: 0, x: 0} | guesses))
    for width, tolerance in ((1e-6, 1e-6), (1e-8, 1e-7), (1e-9, 1e-10)):
        found = model.solve(20, params={k: width}, rtol=tolerance, atol=tolerance)["y"][-1]
        assert found == pytest.approx(area(width), abs=20 * tolerance)


def dip(k):
    """The integral of g/(1 - (1 - k) g), for g = exp(-1e4 t^2)."""
    with mp.workdps(30):
        share = 1 - mp.mpf(k)
        return float(mp.re(mp.polylog(0.5, share)) / share * mp.sqrt(mp.pi) / 100)


@pytest.mark.parametrize(
    ("residual", "exact"),
    [
        ((1 + z) ** 2 - 1 - y, lambda y: np.sqrt(1 + y) - 1),
        (sp.log(2 + z) - sp.log(2) - y, lambda y: 2 * np.expm1(y)),
        (1e20 * (sp.exp(z) - 1 - y), np.log1p),
        (sp.cos(z + 1) - sp.cos(1) + y / 9, lambda y: np.arccos(np.cos(1) - y / 9) - 1),
    ],
)
def test_an_algebraic_state_may_be_far_smaller_than_the_terms_of_its_constraint(built, residual, exact):
    """It starts from rest, or decays to 0."""
    model = built(System.from_equations([Caputo(y, 1) + k * y - a * t, residual], params={k: 0, a: 1}, y0={y: 0, z: 0}))
    rising, falling = model.solve(1, max_steps=200), model.solve(80, {y: 1}, params={k: 1, a: 0}, max_steps=200)
    assert rising["z"] == pytest.approx(exact(rising.t**2 / 2), rel=1e-9, abs=1e-11)
    assert falling["z"] == pytest.approx(exact(np.exp(-falling.t)), rel=1e-9, abs=1e-11)


@pytest.mark.parametrize("order", [0.1, 1, 1.6])
def test_a_constraint_beside_an_order_that_may_cross_one(built, order):
    equations = [sp.Eq(Caputo(y, q), -z), sp.Eq(z, y), sp.Eq(Caputo(x, 0.7), -x)]
    model = built(System.from_equations(equations, params={q: 0.9}, y0={y: [1, 0], x: 1, z: 0}))
    assert model.solve(4, params={q: order}, max_steps=2000)["z"][-1] == pytest.approx(relaxation(order, 4), rel=1e-8)


@pytest.mark.parametrize("scale", [1e4, 1e12])
@pytest.mark.parametrize("order", [0.6, 1])
def test_an_order_has_its_sensitivity_beside_badly_scaled_constraints(built, scale, order):
    equations = [sp.Eq(Caputo(y, q), -z), sp.Eq(a * z + x, y), sp.Eq(z + 10 / a * x, 2 * y)]
    model = built(System.from_equations(equations, params={q: 0.6, a: 1}, y0={y: 1, z: 0, x: 0}))
    sol = model.solve(1, params={a: scale, q: order}, wrt=[q], t_eval=[1], max_steps=3000)
    rate = (2 - mp.mpf(10) / scale) / 9
    exact = mp.diff(lambda it: mp.fsum(rate**n * mp.rgamma(it * n + 1) for n in range(60)), order)
    assert sol.sensitivity["q"][model.states.index("y"), 0] == pytest.approx(float(exact), rel=1e-8)
