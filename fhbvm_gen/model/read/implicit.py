"""Read a system that is given as equations, as a paper prints them."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from ..._templates import UsageError
from ..algebra.terms import Sides, together
from .declarations import Options, declare, open_scope
from .equations import Equations, check_size, read_options


def read_implicit(equations: Any, options: Options) -> Equations:
    sides = sides_of(equations)
    if not sides and not options.observables:
        raise UsageError("the equations hold no derivative; write one as Caputo(y, order) or y(t).diff(t)")
    check_size(len(sides))
    scope, time = open_scope(together(sides), (), options)
    return read_options(declare(scope, time, options), options, sides=sides)


def sides_of(equations: Any) -> list[Sides]:
    """Read one equation or several. A bare expression equals zero, and a matrix gives one equation for each entry."""
    if isinstance(equations, Mapping | set | frozenset):
        raise UsageError(f"equations must be one sympy.Eq or a list of them, not a {type(equations).__name__}")
    several = isinstance(equations, Iterable) and not isinstance(equations, str)
    sides: list[Sides] = []
    for equation in equations if several else [equations]:
        if isinstance(equation, bool | sp.logic.boolalg.BooleanAtom):
            raise UsageError(
                f"equation {len(sides) + 1} is just {equation}; write sympy.Eq(left, right), with two different sides, "
                "in place of left == right"
            )
        if isinstance(equation, sp.MatrixBase):
            sides.extend(Sides(entry, sp.S.Zero) for entry in equation)
        elif isinstance(equation, sp.Equality) and equation.lhs.is_Matrix:
            sides.extend(map(Sides, sp.Matrix(equation.lhs), sp.Matrix(equation.rhs)))
        elif isinstance(equation, sp.Equality):
            sides.append(Sides(equation.lhs, equation.rhs))
        elif isinstance(equation, Sides):
            sides.append(equation)
        elif isinstance(equation, sp.Expr):
            sides.append(Sides(equation, sp.S.Zero))
        else:
            raise UsageError(f"equation {len(sides) + 1} must be a sympy.Eq or a SymPy expression, not {equation!r}")
    return sides
