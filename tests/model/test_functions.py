"""`System.from_function`. The expected values come from the plain function, at points that its own check never sees."""

import functools
import math
import pickle
import random
import subprocess
import sys
import threading
import warnings
from dataclasses import dataclass

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from numpy import sin, zeros
from scipy import sparse, special

from fhbvm_gen import System, equilibria, fit
from fhbvm_gen.model.read.function import operations
from support import relaxation

Y0 = [0.3, 0.6, 0.8]
MATRIX = np.array([[-2.0, 1.1, 0], [1, -2, 1], [0, 0.3, -2]])
SPARSE = sparse.csr_array(MATRIX)
OLD_SPARSE = sparse.csc_matrix(MATRIX)
BUFFER = np.zeros(3)
GENERATOR = np.random.default_rng(1)
IN_MPMATH = {
    "Cbrt": lambda x: mp.sign(x) * mp.cbrt(abs(x)),
    "Rem": math.fmod,
    "modulo": lambda x, n: x % n,
    "hypot": mp.hypot,
    "log10": mp.log10,
    "log2": lambda x: mp.log(x, 2),
    "exp2": lambda x: 2**x,
    "re": mp.re,
    "im": mp.im,
}


def name_of(function):
    return function.__name__


def equations(function, y0=Y0, alpha=0.5, **options):
    return System.from_function(function, alpha, y0, **options)._definition


def assert_faithful(function, **params):
    model = pickle.loads(pickle.dumps(equations(function, params=params)))
    symbols = [model.time, *model.states, *model.params]
    rhs = [f.replace(sp.Mod, sp.Function("modulo")) for f in model.rhs]  # lambdify prints -a * Mod wrongly
    traced = sp.lambdify(symbols, rhs, [IN_MPMATH, "mpmath"])
    for t, *y in ([0.4, 0.21, 0.55, 0.93], [1.7, 0.83, 0.12, 0.47], [2.6, 0.64, 0.77, 0.09]):
        values = {name: 1.1 * value for name, value in params.items()}
        expected = np.ravel(function(np.float64(t), np.array(y), **values))
        assert np.array(traced(t, *y, *values.values()), float) == pytest.approx(expected, rel=1e-11, abs=1e-13)


def brusselator(t, y, a, b):
    return [a - (b + 1) * y[0] + y[0] ** 2 * y[1], b * y[0] - y[0] ** 2 * y[1]]


def test_the_equations_are_those_that_one_writes_in_sympy():
    x, y, a, b = sp.symbols("x y a b")
    options = {"alpha": 0.7, "y0": [1.2, 2.8], "params": {"a": 1, "b": 3}, "name": "oscillator"}
    traced = System.from_function(brusselator, states=["x", "y"], **options)
    written = System({x: a - (b + 1) * x + x**2 * y, y: b * x - x**2 * y}, **options)
    assert vars(pickle.loads(pickle.dumps(traced))) == vars(written)


UNARY = """sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arctanh exp exp2 expm1 log log2 log10 log1p sqrt cbrt
square reciprocal abs fabs negative deg2rad rad2deg sinc real conj"""
SPECIAL = "gamma gammaln rgamma digamma erf erfc expit logit log_expit ndtr exprel j0 j1 y0 y1 i0 i1 k0 k1 cbrt"
BINARY = "arctan2 hypot power float_power minimum maximum fmin fmax mod fmod floor_divide heaviside logaddexp"


@pytest.mark.parametrize(
    "f", [getattr(np, it) for it in UNARY.split()] + [getattr(special, it) for it in SPECIAL.split()], ids=name_of
)
def test_functions_of_one_argument(f):
    assert_faithful(lambda t, y: f(y) + f(y[0]) + f(np.array([y[1], 0.5, y[2]])))


@pytest.mark.parametrize("f", [np.sign, np.floor, np.ceil, np.trunc, np.rint, np.round, np.cbrt, abs], ids=name_of)
def test_functions_at_both_signs(f):
    assert_faithful(lambda t, y: f(7 * y - 3) + f(1.3 - t))


