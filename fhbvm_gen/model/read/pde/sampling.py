"""Evaluate a plain expression at many places at once, in the unknowns of a grid."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy.sparse import csr_array, eye_array, kron

from ...._templates import UsageError, axes, space
from ...algebra.numeric import as_function, plain
from ...algebra.quick import is_arithmetic, unsimplified
from ...markers import Caputo, FractionalIntegral, Nonsingular, delay
from ...weighted import Weighted, Weights
from .notation import IN_TIME, At, Notation, Over

Array = NDArray[np.float64]
Places = Mapping[sp.Symbol, Array]  # each coordinate at every place
# One expression for all places; a number for each; a row of weights on the `terms` for each; or an expression for each.
Value = Any
MOST_WEIGHTS = 20_000_000


class Sampler:
    """The value at each row of the grid is `matrix` times `terms`: the unknowns, and then the boundary values.

    `algebraic` are the unknowns that a boundary condition fixes.
    """

    def __init__(
        self,
        notation: Notation,
        grid: space.Grid,
        matrix: csr_array,
        terms: Sequence[Any],
        algebraic: frozenset[int] = frozenset(),
        at_rest: bool = False,
    ) -> None:
        self.notation, self.grid, self.matrix, self.terms = notation, grid, matrix, terms
        self._algebraic, self._at_rest, self._weights = algebraic, at_rest, cache(Weights)

    def places(self, points: Any) -> dict[sp.Symbol, Array]:
        """Return the places of some points of the grid, which are given by their numbers."""
        return {x: it[points] for x, it in zip(self.notation.coordinates, self.grid.positions(), strict=True)}

    def each(self, node: sp.Basic, places: Places) -> list[Any]:
        """Return the expression at each place."""
        return self._listed(self.value(node, places), _count(places))

    def value(self, node: sp.Basic, places: Places) -> Value:
        if node in self.notation.partials:
            return self._partial(node, places)
        symbols = node.free_symbols
        if symbols.isdisjoint(places) and symbols.isdisjoint(self.notation.partials):
            return node
        if isinstance(node, At):
            return self.value(node.args[0], {**places, node.args[1]: np.full(_count(places), float(node.args[2]))})
        if isinstance(node, Over):
            return self._integral(node, places)
        if isinstance(node, sp.Expr) and symbols <= places.keys() and not node.has(Over, *IN_TIME):
            return numbers_of(node, places)
        values = [self.value(it, places) for it in node.args]
        if isinstance(node, IN_TIME) and not isinstance(node, FractionalIntegral) and isinstance(values[0], csr_array):
            return self._in_time(node, values[0], [self._listed(it, _count(places)) for it in values[1:]])
        values = _added(values) if node.is_Add else _multiplied(values) if node.is_Mul else values
        if len(values) == 1 and (node.is_Add or node.is_Mul):
            return values[0]
        lists = [self._listed(it, _count(places)) for it in values]
        varying = (own for it, own in zip(values, lists, strict=True) if not isinstance(it, sp.Basic))
        if is_arithmetic(node) and not any(it.is_Number or it.func is node.func for own in varying for it in own):
            return [unsimplified(node.func, arguments) for arguments in zip(*lists, strict=True)]
        return list(map(node.func, *lists))

    def _partial(self, symbol: sp.Symbol, places: Places) -> csr_array:
        (name, orders), count = self.notation.partials[symbol], _count(places)
        columns, weights = np.zeros((count, 1), np.intp), np.ones((count, 1))
        if orders:
            stencils = [it.stencil(n, x) for it, n, x in zip(self.grid.axes, orders, places.values(), strict=True)]
            if count * np.prod([it.shape[1] for it, _ in stencils]) > MOST_WEIGHTS:
                raise UsageError(f"{symbol.name} couples too many points: give fewer, or method='differences'")
            columns, weights = axes.crossed(stencils, self.grid.shape)
        parts = (
            weights.ravel(),
            columns.ravel() + self.grid.rows_of(name).start,
            np.arange(count + 1) * weights.shape[1],
        )
        return csr_array(csr_array(parts, (count, self.matrix.shape[0])) @ self.matrix)

    def _integral(self, node: Over, places: Places) -> Value:
        integrand, x, low, high = node.args
        if _count(places) > 1 and not self.notation.coordinates_in(node):
            return self.each(node, {it: values[:1] for it, values in places.items()})[0]
        positions, weights = self.grid.axes[self.notation.coordinates.index(x)].quadrature(float(low), float(high))
        count, size = _count(places), len(weights)
        value = self.value(
            integrand, {it: np.repeat(values, size) for it, values in places.items()} | {x: np.tile(positions, count)}
        )
        if isinstance(value, csr_array):
            return csr_array(kron(eye_array(count), csr_array(weights[None])) @ value)
        terms, row = self._listed(value, count * size), self._weights(tuple(weights.tolist()))
        return [Weighted(row, *terms[first : first + size]) for first in range(0, len(terms), size)]

    def _in_time(self, node: sp.Expr, rows: csr_array, others: Sequence[list[Any]]) -> list[sp.Basic]:
        """Apply a derivative or a delay to each term of a sum, since the passes take those of single states."""
        found = []
        for (columns, weights), rest in zip(_rows(rows), zip(*others, strict=True), strict=True):
            terms = [self._one_in_time(node, column, rest, len(columns) > 1) for column in columns]
            found.append(self._sum(weights, terms))
        return found

    def _one_in_time(self, node: sp.Expr, column: int, rest: Sequence[Any], is_in_sum: bool) -> sp.Expr:
        term, is_known = self.terms[column], column >= self.matrix.shape[0]
        is_constant = is_known and self.notation.is_constant(term)
        if isinstance(node, delay) and is_known and not is_constant:
            fault = "a boundary value that varies in time"
        elif not isinstance(node, delay) and is_in_sum and column in self._algebraic:
            fault = "a boundary condition that is nonlinear, or has a parameter in it other than a common factor"
        elif isinstance(node, Nonsingular) and (is_known or is_in_sum):
            fault = "a derivative in space"
        elif is_constant and isinstance(node, delay | Caputo) and (isinstance(node, delay) or not self._at_rest):
            return term if isinstance(node, delay) else sp.S.Zero
        else:
            return node.func(term, *rest)
        raise UsageError(
            f"{self.notation.shown(node)} cannot be combined with {fault}: give what it acts on a field of its own"
        )

    def _listed(self, value: Value, count: int) -> list[Any]:
        if isinstance(value, np.ndarray):
            return list(map(cache(sp.Float), value.tolist()))
        if isinstance(value, csr_array):
            return [self._row(*it) for it in _rows(value)]
        return value if isinstance(value, list) else [value] * count

    def _row(self, columns: list[int], weights: list[float]) -> sp.Expr:
        """Keep the boundary values out of the sum of the unknowns, which then becomes one loop."""
        own = len(columns)
        while own and columns[own - 1] >= self.matrix.shape[0]:
            own -= 1
        total = self._sum(weights[:own], [self.terms[it] for it in columns[:own]])
        known = (sp.Float(w) * self.terms[it] for it, w in zip(columns[own:], weights[own:], strict=True))
        return total if own == len(columns) else sp.Add(total, *known)

    def _sum(self, weights: list[float], terms: list[sp.Expr]) -> sp.Expr:
        if len(terms) == 1:
            return terms[0] if weights[0] == 1 else -terms[0] if weights[0] == -1 else sp.Float(weights[0]) * terms[0]
        return Weighted(self._weights(tuple(weights)), *terms)


def numbers_of(node: sp.Expr, places: Places) -> Array | list[sp.Basic]:
    """Return a formula in the coordinates at each place. What NumPy cannot give as a real number stays with SymPy."""
    if (values := quick_numbers(node, places)) is not None:
        return values
    found = []
    for position in zip(*(it.tolist() for it in places.values()), strict=True):
        found.append(node.xreplace(dict(zip(places, map(sp.Float, position), strict=True))))
        if found[-1].has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            where = ", ".join(f"{x} = {it:g}" for x, it in zip(places, position, strict=True) if node.has(x))
            raise UsageError(
                f"{node} is not finite at {where}, which is a point of the grid: give a boundary condition there, or "
                "write the limit with Piecewise"
            )
    return found


def quick_numbers(node: sp.Expr, places: Places, kind: type = float) -> Array | None:
    """Return a formula's values by NumPy, if they are all finite and of this kind."""
    with suppress(Exception), np.errstate(all="ignore"):  # whatever a function that NumPy lacks may raise
        names = {x: sp.Symbol(f"x{n}") for n, x in enumerate(places)}
        (values,) = as_function(list(names.values()), [plain(node).xreplace(names)])(*places.values())
        if (kind is complex or np.isrealobj(values)) and np.isfinite(values).all():
            return np.broadcast_to(values, _count(places)).astype(kind)
    return None


