"""Equilibria and their stability, against closed forms."""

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
