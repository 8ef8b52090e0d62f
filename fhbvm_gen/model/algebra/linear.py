"""Take apart an expression that is linear in some symbols, without expanding it."""

from collections import defaultdict
from collections.abc import Set

import sympy as sp

from ..weighted import Weighted

REST = sp.S.One  # the key of the part that is free of the unknowns


class Nonlinear(Exception):
    """The expression is not linear in `unknowns`."""

    def __init__(self, unknowns: Set[sp.Symbol]) -> None:
        self.unknowns = unknowns


def linear_parts(expression: sp.Expr, unknowns: Set[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """Return the coefficient of each unknown, and under REST whatever is free of them."""
    present = expression.free_symbols & unknowns
    if not present:
        return {REST: expression}
    if expression.is_Symbol:
        return {expression: sp.S.One}
    if isinstance(expression, Weighted):
        return linear_parts(expression.written_out(), unknowns)
    if expression.is_Add:
        summands = defaultdict(list)
        for summand in expression.args:
            for key, value in linear_parts(summand, present).items():
                summands[key].append(value)
        return {key: sp.Add(*values) for key, values in summands.items()}
    if expression.is_Mul:
        carriers = [factor for factor in expression.args if factor.free_symbols & present]
        if len(carriers) == 1:
            others = [factor for factor in expression.args if factor is not carriers[0]]
            return {key: sp.Mul(*others, value) for key, value in linear_parts(carriers[0], present).items()}
    if isinstance(expression, sp.Piecewise) and not any(test.free_symbols & present for _, test in expression.args):
        branches = [(linear_parts(value, present), test) for value, test in expression.args]
        return {key: sp.Piecewise(*((parts.get(key, 0), test) for parts, test in branches)) for key in (REST, *present)}
    raise Nonlinear(present)