def _count(places: Places) -> int:
    return len(next(iter(places.values())))


def _rows(matrix: csr_array) -> list[tuple[list[int], list[float]]]:
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    columns, weights = matrix.indices.tolist(), matrix.data.tolist()
    return [(columns[a:b], weights[a:b]) for a, b in pairwise(matrix.indptr.tolist())]


def _added(values: list[Value]) -> list[Value]:
    """Join the linear terms of a sum in one matrix."""
    linear = [it for it in values if isinstance(it, csr_array)]
    return [it for it in values if not isinstance(it, csr_array)] + ([sum(linear[1:], linear[0])] if linear else [])


def _multiplied(values: list[Value]) -> list[Value]:
    """Take the numbers of a product into its matrix, if there is nothing else."""
    linear = [it for it in values if isinstance(it, csr_array)]
    numbers = [
        it for it in values if isinstance(it, np.ndarray) or (isinstance(it, sp.Expr) and it.is_number and it.is_real)
    ]
    if len(linear) != 1 or len(numbers) != len(values) - 1:
        return values
    factors, matrix = np.ones(linear[0].shape[0]), linear[0].copy()
    for it in numbers:
        factors *= np.asarray(it, float)
    matrix.data *= np.repeat(factors, np.diff(matrix.indptr))
    return [matrix]
