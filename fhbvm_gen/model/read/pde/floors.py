"""The errors of a grid that no solution shows: features between its points, round-off, and what layers leave."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial.legendre import leggauss
from sympy.core.function import AppliedUndef

from ...._templates import axes, space
from ...algebra.terms import in_fixed_order, together
from .notation import IN_TIME, At, Notation, Over
from .problem import JUMPS, Problem
from .sampling import quick_numbers

PANELS, NODES = (2048, 64, 12), 8  # of the fine rule, by the number of coordinates
NEGLIGIBLE = 1e-13
ROUND_OFF = 2e-18


def unseen(problem: Problem, grid: space.Grid) -> list[tuple[float, bool, dict[str, float]]]:
    """Return the errors of the grid in the means of the model's formulas, against their sizes.

    Each comes with whether the formula is in y0, and with the defaults of its parameters. A slow term of the solution
    takes such an error on, and keeps it when the field has become smooth.
    """
    notation = problem.notation
    starts = [it for values in problem.start.values() for it in values if isinstance(it, sp.Expr)]
    others = [*(side for it in problem.equations.values() for side in it), *problem.observables.values()]
    found = []
    for is_start, given in ((True, starts), (False, others)):
        for formula in in_fixed_order({it for node in given for it in _formulas(notation, node)}):
            names = {it: sp.S(notation.params[it.name]) for it in formula.free_symbols if it.name in notation.params}
            if (
                all(it.is_real for it in names.values())
                and (error := _error_of(notation, grid, formula.xreplace(names))) > NEGLIGIBLE
            ):
                found.append((error, is_start, {it.name: float(value) for it, value in sorted(names.items(), key=str)}))
    return found


def _formulas(notation: Notation, node: sp.Basic) -> Iterator[sp.Expr]:
    """Yield the largest parts that depend on the coordinates and the parameters alone. A power of one hides nothing."""
    if not notation.coordinates_in(node) and not isinstance(node, Over):
        return
    if isinstance(node, sp.Expr | sp.Rel) and notation.is_constant(node) and not node.has(At, Over, *IN_TIME):
        if node.has(sp.Function, sp.Add, sp.Rel):
            yield node if isinstance(node, sp.Expr) else sp.Piecewise((1, node), (0, True))
        return
    for argument in node.args:
        yield from _formulas(notation, argument)


def _error_of(notation: Notation, grid: space.Grid, formula: sp.Expr) -> float:
    used = {x: axis for x, axis in zip(notation.coordinates, grid.axes, strict=True) if formula.has(x)}
    if not used:
        return 0
    own = _means(formula, used, [it.quadrature(it.low, it.high) for it in used.values()])
    fine = _means(formula, used, [_fine_rule(it, PANELS[len(used) - 1]) for it in used.values()])
    if own is None or fine is None:  # singular at an end, where no equation is taken
        return 0
    return float(np.abs(own - fine)[1:].max() / max(own[0].real, fine[0].real, 1e-300))


def _means(formula: sp.Expr, used: dict[sp.Symbol, axes.Axis], rules: list[tuple[Any, Any]]) -> Any:
    """Return the integral of a formula's size, and then those of the formula times the slowest terms."""
    places = [it.ravel() for it in np.meshgrid(*(positions for positions, _ in rules), indexing="ij")]
    if (
        values := quick_numbers(
            sp.Abs(formula, evaluate=False) if formula.has(sp.I) else formula, dict(zip(used, places, strict=True))
        )
    ) is None:
        return None
    values = values * reduce(np.multiply.outer, [weights for _, weights in rules]).ravel()
    means = [np.abs(values).sum(), values.sum()]
    for axis, x in zip(used.values(), places, strict=True):
        share = (x - axis.low) / axis.length
        means.append(values @ (np.exp(2j * np.pi * share) if axis.is_periodic else 2 * share - 1))
    return np.array(means)


def _fine_rule(axis: axes.Axis, panels: int) -> tuple[Any, Any]:
    x, weights = leggauss(NODES)
    shares = (np.arange(panels)[:, None] + (x + 1) / 2).ravel() / panels
    return axis.low + axis.length * shares, np.tile(weights, panels) * axis.length / (2 * panels)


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


def of_later_layers(problem: Problem, grid: space.Grid, share: float) -> list[tuple[float, bool, dict[str, float]]]:
    """Return what the layers after jumps of the boundary values leave behind, as `unseen` does. `share` is `mixing`."""
    conditions = together(it.sides for it in problem.conditions)
    names = {it.name for it in conditions.atoms(sp.Symbol, AppliedUndef)}
    has_jumps = any(kind.startswith("hold") and name in names for name, kind in problem.inputs.items())
    has_jumps |= any(it.has(problem.notation.time) for it in conditions.atoms(*JUMPS))
    return [(share * _width(grid) ** 2 / 10, False, {})] if has_jumps and share else []


def _width(grid: space.Grid) -> float:
    """Return the width of the thinnest layer that the grid can hold, as a share of the domain."""
    return max(float(axis.points[2] - axis.low) / axis.length for axis in grid.axes)
