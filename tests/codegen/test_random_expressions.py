"""Random expression trees, built at once for SymPy and for mpmath, against the compiled functions."""

import operator
import random

import mpmath as mp
import pytest
import sympy as sp

from fhbvm_gen import System

ROWS = 48
STATES = sp.symbols(f"u:{ROWS}")
t, a, b = sp.symbols("t a b")
VARIABLES = (*STATES[:3], t, a, b)
NAMES = ("sin", "cos", "atan", "tanh", "asinh", "erf", "erfc", "floor", "sign")

# Each operation as a function of a library and its arguments. Guards keep it real and of moderate size.
OPERATIONS = [
    *((1, lambda m, x, name=name: getattr(m, name)(x)) for name in NAMES),
    *((2, lambda m, x, y, op=op: op(x, y)) for op in (operator.add, operator.sub, operator.mul) * 4),
    (1, lambda m, x: abs(x)),
    (1, lambda m, x: x**2),
    (1, lambda m, x: -(x**3)),
    (1, lambda m, x: m.exp(m.sin(x))),
    (1, lambda m, x: m.log(1 + x**2)),
    (1, lambda m, x: m.gamma(2 + m.cos(x))),
    (1, lambda m, x: m.digamma(1 + x**2)),
    (1, lambda m, x: (1 + x**2) ** -1.5),
    (1, lambda m, x: m.sqrt(sp.Max(0, x) if m is sp else max(0, x))),
    (1, lambda m, x: x % 3),
    (2, lambda m, x, y: x / (1 + y**2)),
    (2, lambda m, x, y: (1 + x**2) ** m.sin(y)),
    (2, lambda m, x, y: m.atan2(x, 1 + y**2)),
    (2, lambda m, x, y: sp.Max(x, y) if m is sp else max(x, y)),
    (2, lambda m, x, y: sp.Min(x, y) if m is sp else min(x, y)),
]


def tree(draw, depth):
    """A SymPy expression, and a function that evaluates it in mpmath without SymPy."""
    if depth == 0 or draw.random() < 0.1:
        variable, p, q = draw.choice(VARIABLES), draw.randint(-9, 9) or 1, draw.choice([1, 2, 7])
        if draw.random() < 0.3:
            return variable + p / q, lambda at: at[variable] + p / q
        return variable * sp.Rational(p, q), lambda at: at[variable] * p / q
    if draw.random() < 0.1:
        (x, f), (y, g), (test, h) = tree(draw, depth - 1), tree(draw, depth - 1), tree(draw, 0)
        return sp.Piecewise((x, test > 0), (y, True)), lambda at: f(at) if h(at) > 0 else g(at)
    count, operation = draw.choice(OPERATIONS)
    parts = [tree(draw, depth - 1) for _ in range(count)]
    return operation(sp, *(x for x, _ in parts)), lambda at: operation(mp, *(f(at) for _, f in parts))


@pytest.mark.parametrize("seed", range(3))
def test_random_trees_agree_with_mpmath(built, seed):
    draw = random.Random(seed)
    expressions, twins = zip(*(tree(draw, 4) for _ in STATES), strict=True)
    model = built(System(dict(zip(STATES, expressions, strict=True)), 0.5, params={a: 0, b: 0}), s=2)
    for _ in range(4):
        point = {variable: draw.uniform(-2, 2) for variable in VARIABLES}
        arguments = point[t], [point.get(state, 0) for state in STATES], {"a": point[a], "b": point[b]}
        values, jacobian = model.rhs(*arguments), model.jacobian(*arguments)
        assert not jacobian[:, 3:].any()
        with mp.workdps(40):
            at = {variable: mp.mpf(value) for variable, value in point.items()}
            for row, twin in enumerate(twins):
                slopes = [mp.diff(lambda v, f=twin, x=x, at=at: f(at | {x: v}), at[x]) for x in STATES[:3]]
                expected = pytest.approx([float(value) for value in (twin(at), *slopes)], rel=1e-11, abs=1e-12)
                assert [values[row], *jacobian[row, :3]] == expected, expressions[row]