@pytest.mark.parametrize("f", [getattr(np, it) for it in BINARY.split()] + [special.xlogy, special.beta], ids=name_of)
def test_functions_of_two_arguments(f):
    assert_faithful(lambda t, y, a: f(y, a) + f(0.4, y) + f(t, y[::-1]), a=0.31)


def filled(make):
    def function(t, y, a):
        dy = make(y)
        dy[0] = a * y[1]
        dy[1:] = sin(y[:-1])
        dy[2] += t
        dy *= 2
        dy -= y
        return dy

    return function


def changes_y(t, y, a):
    y[y < 0.5] = 0
    y *= a
    return y


def imports_numpy(t, y, a):
    import numpy as library
    from numpy import empty

    dy = empty(3)
    dy[:] = library.asarray(y, float) * a
    return dy


def fills_views(t, y, a):
    dy, matrix = np.zeros(3), np.zeros((3, 3))
    np.fill_diagonal(matrix, 2)
    matrix[0, 1] = a
    np.reshape(dy, (3, 1))[:, 0] = matrix @ y
    np.asarray(dy)[0] += t
    np.add.at(dy, [0, 0, 2], y)
    return dy


def helper(y):
    result = np.zeros(len(y))
    result[:] = np.array([y[0], 1.0, y[2]], dtype=float) > 0.5
    return result


@dataclass(frozen=True)
class Model:
    matrix: object

    def part(self, y):
        result = np.ones(3)
        result += self.matrix @ y
        return result

    def __call__(self, t, y, a):
        return a * self.part(y)


FUNCTIONS = [
    *map(filled, [np.zeros_like, np.empty_like, np.ones_like, np.copy, lambda y: y.copy(), lambda y: BUFFER]),
    *map(filled, [lambda y: np.zeros(3), lambda y: zeros(y.shape), lambda y: np.empty(len(y), dtype=float)]),
    *map(filled, [lambda y: np.array([0.0, 0, 0]), lambda y: np.full(3, y[0]), lambda y: 0 * MATRIX[0]]),
    *(changes_y, imports_numpy, fills_views, Model(MATRIX), Model(SPARSE).__call__),
    functools.partial(lambda t, y, a, matrix: matrix @ y * a, matrix=SPARSE),
    lambda t, y, a, b=2.5: (a, b, y[0]),
    lambda t, y, **p: (p["a"] * y).reshape(-1, 1),
    lambda t, y, a: [[a], [y[1:2]][0], [1]],
    lambda t, y, a: helper(y) * a,
    lambda t, y, a: np.vectorize(lambda x: a * np.sin(x))(y),
    lambda t, y, a: [sum(y), max(y[0], a, 0.2), min(y) + max(it**2 for it in y)],
    lambda t, y, a: [np.sum(y), np.prod(y), np.mean(y)] + y.sum() * y / y.mean() + y.max() - np.min([a, y[0]]),
    lambda t, y, a: [np.dot(y, y), np.linalg.norm(y), np.linalg.norm([y[0], a], 1) + np.linalg.norm(y, np.inf)],
    lambda t, y, a: MATRIX @ y + y @ MATRIX + MATRIX.dot(y) + np.dot(MATRIX, y) + (a * MATRIX) @ y,
    lambda t, y, a: SPARSE @ y + y @ SPARSE + SPARSE.T.dot(y) + OLD_SPARSE * y + (a * SPARSE - SPARSE / 3) @ y,
    lambda t, y, a: sparse.diags([1.0, -2.0, np.ones(2)], [-1, 0, 1], shape=(3, 3)).tocsr() @ y,
    lambda t, y, a: np.diff(np.concatenate(([0], y, [a])), 2) + np.roll(y, 1) + np.cumsum(y) + np.cumprod(y),
    lambda t, y, a: np.hstack([a, y[1:]]) + np.append(y[1:], t) + np.stack([a, t, 1.0]) + (np.r_[0, y[:2]] > 0.5),
    lambda t, y, a: np.outer(y, y).sum(axis=0) + np.sin(y[:, None] - y).mean(1) + np.subtract.outer(y, y)[0],
    lambda t, y, a: np.vstack([y, y**2]).T.ravel()[:3] + np.tile(a, 3) + np.pad(y, 1)[:3] + np.flip(y),
    lambda t, y, a: np.polyval([1, a, 3], y) + np.polyval([2.0, 1], t) + np.poly1d([1, 2])(y[0]),
    lambda t, y, a: np.interp(t, [0.5, 1, 2], [0, a, 3]) + np.interp(y, [0.2, 0.5, 0.8], [1, 4, 2], -1, 7),
    lambda t, y, a: y * np.interp(t, [0.1, 0.5], [1, 3], period=0.7),
    lambda t, y, a: np.where(y > a, y, -y) + np.where((t > 1) & ~(y[0] > 0.7) | (y[1] < 0.2), 1, a),
    lambda t, y, a: np.where(np.where(y > 0.5, y, 1 - y) > 0.8, 1, y) + np.where([True, False, True], y, 0),
    lambda t, y, a: (t > 1) * a + (y > 0.5) * (y < 0.8) - np.logical_and(y > 0.2, t < 2) * y + (y > a).astype(float),
    lambda t, y, a: [np.sum(y > 0.5), 1 - (t > 1), np.any(y > 0.9) * 2 + np.all(y > 0.1)],
    lambda t, y, a: np.select([y < 0.3, y < 0.7], [a, y], t) + np.clip(y, 0.2, a) + y.clip(0.5) + np.clip(t, 1, np.inf),
    lambda t, y, a: np.piecewise(y, [y < 0.7, y < 0.3], [np.sin, a, lambda x: -x]) + np.piecewise(t, [t > 1], [2]),
    lambda t, y, a: np.linalg.solve(MATRIX, y) + np.linalg.solve([[2, y[0], 0], [a, 3, 1], [0, t, 4]], y),
    lambda t, y, a: np.gradient(y, a) + np.convolve(y, [1, -2, 1], "same") + np.cross(y, [1, 2, a]) + np.std(y),
    lambda t, y, a: np.linspace(0, a, 3) + np.linalg.inv(np.eye(3) * 2) @ y + np.einsum("ij,j->i", MATRIX, y),
    lambda t, y, a: special.jv(2, y) + special.gammainc(1.3, y) + math.sin(2) * math.pi + t % 0.5 + t // 0.3 + 2**y,
    lambda t, y, a: np.divide(a, y, out=np.zeros_like(y), where=y > 0.5),
    lambda t, y, a: np.random.default_rng(3).normal(size=(3, 3)) @ y,
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=range(len(FUNCTIONS)))
def test_what_people_write(function):
    assert_faithful(function, a=0.45)


