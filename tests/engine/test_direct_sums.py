"""The compiled solver, with its constant-cost memory, is the paper's method: it agrees with the direct sums."""

import numpy as np
import paper_sums
import pytest
import sympy as sp

from fhbvm_gen import System
from support import mixed_error

t, x, y = sp.symbols("t x y")
EQUATIONS = {x: y - x / 2 + sp.sin(3 * t), y: -sp.sin(x) - x * y / 4}
f = sp.lambdify((t, (x, y)), list(EQUATIONS.values()))

MESHES = {
    "uniform": np.linspace(0, 3, 13),
    "graded": 3 * (1.25 ** np.arange(25) - 1) / (1.25**24 - 1),
    "mixed": np.append((2.0 ** np.arange(12) - 1) / (2**12 - 1) / 4, np.arange(1, 13) / 4),
    "random": np.cumsum(np.append(0, 10 ** np.random.default_rng(1).uniform(-3.5, -0.5, 30))),
    "late start": 7 + np.linspace(0, 1.5, 13) ** 1.5,
}


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize(
    ("alpha", "k", "s"),
    [(0.7, 22, 22), (0.3, 22, 22), (1.3, 22, 22), (0.7, 4, 2), (1.3, 4, 2), (0.7, 1, 1), (0.7, 50, 50)],
)
def test_the_solution_is_that_of_the_direct_sums_to_round_off(built, alpha, k, s, mesh):
    y0 = [[1, 0.5]] if alpha < 1 else [[1, 0.5], [-0.25, 0.75]]
    solution = built(System(EQUATIONS, alpha, y0=y0), k=k, s=s).solve(mesh=MESHES[mesh])
    assert np.array_equal(solution.t, MESHES[mesh])
    assert mixed_error(solution.y, paper_sums.solve(f, alpha, y0, MESHES[mesh], k, s)) < 2e-14
