"""Between two samples, an expression is either as smooth as they suggest, or within the doubt that the guard states."""

import ctypes
import math

import numpy as np
import pytest
import sympy as sp
from scipy import special
from sympy.codegen import cfunctions

from fhbvm_gen import System
from fhbvm_gen.codegen.compiler import find_compiler
from fhbvm_gen.codegen.printer import print_programs
from fhbvm_gen.model.lower import nodes
from fhbvm_gen.model.lower.derive import derive

t, y = sp.symbols("t y")
POINTS, FINER = 32, 64
HARNESS = """
#include "enclosure.c"
const int HIGHEST_PLAIN_POWER = 8;
const double LOOKUP_TABLES[64] = {0};
static const double numbers[] = {%s};
static const Instruction code[] = {%s};
static const Window *current;
static void load(void *context, int state, Enclosure *x) {
    (void)context, (void)state;
    memcpy(x->value, current->offset, sizeof x->value);
}

EXPORTED void run(int first, int end, const double *points, Enclosure *stack) {
    Window window = {.fineness = 0.7, .load = load, .stack = stack};
    memcpy(window.offset, points, sizeof window.offset);
    current = &window;
    enclose(code + first, code + end, numbers, &window);
    if (!stack->doubtful) memset(stack->doubt, 0, sizeof stack->doubt);
}
"""
UNARY = [function for function in nodes.SMOOTH if function not in (sp.atan2, cfunctions.hypot)]
UNARY += [sp.digamma, sp.Abs, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.sqrt, sp.cot, sp.sech]
FEATURES = [function(y) for function in UNARY] + [
    *(y**p for p in (-2, -1, -0.3, 0.1, 1.5, 9, 12)),
    2**y,
    sp.Abs(y) ** y,
    sp.atan2(y, 0.2),
    sp.atan2(y, -0.2),
    sp.atan2(0.1, y),
    cfunctions.hypot(y, 0.01),
    sp.Max(y, 1 - y, 0.6),
    sp.Min(y**2, 0.1),
    sp.Mod(y, 0.7),
    sp.Piecewise((1, (y > 0.1) & (y <= 0.2)), (sp.sqrt(y), y > 1), (-y, True)),
    sp.exp(y) / (1 + sp.exp(y)) ** 2,
    y * sp.exp(-(y**2)),
    sp.Heaviside(y) * sp.sqrt(y) * sp.exp(-y),
]
# Inside another function, where a wrong bound would hide a peak.
EXPRESSIONS = [f for f in FEATURES if f.func not in (sp.sin, sp.cos)] + [1 / (1 + (5 * f - 1) ** 2) for f in FEATURES]
NUMPY = {
    "Cbrt": np.cbrt,
    "loggamma": special.gammaln,
    "polygamma": lambda _, x: special.digamma(x),
}


@pytest.fixture(scope="module")
def enclose(tmp_path_factory):
    """The values, doubts and bounds of an expression at the points."""
    folder = tmp_path_factory.mktemp("enclosure")
    guards = [derive(System({y: f}, 1)._definition).guard for f in EXPRESSIONS]
    programs = [guard.programs[0] if guard.rows else [] for guard in guards]
    starts = np.cumsum([0, *map(len, programs)]).tolist()
    (folder / "harness.c").write_text(HARNESS % print_programs(programs)[::-1])
    compiler = find_compiler(portable=False)
    compiler.compile(folder / "harness.c", folder / "harness.o")
    compiler.link([folder / "harness.o"], folder / "harness.so")
    library = ctypes.CDLL(str(folder / "harness.so"))

    def run(n, points):
        stack = np.zeros((guards[n].depth, 4 * POINTS + 2))  # the flags come last
        library.run(starts[n], starts[n + 1], points.ctypes, stack.ctypes)
        return stack[0, :-2].reshape(4, POINTS)

    return run


@pytest.mark.parametrize("n", range(len(EXPRESSIONS)), ids=lambda n: str(EXPRESSIONS[n]))
def test_nothing_hides_outside_the_stated_doubt(enclose, n):
    plain = EXPRESSIONS[n].rewrite(sp.Max, sp.Min, sp.Piecewise)  # SymPy 1.13 cannot mix numbers with arrays in those
    f, rng = sp.lambdify(y, plain, [NUMPY, "scipy", "numpy"]), np.random.default_rng(n)
    for span in 10 ** rng.uniform(-1, 2.7, 60):
        fine = span * (np.linspace(0, 1, (POINTS - 1) * FINER + 1) - rng.uniform(0, 1))
        with np.errstate(all="ignore"):
            exact = np.asarray(f(fine), float)
        value, doubt, low, high = enclose(n, fine[::FINER].copy())
        known = np.isfinite(exact[::FINER])
        assert value[known] == pytest.approx(exact[::FINER][known], rel=1e-9, abs=1e-12)
        for gap in range(POINTS - 1):
            inside = exact[gap * FINER : (gap + 1) * FINER + 1]
            if not np.isfinite(inside).all():
                continue
            around = exact[::FINER][max(gap - 1, 0) : gap + 3]
            slack = np.nanmax(around) - np.nanmin(around) + 1e-12 * abs(inside).max() + 1e-12
            line = np.linspace(inside[0], inside[-1], FINER + 1)
            assert abs(inside - line).max() <= doubt[max(gap - 1, 0) : gap + 2].max() + slack
            if 0 < doubt[gap] < math.inf:
                assert low[gap] - slack / 10 <= inside.min() and inside.max() <= high[gap] + slack / 10


@pytest.mark.parametrize("f", [y**8 - 3 * t * y, sp.sin(t) * sp.cos(y) ** 2, sp.Heaviside(t - 1) * y + sp.exp(2)])
def test_polynomials_and_sines_need_no_guard(f):
    assert derive(System({y: f}, 1)._definition).guard.depth == 0
