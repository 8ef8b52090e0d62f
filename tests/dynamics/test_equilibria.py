"""Equilibria and their stability, against closed forms."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from pytest import approx

from fhbvm_gen import Caputo, System, delay, equilibria

pytestmark = pytest.mark.filterwarnings("error")

t, x, y, z, q, tau = sp.symbols("t x y z q tau")
BRUSSELATOR = {x: 1 - 4 * x + x**2 * y, y: 3 * x - x**2 * y}


def places(points):
    return np.array([point.y for point in points])


def test_chens_system():
    system = System({x: 35 * (y - x), y: -7 * x - x * z + 28 * y, z: x * y - 3 * z}, 0.9)
    points = equilibria(system, {"alpha": 0.8})
    assert places(points) == approx(np.array([[-(63**0.5), -(63**0.5), 21], [0, 0, 0], [63**0.5, 63**0.5, 21]]))
    assert [point.critical_order for point in points] == approx([0.8243631582060731, 0, 0.8243631582060731], abs=1e-13)
    assert [point.stable for point in points] == [True, False, True]
    assert len(equilibria(system, box={x: (1, 10)})) == 1


@pytest.mark.parametrize(
    ("orders", "stable"),
    [
        (0.6, True),
        ("2/3", None),
        ((0.8, 0.7), False),
        ((0.9, 0.4), False),
        ((0.7, 0.6), True),
        ((0.6667, 0.66668), False),
    ],
)
def test_the_brusselator_at_mixed_orders(orders, stable):
    (point,) = equilibria(System(BRUSSELATOR, orders))
    assert point.stable is stable and point.critical_order == approx(2 / 3)
    assert point.eigenvalues == approx(np.exp([1j * np.pi / 3, -1j * np.pi / 3]))


@pytest.mark.parametrize("order", [0.2, 1, 1.5])
def test_a_delay_is_borne_up_to_its_critical_length(order):
    """Two copies make each root a double one, which leaves no trace in the sign of the determinant."""
    system = System({x: -delay(x, tau), y: -delay(y, tau)}, order, params={tau: 1})
    points = [equilibria(system, {tau: share * (1 - order / 2) * np.pi})[0] for share in (0.01, 0.9999, 1.0001, 20)]
    assert [point.stable for point in points] == [True, True, False, False] and points[0].critical_order is None


def test_a_multi_term_equation_and_a_built_module(hopf):
    points = equilibria(System.from_equations(sp.Eq(Caputo(y, 2) + Caputo(y, 1.5) + y**3, y)))
    assert places(points).tolist() == [[-1], [0], [1]] and [it.stable for it in points] == [True, False, True]
    assert [equilibria(hopf, {"b": b})[0].stable for b in (-1, 0, 1)] == [True, None, False]


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({x: x**2 + 1e-12}, []),
        ({x: (x - 1) * (x - 1.0001)}, [[1], [1.0001]]),
        ({x: -(x**3), y: (y - 1) ** 2}, [[0, 1]]),
        ({x: sp.expand(sp.prod(x - 10**n for n in range(-3, 6)))}, [[10.0**n] for n in range(-3, 6)]),
        ({x: x * (x - 2) / (x - 2 * y), y: y - 1}, [[0, 1]]),
        ({x: 1e4 - 3e-9 * x * y - 4e-5 * x, y: 3e-9 * x * y - 0.1 * y}, [[1e8 / 3, 26e4 / 3], [2.5e8, 0]]),
    ],
)
def test_all_real_solutions_of_a_rational_system_are_found_and_no_others(equations, expected):
    assert places(equilibria(System(equations, 0.9))) == approx(np.array(expected), rel=1e-9)


@pytest.mark.parametrize(
    ("equations", "expected", "verdicts"),
    [
        ({x: y, y: -sp.sin(x) - y / 5}, [-np.pi, 0, np.pi], [False, True, False]),
        ({x: x * sp.exp(-100 * x**2), y: -y}, [0], [False]),
        ({x: abs(x) - 2 * x, y: sp.Max(y, 1) - 2 * y}, [0], [None]),
    ],
)
def test_any_other_system_is_searched_and_says_so(equations, expected, verdicts):
    with pytest.warns(UserWarning, match="searched for in the box x from -4 to 4"):
        points = equilibria(System(equations, 0.9), box={x: (-4, 4)})
    assert places(points)[:, 0] == approx(expected) and [point.stable for point in points] == verdicts


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ({x: -0.3 * x * y, y: 0.3 * x * y - 0.1 * y, z: 0.1 * y}, "not isolated"),
        ({x: z / 20 - x * y / (x + y + z), y: x * y / (x + y + z) - y / 3, z: y / 3 - z / 20}, "total is conserved"),
        ({x: x * (1 - x**2 - y**2), y: y * (1 - x**2 - y**2)}, "not isolated"),
        ({x: sp.sin(t) - x}, "depends on the time"),
    ],
)
def test_a_line_of_equilibria_and_a_forced_model_are_refused(equations, message):
    with pytest.raises(ValueError, match=message):
        equilibria(System(equations, 0.9))


@pytest.mark.parametrize("rates", [(1e6, 1e-4), (1e15, 1e-15), (1e-3, 1e-30)])
@pytest.mark.parametrize("orders", [0.8, (0.9, 0.7), (1, 0.05)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_slow_rate_is_not_judged_by_a_fast_one(rates, orders, sign):
    """x follows y, which then has the rate sign times slow. The second system couples them both ways."""
    fast, slow = rates
    for growth in (
        sign * slow * y,
        sign * slow * (3 * x - 2 * y),
        sign * slow * delay(y, 1),
        sign * slow * delay(x, 1),
    ):
        (point,) = equilibria(System({x: -fast * (x - y), y: growth}, orders))
        assert point.stable is (sign < 0) and point.eigenvalues == approx([sign * slow, -fast], rel=1e-8, abs=0)


def test_three_coupled_rates_that_are_far_apart():
    matrix = sp.diag(10**9, 1, sp.Rational(1, 10**9)) * sp.Matrix([[-2, 1, 1], [1, -2, 1], [1, 1, 1]])
    (point,) = equilibria(System(dict(zip((x, y, z), matrix * sp.Matrix([x, y, z]), strict=True)), 0.7))
    assert point.stable is False and point.eigenvalues == approx([3e-9, -1.5, -2e9], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "roots", [[1e-9, 1e-3, 1, 1e5, 1e9], list(range(1, 19)), list(range(1000, 1004)), [-1e-40, 0, 1e-40, 1e40]]
)
def test_roots_that_are_far_apart_or_ill_conditioned(roots):
    product = sp.prod(x - sp.Rational(repr(root)) for root in roots)
    for f in (product, sp.expand(product)):
        points = equilibria(System({x: f}, 0.8))
        assert places(points)[:, 0].tolist() == roots
        assert [point.stable for point in points] == [(len(roots) - n) % 2 == 0 for n in range(len(roots))]


@pytest.mark.parametrize("seed", range(4))
def test_each_state_has_a_scale_of_its_own(seed):
    """Three cubics in mixed coordinates, whose units differ by up to 1e24."""
    random = np.random.default_rng(seed)
    units, roots = [sp.Integer(10) ** int(n) for n in random.integers(-12, 13, 3)], [(0, 1, 3), (-2, 5), (1, 4)]
    mixed = sp.Matrix([[1, 0, 0], [2, 1, 0], [-1, 3, 1]]) * sp.Matrix([x / units[0], y / units[1], z / units[2]])
    system = {state: sp.prod(u - r for r in its) for state, u, its in zip((x, y, z), mixed, roots, strict=True)}
    exact = [(a, b - 2 * a, c + a - 3 * (b - 2 * a)) for a in roots[0] for b in roots[1] for c in roots[2]]
    assert places(equilibria(System(system, 0.9))) == approx(np.array(exact) * np.array(units, float), rel=1e-14, abs=0)


def test_a_search_keeps_a_small_state_beside_a_large_one():
    system = System({x: 1e5 - x, y: sp.sin(np.pi * y / 1e-9) * sp.exp(x / 1e5)}, 0.8, y0=[1e5, 1e-9])
    with pytest.warns(UserWarning, match="some may have been missed"):
        points = equilibria(system, box={y: (-0.5e-9, 3.5e-9)})
    assert places(points) == approx(np.array([[1e5, n * 1e-9] for n in range(4)]), rel=1e-12, abs=0)
    assert [point.stable for point in points] == [False, True, False, True]


def test_every_path_of_a_system_that_is_too_large_for_exact_arithmetic_is_accounted_for():
    """Each set of species that are present has one equilibrium."""
    u, random = sp.Matrix(sp.symbols("u:8")), np.random.default_rng(0)
    A, r, units = random.normal(size=(8, 8)), random.uniform(1, 2, 8), np.geomspace(1e-7, 1e7, 8)
    growth = sp.Matrix(r) + sp.Matrix(A / units) * u
    found = places(equilibria(System({it: it * rate for it, rate in zip(u, growth, strict=True)}, 0.9))) / units
    assert len({tuple(point != 0) for point in found}) == len(found) == 256
    assert found * (r + found @ A.T) == approx(np.zeros((256, 8)), abs=1e-9 * np.abs(found).max() ** 2)


def test_a_list_that_is_not_shown_to_be_whole_says_so():
    """An irrational coefficient rules out exact arithmetic, and a double root cannot be proved in doubles."""
    with pytest.warns(UserWarning, match="2 of the model's complex solutions could not be accounted for"):
        points = equilibria(System({x: (x**2 - 2 * sp.sqrt(2) * x + 2) * (x + 1)}, 0.8))
    assert places(points)[:, 0] == approx([-1, 2**0.5]) and [point.stable for point in points] == [False, None]


def test_a_long_chain_with_one_cubic_is_solved_in_full():
    u = sp.symbols("u:60")
    chain = {u[0]: u[0] - u[0] ** 3} | {u[i]: u[i - 1] - u[i] for i in range(1, 60)}
    assert places(equilibria(System(chain, 0.5))).tolist() == [[value] * 60 for value in (-1, 0, 1)]


def test_mpmaths_global_precision_is_never_changed(monkeypatch):
    def refuse(*_):
        raise AssertionError

    monkeypatch.setattr(mpmath.mp, "workdps", refuse)
    monkeypatch.setattr(mpmath, "workdps", refuse)
    with pytest.warns(UserWarning, match="searched"):
        (point,) = equilibria(System({x: (sp.exp(x) - 3) ** 3}, 0.5))
    assert point.y[0] == approx(np.log(3), rel=1e-15) and point.stable is None
