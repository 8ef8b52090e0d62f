"""The size of the terms that an expression is made of. Its round-off is that times the machine's precision."""

from collections.abc import Callable

import sympy as sp


class TermSizes:
    """A running error bound of first order (Higham, Accuracy and Stability of Numerical Algorithms, section 3.3).

    The three functions adapt it to a vocabulary: the absolute value, whether a node varies, and the share of
    any other function in the bound, given this object.
    """

    def __init__(
        self,
        magnitude: Callable[[sp.Expr], sp.Expr],
        varies: Callable[[sp.Expr], bool],
        of_function: Callable[[sp.Expr, "TermSizes"], sp.Expr],
    ) -> None:
        self._magnitude, self._varies, self._of_function = magnitude, varies, of_function
        self._done: dict[sp.Expr, sp.Expr] = {}

    def __call__(self, node: sp.Expr) -> sp.Expr:
        if node not in self._done:
            self._done[node] = self._size(node)
        return self._done[node]

    def _size(self, node: sp.Expr) -> sp.Expr:
        if node.is_Atom or not self._varies(node):
            return self._magnitude(node)
        if node.is_Add:
            return sp.Add(*map(self, node.args))
        if not node.is_Mul:
            return self._of_function(node, self)
        shares = [
            self(factor) * self._magnitude(sp.Mul(*node.args[:n], *node.args[n + 1 :]))
            for n, factor in enumerate(node.args)
            if not factor.is_Atom and self._varies(factor)
        ]
        return sp.Add(*shares) if shares else self._magnitude(node)
