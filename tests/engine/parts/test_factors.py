"""The four factorisations behind one interface, against NumPy's dense solve."""

import numpy as np
import pytest


@pytest.fixture(scope="module", params=["small", "banded", "sparse", "dense"])
def factors(request, harness):
    return harness("factors", "linear/jacobian.pxi", "linear/lapack.pxi", f"linear/factor_{request.param}.pxi")


def test_a_solve_is_backward_stable_and_a_singular_matrix_is_refused(factors):
    rng, (rows, columns) = np.random.default_rng(0), np.transpose(factors.pattern())
    for size, diagonal in [(0.1, 0), (1e6, 0), (1, -1)]:  # the last has zeros on its diagonal, and needs pivoting
        values = np.where((rows == columns) & bool(diagonal), diagonal, size * rng.normal(size=len(rows)))
        matrix, sides = np.eye(60), rng.normal(size=(60, 22))
        matrix[rows, columns] += values
        x = factors.solve(values, sides)
        assert np.abs(x - np.linalg.solve(matrix, sides)).max() <= 1e-14 * np.linalg.cond(matrix) * np.abs(x).max()
    assert factors.solve(np.where(rows == 7, -1.0 * (columns == 7), values), sides) is None
