"""The errors of a grid that no solution shows: round-off, and what layers leave in a nonlinear equation."""

import sympy as sp
from sympy.core.function import AppliedUndef

from ...._templates import axes, space
from ...algebra.terms import JUMPS, together
from .notation import IN_TIME, At, Over
from .problem import Problem

ROUND_OFF = 2e-18


def round_off(problem: Problem, grid: space.Grid, orders: list[int]) -> float:
    """Return the relative error that the rounded weights of the highest derivatives leave in a smooth field.

    It is larger where no condition holds the value itself. Both laws were measured against closed forms.
    """
    errors = []
    for n, (axis, order) in enumerate(zip(grid.axes, orders, strict=True)):
        of_conditions = [it.order for it in problem.conditions if it.axis == n]
        is_free = isinstance(axis, axes.Chebyshev) and min(of_conditions, default=0) > 0
        errors.append(ROUND_OFF * axis.count ** (order + max(of_conditions) if is_free else order))
    return max(*errors, 1e-15)


def mixing(problem: Problem, grid: space.Grid, orders: list[int]) -> float:
    """Return the share of an error in a layer at the boundary that nonlinear terms pass on to the slow terms.

    It is about 1 if they hold as many derivatives as the equation. Each one fewer is a factor of the layer's width.
    """
    if not isinstance(grid.axes[0], axes.Spectral):  # the second grid shows it
        return 0
    partials, counts = problem.notation.partials, []
    for left, right in problem.equations.values():
        f = (left - right).replace(lambda it: isinstance(it, (*IN_TIME, At, Over)), lambda it: it.args[0])
        for a in f.free_symbols & partials.keys():
            slope = f.diff(a)
            counts += [sum(partials[a].orders) + sum(partials[b].orders) for b in slope.free_symbols & partials.keys()]
    return 3 * _width(grid) ** max(max(orders) - max(counts), 0) if counts else 0


def of_later_layers(problem: Problem, grid: space.Grid, share: float) -> float:
    """Return what the layers after jumps of the boundary values leave behind. `share` is `mixing`."""
    conditions = together(it.sides for it in problem.conditions)
    names = {it.name for it in conditions.atoms(sp.Symbol, AppliedUndef)}
    has_jumps = any(kind.startswith("hold") and name in names for name, kind in problem.inputs.items())
    has_jumps |= any(it.has(problem.notation.time) for it in conditions.atoms(*JUMPS))
    return share * _width(grid) ** 2 / 10 * has_jumps


def _width(grid: space.Grid) -> float:
    """Return the width of the thinnest layer that the grid can hold, as a share of the domain."""
    return max(float(axis.points[2] - axis.low) / axis.length for axis in grid.axes)
