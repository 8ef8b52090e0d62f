from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from method import direct
from mpmath import mp
from scipy.special import wofz

import fhbvm_gen
from fhbvm_gen.method.stability_plots import collocation_limit

stability = cache(fhbvm_gen.stability)


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(60):
        yield


@pytest.mark.parametrize(("order", "k", "s"), [("0.5", 22, 22), ("1/3", 9, 4), ("0.001", 6, 6), ("1.3", 8, 8)])
def test_R_is_the_papers_formula(order, k, s):
    alpha = direct.number(order)
    tableau = direct.method(alpha, k, s)
    q = np.array([1e-9j, -0.3, 2 + 3j, -40 + 10j, 1e5j, -1e14])
    expected = [complex(direct.stability_function(alpha, tableau, mp.mpc(point))) for point in q]
    method = stability(order, k, s)
    np.testing.assert_allclose(method.R(q), expected, rtol=2e-14)
    limit = float(direct.stability_function(alpha, tableau, mp.mpf("-1e35")))
    np.testing.assert_allclose([method.R_inf, method.R(-np.inf), method.R(1e308j)], limit, rtol=2e-14)


def test_R_keeps_the_shape_and_kind_of_its_argument():
    R = stability(1, s=1).R  # the midpoint rule
    q = np.array([[-1, 0, 1], [-6, 4, 6]])
    np.testing.assert_allclose(R(q), (2 + q) / (2 - q), rtol=1e-15)
    assert R(q).dtype == float
    assert isinstance(R(-1), float)
    assert R(2j) == pytest.approx(1j)
    assert R(mp.mpc(0, 2)) == pytest.approx(1j)
    assert np.isnan(R(np.nan))


@pytest.mark.parametrize(("order", "k", "s"), [("0.5", 22, 22), ("0.001", 12, 12), ("0.8", 9, 4), ("2", 7, 7)])
def test_the_eigenvalues_are_the_nonzero_ones_of_the_butcher_matrix(order, k, s):
    found = mp.eig(direct.method(direct.number(order), k, s).A, right=False)
    expected = np.array([complex(mu) for mu in found if abs(mu) > 1e-30])
    eigenvalues = stability(order, k, s).eigenvalues
    assert eigenvalues.shape == expected.shape == (s,)
    assert np.abs(eigenvalues / expected[:, None] - 1).min(axis=1).max() < 2e-15


def test_the_eigenvalues_stay_right_where_doubles_fail():
    """At order 1 their reciprocals are the poles of the diagonal Pade approximant to exp."""
    s = 50
    denominator = [(-1) ** m * mp.binomial(s, m) * mp.factorial(2 * s - m) for m in range(s + 1)]
    slope = [m * a for m, a in enumerate(denominator)][1:]
    eigenvalues = stability(1, s=s).eigenvalues
    poles = [1 / mp.mpc(mu) for mu in eigenvalues]
    assert max(abs(direct.evaluate(denominator, q) / direct.evaluate(slope, q) / q) for q in poles) < 1e-15
    assert eigenvalues.sum() == pytest.approx(0.5, rel=1e-14)


@pytest.mark.parametrize("order", [0.001, 0.1, 0.5, 0.9, 0.999])
@pytest.mark.parametrize("s", [1, 2, 7, 22, 50])
def test_the_eigenvalues_meet_the_papers_condition(order, s):
    assert np.abs(np.angle(stability(order, s=s).eigenvalues)).max() < order * np.pi / 2


def test_R_at_infinity_has_the_size_in_the_papers_figure():
    assert stability(0.5).R_inf == pytest.approx(0.0036, abs=5e-5)
    assert stability(0.9).R_inf == pytest.approx(0.35, abs=5e-3)


