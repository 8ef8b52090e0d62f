"""What the engine needs to know of the constraints beyond their residuals: their round-off, and their pivots."""

from collections.abc import Sequence

import sympy as sp

from ..algebra.roundoff import TermSizes
from . import nodes
from .gradient import Gradient, slope_of
from .nodes import STATE, Gate, Magnitude, Select


def term_sizes(rhs: Sequence[sp.Expr], algebraic: Sequence[int]) -> list[sp.Expr]:
    """Return the size of each lowered constraint's terms. That of (1 + z)^2 - 1 is about 4, however small z is."""
    size = TermSizes(Magnitude, _varies, _size_of_function)
    return [size(rhs[i]) for i in algebraic]


def coefficients(rhs: Sequence[sp.Expr], algebraic: Sequence[int]) -> list[tuple[int, sp.Expr]]:
    """Return the constraints' derivatives by the algebraic states that vary in a solve, each with its equation."""
    gradient, unknowns = Gradient({STATE}), {nodes.entry(STATE, i) for i in algebraic}
    slopes = [(i, slope) for i in algebraic for x, slope in gradient(rhs[i]).items() if x in unknowns]
    return [(i, slope) for i, slope in slopes if _varies(slope)]


def _varies(node: sp.Expr) -> bool:
    return not nodes.arrays_in(node) <= {nodes.CONSTANT}


def _holds_state(node: sp.Expr) -> bool:
    return STATE in nodes.arrays_in(node)


def _size_of_function(node: sp.Expr, size: TermSizes) -> sp.Expr:
    if isinstance(node, Select):
        return Select(node.args[0], *map(size, node.args[1:]))
    if isinstance(node, nodes.Larger | nodes.Smaller):
        first, second = node.args if isinstance(node, nodes.Smaller) else reversed(node.args)
        return Select(nodes.Less(*node.args), size(first), size(second))
    if isinstance(node, Gate):
        return Gate(Magnitude(node.args[0]), size(node.args[1]))
    shares = [Gate(size(x), Magnitude(slope_of(node, n))) for n, x in enumerate(node.args) if _holds_state(x)]
    return Magnitude(node) + sp.Add(*shares)
