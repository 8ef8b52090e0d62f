"""The real and the imaginary part of an expression, with SymPy's principal branches."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import hypot, log1p

from ..._templates import UsageError
from ..markers import AtStart, Slope, delay
from ..weighted import Weighted

Parts = tuple[sp.Expr, sp.Expr]
ZERO = sp.S.Zero
RECIPROCALS = {sp.sec: sp.cos, sp.csc: sp.sin, sp.cot: sp.tan, sp.sech: sp.cosh, sp.csch: sp.sinh, sp.coth: sp.tanh}


def holds_complex(*items: Any) -> bool:
    """Tell whether a complex number stands anywhere in these nested arguments."""
    for item in items:
        if isinstance(item, sp.Basic | sp.MatrixBase):
            found = item.has(sp.I)
        elif isinstance(item, Mapping | list | tuple) or (isinstance(item, np.ndarray) and item.dtype == object):
            found = holds_complex(*(item.values() if isinstance(item, Mapping) else item))
        else:
            found = np.iscomplexobj(item)
        if found:
            return True
    return False


class Splitter:
    """Splits expressions into real and imaginary parts. `known` has the parts of the complex symbols.

    Shared subexpressions are split once.
    """

    def __init__(self, known: Mapping[sp.Basic, Parts]) -> None:
        self._done: dict[sp.Basic, Parts] = dict(known)

    def __call__(self, node: sp.Expr) -> Parts:
        if node not in self._done:
            self._done[node] = self._split(node)
        return self._done[node]

    def real(self, node: sp.Basic, where: object) -> sp.Basic:
        """Return an expression or a condition in terms of real parts. One that is complex is refused."""
        if not isinstance(node, sp.Expr):
            return node.func(*(self.real(argument, where) for argument in node.args)) if node.args else node
        x, y = self(node)
        if y != 0 and self._has_real_leaves(node):
            return node
        if y != 0:
            raise UsageError(f"{where} needs a real value, and {node} is complex: take its re, im or Abs")
        return x

    def _has_real_leaves(self, node: sp.Expr) -> bool:
        """Tell whether only a branch could make it complex, as in t**0.6 at a negative t.

        Where a real value is needed, such a term is computed as in a real model, and is NaN on that branch.
        """
        return not node.has(sp.I) and all(self(symbol)[1] == 0 for symbol in node.free_symbols)

    def _split(self, node: sp.Expr) -> Parts:
        if node.is_Atom and not node.is_number:  # a symbol, or the rows of a table
            return node, ZERO
        if node.is_number and node.evalf().as_real_imag()[0].is_Number:
            x, y = (node if node.is_Atom else node.evalf(30)).as_real_imag()
            return (node if y == 0 else x), y
        if isinstance(node, delay):
            times = [self.real(argument, node) for argument in node.args[1:]]
            x, y = (node.func(part, *times) for part in self(node.args[0]))
            return x, y
        if isinstance(node, Weighted):
            x, y = (Weighted(node.args[0], *parts) for parts in zip(*map(self, node.args[1:]), strict=True))
            return x, y
        if isinstance(node, sp.Piecewise):
            branches = [(self(value), self.real(test, node)) for value, test in node.args]
            x, y = (sp.Piecewise(*((parts[n], test) for parts, test in branches)) for n in (0, 1))
            return x, y if any(parts[1] != 0 for parts, _ in branches) else ZERO
        arguments = [self(argument) for argument in node.args if isinstance(argument, sp.Expr)]
        if node.is_Add or isinstance(node, Slope | AtStart):
            x, y = (sp.Add(*parts) for parts in zip(*arguments, strict=True))
            return (x, y) if node.is_Add else (node.func(x), node.func(y) if y != 0 else y)
        if node.is_Mul:
            return _product(*arguments)
        if node.is_Pow:
            return _power(*arguments)
        return self._function(node, arguments)

    def _function(self, node: sp.Expr, arguments: list[Parts]) -> Parts:
        kind, is_real = node.func, all(y == 0 for _, y in arguments)
        if kind in RULES and len(arguments) == 1 and (not is_real or kind in (sp.log, sp.arg)):
            return RULES[kind](*arguments[0])
        if kind in RECIPROCALS and not is_real:
            return _power(self(RECIPROCALS[kind](*node.args)), (sp.S.NegativeOne, ZERO))
        if not is_real and self._has_real_leaves(node):
            return node, ZERO
        if not is_real:
            raise UsageError(
                f"{kind.__name__} cannot be combined with a complex argument, as in {node!s:.80}: "
                "write it in powers, exp, log and the circular and hyperbolic functions"
            )
        if kind is sp.im:
            return ZERO, ZERO
        return (kind(*(x for x, _ in arguments)) if len(arguments) == len(node.args) else node), ZERO


def _product(*factors: Parts) -> Parts:
    """Return the parts of a product. The real factors stay outside, so that a Heaviside still guards the rest."""
    x, y = sp.S.One, ZERO
    for u, v in (parts for parts in factors if parts[1] != 0):
        x, y = x * u - y * v, x * v + y * u
    scale = sp.Mul(*(u for u, v in factors if v == 0))
    return scale * x, scale * y


def _angle(x: sp.Expr, y: sp.Expr) -> sp.Expr:
    """Return the argument of x + iy. On the branch cut it is pi for a zero of either sign, and keeps its slope by y."""
    if y == 0:
        return sp.Piecewise((sp.pi, x < 0), (0, True))
    on_axis = sp.Piecewise((sp.pi + y / x, x < 0), (y / x, x > 0), (0, True))
    return sp.Piecewise((on_axis, sp.Eq(y, 0)), (sp.atan2(y, x), True))


def _modulus(x: sp.Expr, y: sp.Expr) -> sp.Expr:
    """Return |x + iy|, without the overflow or the underflow of the squares."""
    return abs(x) if y == 0 else abs(y) if x == 0 else hypot(x, y)


def _power(base: Parts, exponent: Parts) -> Parts:
    (x, y), (p, q) = base, exponent
    is_whole = q == 0 and p.is_Number and float(p).is_integer()
    if y == q == 0 and (is_whole or x.is_nonnegative):
        return x**p, ZERO
    if is_whole and p < 0:
        return _power((x / (x**2 + y**2), -y / (x**2 + y**2)), (-p, q))
    if is_whole:
        u, v = _power(base, (sp.Integer(int(p) // 2), q)) if p > 1 else (sp.S.One, ZERO)
        return _product((u**2 - v**2, 2 * u * v), base) if int(p) % 2 else (u**2 - v**2, 2 * u * v)
    size, angle = _modulus(x, y), _angle(x, y)
    turn = p * angle + (q * sp.log(size) if q != 0 else 0)
    scale = size**p * sp.exp(-q * angle)
    return scale * sp.cos(turn), scale * sp.sin(turn)


def _tanh(x: sp.Expr, y: sp.Expr) -> Parts:
    """Return the parts of tanh(x + iy). The denominator is a sum of squares, which keeps its digits near a pole."""
    fading = 1 / sp.cosh(x) ** 2
    below = sp.tanh(x) ** 2 + sp.cos(y) ** 2 * fading
    return sp.tanh(x) / below, sp.sin(y) * sp.cos(y) * fading / below


# The inverse functions follow Kahan, Branch Cuts for Complex Elementary Functions (1987). His products of two square
# roots do not cancel, as the logarithms of the textbook formulas do for very large and very small arguments.
def _root(x: sp.Expr, y: sp.Expr) -> Parts:
    size, half = sp.sqrt(_modulus(x, y)), _angle(x, y) / 2
    return size * sp.cos(half), size * sp.sin(half)


def _asin(x: sp.Expr, y: sp.Expr) -> Parts:
    (a, b), (c, d) = _root(1 - x, -y), _root(1 + x, y)
    return sp.atan2(x, a * c - b * d), sp.asinh(a * d - b * c)


def _acos(x: sp.Expr, y: sp.Expr) -> Parts:
    (a, b), (c, d) = _root(1 - x, -y), _root(1 + x, y)
    return 2 * sp.atan2(a, c), sp.asinh(b * c - a * d)


def _acosh(x: sp.Expr, y: sp.Expr) -> Parts:
    (a, b), (c, d) = _root(x - 1, y), _root(x + 1, y)
    return sp.asinh(a * c + b * d), 2 * sp.atan2(b, c)


def _atanh(x: sp.Expr, y: sp.Expr) -> Parts:
    right, left = _modulus(1 - x, y), _modulus(1 + x, y)
    real = sp.Piecewise((log1p(4 * x / right**2) / 4, x >= 0), (-log1p(-4 * x / left**2) / 4, True))
    return real, (_angle(1 + x, y) - _angle(1 - x, -y)) / 2


def _turned(function: Callable[[sp.Expr, sp.Expr], Parts], x: sp.Expr, y: sp.Expr) -> Parts:
    """Return the parts of -i function(i z), which takes asin to asinh and atanh to atan."""
    u, v = function(-y, x)
    return v, -u


RULES: dict[type, Callable[[sp.Expr, sp.Expr], Parts]] = {
    sp.exp: lambda x, y: (sp.exp(x) * sp.cos(y), sp.exp(x) * sp.sin(y)),
    sp.log: lambda x, y: (sp.log(_modulus(x, y)), _angle(x, y)),
    sp.sin: lambda x, y: (sp.sin(x) * sp.cosh(y), sp.cos(x) * sp.sinh(y)),
    sp.cos: lambda x, y: (sp.cos(x) * sp.cosh(y), -sp.sin(x) * sp.sinh(y)),
    sp.tan: lambda x, y: _tanh(y, x)[::-1],
    sp.sinh: lambda x, y: (sp.sinh(x) * sp.cos(y), sp.cosh(x) * sp.sin(y)),
    sp.cosh: lambda x, y: (sp.cosh(x) * sp.cos(y), sp.sinh(x) * sp.sin(y)),
    sp.tanh: _tanh,
    sp.asin: _asin,
    sp.acos: _acos,
    sp.atan: lambda x, y: _turned(_atanh, x, y),
    sp.asinh: lambda x, y: _turned(_asin, x, y),
    sp.acosh: _acosh,
    sp.atanh: _atanh,
    sp.Abs: lambda x, y: (sp.sqrt(x**2 + y**2), ZERO),
    sp.sign: lambda x, y: (x / _modulus(x, y), y / _modulus(x, y)),
    sp.arg: lambda x, y: (_angle(x, y), ZERO),
    sp.re: lambda x, y: (x, ZERO),
    sp.im: lambda x, y: (y, ZERO),
    sp.conjugate: lambda x, y: (x, -y),
}