def test_floats_keep_every_bit():
    values = [0.1 + 0.2, np.pi, np.nextafter(1, 2)]
    for function in (lambda t, y: values * y, lambda t, y: np.diag(values) @ y):
        assert [float(f.as_coeff_Mul()[0]) for f in equations(function).rhs] == values


def catches(t, y):
    try:
        return y * (1 if t < 1e30 else 2)
    except Exception:
        return y


def calls_math(x):
    return math.atan(x)


REFUSED = [
    (lambda t, y: y * math.sin(t), r"math\.sin.*np\.sin"),
    (lambda t, y: y * math.erf(t), r"scipy\.special\.erf"),
    (lambda t, y: y if y[0] > 0 else -y, r"np\.where"),
    (lambda t, y: y * (0 < t < 1), r"np\.where"),
    (lambda t, y: y * bool(t), r"np\.where"),
    (lambda t, y: y * (t == 1), "== and !="),
    (lambda t, y: np.where(y != 0, y, 1), "== and !="),
    (lambda t, y: np.where(y, y, 1), "== and !="),
    (lambda t, y: y * (t in [1, 2]), "== and !="),
    (lambda t, y: y * float(t), r"leave out float\(\)"),
    (lambda t, y: y * int(t), r"np\.floor"),
    (lambda t, y: y * MATRIX[0, t], r"np\.interp"),
    (lambda t, y: y.astype(int), "rounds"),
    (lambda t, y: np.array(y, np.float32), "rounds"),
    (lambda t, y: y * {1.0: 2}.get(t, 1), "dict"),
    (lambda t, y: y * y[y > 0].sum(), r"np\.where"),
    (lambda t, y: y * ((t > 1) + (t > 2)), "True"),
    (lambda t, y: y * (np.where(y > 100, True, False) + np.maximum(y > 200, t > 300)), "True"),
    (lambda t, y: y * np.diff(y > 100)[0], "multiply them by 1.0"),
    (lambda t, y: y * np.isfinite(y), "remove the test"),
    (lambda t, y: y ^ 2, r"\*\*"),
    (lambda t, y: y * sp.sin(t), r"SymPy.*np\.sin"),
    (lambda t, y: np.sort(y), "sort"),
    (lambda t, y: special.erfinv(y), "erfinv"),
    (lambda t, y: np.fft.fft(y).real, "fft"),
    (lambda t, y: y * (2 if isinstance(t, float) else 1), "type"),
    (lambda t, y: y * (2 if type(t) is float else 1), "type"),
    (lambda t, y: y * (np.random.rand() < 2), "random"),
    (lambda t, y: y * (random.random() < 2), "random"),
    (lambda t, y: y + 0 * GENERATOR.normal(), "random"),
    (lambda u, s: [u[0], u[1], s], "odeint"),
    (lambda t, y: [y[0], y[1], y[3]], "3 state"),
]


