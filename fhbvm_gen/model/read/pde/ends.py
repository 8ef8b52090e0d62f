"""Solve the linear boundary conditions for the values at the ends. The other conditions stay as equations."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy.sparse import coo_array, csr_array, diags_array, eye_array, hstack, vstack
from scipy.sparse.linalg import splu

from ...._templates import UsageError, space
from ...algebra.linear import REST, Nonlinear, linear_parts
from ...algebra.terms import in_fixed_order
from .boundary import Condition
from .notation import IN_TIME, At, Notation, Over
from .sampling import Places, Sampler

SINGULAR = 1e11  # an entry of the inverse, once each condition has the size 1
COLUMNS_AT_ONCE = 256


class Ends(NamedTuple):
    """The value at each row of a grid is `matrix` times the rows, followed by the boundary `values`."""

    matrix: csr_array
    values: list[sp.Expr]
    is_unknown: Any  # for each row
    is_inner: Any  # for each row: whether it keeps its own equation
    kept: list[tuple[Condition, Any]]  # the conditions that stay as equations, each with its points


def solved_ends(notation: Notation, grid: space.Grid, conditions: Sequence[Condition], may_vary: bool) -> Ends:
    """Return what the conditions make of a grid. Unless its value `may_vary`, a condition in time stays an equation."""
    size, points = len(grid.names), np.arange(grid.points).reshape(grid.shape)
    terms = [sp.Symbol(name) if name in grid.names[len(grid.fields) * grid.points :] else None for name in grid.names]
    sampler, is_inner = Sampler(notation, grid, csr_array(eye_array(size)), terms), np.ones(size, bool)
    rows, blocks, values, kept = [], [], list[sp.Expr](), []

    def claimed(field: str, candidates: Any) -> Any:
        first = grid.rows_of(field).start
        own = candidates.ravel()[is_inner[first + candidates.ravel()]]
        is_inner[first + own] = False
        return own

    for n, field in ((n, field) for n, axis in enumerate(grid.axes) if axis.is_periodic for field in grid.fields):
        rows.append(last := grid.rows_of(field).start + claimed(field, points.take(-1, n)))
        blocks.append(csr_array(sampler.matrix[last] - sampler.matrix[last - points.take(-1, n).min()]))
        values += [sp.S.Zero] * len(last)
    forms = [(it, _linear_form(notation, it.residual, may_vary)) for it in conditions]
    for condition, form in sorted(forms, key=lambda it: (it[0].depth, it[0].order, it[1] is None)):  # who has a corner
        own = claimed(
            condition.field, points.take(-1 - condition.depth if condition.end else condition.depth, condition.axis)
        )
        if form is None:
            kept.append((condition, own))
            continue
        places = places_at_end(sampler, condition, own)
        rows.append(grid.rows_of(condition.field).start + own)
        blocks.append(csr_array(sampler.value(form[0], places)))
        values += sampler.each(form[1], places)
    fixed = np.concatenate([np.empty(0, np.intp), *rows])
    is_unknown = ~np.isin(np.arange(size), fixed)
    weights, distinct = _by_distinct_terms(values)
    matrix = hstack([diags_array(is_unknown * 1.0), csr_array((size, len(distinct)))], "csr")
    if blocks:
        whole = csr_array(vstack(blocks))
        solution = _inverse(whole, fixed) @ hstack([-whole @ diags_array(is_unknown * 1.0), weights], "csr")
        matrix += sampler.matrix[fixed].T @ solution
    return Ends(csr_array(matrix), distinct, is_unknown, is_inner, kept)


def places_at_end(sampler: Sampler, condition: Condition, points: Any) -> Places:
    """Return the places on the boundary beside some points."""
    x = sampler.notation.coordinates[condition.axis]
    return sampler.places(points) | {x: np.full(len(points), sampler.notation.domain[x][condition.end])}


def _linear_form(notation: Notation, residual: sp.Expr, may_vary: bool) -> tuple[sp.Expr, sp.Expr] | None:
    """Write a condition as a sum of derivatives with numbers as factors, which equals a value. Or return None."""
    if residual.has(At, Over, *IN_TIME):
        return None
    try:
        parts = linear_parts(residual, {symbol for symbol, it in notation.partials.items() if it.orders})
    except Nonlinear:
        return None
    rest, symbols = parts.pop(REST, sp.S.Zero), in_fixed_order(parts)
    common = parts[symbols[0]].as_independent(*notation.coordinates, as_Add=False)[0].as_coeff_Mul()[1]
    factors = [parts[it] / common for it in symbols]
    are_numbers = all(it.free_symbols <= set(notation.coordinates) and not it.has(sp.I) for it in factors)
    if not (are_numbers and notation.is_constant(common) and (may_vary or notation.is_constant(rest))):
        return None
    return sp.Add(*(a * b for a, b in zip(factors, symbols, strict=True))), -rest / common


def _by_distinct_terms(values: Sequence[sp.Expr]) -> tuple[csr_array, list[sp.Expr]]:
    """Return the values as a matrix times a list of terms."""
    terms: dict[sp.Expr, int] = {}
    parts = [(row, *it.as_coeff_Mul()) for row, value in enumerate(values) for it in sp.Add.make_args(value)]
    entries = [(float(number), row, terms.setdefault(term, len(terms))) for row, number, term in parts if float(number)]
    weights, rows, columns = np.reshape(entries, (-1, 3)).T
    return coo_array((weights, (rows.astype(int), columns.astype(int))), (len(values), len(terms))).tocsr(), list(terms)


def _inverse(conditions: csr_array, fixed: Any) -> csr_array:
    """Invert the conditions' factors on the points that they fix."""
    scales = 1 / np.maximum(abs(conditions).max(axis=1).toarray().ravel(), 1e-300)
    try:
        factors = splu((diags_array(scales) @ conditions[:, fixed]).tocsc())
        unit = eye_array(len(fixed), format="csc")
        parts = (unit[:, first : first + COLUMNS_AT_ONCE].toarray() for first in range(0, len(fixed), COLUMNS_AT_ONCE))
        inverse = hstack([csr_array(factors.solve(it)) for it in parts], "csr")
    except RuntimeError:
        inverse = None
    if inverse is None or not abs(inverse).max() < SINGULAR:
        raise UsageError("the boundary conditions do not fix the values at the ends: give independent conditions")
    return csr_array(inverse @ diags_array(scales))
