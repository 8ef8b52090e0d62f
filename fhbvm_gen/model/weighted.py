"""`Weighted`: a row of a constant matrix times a vector. Stored pickles name these classes, so they stay here."""

from typing import Any

import sympy as sp


class Weights(sp.AtomicExpr):  # type: ignore[misc]
    """The numbers of a row, as one leaf of an expression. SymPy never looks inside."""

    is_commutative, is_number = True, False

    def __new__(cls, values: tuple[float, ...]) -> Any:
        weights = super().__new__(cls)
        weights.values = values
        return weights

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.values,)

    def _hashable_content(self) -> tuple[float, ...]:
        return tuple(self.values)

    def sort_key(self, order: Any = None) -> Any:
        return self.class_key(), (1, (repr(self.values),)), sp.S.One.sort_key(), sp.S.One


class Weighted(sp.Expr):  # type: ignore[misc]
    """`Weighted(weights, *terms)`: the sum of each weight times its term.

    It means the same as the sum written out. But it costs SymPy one node, and the compiled code one tight loop.
    """

    is_commutative = True

    def __new__(cls, weights: Weights, *terms: sp.Expr) -> Any:
        node = super().__new__(cls, weights, *terms)
        return node.written_out() if all(term.is_Number for term in terms) else node

    def written_out(self) -> sp.Expr:
        return sp.Add(*(sp.Float(w) * term for w, term in zip(self.args[0].values, self.args[1:], strict=True)))

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        return self.written_out().diff(x)

    def _eval_evalf(self, precision: int) -> sp.Expr:
        return self.written_out()._eval_evalf(precision)

    def _sympystr(self, printer: Any) -> str:
        return f"({self.args[0].values[0]:.6g}*{printer._print(self.args[1])} + ...)"


def written_out(expression: sp.Expr) -> sp.Expr:
    """Return an expression with plain sums in place of its `Weighted` nodes."""
    while rows := expression.atoms(Weighted):
        expression = expression.xreplace({row: row.written_out() for row in rows})
    return expression