@pytest.mark.parametrize(("function", "remedy"), REFUSED, ids=range(len(REFUSED)))
def test_an_error_names_the_line_and_the_remedy(function, remedy):
    line = function.__code__.co_firstlineno
    with pytest.raises((TypeError, ValueError), match=rf"test_functions.py, line {line}: .*{remedy}.*\n +\(lambda"):
        equations(function)


def test_the_innermost_line_is_named_even_if_the_error_is_caught():
    with pytest.raises(TypeError, match=r"np\.arctan\n +return math\.atan\(x\)$"):
        equations(lambda t, y: y * calls_math(t))
    with pytest.raises(TypeError, match=r"\n +return y \* \(1 if t < 1e30 else 2\)$"):
        equations(catches)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda y, t: -y, {}, "odeint"),
        (lambda y: -y, {}, r"f\(t, y\)"),
        (lambda t, y: y[:2], {}, "2 value.* 3 state"),
        (lambda t, y: None, {}, "returns None"),
        (lambda t, y: y.reshape(2, 2), {"y0": [1, 2, 3, 4]}, "ravel"),
        (lambda t, y: np.empty_like(y), {}, "fill every entry"),
        (lambda t, y, k: y, {}, "needs k"),
        (lambda t, y: y, {"params": {"k": 1}}, "params has k"),
        (lambda t, y, k: y, {"params": {"k": [1, 2, 3]}}, "parameter k is not one number"),
        (lambda t, y, y1: y, {"params": {"y1": 1}}, "states="),
        (lambda t, y: y, {"y0": None}, "number of states"),
        (lambda t, y: y, {"y0": {"x": 1}}, "states="),
        (lambda t, y: y, {"states": "xyz"}, "list of names"),
        (lambda t, y: y, {"states": ["x", "y"]}, "y0 has shape"),
        (lambda t, y: np.sqrt(-1 - y**2), {}, "cannot be checked"),
        (lambda t, y: -1e170 * y * y, {"y0": [1e-170]}, "rescale"),
        ([1], {}, "give a function"),
    ],
)
def test_bad_calls(function, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        equations(function, **options)


@pytest.mark.parametrize("scale", [1e-100, 1e-12, 1, 1e12, 1e100])
def test_the_check_sees_a_small_difference_at_any_scale(scale):
    def function(t, y, error):
        return [-y[0] * (1 + error * hasattr(t, "is_integer")), 1.0]

    assert equations(functools.partial(function, error=0), [scale, 1]).rhs[0] == -sp.Symbol("y0")
    with pytest.raises(ValueError, match="equation for y0 differs"):
        equations(functools.partial(function, error=1e-9), [scale, 1])


def test_the_check_sees_hidden_state_and_a_wrong_rule(monkeypatch):
    calls, last = [], {}

    def counts(t, y):
        calls.append(t)
        return y * len(calls)

    def remembers(t, y):
        before, last["y"] = last.get("y", y), y
        return y - before

    def latches(t, y):
        last["tripped"] = np.where(y[0] > 1e30, 1.0, last.get("tripped", 0.0))
        return y + last["tripped"]

    for function in (counts, lambda t, y: y + np.random.default_rng().normal()):
        with pytest.raises(ValueError, match="kept between calls"):
            equations(function)
    for function in (remembers, latches):
        with pytest.raises(ValueError, match="keeps a value from one call for the next"):
            equations(function)
    monkeypatch.setitem(operations.ARITHMETIC, "absolute", lambda x: x)
    with pytest.raises(ValueError, match="differs"):
        equations(lambda t, y: abs(y))


@pytest.mark.parametrize(
    ("function", "y0"),
    [
        (lambda t, y: (y + 1e9) - 1e9, 1),
        (lambda t, y: np.sin(y) ** 2 + np.cos(y) ** 2 - 1, 1),
        (lambda t, y: 1 - np.exp(-y), 1e-20),
        (lambda t, y: np.sqrt(1 - y) + np.log(y - 0.999), 1),
        (lambda t, y: np.log(y) / t, 0),
        (lambda t, y: np.exp(y - 1000.5), 1000),
        (lambda t, y: 1 / (1 + np.exp(-1e4 * (y - 0.33))), 0.33),
        (lambda t, y: np.sin(1e9 * t) * (y / 1e-9) ** 4, 1e-9),
        (lambda t, y: y**3 - y, 1e-200),
        (lambda t, y: special.expit(y) - y, -1e4),
        (lambda t, y: max(0, np.sqrt(y[0])), 1),
    ],
)
def test_the_check_bears_round_off_and_domains_in_silence(function, y0):
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="raise"):
        warnings.simplefilter("always")
        assert equations(function, [y0]).rhs[0].has(sp.Symbol("y0"))
    assert caught == []


