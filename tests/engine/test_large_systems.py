"""Large stiff systems, through each kind of linear algebra."""

import itertools

import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import Caputo, System
from fhbvm_gen.codegen import linear_algebra
from support import case, mescd, relaxation

t, x, y = sp.symbols("t x y")
FORCED = {
    "direct": {},
    "small": {"DIRECT_UNKNOWNS": 0},
    "banded": {"DIRECT_UNKNOWNS": 0, "SMALL_STATES": 0},
    "sparse": {"DIRECT_UNKNOWNS": 0, "SMALL_STATES": 0, "WIDEST_BAND": -1, "DENSE_SHARE": 1},
    "dense": {"DIRECT_UNKNOWNS": 0, "SMALL_STATES": 0, "WIDEST_BAND": -1, "DENSE_SHARE": 0},
}


def path_of(model):
    return model._spec.description["linear_algebra"]


def heat(m, alpha, rate=1):
    """u_xx on (0, 1), with zero at the ends."""
    u = (0, *sp.symbols(f"u:{m}"), 0)
    equations = {u[i]: rate * (m + 1) ** 2 * (u[i - 1] - 2 * u[i] + u[i + 1]) for i in range(1, m + 1)}
    return System(equations, alpha, params=dict.fromkeys(sp.S(rate).free_symbols, 1))


def sine_modes(m, alpha, amplitudes, times):
    """The semi-discrete solution: each mode relaxes at its eigenvalue."""
    angle = np.pi / (m + 1)
    return sum(
        np.outer(
            size * np.sin(n * angle * np.arange(1, m + 1)),
            [relaxation(alpha, time, (2 * (m + 1) * np.sin(n * angle / 2)) ** 2) for time in times],
        )
        for n, size in amplitudes.items()
    )


def manufactured(states, orders, field):
    """A system with the given field, forced so that state i is 1 + (i + 1) (t^(its order) + t^2)/m."""
    m, exact, derivative = len(states), {}, {}
    for i, (state, a) in enumerate(zip(states, map(sp.Rational, orders), strict=True)):
        exact[state] = 1 + (i + 1) * (t**a + t**2) / m
        derivative[state] = (i + 1) * (sp.gamma(1 + a) + 2 * t ** (2 - a) / sp.gamma(3 - a)) / m
    equations = {state: derivative[state] + field[state] - field[state].xreplace(exact) for state in states}
    y0 = {state: [1, 0] if sp.Rational(a) > 1 else 1 for state, a in zip(states, orders, strict=True)}
    return System(equations, orders, y0=y0), sp.lambdify(t, list(exact.values()))


@pytest.fixture(params=FORCED)
def through_each_path(request, built, monkeypatch):
    for name, value in FORCED[request.param].items():
        monkeypatch.setattr(linear_algebra, name, value)

    def build(system):
        model = built(system)
        assert path_of(model) == request.param
        return model

    return build


@pytest.fixture(params=["split", "gmres"])
def either_newton(request, monkeypatch):
    """Where the split iteration serves, GMRES is only its fallback, so it is also tested alone."""
    if request.param == "gmres":
        monkeypatch.setattr(linear_algebra, "SPLIT_S", 0)
    return request.param


@pytest.mark.usefixtures("either_newton")
@pytest.mark.parametrize(("m", "alpha"), [(1000, 0.6), (100, 1.5)])
def test_heat_equation_matches_the_semi_discrete_closed_form(built, m, alpha):
    model, times, modes = built(heat(m, alpha)), [0, 1e-6, 1e-3, 0.1, 1], {1: 1, 5: 0.5}
    exact = sine_modes(m, alpha, modes, times)
    y0 = exact[:, 0] if alpha < 1 else [exact[:, 0], np.zeros(m)]
    assert path_of(model) == "banded"
    assert mescd(model.solve(1, y0, t_eval=times, rtol=1e-9, atol=1e-9).y, exact) >= 9
    assert mescd(model.solve(1, y0, t_eval=times, rtol=1e-13, atol=1e-13).y, exact) >= 11


def test_heat_equation_from_rough_data_on_a_mesh_on_threads_and_differentiated(built):
    rate, m = sp.Symbol("rate"), 1000
    model, modes = built(heat(m, 0.6, rate)), {1: 1, 900: 1}
    exact = sine_modes(m, 0.6, modes, [0, 1])
    assert mescd(model.solve(mesh=model.mixed_mesh(1, 4, 1, 70), y0=exact[:, 0]).y[:, -1], exact[:, 1]) >= 10
    many = model.solve_many(1, exact[:, 0], params={rate: [1, 1]}, t_eval=[0, 1], workers=2)
    assert mescd(many.y, [exact, exact]) >= 9
    first = sine_modes(m, 0.6, {1: 1}, [0])[:, 0]
    value = (2 * (m + 1) * np.sin(np.pi / (2 * m + 2))) ** 2
    slope = -value * relaxation(0.6, 1, value, beta=0.6) / 0.6
    assert mescd(model.solve(1, first, wrt=[rate]).sensitivity[rate][:, -1], slope * first) >= 9


