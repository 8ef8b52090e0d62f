"""A model's equations for a state that does not change, as functions of NumPy arrays and of mpmath numbers.

The compiled `rhs` and `jacobian` cannot serve here. The list of equilibria is shown to be whole in exact arithmetic,
multiple zeros are refined in mpmath, and a verdict needs each delayed state's own derivative and a bound on round-off.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.printing.pycode import MpmathPrinter

from .._templates import UsageError, readers
from ..method.precision import Context
from ..model.algebra.defaults import default_value
from ..model.algebra.numeric import as_function, derivative, plain
from ..model.algebra.roundoff import TermSizes
from ..model.definition import Definition
from ..model.markers import MittagLeffler, delay
from ..package import Array

MOST_STATES = 400
MOST_DEGREE, MOST_TERMS = 60, 20_000  # of the expanded numerators
EPSILON = np.finfo(float).eps
CANCELLING = 1e4  # a derivative whose terms are larger than it by this factor is evaluated exactly
POLE = 1e-12  # of a denominator's terms


class Polynomials(NamedTuple):
    """The equations of a rational system: its numerators vanish, and its denominators do not."""

    numerators: list[sp.Expr]
    denominators: list[sp.Expr]
    unknowns: tuple[sp.Symbol, ...]
    is_exact: bool  # no irrational coefficient had to be rounded


class Steady:
    """A model's right-hand side f at rest, over the internal states. `delays` has each delayed state and its lag."""

    def __init__(self, model: Definition, params: Mapping[Any, Any]) -> None:
        _check(model)
        values, symbols = dict(model.params), list(model.params)
        index = {symbol.name: i for i, symbol in enumerate(symbols)}
        for key, value in params.items():
            values[symbols[readers.position(key, index, "parameter")]] = readers.number(value, f"the parameter {key}")
        self.m, self.names = len(model.states), tuple(state.name for state in model.own_states)
        self.algebraic = model.algebraic
        self.has_plain_orders = model.has_plain_orders
        self.orders = np.array([float(default_value(order, values)) for order in model.orders])
        calls = sorted(sp.Tuple(*model.rhs).atoms(delay), key=str)
        self.delays = [(model.states.index(it.args[0]), float(default_value(it.args[1], values))) for it in calls]
        if not self.orders.min() > 0 or any(lag < 0 for _, lag in self.delays):
            raise UsageError("an order is not positive at these parameters, or a delay is negative: correct them")
        self.guess = np.zeros(self.m)
        self.guess[: len(self.names)] = model.initial.values[0] if model.initial.values else 0

        self._x, self._past = sp.symbols(f"x:{self.m}", real=True), sp.symbols(f"past:{len(calls)}", real=True)
        places = dict(zip((*model.states, *calls), (*self._x, *self._past), strict=True))
        places |= {symbol: sp.Rational(repr(value)) for symbol, value in values.items()}
        self._whole = [plain(f.xreplace(places)) for f in model.rhs]
        self._present = {past: self._x[i] for past, (i, _) in zip(self._past, self.delays, strict=True)}
        self._f = [f.xreplace(self._present) for f in self._whole]
        if any(f.has(sp.zoo, sp.nan, sp.I) for f in self._f):
            raise UsageError("the equations are not finite and real at these parameters: correct them")
        self._columns = {x: n for n, x in enumerate((*self._x, *self._past))}
        self._places = [
            (i, x) for i, f in enumerate(self._whole) for x in sorted(f.free_symbols, key=self._columns.__getitem__)
        ]

    def values(self, y: Array) -> Array:
        """Return f at the points y, as points by states."""
        return self._rows(self._numpy[0], y)

    def sizes(self, y: Array) -> Array:
        """Return the size of the terms of each f, which sets its round-off. The rounding of the states is included."""
        return self._rows(self._numpy[2], y)

    def is_pole(self, y: Array) -> Any:
        """Tell whether a denominator of a rational system vanishes at each point, even if its numerator does too."""
        values, sizes = np.split(self._rows(self._numpy[3], y), 2, axis=1)
        return (np.abs(values) <= POLE * sizes).any(axis=1)

    def slopes(self, y: Array) -> Array:
        """Return the derivatives of f, as points by equations by states and then delayed states."""
        matrix = np.zeros((len(y), self.m, len(self._columns)))
        if self._places:
            rows, columns = np.array([(i, self._columns[x]) for i, x in self._places]).T
            matrix[:, rows, columns] = self._rows(self._numpy[1], y)
        return matrix

    def slopes_with_doubt(self, y: Array) -> tuple[Array, Array]:
        """Return `slopes` at one point, and how far each may be off by round-off, that of the point included."""
        slopes, doubt = self.slopes(y[None])[0], np.zeros((self.m, len(self._columns)))
        sizes = self._rows(self._slope_sizes, y[None])[0] if self._places else ()
        moves = 1 + 4 * EPSILON * np.random.default_rng(0).choice([-2, -1, 1, 2], (3, self.m)) * [[0], [1], [1]]
        points = [dict(zip(self._x, map(sp.Rational, point), strict=True)) for point in y * moves]
        for (i, x), slope, size in zip(self._places, self._slopes, sizes, strict=True):
            place = i, self._columns[x]
            if self.is_rational and size > CANCELLING * abs(slopes[place]):
                slopes[place], *beside = (float(slope.xreplace(point)) for point in points)
                size = abs(slopes[place]) + np.abs(np.array(beside) - slopes[place]).max() / EPSILON
            doubt[place] = EPSILON * size
        return slopes, doubt

    def jacobian(self, y: Array) -> Array:
        """Return the Jacobian of f at each point, with each delayed state counted as the present one."""
        slopes = self.slopes(y)
        for n, (i, _) in enumerate(self.delays):
            slopes[:, :, i] += slopes[:, :, self.m + n]
        return slopes[:, :, : self.m]

    def precise(self, ctx: Context) -> tuple[Any, Any]:
        """Return f and its Jacobian, as functions of one point that give matrices of an mpmath context."""
        names = {name: getattr(ctx, name) for name in dir(ctx) if not name.startswith("_")}
        printer = MpmathPrinter({"fully_qualified_modules": False, "inline": True, "allow_unknown_functions": True})
        rows = [[f] for f in self._f], [[derivative(f, x) for x in self._x] for f in self._f]
        values, slopes = (sp.lambdify(self._x, it, [names, "mpmath"], printer) for it in rows)
        return lambda x: ctx.matrix(values(*x)), lambda x: ctx.matrix(slopes(*x))

    @cached_property
    def is_rational(self) -> bool:
        powers = sp.Tuple(*self._f).atoms(sp.Pow)
        is_low = all(abs(power.exp) <= MOST_DEGREE for power in powers if power.exp.is_Number)
        return is_low and all(f.is_rational_function(*self._x) for f in self._f)

    def polynomials(self) -> Polynomials | None:
        """Return the equations as polynomials, or None unless the system is rational and small enough to expand."""
        if not self.is_rational:
            return None
        nodes = sp.preorder_traversal(sp.Tuple(*self._f))
        irrational = {it: sp.Rational(str(it.evalf(30))) for it in nodes if _is_irrational(it)}
        numerators = [sp.fraction(sp.together(f.xreplace(irrational)))[0] for f in self._f]
        below = [sp.fraction(sp.together(it.xreplace(irrational)))[0] for it in self._denominators]
        expanded = [*numerators, *below]
        if max(map(_degree, expanded)) > MOST_DEGREE or sum(map(_count_terms, expanded)) > MOST_TERMS:
            return None
        return Polynomials(numerators, below, self._x, is_exact=not irrational)

    @cached_property
    def _denominators(self) -> list[sp.Expr]:
        powers = sorted(sp.Tuple(*self._f).atoms(sp.Pow), key=str) if self.is_rational else []
        return list(dict.fromkeys(it.base for it in powers if it.exp.is_negative and it.base.free_symbols))

    @cached_property
    def _slopes(self) -> list[sp.Expr]:
        return [derivative(self._whole[i], x).xreplace(self._present) for i, x in self._places]

    @cached_property
    def _slope_sizes(self) -> Any:
        return self._function(_sizes(self._slopes))

    @cached_property
    def _numpy(self) -> list[Any]:
        below = [sp.S.One, *self._denominators]
        return list(map(self._function, (self._f, self._slopes, _sizes(self._f), [*below, *_sizes(below)])))

    def _function(self, rows: list[sp.Expr]) -> Any:
        return as_function(self._x, rows)

    @staticmethod
    def _rows(function: Any, y: Array) -> Array:
        with np.errstate(all="ignore"):
            rows = np.array([np.broadcast_to(row, len(y)) for row in function(*y.T)], complex).T
        return np.where(rows.imag == 0, rows.real, np.nan)


