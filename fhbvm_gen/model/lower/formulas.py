"""Write a function of time and the parameters as nested lists, which a package evaluates with NumPy."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from ..._templates import UsageError

# The functions that a formula may hold, with their names in NumPy.
FUNCTIONS = {
    **{function: function.__name__ for function in (sp.log, sp.exp, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh)},
    sp.atan: "arctan",
    sp.asinh: "arcsinh",
}


def program_of(node: sp.Expr, time: sp.Symbol, params: Sequence[sp.Symbol], what: str) -> tuple[Any, ...]:
    """Return a name followed by the programs of its arguments. `what` names the formula in messages."""
    if node == time:
        return ("time",)
    if node.is_Symbol:
        return ("parameter", params.index(node))
    if node.is_number and node.is_real:
        return ("number", float(node))
    name = "add" if node.is_Add else "multiply" if node.is_Mul else "power" if node.is_Pow else FUNCTIONS.get(node.func)
    if name is None:
        raise UsageError(f"{what} holds {node}: write it in powers, {', '.join(it.__name__ for it in FUNCTIONS)}")
    return (name, *(program_of(argument, time, params, what) for argument in node.args))
