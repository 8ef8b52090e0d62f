"""Evaluate and differentiate a model's expressions with NumPy, with the meanings that the compiled code gives them."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from ..lookup import Lookup, Table

OWN_FUNCTIONS: dict[str, Any] = {"larger": np.maximum, "smaller": np.minimum, "magnitude": np.abs}
OWN_FUNCTIONS["finite"] = lambda x: np.nan_to_num(x, posinf=0)  # the slope of a root is infinite at 0


def as_function(arguments: Sequence[sp.Symbol], rows: Sequence[sp.Expr]) -> Any:
    """Return a function of arrays that gives the list of the rows."""
    return sp.lambdify(arguments, list(map(_with_pairwise_extremes, rows)), [OWN_FUNCTIONS, "scipy", "numpy"], cse=True)


def plain(f: sp.Expr) -> sp.Expr:
    """Return f with exact numbers, so that x**2.0 is a polynomial and totals that are conserved cancel."""
    f = f.xreplace({number: sp.Rational(repr(float(number))) for number in f.atoms(sp.Float)})
    f = f.replace(Lookup, lambda x, table: _function_of(table, 0)(x))
    return f.replace(sp.Mod, lambda x, n: x - n * sp.floor(x / n)).replace(sp.frac, lambda x: x - sp.floor(x))


@lru_cache(64)
def _function_of(table: Table, derivative: int) -> type[sp.Function]:
    """Return a derivative of a table as a SymPy function of one argument, which `lambdify` can evaluate."""

    def value(x: Any) -> Any:
        return table.at(np.real(x) if isinstance(x, np.ndarray) else float(x.real), derivative)[()]

    def number(_: type, x: sp.Expr) -> sp.Expr | None:
        return sp.Rational(repr(float(value(float(x))))) if x.is_number else None

    members = {"_imp_": staticmethod(value), "eval": classmethod(number), "is_real": True}
    members["fdiff"] = lambda call, _=1: _function_of(table, derivative + 1)(*call.args)
    return type(f"table_{id(table)}_{derivative}", (sp.Function,), members)


def _with_pairwise_extremes(f: sp.Expr) -> sp.Expr:
    """Rewrite Max and Min as functions of two arguments. SymPy 1.13 would stack them, which fails for a number."""
    for kind, name in ((sp.Max, "larger"), (sp.Min, "smaller")):
        f = f.replace(kind, lambda *values, name=name: reduce(sp.Function(name), values))
    return f


def derivative(f: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Differentiate f by x. The slope of a jump is 0, as in the compiled code."""
    return f.diff(x).replace(
        lambda node: isinstance(node, sp.DiracDelta | sp.Derivative | sp.Subs), lambda _: sp.S.Zero
    )