@pytest.mark.parametrize(("order", "s"), [(0.01, 50), (0.5, 1), (0.99, 49)])
def test_the_map_of_R_at_infinity_agrees_with_interpolation_in_high_precision(order, s):
    alpha = mp.mpf(order)
    c = list((mp.gauss_quadrature(s, "jacobi", alpha - 1, 0)[0] + 1) / 2)
    expected = 1 - mp.fsum(x**-alpha * mp.fprod((1 - y) / (x - y) for y in c if y != x) for x in c)
    assert collocation_limit(order, s) == pytest.approx(float(expected), rel=1e-7, abs=0)


@pytest.mark.parametrize("s", [1, 5, 22])
def test_the_papers_three_methods_are_a_stable_at_order_one_half(s):
    method = stability(0.5, s=s)
    assert method.is_a_stable(tolerance=1e-13)
    q = np.linspace(-12, 12, 301) + 1j * np.linspace(0.01, 12, 301)[:, None]
    assert np.abs(method.R(q[np.abs(wofz(-1j * q)) < 1])).max() < 1  # E_(1/2)(q) = w(-iq)


def test_gauss_legendre_is_a_stable_though_R_has_modulus_1_on_the_whole_boundary():
    assert stability(1, s=5).is_a_stable()


def test_the_sector_is_not_inside_the_stability_region():
    q = 0.5 * np.exp(1j * np.pi / 3)
    assert abs(wofz(-1j * q)) == pytest.approx(1.25, abs=5e-3)
    assert abs(stability(0.5).R(q)) == pytest.approx(1.25, abs=5e-3)


@pytest.mark.parametrize(
    ("order", "k", "s", "least"),
    [("0.5", 2, 2, 1.017), ("0.5", 30, 5, 1.15), ("0.1", 22, 22, 3), ("0.01", 5, 5, 30)],
)
def test_a_method_that_is_not_a_stable_comes_with_a_counterexample(order, k, s, least):
    """At the small orders the counterexamples lie in tiny islands around zeros of the Mittag-Leffler function."""
    method, alpha = stability(order, k, s), direct.number(order)
    assert not method.is_a_stable()
    q = mp.mpc(method.worst_q)
    assert abs(direct.stability_function(alpha, direct.method(alpha, k, s), q)) > least
    with mp.workdps(20):
        assert abs(direct.mittag_leffler(alpha, q)) < 1 + 1e-12


def test_the_tolerance_decides_a_near_miss():
    assert stability("0.5", 2, 2).is_a_stable(tolerance=0.02)


def test_above_order_1_stability_is_lost_at_infinity():
    method = stability(1.3, s=1)
    assert method.R_inf == pytest.approx(1 - 2.3**1.3, rel=1e-15)
    assert not method.is_a_stable()
    assert np.isinf(method.worst_q)


def test_the_plot_draws_the_boundary_the_level_set_and_the_sector():
    ax = Figure().add_subplot()
    assert stability(0.5, s=1).plot(ax) is ax
    boundary, level_set = (drawn.get_paths()[0].vertices @ [1, 1j] for drawn in ax.collections[-2:])
    weight, node = 2 / np.sqrt(np.pi), 2 / 3
    np.testing.assert_allclose(abs(1 + weight * boundary / (1 - weight * np.sqrt(node) * boundary)), 1, atol=1e-3)
    np.testing.assert_allclose(abs(wofz(-1j * level_set)), 1, atol=1e-2)
    np.testing.assert_allclose(np.angle(ax.lines[0].get_xydata() @ [1, 1j])[[0, -1]], [-np.pi / 4, np.pi / 4])
    assert abs(boundary[0] - boundary[-1]) < 1e-12  # closed, so all of it is in view


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="give an order from 1e-06 to 10"):
        stability(11)
    with pytest.raises(ValueError, match="at most 100"):
        stability(0.5, s=101)
    with pytest.raises(ValueError, match="give a finite number"):
        stability(1, s=1).is_a_stable(np.nan)
    with pytest.raises(TypeError, match="q must be numeric"):
        stability(1, s=1).R("1")
