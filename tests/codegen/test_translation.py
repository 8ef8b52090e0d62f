"""The compiled functions equal the SymPy expressions. Each row of one wide model is one case."""

from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from sympy import Heaviside, Max, Min, Ne, Piecewise, Rational, exp, log, sin, sqrt
from sympy.codegen import cfunctions as c99
from sympy.functions.elementary.miscellaneous import Rem

from fhbvm_gen import System

ROWS = 48
t, x, y, n = sp.symbols("t x y n")
INF, NAN = np.inf, np.nan

# Expression, x, value, derivative by x; with y = 2, n = 3 and t = 1.
EXACT = [
    (x / 2, 3, 1.5, 0.5),
    (x / 49, 49, 1, 1 / 49),
    (x ** Rational(1, 3), 8, 2, 1 / 12),
    (x ** Rational(1, 3), -8, NAN, NAN),
    (sp.real_root(x, 3), -8, -2, 1 / 12),
    (c99.Cbrt(x), -8, -2, 1 / 12),
    (6 * 10**23 * x, 2, 1.2e24, 6e23),
    (Rational(10**400 + 1, 10**399) * x, 2, 20, 10),
    (2**31 * x + 2**63, 1, 2.0**63 + 2**31, 2.0**31),
    (-(Rational(2, 3) ** x), 1, -2 / 3, -2 / 3 * np.log(2 / 3)),
    (x**-2, -2, 0.25, 0.25),
    (x**40, -2, 2.0**40, -40 * 2.0**39),
    (x**2.0, -3, 9, -6),
    (sp.pi * x + sp.E + sp.gamma(Rational(1, 2)), 1, np.pi + np.e + np.sqrt(np.pi), np.pi),
    (np.float32(0.1) * x + np.int64(2), 1, float(np.float32(0.1)) + 2, float(np.float32(0.1))),
    (np.float64(0.25), 1, 0.25, 0),
    (np.array(3), 1, 3, 0),
    (Fraction(1, 3) * x, 6, 2, 1 / 3),
    (Fraction(1, 4), 1, 0.25, 0),
    (0, 1, 0, 0),
    (sp.Mod(x, 3), -1, 2, 1),
    (sp.Mod(x, -3), 1, -2, 1),
    (sp.Mod(7, x), 3, 1, -2),
    (Rem(x, 3), -4, -1, 1),
    (sp.floor(x) + 10 * sp.ceiling(x), -1.5, -12, 0),
    (sp.frac(x), -0.25, 0.75, 1),
    (abs(x), -2, 2, -1),
    (abs(x), 0, 0, 0),
    (abs(exp(x)), 0, 1, 1),
    (sp.sign(x), -2, -1, 0),
    (sp.sign(x), 0, 0, 0),
    (sp.sign(x) * x**2, -3, -9, 6),
    (Heaviside(x), 0, 0.5, 0),
    (Heaviside(x, 1), 0, 1, 0),
    (Heaviside(x) * sqrt(x), -1, 0, 0),
    (Max(x, y), 3, 3, 1),
    (Max(x, y), 1, 2, 0),
    (Min(x, y, n, t), 0.5, 0.5, 1),
    (Min(x, y, n, t), 3, 1, 0),
    (x**n / (1 + x**n), 0, 0, 0),
    (x ** (n - 2), 0, 0, 1),
    (x ** (n - 3), 0, 1, 0),
    (x**2.5 / (1 + x**2.5), 0, 0, 0),
    (sqrt(Max(0, x)), -1, 0, 0),
    (Max(0, x) ** Rational(1, 3), -1, 0, 0),
    (sqrt(x), 0, 0, INF),
    (abs(x) ** 1.5, 0, 0, 0),
    (c99.hypot(x, y - 2), 0, 0, 0),
    (Piecewise((sin(x) / x, Ne(x, 0)), (1, True)), 0, 1, 0),
    (Piecewise((x * log(x), x > 0), (0, True)), -1, 0, 0),
    (y * exp(Piecewise((-1 / x, x > 0), (0, True))), 0, 2, 0),
    (Piecewise((x / (n - 3), Ne(n, 3)), (x, True)), 5, 5, 1),
    (Piecewise((x / (t - 1), Ne(t, 1)), (x, True)), 5, 5, 1),
    (Piecewise((1, (x > 0) & (log(x) > 1)), (x, True)), -1, -1, 1),
    (Piecewise((1, (sqrt(x) > 1) & (x + y**3 > 8)), (x, True)), -1, -1, 1),
    (Piecewise((x, (sqrt(x) > 1) | (x + y**3 < 8)), (1, True)), -1, -1, 1),
    (Piecewise((x, (x > 0) ^ (y > 0)), (7, True)), -1, -1, 1),
    (Piecewise((x, ~((x > 0) & (y > 0))), (7, True)), 1, 7, 0),
    (Piecewise((x, sp.Lt(x, sp.oo, evaluate=False) & (x > 0)), (7, True)), 1, 1, 1),
    (Piecewise((x, x > 0)), -1, NAN, 0),
    (Piecewise((x, t <= 1), (0, True)), 5, 5, 1),
    (Piecewise((x, t < 1), (0, True)), 5, 0, 0),
    (Heaviside(1 - t) * x + abs(t - 3) + sp.Mod(-t, 3), 4, 6, 0.5),
    (sp.im(sqrt(x), evaluate=False), -1, NAN, 0),
    (Max(sqrt(x), y), -1, NAN, NAN),
    (1 / (1 + exp(-x)), -800, 0, 0),
    (1 / sp.cosh(x) ** 2, 800, 0, 0),
    (exp(x - 1000.0), 1000, 1, 1),
    (1 / (1 + exp(-50.0 * (x - 20))), 20, 0.5, 12.5),
    (exp(x - 1000 * sqrt(2)), 1400, float(exp(1400 - 1000 * sqrt(2))), float(exp(1400 - 1000 * sqrt(2)))),
    (sp.Mul(x, sp.Pow(2, -1, evaluate=False), x, evaluate=False), 3, 4.5, 3),
    (sp.UnevaluatedExpr(x) * 2, 3, 6, 2),
]

