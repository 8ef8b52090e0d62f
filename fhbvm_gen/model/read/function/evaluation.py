"""The values of finished formulas at the points of the check, in doubles, shaken as a term's samples are."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from ...._templates import UsageError
from .terms import Samples, shaken, whole_kept

# By the names of SymPy's classes. Those that are missing here have the same name in NumPy or in scipy.special.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    "Max": lambda *xs: reduce(np.maximum, xs),
    "Min": lambda *xs: reduce(np.minimum, xs),
    "Abs": np.abs,
    "Cbrt": np.cbrt,
    "Heaviside": lambda x, at_zero=0.5: np.heaviside(x, at_zero),
    "Mod": np.mod,
    "Rem": np.fmod,
    "ceiling": np.ceil,
    "frac": lambda x: x % 1,
    "re": np.real,
    "im": np.imag,
    "arg": np.angle,
    "cot": lambda x: 1 / np.tan(x),
    "coth": lambda x: 1 / np.tanh(x),
    "sinc": lambda x: np.sinc(x / np.pi),
    "loggamma": special.gammaln,
    "lowergamma": lambda a, x: special.gammainc(a, x) * special.gamma(a),
    "uppergamma": lambda a, x: special.gammaincc(a, x) * special.gamma(a),
    **{f"bessel{letter}": getattr(special, f"{letter}v") for letter in "jyik"},
}
# Conditions are 1 and 0, and NaN where a side is NaN.
COMPARISONS: dict[str, Callable[..., Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": np.equal,
}
LOGIC: dict[type, Callable[..., Any]] = {
    sp.And: FUNCTIONS["Min"],
    sp.Or: FUNCTIONS["Max"],
    sp.Xor: lambda *xs: sum(xs) % 2,
    sp.Not: lambda x: 1 - x,
    sp.ITE: lambda test, a, b: test * a + (1 - test) * b,
}


class Evaluation:
    """Evaluates formulas at the points of the check. A part that many formulas share is computed once.

    If it `marks_range`, a power that is too large or too small for a double is NaN.
    """

    def __init__(self, symbols: Mapping[sp.Symbol, Samples], marks_range: bool = False) -> None:
        self._marks_range = marks_range
        self._done: dict[sp.Basic, Any] = {**symbols, sp.true: 1.0, sp.false: 0.0}
        self._shape = next(iter(symbols.values())).shape

    def __call__(self, node: sp.Basic) -> Any:
        if node.is_Number:
            return np.float64(node)
        if (value := self._done.get(node)) is None:
            value = self._done[node] = self._value(node)
        return value

    def _value(self, node: sp.Basic) -> Any:
        if node.is_Atom:
            return np.real_if_close(complex(node))[()]
        if node.is_Add:
            return shaken(np.array([np.broadcast_to(self(it), self._shape) for it in node.args])).sum(axis=0)
        if node.is_Mul:
            return reduce(np.multiply, map(self, node.args))
        if isinstance(node, sp.Piecewise):
            result: Any = np.nan
            for value, condition in reversed(node.args):
                test = self(condition)
                result = np.where(test == 1, self(value), np.where(test == 0, result, np.nan))
            return result
        if node.is_Pow:
            base = self(node.base)
            power = np.power(shaken(base) if np.ndim(base) else base, whole_kept(self(node.exp)))
            is_lost = (np.isinf(power) | (np.abs(power) < np.finfo(float).tiny)) & (base != 0)
            return np.where(is_lost, np.nan, power) if self._marks_range else power
        if type(node) in LOGIC:
            return LOGIC[type(node)](*map(self, node.args))
        values = [shaken(it) if np.ndim(it) else it for it in map(self, node.args)]
        if isinstance(node, sp.Rel):
            return np.where(
                np.isnan(values[0]) | np.isnan(values[1]), np.nan, COMPARISONS.get(node.rel_op, np.not_equal)(*values)
            )
        name = type(node).__name__
        function = FUNCTIONS.get(name) or getattr(np, name, None) or getattr(special, name, None)
        if function is None:
            raise UsageError(f"the traced equations hold {node!s:.80}, which cannot be compiled: write it another way")
        return function(*values)