@pytest.mark.parametrize(
    ("alpha", "y0", "values"),
    [
        (0.5, 2, [[2]]),
        (0.5, [[1], [2]], [[1, 2]]),
        (1.5, [1, 2], [[1], [2]]),
        (1.5, [[1, 2], [3, 4]], [[1, 2], [3, 4]]),
        ([0.5, 1.5], {"y1": [2, 3], "y0": 1}, [[1, 2], [0, 3]]),
        ("q", [[1, 2], [3, 4]], [[1, 2], [3, 4]]),
        ("q", [2 * sp.Symbol("q"), 3], [[1, 3]]),
    ],
)
def test_the_forms_of_y0(alpha, y0, values):
    assert equations(lambda t, y: -y, y0, alpha, params={"q": 0.5} if alpha == "q" else None).initial.values == values


def test_a_negative_state_may_have_a_whole_parameter_as_its_exponent():
    assert equations(lambda t, y, n: y**n, [-2], params={"n": 3}).rhs == (sp.Symbol("y0") ** sp.Symbol("n"),)


def test_an_order_is_passed_only_if_the_function_takes_it():
    q, x = sp.Symbol("q", positive=True), sp.Symbol("x")
    assert equations(lambda t, y, q: q * y[0], [1], q, params={q: 0.5}, states=["x"]).rhs == (q * x,)
    assert equations(lambda t, y: y[0], None, "q", params={"q": 0.5}, states=["x"]).rhs == (x,)


@pytest.mark.parametrize("y0", [[1], [1 + 1j]])
def test_complex_states(y0):
    def function(t, y):
        return 1j * abs(y) ** 2 * y + np.conj(y) + y.real - np.exp(y.imag)

    model = equations(function, y0)
    point = dict(zip(model.states, (0.3, -0.7), strict=True))
    assert complex(*(f.subs(point) for f in model.rhs)) == pytest.approx(function(0, np.complex128(0.3 - 0.7j)))


@pytest.mark.parametrize("product", [np.matmul, np.dot, lambda matrix, x: sparse.csr_array(matrix) @ x])
def test_a_product_of_conditions_is_logic_as_in_numpy(product):
    neighbours = ~np.eye(3, dtype=bool)
    rhs = sp.Tuple(*equations(lambda t, y: 0.5 * product(neighbours, y > 1e20) + 0 * y).rhs)
    for values, expected in (([2e20, 2e20, 0], (0.5, 0.5, 0.5)), ([2e20, 0, 0], (0, 0.5, 0.5))):
        assert rhs.subs(dict(zip(sp.symbols("y:3"), values, strict=True))) == expected


