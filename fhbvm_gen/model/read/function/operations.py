"""The elementwise functions of NumPy and of scipy.special, by name, in SymPy's terms."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from sympy.codegen import cfunctions
from sympy.functions.elementary.miscellaneous import Rem

from .sums import add, multiply

LARGEST_WHOLE = 2**24  # up to here a whole float becomes an integer, so that y**2.0 is a square
LARGEST_SHIFT = 100  # SymPy takes a float out of an exponent as a factor, which must not overflow


def constant(value: Any) -> sp.Expr:
    """Return a number as a SymPy constant, with every bit kept."""
    if isinstance(value, complex | np.complexfloating):
        return constant(value.real) + sp.I * constant(value.imag)
    value = float(value)
    return sp.Integer(int(value)) if value.is_integer() and abs(value) <= LARGEST_WHOLE else sp.Float(value)


def piecewise(*branches: tuple[sp.Expr, Any]) -> sp.Expr:
    return sp.Piecewise(*branches, evaluate=any(test in (sp.true, sp.false) for _, test in branches[:-1]))


def _as_written(kind: Any) -> Callable[..., Any]:
    """Return a function that builds `kind` unevaluated, since SymPy is slow to find that it cannot simplify it."""

    def rule(*arguments: sp.Expr) -> Any:
        return kind(*arguments, evaluate=all(it.is_Number for it in arguments))

    return rule


_abs, _sign, _less = _as_written(sp.Abs), _as_written(sp.sign), _as_written(sp.Lt)


def _extreme(kind: Any, a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """Return the Max or Min of a and b, and drop an argument that is an infinite bound."""
    return a if b == kind.identity else b if a == kind.identity else _as_written(kind)(a, b)


def _exp(x: sp.Expr) -> sp.Expr:
    shift, rest = x.as_coeff_Add()
    return sp.exp(sp.Rational(shift) + rest if shift.is_Float and abs(shift) > LARGEST_SHIFT else x)


def _rint(x: sp.Expr) -> sp.Expr:
    """Round to the nearest whole number. A half goes to the even neighbour."""
    half = sp.S.Half
    return piecewise((2 * sp.floor(x / 2 + half), sp.Eq(x - sp.floor(x), half)), (sp.floor(x + half), True))


def _logaddexp(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return piecewise((a + cfunctions.log1p(_exp(b - a)), _less(b, a)), (b + cfunctions.log1p(_exp(a - b)), True))


_BESSEL = {"j": sp.besselj, "y": sp.bessely, "i": sp.besseli, "k": sp.besselk}
COMPARISONS = {
    "less": _less,
    "less_equal": _as_written(sp.Le),
    "greater": _as_written(sp.Gt),
    "greater_equal": _as_written(sp.Ge),
}
LOGIC = {
    **{f"{kind}_and": sp.And for kind in ("logical", "bitwise")},
    **{f"{kind}_or": sp.Or for kind in ("logical", "bitwise")},
    **{f"{kind}_xor": sp.Xor for kind in ("logical", "bitwise")},
    **dict.fromkeys(("logical_not", "invert"), sp.Not),
}
ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": add,
    "subtract": lambda a, b: add(a, multiply(sp.S.NegativeOne, b)),
    "multiply": multiply,
    "divide": lambda a, b: multiply(a, 1 / b) if a.is_Add else a / b,
    "negative": partial(multiply, sp.S.NegativeOne),
    "positive": operator.pos,
    "power": operator.pow,
    "float_power": operator.pow,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "exp": _exp,
    "cbrt": cfunctions.Cbrt,
    "logaddexp": _logaddexp,
    **{name: getattr(sp, name) for name in ("sqrt", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "floor")},
    **{f"arc{name}": getattr(sp, f"a{name}") for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **{name: getattr(cfunctions, name) for name in ("expm1", "log1p", "exp2", "log2", "log10", "hypot")},
    **dict.fromkeys(("deg2rad", "radians"), lambda x: x * sp.pi / 180),
    **dict.fromkeys(("rad2deg", "degrees"), lambda x: x * 180 / sp.pi),
    **dict.fromkeys(("absolute", "fabs"), _abs),
    **dict.fromkeys(("maximum", "fmax"), partial(_extreme, sp.Max)),
    **dict.fromkeys(("minimum", "fmin"), partial(_extreme, sp.Min)),
    "clip": lambda x, low, high: _extreme(sp.Min, _extreme(sp.Max, x, low), high),
    "sign": _sign,
    "copysign": lambda x, y: piecewise((-_abs(x), _less(y, sp.S.Zero)), (_abs(x), True)),
    "heaviside": sp.Heaviside,
    "ceil": sp.ceiling,
    "trunc": lambda x: _sign(x) * sp.floor(_abs(x)),
    "rint": _rint,
    "floor_divide": lambda x, n: sp.floor(x / n),
    "remainder": sp.Mod,
    "fmod": Rem,
    "conjugate": _as_written(sp.conjugate),
    "real": _as_written(sp.re),
    "imag": _as_written(sp.im),
    "angle": _as_written(sp.arg),
    "sinc": lambda x: sp.sinc(sp.pi * x),
    "erf": sp.erf,
    "erfc": sp.erfc,
    "ndtr": lambda x: sp.erfc(-x / sp.sqrt(2)) / 2,
    "expit": lambda x: 1 / (1 + _exp(-x)),
    "log_expit": lambda x: -_logaddexp(sp.S.Zero, -x),
    "logit": lambda x: sp.log(x / (1 - x)),
    "exprel": lambda x: piecewise((1 + x / 2, sp.Eq(x, 0)), (cfunctions.expm1(x) / x, True)),
    "xlogy": lambda x, y: piecewise((sp.S.Zero, sp.Eq(x, 0)), (x * sp.log(y), True)),
    "gamma": sp.gamma,
    "rgamma": lambda x: 1 / sp.gamma(x),
    "gammaln": sp.loggamma,
    "loggamma": sp.loggamma,
    "psi": sp.digamma,
    "beta": lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
    "gammainc": lambda a, x: sp.lowergamma(a, x) / sp.gamma(a),
    "gammaincc": lambda a, x: sp.uppergamma(a, x) / sp.gamma(a),
    **{f"{letter}{order}": kind for letter, kind in _BESSEL.items() for order in "vn"},
    **{f"{letter}{order}": partial(kind, order) for letter, kind in _BESSEL.items() for order in (0, 1)},
}
