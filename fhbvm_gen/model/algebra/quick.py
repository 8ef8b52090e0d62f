"""Save SymPy's time on models of many thousands of equations."""

from collections.abc import Sequence

import sympy as sp


def is_arithmetic(node: sp.Basic) -> bool:
    """Tell whether a node is a sum, a product or a power with a whole exponent."""
    return bool(node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer))


def unsimplified(kind: type, arguments: Sequence[sp.Expr]) -> sp.Expr:
    """Make an arithmetic node from arguments that are known not to combine, at a tenth of the cost."""
    node = sp.Expr.__new__(kind, *arguments)
    node.is_commutative = True
    return node