def test_a_real_function_with_complex_steps_keeps_real_states():
    def kuramoto(t, phases):
        order = np.mean(np.exp(1j * phases))
        return np.maximum(phases, 0.3) + abs(order) * np.sin(np.angle(order) - phases) + np.real(np.exp(1j * t))

    assert len(equations(kuramoto).states) == 3
    assert_faithful(kuramoto)


def test_other_threads_and_the_users_arrays_see_no_change():
    seen, kept = [], np.zeros(1)

    def function(t, y):
        thread = threading.Thread(target=eval, args=("seen.append(np.zeros(1).dtype)", globals(), {"seen": seen}))
        thread.start()
        thread.join()
        kept[:] = -y
        return kept

    assert equations(function, [1]).rhs == (-sp.Symbol("y0"),)
    assert set(seen) == {np.dtype(float)} and kept.dtype == float


def test_a_grid_of_200_states():
    matrix = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(200, 200))
    dense = matrix.toarray()
    u = sp.symbols("y:200")
    for function in (lambda t, y: matrix @ y, lambda t, y: dense @ y, lambda t, y: np.diff(np.pad(y, 1), 2)):
        assert equations(function, np.linspace(0, 1, 200)).rhs[77] == u[76] - 2 * u[77] + u[78]


def test_long_sums_have_sympys_own_form():
    matrix = np.random.default_rng(0).normal(size=(12, 12))

    def function(t, y):
        return 1.5 - 0.3 * (matrix @ y**2 + y**2 - t) / 4 + (sum(y) - y[0] - y)

    expected = function(sp.Symbol("t"), np.array(sp.symbols("y:12")))
    assert equations(function, np.ones(12)).rhs == tuple(expected)


def test_the_compiled_equations_are_the_function(built):
    def function(t, y, a):
        x, v = y
        steps = np.where((x > a) & ~(t > 1), np.cbrt(v), np.clip(v, -1, 1)) + (v < 0) * np.sign(x) + np.round(3 * x)
        return [steps + np.interp(t, [0, 1, 2], [1, a, 0]), np.hypot(x, v) % 0.7 + np.fmod(v, a) + abs(np.exp(x) - 2)]

    model = built(System.from_function(function, 0.7, [1, 0], params={"a": 0.4}))
    for t, *y in np.random.default_rng(0).uniform(-2, 2, (50, 3)):
        assert model.rhs(abs(t), y, {"a": 0.3}) == pytest.approx(function(abs(t), np.array(y), 0.3), rel=1e-12)


@pytest.mark.filterwarnings("ignore:.*searched for in the box")
def test_the_model_serves_every_study(built):
    def function(t, y, k, source):
        dy = np.zeros(2)
        dy[0] = -k * y[0]
        dy[1] = source - np.maximum(y[1], -5)
        return dy

    model = built(System.from_function(function, "q", [1, 0], params={"k": 1, "source": 2, "q": 0.7}))
    times = [0.5, 1, 2]
    exact = [relaxation(0.7, t, 3) for t in times]
    sol = model.solve(2, t_eval=times, params={"k": 3}, wrt=["source"])
    assert sol["y0"] == pytest.approx(exact, rel=1e-8)
    assert sol.sensitivity["source"][1] == pytest.approx([1 - relaxation(0.7, t) for t in times], rel=1e-7)
    assert fit(model, times, {"y0": exact}, ["k"]).params["k"] == pytest.approx(3, rel=1e-6)
    assert [list(it.y) for it in equilibria(model, box={"y0": (-3, 3), "y1": (-3, 3)})] == [pytest.approx([0, 2])]


def test_the_command_line_names_the_line_of_a_model_file(tmp_path):
    (tmp_path / "model.py").write_text(
        "import math\nfrom fhbvm_gen import System\ndef f(t, y):\n    return math.cos(y[0])\n"
        "system = System.from_function(f, 0.5, [1])\n"
    )
    command = [sys.executable, "-m", "fhbvm_gen", "build", str(tmp_path / "model.py")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "line 4" in done.stderr and "np.cos" in done.stderr