# Each function, its twin in mpmath, and points in its domain.
ANYWHERE, POSITIVE, INSIDE = (-2.3, 0.4, 5.5), (0.01, 1.7, 30.2), (-0.9, 0.3)
FUNCTIONS = [
    *((getattr(sp, name), getattr(mp, name), ANYWHERE) for name in ("exp", "sin", "cos", "tan", "atan", "erf", "erfc")),
    *((getattr(sp, name), getattr(mp, name), ANYWHERE) for name in ("sinh", "cosh", "tanh", "asinh", "gamma")),
    *((getattr(sp, name), getattr(mp, name), ANYWHERE) for name in ("sec", "csc", "cot", "sech", "csch", "coth")),
    *((getattr(sp, name), getattr(mp, name), POSITIVE) for name in ("log", "sqrt", "loggamma")),
    *((getattr(sp, name), getattr(mp, name), INSIDE) for name in ("asin", "acos", "atanh")),
    (sp.acosh, mp.acosh, (1.1, 9)),
    (sp.digamma, mp.digamma, (-7.3, -0.5, 1e-3, 1, 15.9, 1e4)),
    (c99.expm1, mp.expm1, (1e-12, 2)),
    (c99.log1p, mp.log1p, (1e-12, 2)),
    (c99.exp2, lambda v: 2**v, ANYWHERE),
    (c99.log2, lambda v: mp.log(v, 2), POSITIVE),
    (c99.log10, mp.log10, POSITIVE),
    (c99.Cbrt, mp.cbrt, POSITIVE),
    (c99.Sqrt, mp.sqrt, POSITIVE),
    (lambda v: c99.hypot(v, y), lambda v: mp.hypot(v, 2), ANYWHERE),
    (lambda v: c99.fma(v, v, y), lambda v: v * v + 2, ANYWHERE),
    (lambda v: sp.atan2(v, -y), lambda v: mp.atan2(v, -2), ANYWHERE),
    (lambda v: sp.atan2(y, v), lambda v: mp.atan2(2, v), ANYWHERE),
    (lambda v: v**v, lambda v: v**v, POSITIVE),
    (lambda v: v + c99.expm1(2) + c99.log2(3) + c99.log1p(2), lambda v: v + mp.expm1(2) + mp.log(3, 2) + mp.ln(3), [1]),
]


