"""Partial derivatives of lowered expressions.

SymPy supplies each smooth function's derivative. The chain rule is applied here, for two reasons: one pass gives all
the partial derivatives, and where a factor is exactly zero it must win over one that is infinite, as it does in
sqrt(Max(0, x)) at x < 0.
"""

from collections import defaultdict
from collections.abc import Collection

import sympy as sp
from sympy.codegen import cfunctions

from . import nodes
from .nodes import Gate, Select

Partials = dict[sp.Symbol, sp.Expr]

# Finite, with finite derivatives, wherever their arguments are finite.
_TAME = (sp.Add, sp.Mul, sp.sin, sp.cos, sp.exp, sp.tanh, sp.atan, sp.erf, sp.erfc, sp.sinh, sp.cosh, *nodes.KINKS)


class Gradient:
    """Derivatives by the entries of the given arrays. Shared subexpressions are differentiated once."""

    def __init__(self, arrays: Collection[str]) -> None:
        self._arrays = arrays
        self._done: dict[sp.Expr, Partials] = {}

    def __call__(self, node: sp.Expr) -> Partials:
        if node not in self._done:
            self._done[node] = {x: d for x, d in self._partials(node).items() if d != 0}
        return self._done[node]

    def _partials(self, node: sp.Expr) -> Partials:
        if node.is_Atom:
            return {node: sp.S.One} if node.is_Symbol and nodes.array_of(node) in self._arrays else {}
        if isinstance(node, Select):
            return self._branches(*node.args)
        if isinstance(node, nodes.Larger):
            return self._branches(nodes.Less(*node.args), *reversed(node.args))
        if isinstance(node, nodes.Smaller):
            return self._branches(nodes.Less(*node.args), *node.args)
        if isinstance(node, Gate):  # the gate is a product of steps, and so has no slope
            return {x: Gate(node.args[0], d) for x, d in self(node.args[1]).items()}
        terms = defaultdict(list)
        for position, argument in enumerate(node.args):
            if inner := self(argument):
                outer = slope_of(node, position)
                for x, d in inner.items():
                    terms[x].append(times(d, outer))
        return {x: sp.Add(*parts) for x, parts in terms.items()}

    def _branches(self, condition: sp.Expr, a: sp.Expr, b: sp.Expr) -> Partials:
        da, db = self(a), self(b)
        return {x: Select(condition, da.get(x, 0), db.get(x, 0)) for x in {**da, **db}}


def times(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """Return a * b, as a product that is zero where a factor is zero. Where both may be singular, a decides."""
    if _is_tame(b):
        return a * b if _is_tame(a) else Gate(b, a)
    if _is_tame(a) and a.has(sp.exp, sp.sinh, sp.cosh):  # a may overflow, as it does in the tail of 1/(1 + exp(-x))
        return Select(nodes.Equal(b, 0), 0, Gate(a, b))
    return Gate(a, b)


def _is_tame(node: sp.Expr) -> bool:
    if node.is_Pow:
        return bool(node.exp.is_Integer and node.exp > 0) and _is_tame(node.base)
    return bool(node.is_Atom) or (isinstance(node, _TAME) and all(map(_is_tame, node.args)))


def slope_of(node: sp.Expr, position: int) -> sp.Expr:
    """Return the derivative of a node by one of its arguments."""
    x = node.args[0]
    if node.is_Add:
        return sp.S.One
    if node.is_Mul:
        return sp.Mul(*node.args[:position], *node.args[position + 1 :])
    if node.is_Pow:  # not n x^n / x, which is 0/0 at x = 0
        if position == 0:
            return Gate(node.exp, x ** (node.exp - 1))
        return Gate(node, nodes.UNDEFINED if x.is_Number and x <= 0 else sp.log(x))
    if isinstance(node, nodes.Magnitude):
        return nodes.Signum(x)
    if isinstance(node, nodes.Modulo):
        return sp.S.One if position == 0 else -nodes.Floor(x / node.args[1])
    if isinstance(node, nodes.LookupSlope):
        return node.fdiff(position + 1)
    if isinstance(node, (*nodes.JUMPS, nodes.Equal)):
        return sp.S.Zero
    if isinstance(node, cfunctions.Cbrt):  # SymPy's x^(-2/3) is not real for x < 0
        return 1 / (3 * node**2)
    if isinstance(node, cfunctions.hypot):
        return Gate(node.args[position], 1 / node)
    return node.fdiff(position + 1).replace(sp.polygamma, lambda _, argument: nodes.Digamma(argument))
