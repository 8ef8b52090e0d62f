"""The compiled method has the order, the conservation and the stability function that the theory gives it."""

import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import System, stability
from support import mixed_error, relaxation

t, x, y, re, im = sp.symbols("t x y re im")


def linear(alpha):
    """D^alpha z = (re + i im) z from 1, with z = x + i y."""
    return System({x: re * x - im * y, y: im * x + re * y}, alpha, params={re: -1, im: 0}, y0=[1, 0])


def one_step(model, q):
    return complex(*model.solve(mesh=[0, 1], params={re: q.real, im: q.imag}).y[:, -1])


def observed_orders(steps, errors):
    return np.diff(np.log(errors)) / np.diff(np.log(steps))


def test_two_stages_at_order_one_are_the_gauss_legendre_method(built):
    A = 1 / 4 + np.array([[0, -1], [1, 0]]) * np.sqrt(3) / 6
    equations = {x: y + sp.cos(t), y: -sp.sin(x)}
    f = sp.lambdify((t, (x, y)), list(equations.values()))
    mesh, expected = np.arange(11) / 2, [np.array([1.0, 0.0])]
    for start in mesh[:-1]:
        slopes = np.zeros((2, 2))
        for _ in range(60):
            slopes = np.array(f(start + A.sum(axis=1) / 2, expected[-1][:, None] + slopes @ A.T / 2))
        expected.append(expected[-1] + slopes.mean(axis=1) / 2)
    solution = built(System(equations, 1, y0=[1, 0]), s=2).solve(mesh=mesh)
    assert mixed_error(solution.y.T, expected) < 1e-14


def test_enough_nodes_conserve_a_polynomial_hamiltonian(built):
    """HBVM(k,s) conserves a Hamiltonian of degree up to 2k/s."""
    energy = y**2 / 2 + x**4 / 4 - x**2 / 2 + x * y**3 / 10
    system = System({x: energy.diff(y), y: -energy.diff(x)}, 1, y0=[1.5, 0])
    mesh = np.arange(1001) / 4
    drift = {k: np.ptp(sp.lambdify((x, y), energy)(*built(system, k=k, s=2).solve(mesh=mesh).y)) for k in (2, 4)}
    assert drift[4] < 2e-14
    assert drift[2] > 1e-5


def smooth_field_errors(built, alpha, k, s, meshes):
    """Along the manufactured solution, the field is a polynomial in t."""
    a = sp.Rational(str(alpha))
    field = sum(t**j / sp.factorial(j) for j in range(6))
    exact = sum(t ** (j + a) / sp.gamma(j + a + 1) for j in range(6))
    system = System({x: field + (exact**2 - x * y) / 4, y: field + sp.sin(x - y)}, alpha, y0=[0, 0])
    model = built(system, k=k, s=s)
    return [np.abs(model.solve(mesh=mesh).y - sp.lambdify(t, exact)(mesh)).max() for mesh in meshes]


@pytest.mark.parametrize("alpha", [0.3, 0.7])
@pytest.mark.parametrize(("k", "s"), [(1, 1), (2, 2), (4, 2), (3, 3)])
def test_a_smooth_field_converges_with_at_least_the_papers_order(built, alpha, k, s):
    meshes = [np.linspace(0, 1, N + 1) for N in (64, 128, 256, 512)]
    errors = smooth_field_errors(built, alpha, k, s, meshes)
    assert observed_orders([mesh[1] for mesh in meshes], errors).min() >= s + alpha - 1


@pytest.mark.parametrize("alpha", [0.3, 0.7])
def test_on_a_graded_mesh_the_first_step_costs_its_length_to_twice_the_order(built, alpha):
    model = built(linear(alpha))
    meshes = [model.mixed_mesh(1, 4, 1, nu) for nu in ((24, 28, 32) if alpha < 0.5 else (6, 9, 12))]
    errors = [mixed_error(model.solve(mesh=mesh)["x"], [relaxation(alpha, t) for t in mesh]) for mesh in meshes]
    assert observed_orders([mesh[1] for mesh in meshes], errors) == pytest.approx(2 * alpha, abs=0.05)


@pytest.mark.parametrize("alpha", [0.3, 0.7])
@pytest.mark.parametrize("s", [1, 2, 3])
def test_at_a_fixed_ratio_the_last_step_costs_its_length_to_s_plus_the_order(built, alpha, s):
    meshes = [T * (1.5 ** np.arange(21) - 1) / (1.5**20 - 1) for T in (1 / 64, 1 / 128, 1 / 256)]
    errors = smooth_field_errors(built, alpha, s, s, meshes)
    assert observed_orders([mesh[-1] - mesh[-2] for mesh in meshes], errors) == pytest.approx(s + alpha, abs=0.1)


@pytest.mark.parametrize("s", [1, 2, 3])
def test_a_graded_mesh_refined_over_a_fixed_span_converges_with_order_s(built, s):
    """Here the ratio tends to 1, and the constant in the bound above grows."""
    meshes = [np.append(0, np.geomspace(1e-14, 1, N)) for N in (6400, 12800, 25600)]
    errors = [abs(built(linear(0.7), s=s).solve(mesh=mesh)["x"][-1] - relaxation(0.7, 1)) for mesh in meshes]
    assert observed_orders([1 - mesh[-2] for mesh in meshes], errors) == pytest.approx(s, abs=0.1)


@pytest.mark.parametrize(("k", "s"), [(1, 1), (4, 2), (22, 22)])
@pytest.mark.parametrize("q", [-1, 0.25, 2j, 0.5 * np.exp(1j * np.pi / 3), -30 + 40j, -1e3, -1e8])
def test_one_step_multiplies_by_the_stability_function(built, k, s, q):
    assert one_step(built(linear(0.7), k=k, s=s), q) == pytest.approx(stability(0.7, k, s).R(q), abs=1e-13)
