"""The weighted sums of states in a model, laid out in the arrays that templates/native/sums.h reads.

In a lowered expression, the n-th sum is the state of index -1 - n. So every test for what holds a state sees it.
"""

from collections.abc import Sequence
from itertools import accumulate

import sympy as sp

from . import nodes


class Sums:
    def __init__(self) -> None:
        self._weights: list[tuple[float, ...]] = []
        self._columns: list[list[int]] = []

    def __len__(self) -> int:
        return len(self._columns)

    def lowered(self, weights: tuple[float, ...], terms: Sequence[sp.Expr]) -> sp.Expr:
        """Return the symbol of a new sum. If some terms are no states, return the sum written out."""
        names = [term.name.partition("_") for term in terms if term.is_Symbol]
        columns = [int(index) for array, _, index in names if array == nodes.STATE and index[0] != "-"]
        if len(columns) < len(terms):
            return sp.Add(*(sp.Float(weight) * term for weight, term in zip(weights, terms, strict=True)))
        self._weights.append(weights)
        self._columns.append(columns)
        return nodes.entry(nodes.STATE, -len(self))

    def columns(self, index: int) -> list[int]:
        """Return the states that the state of this index stands for: those of a sum, or else itself."""
        return [index] if index >= 0 else self._columns[-1 - index]

    def written_out(self, expression: sp.Expr) -> sp.Expr:
        """Return an expression in the states themselves."""
        if not self:
            return expression
        return expression.xreplace({x: self._sum(nodes.index_of(x)) for x in expression.free_symbols if is_sum(x)})

    def _sum(self, index: int) -> sp.Expr:
        pairs = zip(self._weights[-1 - index], self.columns(index), strict=True)
        return sp.Add(*(sp.Float(weight) * nodes.entry(nodes.STATE, column) for weight, column in pairs))

    def arrays(self) -> dict[str, list[int] | list[float]]:
        """Return the arrays by their names in C. Sums with the same weights share them."""
        distinct = list(dict.fromkeys(self._weights))
        first = dict(zip(distinct, accumulate(map(len, distinct), initial=0), strict=False))
        return {
            "SUM_START": list(accumulate(map(len, self._columns), initial=0)),
            "SUM_STATE": [column for columns in self._columns for column in columns],
            "SUM_FIRST_WEIGHT": [first[weights] for weights in self._weights],
            "SUM_WEIGHT": [weight for weights in distinct for weight in weights],
        }


def is_sum(symbol: sp.Symbol) -> bool:
    return bool(symbol.name.startswith(f"{nodes.STATE}_-"))
