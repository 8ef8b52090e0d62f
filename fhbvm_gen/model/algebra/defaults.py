"""Exact values at the parameters' defaults, from which the passes choose a form."""

from collections.abc import Mapping

import sympy as sp


def default_value(expression: sp.Expr, params: Mapping[sp.Symbol, float]) -> sp.Expr:
    """Return the value of an order or a delay at the parameters' defaults, each read as its shortest decimal."""
    return expression.xreplace({p: sp.Rational(repr(params[p])) for p in expression.free_symbols})


def depth_of(order: sp.Expr, params: Mapping[sp.Symbol, float]) -> int:
    """Return the number of initial values that an order needs at the defaults, which is its ceiling."""
    return int(sp.ceiling(default_value(order, params)))
