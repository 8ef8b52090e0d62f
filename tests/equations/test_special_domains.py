"""The special functions and the complex ones on a seeded sample of their whole domains, against mpmath."""

import mpmath
import numpy as np
import pytest
import sympy as sp

from fhbvm_gen import MittagLeffler, System

y, x, a, b = sp.symbols("y x a b")
ORDERS = (0, 1, 2, 7, -3, 40, 300)
BESSEL = {f"{name} {n}": (name, n) for name in ("besselj", "bessely", "besseli", "besselk") for n in ORDERS}
OF_ONE = ("sinc", "erf", "erfc", "gamma", "loggamma", "digamma")
COMPLEX = ("asin", "acos", "atan", "asinh", "acosh", "atanh", "log", "sqrt", "tan", "tanh", "sign")
EPS, TINY, HUGE = np.finfo(float).eps, 1e-290, 1e290
mp = mpmath.MPContext()
mp.dps = 40


@pytest.fixture(scope="module")
def evaluate(built):
    observables = {key: getattr(sp, name)(n, x) for key, (name, n) in BESSEL.items()}
    observables |= {name: getattr(sp, name)(x) for name in OF_ONE}
    observables |= {"E": MittagLeffler(x, a, b), "lower": sp.lowergamma(a, x), "upper": sp.uppergamma(a, x)}
    model = built(System({y: 0}, 1, y0=[0], params={x: 1, a: 1, b: 1}, observables=observables))
    return lambda name, **params: model.solve_many(1, t_eval=[1], params=params)[name][:, 0]


def spread(random, low, high, count):
    """Evenly over the decades."""
    return 10 ** random.uniform(np.log10(low), np.log10(high), count)


def misses(found, function, *arguments):
    """The points that are off by more than 1e-13, and by more than a rounding of the arguments would explain."""
    wrong = []
    for value, *point in zip(found, *arguments, strict=True):
        point = list(map(mp.mpf, point))
        exact = function(*point)
        if abs(exact) > HUGE:
            is_right = abs(value) > HUGE / 2
        else:
            moves = ([*point[:n], it * (1 - 32 * mp.mpf(EPS)), *point[n + 1 :]] for n, it in enumerate(point))
            error, allowed = abs(value - exact), 1e-13 * abs(exact) + TINY
            is_right = error <= allowed or error <= allowed + sum(abs(function(*it) - exact) for it in moves)
        if not is_right:
            wrong.append((*map(float, point), value, float(exact)))
    return wrong


def mittag_leffler(z, alpha, beta):
    """By the series, with as many digits as it cancels; and far out, by the asymptotic series and the poles."""
    size = abs(z) ** (1 / alpha)
    if size > 150 + 2 * abs(beta):
        angles = [0] if z > 0 else [1 / alpha, -1 / alpha] if alpha >= 1 else []
        poles = [size * mp.expjpi(angle) for angle in angles[: 1 if alpha == 1 else 2]]
        count = int(min(60 / mp.log10(abs(z)), size / alpha)) + 3
        tail = mp.fsum(z**-j * mp.rgamma(beta - alpha * j) for j in range(1, count))
        return mp.re(mp.fsum(pole ** (1 - beta) * mp.exp(pole) / alpha for pole in poles)) - tail
    with mp.workdps(40 + int(size) * (z < 0)):
        total, j = 0, 0
        while True:
            term = z**j * mp.rgamma(alpha * j + beta)
            total, j = total + term, j + 1
            if alpha * j + beta > size + 3 + alpha and abs(term) <= 1e-25 * abs(total):
                return total


def test_mittag_leffler_where_its_series_meets_poles_of_gamma(evaluate):
    alpha, beta, z = np.array([(0.25, -1, 1), (0.2, -0.8, 1), (0.05, 4, 0.6), (0.5, -3, -0.3), (2, -20, 1)]).T
    assert misses(evaluate("E", x=z, a=alpha, b=beta), mittag_leffler, z, alpha, beta) == []


