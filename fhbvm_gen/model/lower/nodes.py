"""The closed vocabulary of a derived model.

Its symbols are entries of the solver's arrays, so that no name of the user's reaches the code. Its nonsmooth
functions are inert classes of our own, which SymPy neither rewrites nor treats as complex.
"""

import sympy as sp
from sympy.codegen import cfunctions

STATE = "y"  # the states, then the delayed states
CONSTANT = "c"  # the parameters, then terms in them alone
TIME_TERM = "w"  # terms in time and constants alone
MODE = "mode"  # which side of each switch in time we are on
NUMBER = "number"  # a coefficient that varies from one repetition of a shape to the next
TIME = sp.Symbol("time_0")
UNDEFINED = sp.Symbol("undefined_0")  # a Piecewise outside all its conditions
LARGEST_UNROLLED_POWER = 32


def entry(array: str, index: int | str) -> sp.Symbol:
    return sp.Symbol(f"{array}_{index}")


def array_of(symbol: sp.Symbol) -> str:
    return str(symbol.name.partition("_")[0])


def index_of(symbol: sp.Symbol) -> int:
    return int(symbol.name.partition("_")[2])


def tangent_of(symbol: sp.Symbol) -> sp.Symbol:
    """Return the same entry of the array that holds derivatives along one direction in the parameters."""
    return sp.Symbol("d" + symbol.name)


def arrays_in(expression: sp.Expr) -> set[str]:
    return {array_of(symbol) for symbol in expression.free_symbols}


def is_unrolled(exponent: sp.Expr) -> bool:
    """Tell whether a power is computed by products and a square root, rather than by pow."""
    return bool(exponent.is_Number and abs(exponent) <= LARGEST_UNROLLED_POWER) and (2 * float(exponent)).is_integer()


class Node(sp.Function):  # type: ignore[misc]
    """A function of the vocabulary, printed as a call to the C function f_<its name in lower case>."""

    def _eval_evalf(self, precision: int) -> None:
        """Leave the function unevaluated. SymPy would otherwise look for its name in mpmath."""


class Select(Node):
    """Select(condition, a, b) is a where the condition is not 0, and b elsewhere."""

    @classmethod
    def eval(cls, condition: sp.Expr, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        if a == b or condition.is_Number:
            return b if condition == 0 else a
        return None


class Gate(Node):
    """Gate(a, b) is a * b, and 0 where a is 0 even if b is not finite."""

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        return a * b if a.is_Number or b.is_Number else None


class Less(Node):
    """1 where the first argument is less than the second, else 0."""


class AtMost(Node):
    """1 where the first argument is at most the second, else 0."""


class Equal(Node):
    """1 where the arguments are equal, else 0. NaN equals nothing."""

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        return sp.Integer(bool((a - b).is_zero)) if a.is_Number and b.is_Number else None


class Step(Node):
    """Heaviside's function, with its value at zero as the second argument."""


class Signum(Node):
    """The sign: -1, 0 or 1."""


class Magnitude(Node):
    """The absolute value."""

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return abs(x) if x.is_Number else None


class Larger(Node):
    """The maximum of two."""


class Smaller(Node):
    """The minimum of two."""


class Floor(Node):
    """The largest integer that is not greater."""


class Modulo(Node):
    """The remainder with the sign of the divisor, as in SymPy."""


class Digamma(Node):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return Trigamma(self.args[0])


class Trigamma(Node):
    """The derivative of `Digamma`, which arises in no other way."""


class Lookup(Node):
    """Lookup(x, table, piece): the table at this place of the model's array. A negative piece is searched for."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return LookupSlope(*self.args, 1) if argindex == 1 else sp.S.Zero


class LookupSlope(Node):
    """LookupSlope(x, table, piece, n): the n-th derivative of a `Lookup`."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return LookupSlope(*self.args[:3], self.args[3] + 1) if argindex == 1 else sp.S.Zero


JUMPS = (Less, AtMost, Step, Signum, Floor, Modulo, LookupSlope)
KINKS = (*JUMPS, Magnitude, Larger, Smaller, Lookup)

# SymPy's functions that pass through as they are, with their names in C.
SMOOTH = {
    **{
        getattr(sp, name): name
        for name in "exp log sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh erf erfc".split()  # noqa: SIM905
    },
    **{getattr(cfunctions, name): name for name in ("expm1", "log1p", "exp2", "log2", "log10", "hypot")},
    cfunctions.Cbrt: "cbrt",
    sp.gamma: "tgamma",
    sp.loggamma: "lgamma",
}