def test_nonlinear_ring_of_two_stacked_species_with_their_own_orders(built):
    n = 40
    u, v = sp.symbols(f"u:{n}"), sp.symbols(f"v:{n}")
    field = {u[i]: 1e4 * (u[i - 1] - 2 * u[i] + u[(i + 1) % n]) - u[i] ** 2 * v[i] for i in range(n)}
    field |= {v[i]: 300 * (v[i - 1] - 2 * v[i] + v[(i + 1) % n]) + u[i] - v[i] ** 3 for i in range(n)}
    system, exact = manufactured([*u, *v], ["1/2"] * n + ["4/5"] * n, field)
    model = built(system)
    sol = model.solve(2, rtol=1e-11, atol=1e-11)
    assert path_of(model) == "banded"
    assert sol.stats.nlu > 0
    assert mescd(sol.y, exact(sol.t)) >= 10


@pytest.mark.parametrize("size", [1e2, 1e6])
def test_stiff_mixed_orders_on_which_the_blended_iteration_diverges(through_each_path, size):
    system, exact = manufactured([x, y], ["1/2", "1"], {x: size * (-x + 3 * y), y: size * (-3 * x - y)})
    sol = through_each_path(system).solve(10, rtol=1e-11, atol=1e-11, max_steps=300)
    assert sol.stats.nlu > 0
    assert mescd(sol.y, exact(sol.t)) >= 10


def test_every_path_gives_the_reference_on_a_nonlinear_system(through_each_path):
    c = case("brusselator_two_orders")
    model = through_each_path(c.system)
    assert mescd(model.solve(100, t_eval=c.t, rtol=1e-13, atol=1e-13).y, c.y) >= c.mescd
    system, exact = manufactured([x, y], ["1/2", "1"], {x: 1e5 * (y - x**3), y: 1e3 * (x - x * y**2)})
    model = through_each_path(system)
    sol = model.solve(mesh=model.mixed_mesh(2, 10, 1, 50))
    assert sol.stats.nlu > 0
    assert mescd(sol.y[:, -1], exact(2.0)) >= 12


@pytest.mark.usefixtures("either_newton")
def test_grid_in_two_dimensions_takes_the_sparse_path(built):
    n = 24
    u = np.pad(sp.symarray("u", (n, n)), 1)
    laplacian = (n + 1) ** 2 * (u[:-2, 1:-1] + u[2:, 1:-1] + u[1:-1, :-2] + u[1:-1, 2:] - 4 * u[1:-1, 1:-1])
    model = built(System(dict(zip(u[1:-1, 1:-1].flat, laplacian.flat, strict=True)), 0.6))
    angle = np.pi / (n + 1)
    mode = np.outer(np.sin(angle * np.arange(1, n + 1)), np.sin(3 * angle * np.arange(1, n + 1))).ravel()
    value = (2 * (n + 1)) ** 2 * (np.sin(angle / 2) ** 2 + np.sin(3 * angle / 2) ** 2)
    sol = model.solve(1, mode)
    assert path_of(model) == "sparse"
    assert sol.stats.nlu > 0
    assert mescd(sol.y[:, -1], mode * relaxation(0.6, 1, value)) >= 10


@pytest.mark.usefixtures("either_newton")
@pytest.mark.parametrize("order", ["3/5", "1"])
def test_nonlinear_ring_of_one_order_from_a_loose_tolerance_to_a_tight_one(built, order):
    n = 80
    u = sp.symbols(f"u:{n}")
    field = {u[i]: 1e4 * (u[i - 1] ** 2 - 2 * u[i] ** 2 + u[(i + 1) % n] ** 2) - u[i] ** 3 for i in range(n)}
    system, exact = manufactured(u, [order] * n, field)
    model, times = built(system), np.array([0.1, 1, 2])
    for digits in (3, 6, 10):
        sol = model.solve(2, t_eval=times, rtol=10.0**-digits, atol=10.0**-digits, max_steps=100)
        assert mescd(sol.y, exact(times)) >= digits - 0.5