@pytest.fixture(scope="module")
def compiled(built):
    """For a list of expressions, a function of a row and x that gives the value and its derivative by x."""

    def compile_rows(expressions):
        states = [x, y, *sp.symbols(f"u:{ROWS - 2}")]
        models = []
        for start in range(0, len(expressions), ROWS - 1):
            rows = [*expressions[start : start + ROWS - 1], *[0] * ROWS][: ROWS - 1]
            rows.append(Heaviside(t - 2))  # with a switch in each model, all share one engine
            models.append(built(System(dict(zip(states, rows, strict=True)), 0.5, params={n: 3}), s=2))

        def evaluate(row, at):
            model, point = models[row // (ROWS - 1)], [at, 2, *[0] * (ROWS - 2)]
            return model.rhs(1, point)[row % (ROWS - 1)], model.jacobian(1, point)[row % (ROWS - 1), 0]

        return evaluate

    return compile_rows


@pytest.fixture(scope="module")
def exact_cases(compiled):
    return compiled([case[0] for case in EXACT])


@pytest.fixture(scope="module")
def functions(compiled):
    return compiled([function(x) for function, _, _ in FUNCTIONS])


@pytest.mark.parametrize("row", range(len(EXACT)), ids=[f"{case[0]!s:.50} at {case[1]}" for case in EXACT])
def test_awkward_expressions_keep_their_value_and_slope(exact_cases, row):
    expression, at, *expected = EXACT[row]
    conditioning = max(1, abs(at)) if sp.sympify(expression).has(exp) else 1
    np.testing.assert_allclose(exact_cases(row, at), expected, rtol=2e-15 * conditioning)


@pytest.mark.parametrize("row", range(len(FUNCTIONS)), ids=[str(case[0](x)) for case in FUNCTIONS])
def test_each_function_and_its_derivative_agree_with_mpmath(functions, row):
    _, twin, points = FUNCTIONS[row]
    for at in points:
        with mp.workdps(40):
            value, slope = float(twin(mp.mpf(at))), float(mp.diff(twin, mp.mpf(at)))
        found = functions(row, at)
        assert found[0] == pytest.approx(value, rel=1e-14, abs=0)
        assert found[1] == pytest.approx(slope, rel=1e-13, abs=1e-15)


def test_a_float_keeps_every_bit(compiled):
    numbers = [0.1 + 0.2, 0.3, 5e-324, 1.7976931348623157e308, np.nextafter(1, 2)]
    evaluate = compiled([sp.Float(number) * x for number in numbers])
    assert [evaluate(row, 1) for row in range(len(numbers))] == [(number, number) for number in numbers]


def test_long_sums_tables_and_maxima_build(compiled):
    j = np.arange(1, 2001)
    waves = sp.Add(*(sin(int(i) * x) / int(i) ** 2 for i in j))
    powers = sp.Add(*(x ** int(i) / int(i) for i in j))
    table = Piecewise(*((i * x, x < i) for i in range(1, 600)), (0, True), evaluate=False)
    envelope = Max(*(i * x - i**2 for i in range(400)), evaluate=False)
    evaluate = compiled([waves, y * waves, powers, table, envelope])
    series = np.array([np.sum(np.sin(0.3 * j) / j**2), np.sum(np.cos(0.3 * j) / j)])
    assert evaluate(0, 0.3) == pytest.approx(series, rel=1e-13)
    assert evaluate(1, 0.3) == pytest.approx(2 * series, rel=1e-13)
    assert evaluate(2, 0.999) == pytest.approx([np.sum(0.999**j / j), np.sum(0.999 ** (j - 1))], rel=1e-13)
    assert evaluate(3, 456.5) == (457 * 456.5, 457)
    assert evaluate(4, 500.25) == (250 * 500.25 - 250**2, 250)


def test_a_hill_function_is_differentiable_in_its_exponent_from_zero(built):
    model = built(System({x: x**n / (1 + x**n) - x, y: 1 + x**n}, 0.7, params={n: 2.5}, y0=[0, 0]))
    assert np.array_equal(model.solve(1, t_eval=[1], wrt=["n"]).sensitivity["n"], [[0], [0]])


def test_a_solve_starts_where_the_jacobian_is_infinite(built):
    """x = t^2 solves the first equation, and y = 0 the second."""
    forcing = 2 * t ** Rational(13, 10) / sp.gamma(Rational(23, 10)) + t
    model = built(System({x: forcing - sqrt(x), y: -sqrt(y)}, 0.7, y0=[0, 0]))
    np.testing.assert_allclose(model.solve(2, t_eval=[1, 2]).y, [[1, 4], [0, 0]], rtol=1e-9, atol=1e-11)
