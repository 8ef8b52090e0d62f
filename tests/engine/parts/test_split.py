"""The kernels that work on many matrices at once, against NumPy."""

import numpy as np
import pytest
from pytest import approx

STATES, LANES = 60, 24


@pytest.fixture(scope="module")
def parts(harness):
    return harness("split", "core/host.pxi")


def test_each_lane_solves_its_own_real_and_complex_system(parts):
    rng, (rows, columns) = np.random.default_rng(0), np.transpose(parts.pattern())
    entries = rng.normal(size=(len(rows), LANES)) - 5 * (rows == columns)[:, None]
    eigenvalue, (x, z) = rng.uniform(1, 2, LANES), rng.normal(size=(2, STATES, LANES))
    jacobians = np.zeros((LANES, STATES, STATES))
    jacobians[:, rows, columns] = entries.T

    def joined(row):
        return (row[..., : LANES // 2] + 1j * row[..., LANES // 2 :]).T

    real = np.linalg.solve(np.eye(STATES) - 3 * jacobians, x.T[..., None])[..., 0]
    shifted = np.eye(STATES) - 7 * joined(eigenvalue)[:, None, None] * jacobians[5]
    complex_ = np.linalg.solve(shifted, joined(z)[..., None])[..., 0]
    parts.solve(entries, eigenvalue, 5, -3, -7, x, z)
    assert x == approx(real.T, abs=1e-14) and joined(z) == approx(complex_, abs=1e-14)


def with_spectrum(rng, m, decades, rightmost):
    """A matrix far from symmetric, with decaying modes over some decades, and one pair with the given real part."""
    core = np.diag(-(10 ** rng.uniform(0, decades, m)))
    core[:2, :2] = [[rightmost, turning := rng.choice([0, 3, 30])], [-turning, rightmost]]
    basis = np.eye(m) + rng.normal(size=(m, m)) / (3 * m**0.5)
    return basis @ core @ np.linalg.inv(basis)


@pytest.mark.parametrize("m", [2, 3, 8, 20, 32])
@pytest.mark.parametrize("decades", [1, 4, 6])
def test_stability_is_never_proved_falsely_and_seldom_missed(parts, m, decades):
    rng, real_parts = np.random.default_rng(m), (-0.5, 0.2, 0.7, 40)
    trials = [[with_spectrum(rng, m, decades, real) for real in real_parts] for _ in range(50)]
    share = np.mean([parts.is_proved_left_of(np.array(matrices), 0.5) for matrices in trials], axis=0)
    assert min(share[:2]) > 0.9 and max(share[2:]) == 0


def test_a_matrix_that_is_not_finite_is_not_proved_stable(parts):
    matrices = np.array([-np.eye(3)] * 4)
    matrices[1, 0, 2], matrices[3, 1, 1] = np.nan, -np.inf
    assert parts.is_proved_left_of(matrices, 0.5) == [True, False, True, False]
