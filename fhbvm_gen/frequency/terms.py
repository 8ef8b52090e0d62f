"""A vector of expressions as a NumPy function, with its exact first and second derivatives.

Terms of one shape, such as the thousands in a discretised Laplacian, are differentiated and evaluated together.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy.sparse import coo_array, csr_array

from .._templates import UsageError
from ..model.algebra.linear import Nonlinear, linear_parts
from ..model.algebra.numeric import as_function, derivative, plain
from ..model.lower.blocks import summands
from ..model.weighted import written_out
from ..package import Array


class Terms:
    """The `rows` as a function of one vector. `places` has the entry that stands for each symbol, or for a larger node.

    The first `moving` entries are those that oscillate. The others are constants.
    """

    def __init__(self, rows: Sequence[sp.Expr], places: Mapping[sp.Expr, int], moving: int) -> None:
        self.shape = len(rows), len(places)
        numbers: dict[sp.Expr, int] = {}
        found: dict[Hashable, list[list[int]]] = defaultdict(list)

        def shape_of(node: Any, leaves: dict[int, int], in_sum: bool) -> Hashable:
            if (place := places.get(node)) is None and in_sum and node.is_Number:
                place = numbers.setdefault(node, len(places) + len(numbers))
            if place is not None:
                return _Leaf((leaves.setdefault(place, len(leaves)), place < moving))
            parts = (shape_of(it, leaves, node.is_Add or node.is_Mul) for it in node.args)
            return (node.func, *parts) if node.args else node

        for row, value in enumerate(rows):
            for term in summands(written_out(value)):
                leaves: dict[int, int] = {}
                found[shape_of(term, leaves, True)].append([row, *leaves])
        self._numbers = np.array(list(map(float, numbers)))
        self._groups = [_Group(shape, np.array(members).T) for shape, members in found.items()]

    @cached_property
    def is_nonlinear(self) -> Any:
        """For each row, whether it is not linear in the entries that oscillate."""
        rows = [group.rows for group in self._groups if not group.is_linear]
        return np.isin(np.arange(self.shape[0]), np.concatenate([[], *rows]))

    def values(self, x: Array, sizes: bool = False) -> Array:
        """Return the rows, or the sum of the sizes of their terms."""
        total, whole = np.zeros(self.shape[0]), np.append(x, self._numbers)
        for group in self._groups:
            (terms,) = group.evaluated(group.value, whole)
            total += np.bincount(group.rows, np.abs(terms) if sizes else terms, len(total))
        return total

    def jacobian(self, x: Array) -> csr_array:
        whole = np.append(x, self._numbers)
        return self._matrix([group.evaluated(group.slopes, whole) for group in self._groups])

    def jacobian_along(self, x: Array, direction: Array) -> csr_array:
        """Return the derivative of the Jacobian along a direction."""
        whole, along, blocks = np.append(x, self._numbers), np.append(direction, 0 * self._numbers), []
        for group in self._groups:
            moves, size = along[group.columns], len(group.columns)
            bends = group.evaluated(group.bends, whole).reshape(size, size, -1) if moves.any() else 0.0
            blocks.append(np.where(moves == 0, 0, bends * moves).sum(axis=1) if moves.any() else 0 * moves)
        return self._matrix(blocks)

    def _matrix(self, blocks: list[Array]) -> csr_array:
        rows = np.concatenate([[], *(np.tile(it.rows, len(it.columns)) for it in self._groups)]).astype(np.intp)
        columns = np.concatenate([[], *(it.columns.ravel() for it in self._groups)]).astype(np.intp)
        entries, kept = np.concatenate([[], *(it.ravel() for it in blocks)]), columns < self.shape[1]
        return coo_array((entries[kept], (rows[kept], columns[kept])), self.shape).tocsr()


class _Leaf(tuple[int, bool]):
    """The number of a leaf within its term, and whether it oscillates."""

    __slots__ = ()


class _Group:
    """The terms of one shape. `members` has their rows, and then the entries of each leaf."""

    def __init__(self, shape: Hashable, members: Any) -> None:
        self.rows, self.columns = members[0], members[1:]
        self._leaves, self._moving = sp.symbols(f"x:{len(self.columns)}", real=True), set[sp.Symbol]()
        self._term = plain(self._grown(shape))

    def _grown(self, shape: Any) -> Any:
        if isinstance(shape, _Leaf):
            self._moving |= {self._leaves[shape[0]]} if shape[1] else set()
            return self._leaves[shape[0]]
        return shape[0](*map(self._grown, shape[1:])) if type(shape) is tuple else shape

    @cached_property
    def is_linear(self) -> bool:
        try:
            linear_parts(self._term, self._moving)
        except Nonlinear:
            return False
        return True

    @cached_property
    def _slopes(self) -> list[sp.Expr]:
        return [derivative(self._term, x) for x in self._leaves]

    @cached_property
    def value(self) -> Any:
        return as_function(self._leaves, [self._term])

    @cached_property
    def slopes(self) -> Any:
        return as_function(self._leaves, self._slopes)

    @cached_property
    def bends(self) -> Any:
        return as_function(self._leaves, [derivative(slope, x) for slope in self._slopes for x in self._leaves])

    def evaluated(self, function: Any, whole: Array) -> Array:
        """Return the results of one of the three functions, as results by terms. What is not real is NaN."""
        try:
            with np.errstate(all="ignore"):
                results = function(*whole[self.columns])
        except NameError as error:
            raise UsageError(
                f"a frequency response cannot be combined with a function that SciPy lacks ({error})"
            ) from None
        values = np.array([np.broadcast_to(it, len(self.rows)) for it in results], complex).reshape(-1, len(self.rows))
        return np.where(values.imag == 0, values.real, np.nan)
