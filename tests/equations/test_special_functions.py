"""The special functions of forcing terms, against mpmath."""

import mpmath
import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import MittagLeffler, System

t, y, a, b, c = sp.symbols("t y a b c")
ORDERS = (0, 1, 7)
FUNCTIONS = [sp.sinc(y), sp.lowergamma(a, y), sp.uppergamma(a, y)]
FUNCTIONS += [kind(n, y) for kind in (sp.besselj, sp.bessely, sp.besseli, sp.besselk) for n in ORDERS]


def mittag_leffler(z, alpha, beta):
    size = abs(z) ** (1 / alpha)
    with mpmath.workdps(30 + int(size)):
        terms = range(int((4 * size + 60) / alpha))
        return float(sum(mpmath.mpf(z) ** n * mpmath.rgamma(mpmath.mpf(alpha) * n + beta) for n in terms))


@pytest.fixture(scope="module")
def table(built):
    """With y = t, each function is an observable."""
    observables = {str(f): f for f in FUNCTIONS} | {"E": MittagLeffler(c * t, a, b)}
    return built(System({y: 1}, 1, params={a: 0.7, b: 1, c: -1}, y0=[0], observables=observables))


@pytest.mark.parametrize("order", [0.05, 0.7, 4.5, 30])
def test_values(table, order):
    sol = table.solve(200, params={a: order}, t_eval=np.geomspace(1e-3, 200, 40))
    for f in FUNCTIONS if order == 0.7 else FUNCTIONS[1:3]:
        function = sp.lambdify((a, y), f, "mpmath")
        with mpmath.workdps(40):
            exact = [float(function(mpmath.mpf(order), mpmath.mpf(x))) for x in sol["y"]]
        floor = 1e-15 * f.has(sp.sinc, sp.besselj, sp.bessely)
        np.testing.assert_allclose(sol[str(f)], exact, rtol=2e-13, atol=floor, err_msg=str(f))


@pytest.mark.parametrize("alpha", [0.3, 0.6, 0.99, 1, 1.01, 1.5, 2])
@pytest.mark.parametrize("beta", [0.5, 1, 2.3])
@pytest.mark.parametrize("side", [-1, 1])
def test_mittag_leffler_values(table, alpha, beta, side):
    times = np.geomspace(0.01, 60**alpha, 14)
    sol = table.solve(times[-1], params={a: alpha, b: beta, c: side}, t_eval=times)
    np.testing.assert_allclose(sol["E"], [mittag_leffler(side * x, alpha, beta) for x in times], rtol=2e-13, atol=2e-14)


@pytest.mark.parametrize(
    ("f", "order", "end", "exact"),
    [
        (sp.sinc(t), 1, 1, 0.946083070367183),
        (sp.sinc(300 * (t - 7)), 1, 10, float(mpmath.si(900) + mpmath.si(2100)) / 300),
        (sp.besselj(1, t), 1, 50, 1 - float(mpmath.besselj(0, 50))),
        (-MittagLeffler(-(t**0.6), 0.6), 0.6, 9, mittag_leffler(-(9**0.6), 0.6, 1) - 1),
        (sp.lowergamma(0.4, t) * sp.exp(t), 1, 2, float(mpmath.e**2 * mpmath.gammainc(0.4, 0, 2) - 2**0.4 / 0.4)),
        (1 / sp.besseli(1, y + 1), 1, float(mpmath.besseli(0, 3) - mpmath.besseli(0, 1)), 2),
    ],
    ids=str,
)
def test_solves(built, f, order, end, exact):
    sol = built(System({y: f}, a, params={a: order}, y0=[0])).solve(end, rtol=1e-13, atol=1e-14)
    assert sol.y[0, -1] == pytest.approx(exact, rel=1e-11)


def test_slopes(table):
    sol = table.solve(3, y0=[0.5], t_eval=[0, 0.3, 3], wrt=[y, c])
    for f in FUNCTIONS:
        function = sp.lambdify(y, f.subs(a, 0.7), "mpmath")
        exact = [float(mpmath.diff(function, x)) for x in sol["y"]]
        np.testing.assert_allclose(table._toolkit.sensitivity_of(sol, str(f), "y"), exact, rtol=1e-11, err_msg=str(f))
    exact = [x * mittag_leffler(-x, 0.7, 0.7) / 0.7 for x in sol.t]
    np.testing.assert_allclose(table._toolkit.sensitivity_of(sol, "E", "c"), exact, rtol=1e-11)


@pytest.mark.parametrize("f", [sp.besselj(0.5, t), sp.airyai(t), MittagLeffler(t, 3), sp.lowergamma(t, 2)], ids=str)
def test_others_point_to_sampled_inputs(built, f):
    with pytest.raises(ValueError, match=r"'cubic' input|Lookup"):
        built(System({y: f}, 1, y0=[0]))