def _check(model: Definition) -> None:
    rhs = sp.Tuple(*model.rhs)
    if what := model.unusual_feature or "MittagLeffler" * rhs.has(MittagLeffler):
        raise UsageError(f"equilibria cannot be combined with {what}: write the model without")
    if rhs.has(model.time):
        raise UsageError(
            f"the model depends on the time {model.time}, and so has no equilibria: replace what varies by a parameter"
        )
    if not 0 < len(model.own_states) <= len(model.states) <= MOST_STATES:
        raise UsageError(f"equilibria takes from 1 to {MOST_STATES} states: solve a larger model until it settles")


def _is_irrational(node: sp.Basic) -> bool:
    """Tell whether a node is a constant such as pi or sqrt(2).

    A sum or a product of constants does not count, so that the relations between its parts stay.
    """
    return isinstance(node, sp.Expr) and node.is_number and not (node.is_Rational or node.is_Add or node.is_Mul)


def _sizes(rows: list[sp.Expr]) -> list[sp.Expr]:
    return list(map(TermSizes(_magnitude, lambda node: bool(node.free_symbols), _size_of_function), rows))


def _magnitude(node: sp.Expr) -> sp.Expr:
    return abs(node) if node.is_Atom else sp.Function("magnitude")(node)


def _size_of_function(node: sp.Expr, size: TermSizes) -> sp.Expr:
    if isinstance(node, sp.Piecewise):
        return sp.Piecewise(*((size(value), test) for value, test in node.args))
    if isinstance(node, sp.Max | sp.Min | sp.Abs):
        return sp.Add(*map(size, node.args))
    shares = []
    for n, argument in enumerate(node.args):
        if argument.free_symbols:
            x = sp.Dummy(real=True)
            slope = derivative(node.func(*node.args[:n], x, *node.args[n + 1 :]), x).xreplace({x: argument})
            shares.append(sp.Function("finite")(size(argument) * _magnitude(slope)))
    return _magnitude(node) + sp.Add(*shares)


def _degree(node: sp.Expr) -> int:
    """Return an upper bound on the degree of a polynomial, without expanding it."""
    if node.is_Pow and node.exp.is_Integer:
        return _degree(node.base) * abs(int(node.exp))
    degrees = list(map(_degree, node.args))
    return int(node.is_Symbol) + (sum(degrees) if node.is_Mul else max(degrees, default=0))


def _count_terms(node: sp.Expr) -> int:
    """Return an upper bound on the number of terms of a polynomial once it is expanded."""
    if node.is_Pow and node.exp.is_Integer:
        count = math.comb(_count_terms(node.base) + abs(int(node.exp)) - 1, abs(int(node.exp)))
    else:
        count = (math.prod if node.is_Mul else sum)(map(_count_terms, node.args)) or 1
    return (
        min(count, math.comb(_degree(node) + len(node.free_symbols), len(node.free_symbols))) if count > 100 else count
    )
