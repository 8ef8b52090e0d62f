"""The four problems of arXiv:2503.17719 on the authors' meshes, against their code's output and exact values."""

import numpy as np
import pytest
import sympy as sp
from pymittagleffler import mittag_leffler

from support import EXAMPLES, case, mescd

# T, and the points of fhbvm and of fhbvm2.
TABLE_1 = [
    (10, 95, 30),
    (50, 483, 70),
    (100, 968, 120),
    (500, 4850, 520),
    (1000, 9702, 1020),
    (5000, 48521, 5020),
    (10000, 97044, 10020),
]


@pytest.fixture(scope="module")
def brusselator(built):
    return built(EXAMPLES / "brusselator.py")


def diethelm_solution(t, alpha):
    return t**8 - 3 * t ** (4 + alpha / 2) + 9 / 4 * t**alpha


@pytest.mark.parametrize(
    ("n", "nu", "points", "first", "last"),
    [
        (1, 1, 11, 1, [0.79732191177089295, 3.2870473829332973]),
        (3, 4, 14, 0.14436090225563911, [0.79732179236947698, 3.2870473276474144]),
        (5, 10, 17, 0.11746428789952802, [0.79732179100403244, 3.2870473270146023]),
        (10, 40, 41, 0.016669594594645249, [0.79732178786827079, 3.2870473255621628]),
        (1, 20, 30, 9.5367522590181913e-07, [0.79732178775051055, 3.2870473255077228]),
    ],
)
def test_fhbvm2_gives_the_numbers_of_the_authors_code(brusselator, n, nu, points, first, last):
    t, y, seconds = brusselator.fhbvm2([1.2, 2.8], 10, 10, n, nu)
    assert y.shape == (points, 2)
    assert np.array_equal(t, brusselator.mixed_mesh(10, 10, n, nu))
    assert (t[0], t[-1]) == (0, 10)
    assert t[1] == pytest.approx(first, rel=1e-14, abs=0)
    assert np.abs(y[-1] - last).max() < 5e-14
    assert seconds > 0


@pytest.mark.parametrize(("T", "automatic", "mixed"), TABLE_1)
def test_the_meshes_have_the_points_of_table_1(brusselator, T, automatic, mixed):
    t, y, _ = brusselator.fhbvm([1.2, 2.8], T, T)
    t2, y2, _ = brusselator.fhbvm2([1.2, 2.8], T, T, 1, 20)
    assert (len(t), len(t2)) == (automatic, mixed)
    assert mescd(y[-1], y2[-1]) > 11


def test_fhbvm_grades_geometrically_up_to_a_step_of_about_t_over_m(brusselator):
    t, y, _ = brusselator.fhbvm([1.2, 2.8], 100, 100)
    steps = np.diff(t)
    assert t[-1] == 100
    assert steps[0] == pytest.approx(4.0**-7, rel=1e-9)
    assert np.ptp(steps[1:] / steps[:-1]) < 1e-10
    assert steps[-1] == pytest.approx(1, rel=0.02)
    assert mescd(y[-1], case("brusselator").y[:, 3]) > 12.5


@pytest.mark.parametrize("M", [2, 3, 4, 5])
def test_fhbvm_keeps_to_a_uniform_mesh_where_the_vector_field_is_smooth(built, M):
    t, y, _ = built(EXAMPLES / "diethelm.py").fhbvm([0], 1, M)
    assert len(t) - 1 in (M, 4 * M)
    assert np.ptp(np.diff(t)) < 1e-15
    assert mescd(y[:, 0], diethelm_solution(t, 0.3)) >= 14


@pytest.mark.parametrize("N", [2, 3, 4, 5])
def test_problem_1_needs_only_a_few_steps(built, N):
    t, y, _ = built(EXAMPLES / "diethelm.py").fhbvm2([0], 1, N, 1, 1)
    assert len(t) == N + 1
    assert mescd(y[:, 0], diethelm_solution(t, 0.3)) >= 14


def test_problem_1_above_order_one(built):
    t, y, _ = built(case("diethelm_above_one").system).fhbvm2([[0], [0]], 1, 8, 1, 1)
    assert mescd(y[:, 0], diethelm_solution(t, 1.3)) >= 13.5


def test_problem_2_over_the_whole_mesh(built):
    t, y, _ = built(EXAMPLES / "stiff_oscillatory.py").fhbvm2(None, 20, 400, 1, 20)
    matrix = sp.Matrix(
        [[41, 41, -38, 40, -2], [-79, 81, 2, 0, -2], [20, -60, 20, -20, -8], [-22, 58, -24, 20, -4], [1, 1, -2, -4, -2]]
    )
    vectors, rates = (np.array(part, complex) for part in (matrix / 8).diagonalize())
    modes = mittag_leffler(np.outer(np.sqrt(t), np.diag(rates)), 0.5, 1) * np.linalg.solve(vectors, [1, 2, 3, 4, 5])
    assert mescd(y, (modes @ vectors.T).real) >= 10
    assert mescd(y[-1], case("stiff_oscillatory").y[:, -1]) >= 10


def test_problem_3_at_its_end(built):
    _, y, _ = built(EXAMPLES / "van_der_pol.py").fhbvm2([0, -2], 30, 400, 2, 50)
    assert mescd(y[-1], case("van_der_pol").y[:, -1]) >= 12


def test_problem_4_after_a_thousand_steps(brusselator):
    _, y, _ = brusselator.fhbvm2([1.2, 2.8], 1000, 1000, 1, 20)
    assert mescd(y[-1], case("brusselator").y[:, -1]) >= 12.5