@pytest.mark.parametrize("seed", range(3))
def test_mittag_leffler(evaluate, seed, count=100):
    random = np.random.default_rng(seed)
    alpha = np.where(random.random(count) < 0.3, random.choice([0.5, 1, 1.5, 2], count), spread(random, 0.05, 2, count))
    kinds = [alpha, random.integers(-5, 6, count), random.uniform(-6, 6, count), random.uniform(-40, 100, count)]
    beta = np.choose(random.integers(0, 4, count), kinds)
    size = np.where(random.random(count) < 0.7, spread(random, 1e-2, 60, count), spread(random, 1e-9, 1e9, count))
    z = np.where(size > 60, 8 * size, size) ** alpha * random.choice([-1, 1], count)
    assert misses(evaluate("E", x=z, a=alpha, b=beta), mittag_leffler, z, alpha, beta) == []


@pytest.mark.parametrize("name", ["lower", "upper"])
def test_the_incomplete_gamma_functions(evaluate, name, count=200):
    random = np.random.default_rng(1)
    order = np.r_[spread(random, 1e-12, 300, count // 2), random.uniform(0, 200, count // 2)]
    point = np.where(
        random.random(count) < 0.5, order * spread(random, 0.3, 3, count), spread(random, 1e-12, 1e5, count)
    )

    def exact(point, order):
        return mp.gammainc(order, 0, point) if name == "lower" else mp.gammainc(order, point)

    assert misses(evaluate(name, x=point, a=order), exact, point, order) == []


@pytest.mark.parametrize("key", BESSEL)
def test_bessels_functions(evaluate, key, count=24):
    name, n = BESSEL[key]
    random = np.random.default_rng(abs(n))
    point = np.r_[spread(random, 1e-12, 1, count // 3), spread(random, 1, 900, 2 * count // 3)]
    point *= random.choice([-1, 1], count) if name in ("besselj", "besseli") else 1
    assert misses(evaluate(key, x=point), lambda it: getattr(mp, name)(n, it), point) == []


@pytest.mark.parametrize("name", OF_ONE)
def test_the_functions_of_one_argument(evaluate, name, count=100):
    random = np.random.default_rng(2)
    point = np.r_[spread(random, 1e-12, 1e6, count // 2), random.uniform(0, 30, count // 2)]
    point *= random.choice([-1, 1], count)
    assert misses(evaluate(name, x=point), lambda it: mp.re(getattr(mp, name)(it)), point) == []


@pytest.fixture(scope="module")
def of_complex(built):
    return built(System({y: 0}, 1, y0=[0j], params={x: 1j}, observables={it: getattr(sp, it)(x) for it in COMPLEX}))


@pytest.mark.parametrize("name", COMPLEX)
def test_complex_functions_of_very_large_and_very_small_arguments(of_complex, name, count=150):
    random = np.random.default_rng(3)
    reach = 1e6 if name in ("tan", "tanh") else 1e100
    parts = np.where(random.random((2, count)) < 0.7, spread(random, 1e-12, 1e6, (2, count)), 0)
    parts += (parts == 0) * spread(random, 1 / reach, reach, (2, count))
    real, imaginary = parts * random.choice([-1, 1], (2, count))
    points = [*(real + 1j * imaginary), 1 + 1e9j, -1e6 + 1j, 1 + 1e-9j, 1e-9 + 1j, -1 - 1e-12j, np.pi / 2 + 1e-9j]
    found = of_complex.solve_many(1, t_eval=[1], params={x: np.array(points)})[name][:, 0]
    with mp.workdps(500):
        exact = [complex(getattr(mp, name)(mp.mpc(point))) for point in points]
    condition = 1 if name != "log" else 1 + 1 / np.abs(exact)  # near 1, a rounding of the modulus is all there is
    assert (np.abs(found - exact) <= 1e-14 * condition * np.abs(exact)).all()


@pytest.mark.parametrize("name", COMPLEX[:8])
def test_on_its_cut_a_complex_function_has_sympys_value(of_complex, name):
    points = [2, -2, 2j, -2j, 0.5, -0.5, 0.5j, -0.5j]
    found = of_complex.solve_many(1, t_eval=[1], params={x: np.array(points)})[name][:, 0]
    assert found == pytest.approx([complex(getattr(sp, name)(sp.nsimplify(it)).evalf()) for it in points], rel=1e-14)


def test_a_complex_function_keeps_its_slope_on_the_real_axis(built):
    model = built(System({y: sp.log(2 + sp.I * a) + sp.sqrt(4 + sp.I * a)}, 1, params={a: 0}, y0=[0]))
    assert model.solve(1, wrt=[a]).sensitivity[a][0, -1] == pytest.approx(0.5j + 0.25j)
