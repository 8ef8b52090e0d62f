"""The controller, the root finder, and the small matrices' routines, each on its own."""

import math
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

STEP_LIMIT, STALLED, RUNNING = -4, -7, 2


@pytest.fixture(scope="module")
def parts(harness):
    return harness("control", "control/controller.pxi")


def drive(pilot, error):
    """The accepted steps and the number of rejected ones, if a step's error is error(t, h)."""
    steps, rejected = [], 0
    while True:
        t, h, lands = pilot.propose()
        assert pilot.judge(error(t, h))
        if error(t, h) > 1:
            rejected += 1
            continue
        steps.append(h)
        if lands:
            return steps, rejected


def test_steps_settle_just_below_the_longest_that_passes(parts):
    steps, rejected = drive(parts.Pilot(100), lambda t, h: (h / 0.37) ** 22)
    assert math.fsum(steps) == approx(100, rel=1e-15) and rejected < 0.02 * len(steps)
    assert 0.37 / 1.4 < np.median(steps) <= 0.37
    assert np.log2(steps[:-1]) * 3 == approx(np.round(np.log2(steps[:-1]) * 3), abs=1e-12)  # on the lattice


def test_steps_grow_geometrically_from_a_singular_point(parts):
    def bernstein(t, h):
        return 1e10 * ((math.sqrt(1 + h / t) - 1) / (math.sqrt(1 + h / t) + 1)) ** 22 if t else 1e-3

    steps, rejected = drive(parts.Pilot(1e12), bernstein)
    assert rejected <= 3
    assert all(3 < later / earlier < 4.33 for earlier, later in pairwise(steps[5:-1]))  # 4.33 just passes


def test_no_step_passes_max_step(parts):
    steps, _ = drive(parts.Pilot(10, max_step=0.3), lambda t, h: 0)
    assert 0.2 < max(steps) <= 0.3 and math.fsum(steps) == approx(10, rel=1e-15)


def test_the_next_attempt_stops_short_of_a_feature(parts):
    pilot = parts.Pilot(1)
    _, h, _ = pilot.propose()
    pilot.judge(0, feature=0.4)
    assert 0.3 * h < pilot.propose()[1] <= 0.4 * h


@pytest.mark.parametrize("fate", [{"error": 2}, {"error": 0, "converged": False}, {"error": math.inf}])
def test_rejections_shorten_the_step_and_come_to_an_end(parts, fate):
    pilot, tried = parts.Pilot(1), []
    pilot.propose()
    pilot.judge(0.5)
    while not tried or pilot.judge(**fate):
        tried.append(pilot.propose()[1])
        assert len(tried) < 400
    assert all(later < earlier for earlier, later in pairwise(tried)) and tried[-1] < 1e-30


def test_a_hopeless_pace_stops_only_a_solve_with_no_step_limit(parts):
    assert [parts.Pilot(1).pace(steps) for steps in (99_999, 100_000)] == [RUNNING, STALLED]
    assert [parts.Pilot(1, max_steps=2e5).pace(steps) for steps in (1e5, 2e5)] == [RUNNING, STEP_LIMIT]


@pytest.mark.parametrize(
    ("function", "first"),
    [
        (lambda x: x * x - 2, math.sqrt(2)),
        (lambda x: math.cos(40 * x), math.pi / 80),  # of a hundred
        (lambda x: (x - 3) ** 2 - 1e-12, 3 - 1e-6),  # a brief dip
        (lambda x: (x - 5) ** 3, 5),
        (lambda x: 1 if x < math.e else -1, math.e),
        (lambda x: abs(x - 2) - 1e-9, 2 - 1e-9),
        (lambda x: 2 + math.sin(30 * x), math.inf),
        (lambda x: math.sqrt(4 - x) + 1 if x < 4 else math.nan, math.inf),
    ],
)
def test_the_first_crossing_is_found_to_the_last_digits(parts, function, first):
    assert parts.crossing(function, 0, 8) == approx(first, rel=1e-15)


def test_a_dip_within_the_noise_is_no_crossing(parts):
    assert parts.crossing(lambda x: (x - 3) ** 2 - 1e-12, 0, 8, noise=1e-10) == math.inf


@pytest.mark.parametrize("n", [1, 2, 7, 8, 9, 22, 66])
def test_the_small_lu_inverts_at_every_size_of_block(parts, n):
    matrix = np.random.default_rng(n).normal(size=(n, n))
    matrix[0, 0] *= n == 1
    assert parts.inverse(matrix) @ matrix == approx(np.eye(n), abs=1e-14 * np.linalg.cond(matrix))
    matrix[-1] = 0
    assert parts.inverse(matrix) is None


@pytest.mark.parametrize("n", [1, 2, 3, 8, 16, 22])
def test_eigenvalues_are_numpys(parts, n):
    cycle = np.roll(np.eye(n), 1, axis=0)  # on which the usual shifts stand still
    for matrix in (np.random.default_rng(n).normal(size=(n, n)), cycle):
        expected = [value for value in np.linalg.eigvals(matrix) if value.imag >= 0]
        assert np.sort_complex(parts.eigenvalues(matrix)) == approx(np.sort_complex(expected), abs=1e-10)
