"""What a solve chooses for itself, the method and the iteration, changes its cost and not its answer."""

import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import System
from support import EXAMPLES, case, in_tolerances, mescd

t, x, y, z, q, stiffness = sp.symbols("t x y z q stiffness")


@pytest.fixture(scope="module")
def brusselators(built):
    return [built(EXAMPLES / "brusselator.py", s=s, specialise=True) for s in (None, 22, 14)]


def test_a_loose_tolerance_takes_the_short_method_unless_one_was_named(brusselators):
    free, long, short = brusselators
    assert (free.k, free.s) == (22, 22)
    for rtol, same, other in [(1e-5, short, long), (1e-8, long, short)]:
        mine, theirs, others = (model.solve(50, rtol=rtol) for model in (free, same, other))
        assert np.array_equal(mine.y, theirs.y) and mine.stats.steps != others.stats.steps
        assert np.array_equal(mine.y[:, -1:], free.solve_many(50, t_eval=[50], rtol=rtol).y[0])
        assert mescd(mine(5), case("brusselator").y[:, 0]) > -np.log10(rtol) - 1


def test_a_mesh_keeps_the_method_that_was_built(brusselators):
    free, long, _ = brusselators
    mesh = free.mixed_mesh(10, 5, 1, 10)
    assert np.array_equal(free.solve(mesh=mesh, rtol=1e-3).y, long.solve(mesh=mesh).y)
    assert np.array_equal(free.fhbvm2([1.2, 2.8], 10, 5, 1, 10)[1], long.fhbvm2([1.2, 2.8], 10, 5, 1, 10)[1])


@pytest.fixture(scope="module")
def attracted(built):
    """Three states are drawn to powers of t, by a stiff and nonlinear pull whose direction turns."""
    powers = {x: 1 + t**2, y: 2 + t**3, z: 1 + t**4}
    caputo = {state: sp.gamma(n + 1) / sp.gamma(n + 1 - q) * t ** (n - q) for n, state in enumerate(powers, 2)}
    a, b, c = (state - power for state, power in powers.items())
    pulls = [(2 + sp.sin(3 * t)) * a * x + sp.cos(t) * b, b * y**2 - sp.cos(t) * a, (c + a) / stiffness]
    equations = {state: caputo[state] - stiffness * pull for state, pull in zip(powers, pulls, strict=True)}
    return built(System(equations, q, params={q: 0.8, stiffness: 1}, y0=[1, 2, 1]))


@pytest.mark.parametrize("order", [0.8, 0.35, 0.999, 1])
@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-11])
def test_stiff_nonlinear_steps_meet_the_tolerance_at_the_built_order_and_at_others(attracted, order, rtol):
    times = np.linspace(0, 3, 31)
    for size in (1e2, 1e5, 1e9):
        sol = attracted.solve(3, params={q: order, stiffness: size}, t_eval=times, rtol=rtol, atol=rtol)
        assert in_tolerances(sol.y, [1 + times**2, 2 + times**3, 1 + times**4], rtol, rtol) < 3
        assert sol.stats.steps < 150


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-9])
def test_the_inexact_split_leaves_no_drift_over_many_linear_steps(built, rtol):
    """The eigenvalues lie on the edge of stability, so nothing damps an error."""
    problem = case("stiff_oscillatory")
    sol = built(problem.system).solve(problem.t[-1], t_eval=problem.t, rtol=rtol, atol=rtol)
    assert mescd(sol.y, problem.y) > -np.log10(rtol) - 0.5


def test_a_problem_that_is_not_stiff_costs_no_more_at_a_looser_tolerance(brusselators):
    work = [brusselators[0].solve(300, rtol=tolerance, atol=tolerance).stats.nfev for tolerance in (1e-3, 1e-6, 1e-10)]
    assert work == sorted(work)
