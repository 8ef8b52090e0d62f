import subprocess
import sys
from fractions import Fraction

import pytest
from method import direct
from mpmath import mp

from fhbvm_gen import tables
from fhbvm_gen.method.jacobi import recurrence

METHODS = [("0.7", 22, 22), ("1/3", 12, 5), ("0.001", 8, 8), ("1.3", 9, 7), ("7.5", 6, 6), ("0.5", 1, 1)]


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(70):
        yield


@pytest.fixture(scope="module", params=METHODS, ids=str)
def method(request):
    return tables(*request.param, digits=50)


def test_the_basis_is_orthonormal_under_the_rule(method):
    assert mp.mnorm(method.P.T * mp.diag(method.b) * method.P - mp.eye(method.s), 1) < 1e-50


def test_the_rule_is_exact_to_degree_2k_minus_1_and_no_further(method):
    alpha = direct.number(method.alpha)
    errors = [
        abs(mp.fdot(method.b, [c**m for c in method.c]) / direct.moment(alpha, m) - 1) for m in range(2 * method.k + 1)
    ]
    assert max(errors[:-1]) < 1e-50
    assert errors[-1] > 1e-30


def test_the_butcher_matrix_has_rank_s(method):
    singular_values = mp.svd_r(method.A, compute_uv=False)
    relative = [value / max(singular_values) for value in singular_values]
    assert sum(value > 1e-20 for value in relative) == sum(value > 1e-50 for value in relative) == method.s


@pytest.mark.parametrize("order", ["0.3", "1.3"])
def test_the_fractional_integrals_agree_with_quadrature(order):
    method, alpha = tables(order), direct.number(order)
    polynomials = direct.basis(alpha, 22)
    for i, j in [(0, 0), (0, 21), (10, 1), (21, 7), (21, 21)]:
        with mp.workdps(80):
            assert abs(method.I[i, j] / direct.integral(alpha, polynomials[j], method.c[i]) - 1) < 1e-50


@pytest.mark.parametrize("order", ["0.7", "1.3", "2"])
@pytest.mark.parametrize("x", ["1.00000000000000000001", "1.001", "2.5", "1e12"])
def test_the_memory_integrals_agree_with_quadrature(order, x):
    J = tables(order).J(x)
    with mp.workdps(95):
        alpha = direct.number(order)
        polynomials = direct.basis(alpha, 22)
        for j in (0, 1, 21):
            assert abs(J[j] / direct.integral(alpha, polynomials[j], mp.mpf(x)) - 1) < 1e-50


def test_at_x_equal_to_1_only_the_first_memory_integral_is_left():
    J = tables("1/3", s=4).J(1)
    assert abs(J[0] * mp.gamma(mp.mpf(4) / 3) - 1) < 1e-50
    assert list(J)[1:] == [0, 0, 0]


def test_a_float_argument_of_J_is_its_binary_value():
    method = tables(0.5, s=1)
    x = mp.mpf(1.1)
    assert abs(method.J(1.1)[0] * mp.gamma(1.5) / (mp.sqrt(x) - mp.sqrt(x - 1)) - 1) < 1e-50


@pytest.mark.parametrize(
    ("order", "k", "s", "digits"),
    [
        ("1/3", 9, 6, 250),
        ("1e-30", 4, 4, 50),
        ("300", 12, 12, 50),
        ("1." + "0" * 79 + "1", 5, 5, 30),
        ("0.9", 40, 40, 30),
    ],
)
def test_every_entry_has_all_its_digits_however_small(order, k, s, digits):
    method = tables(order, k, s, digits=digits)
    with mp.workdps(digits + 150):
        expected = direct.method(direct.number(order), k, s)
        for name in "cbPIA":
            assert direct.relative_error(getattr(method, name), getattr(expected, name)) < mp.mpf(10) ** -(digits + 5)


def test_the_memory_integrals_reach_200_digits():
    J = tables(0.5, s=6, digits=200).J(3)
    with mp.workdps(230):
        expected = [direct.integral(mp.mpf(0.5), p, mp.mpf(3)) for p in direct.basis(mp.mpf(0.5), 6)]
        assert direct.relative_error(J, expected) < mp.mpf("1e-205")


def test_order_1_gives_gauss_legendre():
    method, root = tables(1, s=2), mp.sqrt(3) / 6
    assert direct.relative_error(method.c, [0.5 - root, 0.5 + root]) < 1e-50
    assert direct.relative_error(method.A, [0.25, 0.25 - root, 0.25 + root, 0.25]) < 1e-50
    assert list(method.b) == [0.5, 0.5]


def test_entries_that_vanish_by_symmetry_are_exactly_zero():
    method = tables(1, s=7)
    assert [j for j in range(7) if method.P[3, j] == 0] == [1, 3, 5]
    assert [j for j in range(7) if method.I[3, j] == 0] == [2, 4, 6]
    assert list(method.J(2.5)) == [1, 0, 0, 0, 0, 0, 0]


def test_the_global_precision_is_neither_used_nor_changed():
    with mp.workdps(5):
        method = tables(0.5, s=1)
        J = method.J(2)
        assert mp.dps == 5
    assert abs(3 * method.c[0] - 2) < 1e-50
    assert abs(J[0] * mp.gamma(1.5) - (mp.sqrt(2) - 1)) < 1e-50


@pytest.mark.parametrize("order", [Fraction(1, 3), Fraction(1), Fraction(2)])
def test_the_recurrence_is_that_of_the_basis(order):
    diagonal, off = recurrence(mp, order, 6)
    c = mp.mpf("0.3")
    P = [direct.evaluate(p, c) for p in direct.basis(direct.number(order), 7)]
    for j in range(6):
        assert abs(off[j] * P[j + 1] + diagonal[j] * P[j] + (j and off[j - 1] * P[j - 1]) - c * P[j]) < 1e-65


def test_computing_tables_loads_no_heavy_library():
    code = "import sys, fhbvm_gen; fhbvm_gen.tables(0.5, s=2).J(2); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "mpmath" in loaded
    assert not {"numpy", "scipy", "sympy", "matplotlib"} & set(loaded)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"digits": 0}, "from 1 to 1,000"), ({"digits": 1001}, "from 1 to 1,000"), ({"alpha": 2e6}, "at most 1,000,000")],
)
def test_requests_past_the_limits_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        tables(**{"alpha": 0.5, **arguments})


@pytest.mark.parametrize("x", [0.999, -2, float("nan"), float("inf"), "1e500"])
def test_J_outside_its_domain_is_refused(x):
    with pytest.raises(ValueError, match="give 1, or a number that exceeds 1"):
        tables(0.5, s=2).J(x)
