"""What the routes need to know of the function g in a term `Known(g, order, degree)`."""

import math
from collections.abc import Callable

import sympy as sp

from ...._templates import samples
from ...algebra.complex_parts import Splitter
from ...algebra.defaults import depth_of
from ...definition import Definition
from ...lower.continuity import jumps_in_time
from ...lower.lowering import Lowering
from ...markers import AtStart, Elapsed, Known, Slope
from ...records import ROUNDED_ZERO, Condition
from ..editing import with_conditions


def replacing(term: Known, value: sp.Expr) -> Callable[[sp.Expr], sp.Expr]:
    return lambda expression: expression.xreplace({term: value})


def is_continuous(model: Definition, g: sp.Expr) -> bool:
    """Tell whether g is continuous at its inputs' samples and at its switches. Each solve watches for other jumps."""
    if any(samples.smoothness(kind) <= slopes_in(g) for symbol, kind in model.inputs if g.has(symbol)):
        return False
    for part in Splitter({})(g) if g.has(sp.I) else (g,):
        lower = Lowering(model)
        if jumps_in_time(lower(part, f"the derivative of {inner(g)}"), list(lower.switches)):
            return False
    return True


def taylor_count(model: Definition, degree: sp.Expr) -> int:
    """Return the most Taylor terms that the degree can subtract at run time."""
    count = max(len(sources) for sources in model.sources or [()]) if degree.free_symbols else 0
    return max(count, depth_of(degree, model.params))


def less_taylor_terms(model: Definition, g: sp.Expr, degree: sp.Expr, count: int) -> sp.Expr:
    """Subtract from g those of its first `count` Taylor terms at t0 whose degree is below `degree`."""
    rest, derivative, elapsed = g, g, Elapsed(model.time)
    for j in range(count):
        rest -= sp.Piecewise((AtStart(derivative), degree > j), (0, True)) * elapsed**j / math.factorial(j)
        derivative = Slope(derivative)
    return rest


def requiring(model: Definition, g: sp.Expr, order: sp.Expr, low: float, high: float) -> Definition:
    """Add the condition low <= order <= high for a derivative of g, stated for the order that was written."""
    taken, reason = slopes_in(g), f"the derivative of {inner(g)} takes another form there"
    condition = Condition(f"the order {order + taken}", order + taken, low + taken + ROUNDED_ZERO, high + taken, reason)
    return with_conditions(model, [condition])


def slopes_in(g: sp.Expr) -> int:
    return 1 + slopes_in(g.args[0]) if isinstance(g, Slope) else 0


def inner(g: sp.Expr) -> sp.Expr:
    return inner(g.args[0]) if isinstance(g, Slope) else g