@pytest.mark.parametrize("pairs", [3, 30])
def test_stiff_system_whose_diagonal_pivots_are_useless(built, pairs):
    """Each pair turns fast and has no diagonal entry of that size, so elimination without pivoting loses digits."""
    u, v = sp.symbols(f"u:{pairs}"), sp.symbols(f"v:{pairs}")
    field = {u[i]: 1e12 * v[i] + u[i - 1] for i in range(pairs)} | {v[i]: -1e12 * u[i] + v[i - 1] for i in range(pairs)}
    system, exact = manufactured([*u, *v], ["1/2"] * (2 * pairs), field)
    sol = built(system).solve(2, t_eval=[1, 2], rtol=1e-10, atol=1e-10, max_steps=300)
    assert mescd(sol.y, exact(sol.t)) >= 9.5


@pytest.mark.parametrize("m", [6, 30, 100])
def test_a_mode_that_turns_unstable_in_a_stiff_chain_grows(built, m):
    """At order 1, the flat mode of u' = 100 u_xx + 40 (t - 1) u is exp(20 t (t - 2)): it falls to 2e-9 and returns."""
    u = sp.symbols(f"u:{m}")
    ring = {u[i]: 100 * (u[i - 1] - 2 * u[i] + u[(i + 1) % m]) + 40 * (t - 1) * u[i] for i in range(m)}
    sol = built(System(ring, 1, y0=[1] * m)).solve(2, t_eval=[2], rtol=1e-3, atol=1e-12)
    assert sol.y == pytest.approx(1, rel=0.01)


@pytest.mark.usefixtures("either_newton")
def test_network_of_all_with_all_takes_the_dense_path(built):
    m = 60
    links = np.random.default_rng(1).integers(1, 100, (m, m))
    matrix = links + links.T - np.diag((links + links.T).sum(axis=1))
    u = sp.symbols(f"u:{m}")
    model = built(System({u[i]: sp.Add(*(matrix[i] * u)) for i in range(m)}, 0.6))
    values, vectors = np.linalg.eigh(matrix)
    sol = model.solve(1, 1 + vectors[:, 7])
    assert path_of(model) == "dense"
    assert mescd(sol.y[:, -1], 1 + vectors[:, 7] * relaxation(0.6, 1, -values[7])) >= 10


def test_diffusion_with_far_apart_orders_takes_long_steps(built):
    n = 24
    u = sp.symbols(f"u:{n}")
    cubes = [state**3 for state in (u[0], *u, u[-1])]
    field = {u[i]: n**2 * (cubes[i] - 2 * cubes[i + 1] + cubes[i + 2]) for i in range(n)}
    system, exact = manufactured(u, ["3/10", "19/20"] * (n // 2), field)
    sol = built(system).solve(2, max_steps=150)
    assert mescd(sol.y, exact(sol.t)) >= 9


@pytest.mark.parametrize("n", [9, 14, 40])
def test_a_turing_pattern_grows_from_a_seed_below_the_tolerance(built, n):
    """Schnakenberg's uniform state is unstable. At n = 14, SciPy's Radau ends on a pattern that is 2.6 high."""
    u, v, q = sp.symbols(f"u:{n}"), sp.symbols(f"v:{n}"), sp.Symbol("q")

    def spread(w, i):
        return n * n * (w[max(i - 1, 0)] - 2 * w[i] + w[min(i + 1, n - 1)])

    field = {u[i]: spread(u, i) + 100 * (0.1 - u[i] + u[i] ** 2 * v[i]) for i in range(n)}
    field |= {v[i]: 40 * spread(v, i) + 100 * (0.9 - u[i] ** 2 * v[i]) for i in range(n)}
    model, noise = built(System(field, q, params={q: 0.7})), np.random.default_rng(0).normal(size=n)
    for order, end, seed in itertools.product((0.3, 0.7, 1), (10, 100, 1000), (1e-4, 1e-6)):
        y0 = np.r_[1 + seed * noise, np.full(n, 0.9)]
        sol = model.solve(end, y0, params={q: order}, t_eval=[end], rtol=1e-3, atol=1e-6, max_steps=200)
        assert 2 < np.ptp(sol.y[:n]) < 4


@pytest.mark.parametrize("constrained", [False, True])
def test_a_tiny_diagonal_entry_costs_neither_digits_nor_steps(built, constrained):
    """The fast pair has the condition number 1, and makes z = -w = x, so that D^(1/2) x = -x."""
    z, w, small = sp.symbols("z w small")
    pair = [small * (z - x) + (w + x), small * (w + x) - (z - x)]
    fast = pair if constrained else [sp.Eq(small * Caputo(z, 0.5), w + x), sp.Eq(small * Caputo(w, 0.5), x - z)]
    model = built(System.from_equations([sp.Eq(Caputo(x, 0.5), w), *fast], params={small: 1}, y0={x: 1, z: 1, w: -1}))
    for value in (1e-12, 1e-14, 6e-17, 1e-20, 1e-23):
        sol = model.solve(4, params={small: value}, t_eval=[4], max_steps=40)
        assert mescd(sol["x"], relaxation(0.5, 4)) >= 10
